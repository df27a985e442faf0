"""Dense Cholesky on the host. Unlike the dense back end, its program serves every small model."""

import functools

import numpy as np
from scipy.linalg import lapack

from sap4jax.linalg.backend import Backend, Pattern, Solver
from sap4jax.linalg.host import Host


class _Dense:
    def __init__(self, pattern: Pattern, definite: bool) -> None:
        self._size, self._definite = pattern.size, definite
        self._places = (pattern.rows(), pattern.columns)
        self.nbytes = 8 * pattern.size**2

    def factor(self, values: np.ndarray) -> bool:
        self._upper = np.zeros((self._size, self._size), order="F")
        self._upper[self._places] = values
        return not self._definite or not lapack.dpotrf(self._upper, overwrite_a=True)[1]

    def solve(self, values: np.ndarray, rhs: np.ndarray) -> np.ndarray:
        return lapack.dpotrs(self._upper, rhs.T)[0].T

    def count_negative(self) -> int:
        return int(np.sum(np.linalg.eigvalsh(self._upper, "U") < 0))


class LapackSolver(Solver):
    def prepare(self, pattern: Pattern, *, few_solves: bool) -> Backend:
        definite, indefinite = (functools.partial(_Dense, pattern, flag) for flag in (True, False))
        return Host.of(pattern, "lapack", definite, indefinite)
