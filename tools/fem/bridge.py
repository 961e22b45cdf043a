"""Calls Lysis through test/benchmark/fem_bridge.cpp, whose structures are mirrored here."""

import ctypes
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from ctypes import CFUNCTYPE, POINTER, byref, c_char, c_char_p, c_double, c_int, c_void_p
from typing import Optional

import numpy as np
from petsc4py import PETSc

from runner import BUILD

from .assembly import System
from .common import Array, Foreign, Outcome, UsageError
from .ramps import Ramp

LIBRARY = BUILD / "lib/liblysis_fem_bridge.so"
BAD_INPUT, THREW = 1, 2

Evaluate = CFUNCTYPE(c_int, POINTER(c_double), POINTER(c_double))
SetLoad = CFUNCTYPE(None, c_double)


class CProblem(ctypes.Structure):
    _fields_ = [("rows", c_int), ("row_starts", POINTER(c_int)), ("columns", POINTER(c_int)),
                ("residual", Evaluate), ("jacobian", Evaluate), ("set_load", SetLoad),
                ("field_of_row", POINTER(c_int)), ("fields", c_int),
                ("null_vector", POINTER(c_double))]


class CSettings(ctypes.Structure):
    _fields_ = [("options", POINTER(c_char_p)), ("option_count", c_int), ("time_limit", c_double),
                ("print_steps", c_int), ("print_timers", c_int), ("sequence", c_void_p)]


class CResult(ctypes.Structure):
    _fields_ = [("converged", c_int), ("linear_iterations", c_int), ("seconds", c_double),
                ("first_residual", c_double), ("guess", c_char * 64),
                ("abandoned_guess", c_char * 64), ("rescued_by", c_char * 64),
                ("reason", c_char * 1024)]


class Storage:
    """A PETSc matrix's own arrays. petsc4py gives only copies, which would count as Lysis's."""

    def __init__(self, matrix: Foreign) -> None:
        if matrix.getType() != "seqaij" or np.dtype(PETSc.IntType) != np.dtype(c_int):
            raise UsageError("the bridge needs one rank, and a PETSc with 32-bit indices")
        self.petsc = ctypes.CDLL(PETSc.__file__)
        self.handle = c_void_p(matrix.handle)
        self.bytes = int(matrix.getInfo()["nz_used"]) * ctypes.sizeof(c_double)

    def call(self, function: str, *arguments: object) -> None:
        if code := self.petsc[function](self.handle, *arguments):
            raise PETSc.Error(code)

    @contextmanager
    def pattern(self) -> Iterator[tuple[Foreign, Foreign]]:
        starts, columns = POINTER(c_int)(), POINTER(c_int)()
        # Indices from zero, neither made symmetric nor compressed by nodes.
        arguments = 0, 0, 0, byref(c_int()), byref(starts), byref(columns), byref(c_int())
        self.call("MatGetRowIJ", *arguments)
        try:
            yield starts, columns
        finally:
            self.call("MatRestoreRowIJ", *arguments)

    def copy_values(self, target: Foreign) -> None:
        values = c_void_p()
        self.call("MatSeqAIJGetArrayRead", byref(values))
        ctypes.memmove(target, values, self.bytes)
        self.call("MatSeqAIJRestoreArrayRead", byref(values))


class Callbacks:
    """An exception cannot pass through C, so it is kept, and every later evaluation fails."""

    def __init__(self, system: System, storage: Storage) -> None:
        self.system = system
        self.storage = storage
        self.error: Optional[BaseException] = None

    def guarded(self, function: Callable[..., None]) -> Callable[..., int]:
        def call(*arguments: object) -> int:
            try:
                if self.error is None:
                    function(*arguments)
            except BaseException as error:
                self.error = error
            return int(self.error is not None)
        return call

    def view(self, pointer: Foreign) -> Array:
        return np.ctypeslib.as_array(pointer, (self.system.size,))

    def residual(self, x: Foreign, f: Foreign) -> None:
        self.view(f)[:] = self.system.residual(self.view(x))

    def jacobian(self, x: Foreign, values: Foreign) -> None:
        self.system.jacobian(self.view(x))
        self.storage.copy_values(values)


