"""Band Cholesky on the host, for direct calls on small models.

Unlike the dense back end, its program serves every mesh. Unlike a sparse solver, it needs no
symbolic analysis, which would take longer than the whole factor.
"""

import functools
from typing import NamedTuple, Self

import numpy as np
import scipy.linalg
import scipy.sparse
from jaxtyping import Int
from scipy.linalg import lapack
from scipy.sparse.csgraph import reverse_cuthill_mckee

from sap4jax.linalg.backend import Backend, Pattern, Solver
from sap4jax.linalg.host.backend import Host

# A sparse solver is quicker beyond this many unknowns, or this many operations in the factor.
_MOST_UNKNOWNS, _MOST_OPERATIONS = 5000, 1e8


class _Band(NamedTuple):
    """Where a pattern's entries lie in LAPACK's storage of a lower band."""

    order: Int[np.ndarray, " unknowns"]
    offsets: Int[np.ndarray, " entries"]
    columns: Int[np.ndarray, " entries"]
    width: int

    @classmethod
    def of(cls, pattern: Pattern, order: np.ndarray) -> Self:
        ranks = np.argsort(order).astype(np.int32)
        first, second = ranks[pattern.rows()], ranks[pattern.columns]
        offsets = np.abs(first - second)
        return cls(order, offsets, np.minimum(first, second), int(offsets.max()) + 1)


@functools.lru_cache(maxsize=1)
def _narrowest_band(pattern: Pattern) -> _Band:
    """In the order of the model's own nodes, or of reverse Cuthill-McKee."""
    ones = np.ones(len(pattern.columns), bool)
    graph = scipy.sparse.csr_array((ones, pattern.columns, pattern.starts))
    orders = np.arange(pattern.size), reverse_cuthill_mckee(graph)
    return min((_Band.of(pattern, order) for order in orders), key=lambda band: band.width)


def is_narrow(pattern: Pattern) -> bool:
    """Whether one factor of the band costs less than a sparse solver's analysis and factor."""
    size = pattern.size
    return size <= _MOST_UNKNOWNS and size * _narrowest_band(pattern).width ** 2 <= _MOST_OPERATIONS


class _BandEngine:
    def __init__(self, band: _Band, definite: bool) -> None:
        self._band, self._definite = band, definite
        self.nbytes = 8 * band.width * len(band.order)

    def factor(self, values: np.ndarray) -> bool:
        band = self._band
        self._lower = np.zeros((band.width, len(band.order)), order="F")
        self._lower[band.offsets, band.columns] = values
        return not self._definite or not lapack.dpbtrf(self._lower, lower=1, overwrite_ab=1)[1]

    def solve(self, values: np.ndarray, rhs: np.ndarray) -> np.ndarray:
        order, solution = self._band.order, np.empty_like(rhs)
        solution[:, order] = lapack.dpbtrs(self._lower, rhs[:, order].T, lower=1)[0].T
        return solution

    def count_negative(self) -> int:
        return int(np.sum(scipy.linalg.eigvals_banded(self._lower, lower=True) < 0))


class LapackSolver(Solver):
    def prepare(self, pattern: Pattern, *, few_solves: bool) -> Backend:
        band = _narrowest_band(pattern)
        definite, indefinite = (functools.partial(_BandEngine, band, it) for it in (True, False))
        return Host.of(pattern, "lapack", definite, indefinite)
