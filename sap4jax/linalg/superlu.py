"""SciPy's SuperLU, the fallback for large models on a CPU without MKL."""

import functools
from typing import Any

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

from sap4jax.linalg.backend import Pattern
from sap4jax.linalg.host import Host


class _Ordering:
    """A fill-reducing order, found by the first factorisation and kept for all later ones."""

    def __init__(self, pattern: Pattern) -> None:
        self.pattern = pattern

    @functools.cached_property
    def order(self) -> np.ndarray:
        # SciPy gives its ordering only with a factorisation, so make the cheapest: an
        # incomplete one of a diagonally dominant matrix, which drops every other entry.
        values = np.full(len(self.pattern.columns), 1e-9)
        values[self.pattern.starts[:-1]] = 1.0
        matrix = self.pattern.to_scipy(values).tocsc()
        factor = scipy.sparse.linalg.spilu(matrix, drop_tol=0.5, **_symmetric("MMD_AT_PLUS_A"))
        return np.argsort(factor.perm_c)

    @functools.cached_property
    def positions(self) -> Any:
        """The reordered matrix, holding the position of each entry among the values, plus one."""
        matrix = self.pattern.to_scipy(np.arange(1, len(self.pattern.columns) + 1))
        return matrix[self.order][:, self.order].tocsc()


def _symmetric(ordering: str) -> dict[str, Any]:
    return {"permc_spec": ordering, "diag_pivot_thresh": 0.0, "options": {"SymmetricMode": True}}


class _SuperLU:
    def __init__(self, ordering: _Ordering) -> None:
        self._ordering = ordering
        self._factor: Any = None
        self.nbytes = 0

    def factor(self, values: np.ndarray) -> bool:
        matrix = self._ordering.positions.copy()
        matrix.data = values[matrix.data - 1]
        try:
            self._factor = scipy.sparse.linalg.splu(matrix, **_symmetric("NATURAL"))
        except RuntimeError:  # exactly singular
            return False
        self.nbytes = 12 * self._factor.nnz
        return True

    def solve(self, values: np.ndarray, rhs: np.ndarray) -> np.ndarray:
        order, solution = self._ordering.order, np.empty_like(rhs)
        solution[:, order] = self._factor.solve(rhs[:, order].T).T
        return solution

    def count_negative(self) -> int:
        return int(np.sum(self._factor.U.diagonal() < 0))


def prepare(pattern: Pattern) -> Host:
    ordering = _Ordering(pattern)
    return Host(functools.partial(_SuperLU, ordering), functools.partial(_SuperLU, ordering))
