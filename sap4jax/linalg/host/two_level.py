"""Conjugate gradients on the host for second-order solids, with a direct solver behind them.

The corner nodes alone make a first-order model, whose factor costs about a sixtieth of the whole
one. It takes out the smooth part of an error, and a Gauss-Seidel sweep each way takes out the rest.
So the number of iterations does not grow with the mesh, and nothing has to be compiled for them.
"""

import functools
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import scipy.sparse

from sap4jax.linalg.backend import Backend, Pattern
from sap4jax.linalg.host import mkl
from sap4jax.linalg.host.backend import Host
from sap4jax.linalg.host.engines import Engine, Engines
from sap4jax.linalg.host.handles import engines_of
from sap4jax.linalg.host.mkl_sparse import UpperTriangle
from sap4jax.linalg.host.refinement import dot, largest

# The residual must fall to this share of the solution, both for a matrix with a unit diagonal.
_AIM = 4e-16
# A matrix with a smaller eigenvalue than this is left to the direct solver, to tell a mechanism.
_SOFTEST = 1e-12
# A sound mesh takes about this many iterations.
_USUAL_ITERATIONS = 35


def prepare(pattern: Pattern, direct: Backend, budget: int) -> Host:
    """`budget` is the number of iterations that cost as much as the `direct` solver's factor."""
    assert pattern.edge_ends is not None and isinstance(direct, Host)
    engines = engines_of(int(direct.handle))
    indices = pattern.starts.astype(np.int32, copy=False), pattern.columns
    levels = functools.partial(_Levels, *indices, _interpolation(pattern.edge_ends))
    definite = functools.partial(_TwoLevelEngine, levels, engines, budget)
    return Host.of(pattern, "two levels", definite, engines.indefinite)


def _interpolation(ends: np.ndarray) -> scipy.sparse.csr_array:
    """P: the motion of every unknown, for a unit motion of each one at a corner."""
    rows, _ = np.nonzero(ends >= 0)
    corners = np.unique(ends[ends >= 0], return_inverse=True)[1]
    places = rows.astype(np.int32), corners.astype(np.int32)
    return scipy.sparse.csr_array((np.full(len(rows), 0.5), places), (len(ends), corners.max() + 1))


class _Levels:
    """The matrix L + D + U, and the factor of its first-order part P' (L + D + U) P."""

    def __init__(
        self,
        starts: np.ndarray,
        columns: np.ndarray,
        interpolation: scipy.sparse.csr_array,
        values: np.ndarray,
    ) -> None:
        self._pattern, self._diagonal = (starts, columns), values[starts[:-1]]
        upper = scipy.sparse.csr_array((values, columns, starts))
        restriction = interpolation.T.tocsr()
        weighted = restriction @ scipy.sparse.diags_array(self._diagonal)
        self._coupling = restriction @ upper - weighted  # P' U
        half = (self._coupling + weighted / 2) @ interpolation
        self._coarse = scipy.sparse.triu(half + half.T, format="csr")
        self._coarse.sort_indices()
        self._solver = mkl.Pardiso(self._coarse.indptr, self._coarse.indices, mkl.POSITIVE_DEFINITE)
        self._is_definite = self._solver.factor(self._coarse.data)
        self.nbytes = self._solver.nbytes + 12 * self._coupling.nnz

    def solve(
        self, values: np.ndarray, rhs: np.ndarray, limit: int
    ) -> tuple[np.ndarray | None, int]:
        """The solutions, or None if `limit` iterations would not reach them; and those spent.

        This is Eisenstat's form, which needs no product with the whole matrix. Residuals are kept
        as (L + D)^-1 r, and each direction p also as (D + U) p.
        """
        if not self._is_definite:
            return None, 0
        diagonal, roots = self._diagonal, np.sqrt(self._diagonal)
        triangle, sizes = UpperTriangle(*self._pattern, values), largest(rhs / roots)
        with ThreadPoolExecutor(min(len(rhs), os.cpu_count() or 1)) as pool:

            def each(function: Callable[[np.ndarray], np.ndarray], rows: np.ndarray) -> np.ndarray:
                return np.stack(list(pool.map(function, rows)))

            residual = each(triangle.forward, rhs / sizes)
            solution, direction, image = np.zeros((3, *rhs.shape))
            before = np.ones_like(sizes)
            for count in range(1, limit + 1):
                coarse = self._solver.solve(self._coarse.data, each(self._coupling.dot, residual))
                forces = diagonal * residual + each(self._coupling.T.dot, coarse)
                work = dot(residual, forces)
                direction = each(triangle.backward, forces) + work / before * direction
                image = forces + work / before * image
                change = direction + each(triangle.forward, image - diagonal * direction)
                step = work / np.maximum(dot(image, change), np.finfo(float).tiny)
                solution += step * direction
                residual -= step * change
                before, scaled = np.maximum(work, np.finfo(float).tiny), solution * roots
                if not np.all(dot(solution, rhs) / sizes > _SOFTEST * dot(scaled, scaled)):
                    break
                left = np.max(largest(residual * roots) / largest(scaled))
                if left <= _AIM:
                    return solution * sizes, count
                if count > limit / 4 and left ** (limit / count) > _AIM:  # at this rate, too slow
                    break
        return None, count


class _TwoLevelEngine:
    """It iterates for as long as that is the cheaper way, and then factors."""

    def __init__(self, levels: Callable[..., _Levels], direct: Engines, budget: int) -> None:
        self._new_levels, self._new_direct, self._budget = levels, direct, budget
        self._levels: _Levels | None = None
        self._direct: Engine | None = None
        self._is_factored: bool | None = None

    @property
    def nbytes(self) -> int:
        return sum(part.nbytes for part in (self._levels, self._direct) if part is not None)

    def factor(self, values: np.ndarray) -> bool:
        """The work waits for the first solve, which shows how many loads there are."""
        self._levels, self._left, self._is_factored = None, self._budget, None
        return True

    @np.errstate(all="ignore")
    def solve(self, values: np.ndarray, rhs: np.ndarray) -> np.ndarray:
        if self._is_factored is None and self._left >= _USUAL_ITERATIONS * len(rhs):
            self._levels = self._levels or self._new_levels(values)
            solution, count = self._levels.solve(values, rhs, self._left // len(rhs))
            self._left -= count * len(rhs)
            if solution is not None:
                return solution
        self._levels = None
        self._direct = self._direct or self._new_direct.definite()
        if self._is_factored is None:
            self._is_factored = self._direct.factor(values, **self._new_direct.options)
        return self._direct.solve(values, rhs) if self._is_factored else np.full_like(rhs, np.nan)

    def count_negative(self) -> int:
        return 0  # its matrices are definite; the direct solver counts for the others
