"""Intel MKL's PARDISO, called directly through ctypes."""

import ctypes
import functools
import importlib.metadata
import math
import os
import sys
import warnings
import weakref
from pathlib import Path
from typing import Any

import numpy as np

from sap4jax.errors import AnalysisWarning

POSITIVE_DEFINITE, INDEFINITE = 2, -2
_ANALYSE, _FACTOR, _SOLVE, _RELEASE_FACTOR, _RELEASE = 11, 22, 33, 0, -1
_BAD_PIVOT, _OUT_OF_MEMORY = -4, -2

# Entries of PARDISO's control array, counted from 0.
_SETTINGS = {
    0: 1,  # take these settings, not the defaults
    1: 2,  # order by nested dissection
    9: 16,  # perturb only pivots below 1e-16
    17: -1,  # report the entries of the factor
    18: -1,  # and the operations that it takes
    34: 1,  # indices count from 0
}
_KILOBYTES, _FACTOR_SIZE, _NEGATIVE_EIGENVALUES = slice(15, 17), slice(17, 19), 22
_IN_FLOAT32 = 27
# Both are without iterative refinement.
_PIVOTS, _SINGLE, _BUNCH_KAUFMAN = 20, 2, 3
_ORDER, _GIVEN, _RETURNED = 4, 1, 2

_32_BIT_INTEGERS = 0
_INTEL_THREADS, _NO_THREADS, _GNU_THREADS = 0, 1, 3


@functools.cache
def is_available() -> bool:
    """Whether MKL is installed and solves a small system rightly."""
    try:
        library = loaded_library()
        if library is not None:
            _try_out()
    except (OSError, AttributeError, RuntimeError) as error:
        message = f"Intel MKL is installed but cannot be used, so large models are slower: {error}"
        warnings.warn(message, AnalysisWarning, stacklevel=2)
        return False
    return library is not None


@functools.cache
def loaded_library() -> ctypes.CDLL | None:
    try:
        files = importlib.metadata.files("mkl") or []
        path = next(Path(file.locate()).resolve() for file in files if "mkl_rt." in file.name)
    except (ImportError, StopIteration):
        return None
    # Idle OpenMP threads spin for 200 ms by default, on the cores that XLA needs next.
    os.environ.setdefault("KMP_BLOCKTIME", "1")
    if sys.platform == "win32":  # MKL finds its other libraries through PATH
        os.environ["PATH"] = f"{path.parent}{os.pathsep}{os.environ.get('PATH', '')}"
    if not any(path.parent.glob("*mkl_core.*")):  # MKL would end the process over this
        raise OSError(f"mkl_core is missing from {path.parent}; install mkl again")
    library = ctypes.CDLL(str(path))
    # These calls overrule the MKL_..._LAYER variables, unless MKL is in use already.
    if library.MKL_Set_Interface_Layer(_32_BIT_INTEGERS) & 1:
        raise RuntimeError("another library in this process has set it to 64-bit integers")
    library.MKL_Set_Threading_Layer(_threading_layer(path.parent))
    return library


def _threading_layer(folder: Path) -> int:
    """The layer that MKL_THREADING_LAYER asks for if PARDISO works with it, or else Intel's."""
    asked = os.environ.get("MKL_THREADING_LAYER", "").upper()
    if asked == "SEQUENTIAL":
        return _NO_THREADS
    if asked == "GNU" and _loads("libgomp.so.1"):
        return _GNU_THREADS
    runtime = "libiomp5md.dll" if sys.platform == "win32" else "libiomp5.so"
    return _INTEL_THREADS if _loads(str(folder / runtime)) or _loads(runtime) else _NO_THREADS


def _loads(name: str) -> bool:
    try:
        ctypes.CDLL(name)
    except OSError:
        return False
    return True


def _try_out() -> None:
    starts, columns = np.array([[0, 2, 3], [0, 1, 1]], np.int32)
    solver = Pardiso(starts, columns, POSITIVE_DEFINITE)
    values, rhs = np.array([2.0, 1.0, 3.0]), np.array([[4.0, 7.0]])
    if not (solver.factor(values) and np.allclose(solver.solve(values, rhs), [1, 2])):
        raise RuntimeError("PARDISO gave a wrong answer to a test")


class Pardiso:
    """One symbolic analysis of an upper triangle, and the latest numeric factor made with it.

    It works in the precision `dtype`. Given the `order` of another, it need not find its own.
    """

    def __init__(
        self,
        starts: np.ndarray,
        columns: np.ndarray,
        kind: int,
        dtype: type = np.float64,
        order: np.ndarray | None = None,
    ) -> None:
        self._control = np.zeros(64, np.int32)
        self._control[list(_SETTINGS)] = list(_SETTINGS.values())
        self._control[_IN_FLOAT32] = dtype is np.float32
        # Single pivots are quicker and less stable, but a float32 factor is always verified.
        self._control[_PIVOTS] = _SINGLE if dtype is np.float32 else _BUNCH_KAUFMAN
        self._control[_ORDER] = _RETURNED if order is None else _GIVEN
        self.order = np.zeros(len(starts) - 1, np.int32) if order is None else order
        handle, pattern = np.zeros(64, np.int64), (starts, columns)
        self._call = functools.partial(_call, handle, self._control, kind, pattern, self.order)
        weakref.finalize(self, self._call, _RELEASE).atexit = False
        self._call(_ANALYSE, np.ones(len(columns), dtype))
        self._has_factor = False
        entries, millions = self._control[_FACTOR_SIZE].tolist()
        # The count of entries overflows for the very largest factors.
        self.operations_per_entry = 1e6 * millions / entries if entries > 0 else math.inf

    @property
    def nbytes(self) -> int:
        return 1024 * int(self._control[_KILOBYTES].sum())

    def factor(self, values: np.ndarray) -> bool:
        """Whether the factorisation went through."""
        self._has_factor = True
        return self._call(_FACTOR, values)

    def release_factor(self) -> None:
        """Free the factor's memory, and keep the symbolic analysis."""
        if self._has_factor:
            self._call(_RELEASE_FACTOR)
        self._has_factor = False

    def solve(self, values: np.ndarray, rhs: np.ndarray) -> np.ndarray:
        solution = np.empty_like(rhs)
        self._call(_SOLVE, values, rhs, solution)
        return solution

    def count_negative(self) -> int:
        return int(self._control[_NEGATIVE_EIGENVALUES])


def _call(
    handle: np.ndarray,
    control: np.ndarray,
    kind: int,
    pattern: tuple[np.ndarray, np.ndarray],
    order: np.ndarray,
    phase: int,
    values: np.ndarray | None = None,
    rhs: np.ndarray | None = None,
    solution: np.ndarray | None = None,
) -> bool:
    def pointer(argument: Any) -> Any:
        if isinstance(argument, int):
            return ctypes.byref(ctypes.c_int32(argument))
        return None if argument is None else address(argument)

    library, error = loaded_library(), np.zeros(1, np.int32)
    assert library is not None
    size, vectors = len(order), 1 if rhs is None else len(rhs)
    arguments = (handle, 1, 1, kind, phase, size, values, *pattern, order, vectors, control, 0)
    library.pardiso(*map(pointer, (*arguments, rhs, solution, error)))
    if error[0] == _OUT_OF_MEMORY:
        raise MemoryError(f"PARDISO ran out of memory on {size} unknowns")
    if error[0] not in (0, _BAD_PIVOT):
        raise RuntimeError(f"PARDISO failed in phase {phase} with error {error[0]}")
    return not error[0]


def address(array: np.ndarray) -> ctypes.c_void_p:
    return ctypes.c_void_p(array.ctypes.data)
