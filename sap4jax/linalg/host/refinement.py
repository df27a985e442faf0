"""Float64 answers from a float32 PARDISO factor, in NumPy.

Each method gives `None` where it cannot vouch for its answer. The caller then factors in float64.
"""

import numpy as np

from sap4jax.linalg.host import mkl
from sap4jax.linalg.host.mkl_sparse import UpperTriangle

# Each equation's residual must fall to this share of the motion of the unknowns in it.
_AIM = 2.0**-53
# Motion this small beside the largest counts as none.
_STILL = 1e-12
# Below this eigenvalue of the scaled matrix, a float32 factor cannot tell it from a mechanism.
_SOFTEST = 1e-8
# Steps that gain less than this factor each have stalled: a float64 factor is then quicker.
_LEAST_GAIN = 10.0
_MOST_STEPS = 12
# The chance that a random start hides a wrong sign from `count_negative`, if there is one.
_OVERSIGHT = 1e-4


class RoughFactor:
    """A float32 factor of a matrix that is scaled on both sides, so that any units fit."""

    def __init__(
        self,
        solver: mkl.Pardiso,
        starts: np.ndarray,
        columns: np.ndarray,
        values: np.ndarray,
        scale: np.ndarray,
    ) -> None:
        self._solver, self._scale = solver, scale
        self._pattern = starts, columns
        scaled = np.repeat(scale, np.diff(starts))
        scaled *= values
        scaled *= scale[columns]
        self._values = scaled.astype(np.float32)
        self._factored = bool(np.isfinite(self._values.sum())) and solver.factor(self._values)

    def solve(self, values: np.ndarray, rhs: np.ndarray) -> np.ndarray | None:
        """Conjugate gradients on each row, with the factor as their preconditioner."""
        if not self._factored:
            return None
        sizes = largest(rhs * self._scale)
        loads = rhs * self._scale / sizes
        direction = self._rough_solve(loads)
        # The test is local, so that a stiff part's large terms do not hide a soft part's error.
        nearby = UpperTriangle(*self._pattern, np.ones(len(values))).multiply(np.abs(direction))
        allowed = _AIM * (nearby + _STILL * largest(direction))
        solution, residual, limit = np.zeros_like(loads), loads.copy(), np.inf
        for _ in range(_MOST_STEPS):
            forces = self._product(values, direction)
            energy = np.maximum(dot(direction, forces), np.finfo(float).tiny)
            step = dot(direction, residual) / energy
            solution += step * direction
            residual -= step * forces
            excess = np.max(np.abs(residual) / allowed)
            if not np.all(dot(solution, loads) > _SOFTEST * dot(solution, solution)):
                return None
            if excess <= 1:
                return solution * self._scale * sizes
            if not excess < limit:
                return None
            # The second step is excused: it often trades residual for accuracy in soft modes.
            limit = _LEAST_GAIN * excess if np.isinf(limit) else limit / _LEAST_GAIN
            change = self._rough_solve(residual)
            direction = change - dot(change, forces) / energy * direction
        return None

    def count_negative(self, values: np.ndarray) -> int | None:
        """The count of the factor F, if it is sure to be that of the matrix A.

        If repeated products with I - F^-1 A shrink a random vector to nothing, then no matrix
        between F and A is singular, so no eigenvalue changes sign on the way.
        """
        if not self._factored:
            return None
        error = np.random.default_rng(0).standard_normal((1, len(self._scale)))
        size = np.inf
        for _ in range(_MOST_STEPS):
            error -= self._rough_solve(self._product(values, error))
            before, size = size, np.sqrt(dot(error, error).item())
            if size < _OVERSIGHT:
                return self._solver.count_negative()
            if not size < before / 2:
                break
        return None

    def _product(self, values: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        return self._scale * UpperTriangle(*self._pattern, values).multiply(self._scale * vectors)

    def _rough_solve(self, rhs: np.ndarray) -> np.ndarray:
        # Residuals get ever smaller, and would sink among float32's slow denormal numbers.
        sizes = largest(rhs)
        return sizes * self._solver.solve(self._values, (rhs / sizes).astype(np.float32))


def largest(rows: np.ndarray) -> np.ndarray:
    return np.maximum(np.abs(rows).max(axis=1, keepdims=True), np.finfo(float).tiny)


def dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Row by row, and without BLAS, whose threads would spin on the cores that MKL needs."""
    return np.einsum("kn,kn->k", first, second)[:, None]
