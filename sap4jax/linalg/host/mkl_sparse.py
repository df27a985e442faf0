"""Intel MKL's sparse products and triangular solves, called directly through ctypes."""

import ctypes
import weakref

import numpy as np

from sap4jax.linalg.host import mkl

_AS_STORED, _TRANSPOSED = 10, 11


class _Description(ctypes.Structure):
    _fields_ = (("type", ctypes.c_int), ("triangle", ctypes.c_int), ("diagonal", ctypes.c_int))


_SYMMETRIC, _TRIANGULAR = _Description(21, 41, 50), _Description(23, 41, 50)
_ONE, _ZERO = ctypes.c_double(1), ctypes.c_double(0)


class UpperTriangle:
    """The upper triangle of a symmetric matrix, in compressed rows. The arrays are not copied."""

    def __init__(self, starts: np.ndarray, columns: np.ndarray, values: np.ndarray) -> None:
        library = mkl.loaded_library()
        assert library is not None
        self._library, self._handle = library, ctypes.c_void_p()
        self._arrays, size = (starts, starts[1:], columns, values), len(starts) - 1
        addresses = map(mkl.address, self._arrays)
        self._call("create_csr", ctypes.byref(self._handle), 0, size, size, *addresses)
        weakref.finalize(self, library.mkl_sparse_destroy, self._handle).atexit = False

    def multiply(self, vectors: np.ndarray) -> np.ndarray:
        """Each row of `vectors` times the whole matrix."""
        products, operator = np.zeros(vectors.shape), (_AS_STORED, _ONE, self._handle, _SYMMETRIC)
        for vector, product in zip(np.ascontiguousarray(vectors), products, strict=True):
            self._call("mv", *operator, mkl.address(vector), _ZERO, mkl.address(product))
        return products

    def forward(self, rhs: np.ndarray) -> np.ndarray:
        """Solve with the lower triangle."""
        return self._solve(_TRANSPOSED, rhs)

    def backward(self, rhs: np.ndarray) -> np.ndarray:
        """Solve with the upper triangle."""
        return self._solve(_AS_STORED, rhs)

    def _solve(self, way: int, rhs: np.ndarray) -> np.ndarray:
        rhs, solution = np.ascontiguousarray(rhs), np.empty(len(rhs))
        self._call("trsv", way, _ONE, self._handle, _TRIANGULAR, *map(mkl.address, (rhs, solution)))
        return solution

    def _call(self, name: str, *arguments: object) -> None:
        if status := getattr(self._library, f"mkl_sparse_d_{name}")(*arguments):
            raise RuntimeError(f"MKL's sparse {name} failed with status {status}")