def problem_for(callbacks: Callbacks, with_fields: bool, null_vector: Optional[Array]) -> CProblem:
    """All but the pattern and the load. What a solver is not given stays null."""
    system = callbacks.system
    problem = CProblem(rows=system.size, residual=Evaluate(callbacks.guarded(callbacks.residual)),
                       jacobian=Evaluate(callbacks.guarded(callbacks.jacobian)))
    if with_fields:
        problem.field_of_row = system.field_of_row.ctypes.data_as(POINTER(c_int))
        problem.fields = system.fields
        if null_vector is not None:
            problem.null_vector = null_vector.ctypes.data_as(POINTER(c_double))
    return problem


@contextmanager
def started_library() -> Iterator[ctypes.CDLL]:
    if not LIBRARY.exists():
        raise UsageError(f"there is no {LIBRARY}. Build the target lysis_fem_bridge")
    library = ctypes.CDLL(str(LIBRARY))
    library.lysis_fem_initialize()
    try:
        yield library
    finally:
        library.lysis_fem_finalize()


@contextmanager
def started_sequence(library: ctypes.CDLL, with_history: bool) -> Iterator[c_void_p]:
    """What lasts from one solve to the next: the graph, and perhaps a history."""
    library.lysis_fem_begin_sequence.restype = c_void_p
    sequence = c_void_p(library.lysis_fem_begin_sequence(with_history))
    try:
        yield sequence
    finally:
        library.lysis_fem_end_sequence(sequence)


def settings_for(options: Mapping[str, str], time_limit: float) -> CSettings:
    words = [f"{key}={value}".encode() for key, value in options.items()]
    return CSettings((c_char_p * len(words))(*words), len(words), time_limit)


def call(library: ctypes.CDLL, callbacks: Callbacks, problem: CProblem, settings: CSettings,
         x: Array) -> CResult:
    """One solve, from `x` and into it."""
    result = CResult()
    with callbacks.storage.pattern() as (starts, columns):
        problem.row_starts, problem.columns = starts, columns
        status = library.lysis_fem_solve(byref(problem), byref(settings),
                                         x.ctypes.data_as(POINTER(c_double)), byref(result))
    if callbacks.error is not None:
        raise callbacks.error
    reason = result.reason.decode(errors="replace")
    if status == BAD_INPUT:
        raise UsageError(reason)
    if status == THREW:
        raise RuntimeError(f"Lysis threw: {reason}")
    return result


def solve(system: System, solver: str, load: float, ramp: Ramp, time_limit: float,
          options: Mapping[str, str], print_steps: bool, print_timers: bool) -> Outcome:
    """The system's matrix must have been assembled once, to settle its pattern."""
    callbacks = Callbacks(system, Storage(system.matrix))
    null_vector = system.null_vector()
    problem = problem_for(callbacks, solver == "lysis_fields", null_vector)
    if solver == "lysis_load":
        problem.set_load = SetLoad(
            callbacks.guarded(lambda share: system.set_load(ramp.at(share, load))))
    settings = settings_for(options, time_limit)
    settings.print_steps, settings.print_timers = print_steps, print_timers
    system.set_load(load)
    x = system.guess()
    with started_library() as library:
        start = time.process_time()
        result = call(library, callbacks, problem, settings, x)
        seconds = time.process_time() - start
    reason = result.reason.decode(errors="replace")
    rescued_by = result.rescued_by.decode()
    if result.converged:
        how = "Newton" if rescued_by == "none" else rescued_by
    else:
        how = "time limit" if seconds > time_limit else reason.partition(":")[0]
    return Outcome(x, bool(result.converged), how, seconds, result.linear_iterations, rescued_by)
