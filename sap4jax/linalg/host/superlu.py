"""SciPy's SuperLU, which serves models of middling size on a CPU without MKL."""

import functools
from typing import Any

import equinox as eqx
import numpy as np
import scipy.sparse
import scipy.sparse.linalg

from sap4jax.errors import check_choice
from sap4jax.linalg.backend import Backend, Pattern, Solver
from sap4jax.linalg.host.backend import Host


class _Permutation:
    """A fill-reducing order, found by the first factorisation and kept for all later ones."""

    def __init__(self, pattern: Pattern, method: str) -> None:
        # A bare copy, since the pattern's back ends hold this object.
        self.pattern = Pattern(pattern.starts, pattern.columns, pattern.clusters)
        self.method = method

    @functools.cached_property
    def order(self) -> np.ndarray:
        # SciPy gives its ordering only with a factorisation, so make the cheapest: an
        # incomplete one of a diagonally dominant matrix, which drops every other entry.
        values = np.full(len(self.pattern.columns), 1e-9)
        values[self.pattern.starts[:-1]] = 1.0
        matrix = self.pattern.to_scipy(values).tocsc()
        factor = scipy.sparse.linalg.spilu(matrix, drop_tol=0.5, **_symmetric(self.method))
        return np.argsort(factor.perm_c)

    @functools.cached_property
    def positions(self) -> Any:
        """The reordered matrix, holding the position of each entry among the values, plus one."""
        matrix = self.pattern.to_scipy(np.arange(1, len(self.pattern.columns) + 1))
        return matrix[self.order][:, self.order].tocsc()


def _symmetric(ordering: str) -> dict[str, Any]:
    return {"permc_spec": ordering, "diag_pivot_thresh": 0.0, "options": {"SymmetricMode": True}}


class _SuperLU:
    def __init__(self, ordering: _Permutation) -> None:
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


class SuperLUSolver(Solver):
    """SciPy's sparse solver. It works on every machine.

    Args:
        ordering: How SciPy orders the unknowns: "MMD_AT_PLUS_A", "MMD_ATA", "COLAMD" or "NATURAL".

    Example:
        ```python
        model = sx.read_deck(sx.example("ten-bar"))[0].model
        result = sx.static(model, solver=sx.SuperLUSolver(ordering="COLAMD"))
        ```
    """

    ordering: str = eqx.field(default="MMD_AT_PLUS_A", static=True)

    def __check_init__(self) -> None:
        check_choice("ordering", self.ordering, ("MMD_AT_PLUS_A", "MMD_ATA", "COLAMD", "NATURAL"))

    def prepare(self, pattern: Pattern, *, few_solves: bool) -> Backend:
        if few_solves:  # one ordering serves every analysis
            return pattern.prepared(self)
        ordering = _Permutation(pattern, self.ordering)
        definite, indefinite = (functools.partial(_SuperLU, ordering) for _ in range(2))
        return Host.of(pattern, f"superlu {self.ordering}", definite, indefinite)
