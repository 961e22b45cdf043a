# shellcheck shell=bash
# launch RANKS PROGRAM...: becomes an mpirun of PROGRAM on this machine.
launch() {
  local flags=() version
  version=$(mpirun --version 2>/dev/null || true)
  export OMP_NUM_THREADS=${OMP_NUM_THREADS:-1} OPENBLAS_NUM_THREADS=${OPENBLAS_NUM_THREADS:-1}
  if [[ $version == *'Open MPI'* ]]; then
    export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
    flags=(--oversubscribe)
  fi
  # It drops mpirun's own essay on a status that is not 0. Version 5 has no such flag.
  if [[ $version == *'Open MPI) '[1-4].* ]]; then flags+=(--quiet); fi
  exec mpirun "${flags[@]}" -n "$@"
}
