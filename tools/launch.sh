# shellcheck shell=bash
# launch RANKS PROGRAM...: becomes an mpirun of PROGRAM on this machine.
launch() {
  local flags=()
  export OMP_NUM_THREADS=${OMP_NUM_THREADS:-1} OPENBLAS_NUM_THREADS=${OPENBLAS_NUM_THREADS:-1}
  if mpirun --version 2>/dev/null | grep -q 'Open MPI'; then
    export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
    # --quiet drops mpirun's own essay on a status that is not 0.
    flags=(--oversubscribe --quiet)
  fi
  exec mpirun "${flags[@]}" -n "$@"
}
