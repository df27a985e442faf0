"""The convex, separable stand-in for a problem, and its solution through the dual.

Each unknown has asymptotes at a distance `spread` on both sides. With t its step as a share of
that distance, function i is taken to change by the sum of (a t + b t²) / (1 - t²). There a is the
slope in t, and b is |a| and a little more. For given multipliers each t has a closed form, so only
the multipliers are searched for, at a cost in proportion to the unknowns.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import nnls

Vector = Float[np.ndarray, " unknowns"]
Functions = Float[np.ndarray, " functions"]
"""The objective, and then each constraint."""
Multipliers = Float[np.ndarray, " constraints"]

# Every function is scaled so that its slopes add up to one. A constraint gives way once its
# multiplier passes this price, so there is a solution even if no step can meet them all.
_PRICE = 1e4
_LEAST_CURVATURE = 1e-5
_NEAREST_ASYMPTOTE = 0.9
_FAR_WITHIN = -1e30
_RESIDUAL = 1e-9
_MOST_STEPS, _MOST_HALVINGS = 100, 30


class Solution(NamedTuple):
    step: Vector
    multipliers: Multipliers
    predicted: Functions
    """The values that the stand-in has after the step."""
    bending: Functions
    """The part of them that is due to curvature."""
    reach: float
    """What one unit of extra curvature would add to each."""


class _Dual(NamedTuple):
    multipliers: Multipliers
    shares: Vector
    is_free: np.ndarray
    stiffness: Vector
    changes: Functions
    value: float
    slopes: Multipliers

    @property
    def residual(self) -> float:
        slopes = np.where(self.multipliers > 0, np.abs(self.slopes), self.slopes)
        return float(slopes.max(initial=0.0))


class Subproblem:
    """Steps lie between `least` and `most`. Each function gets its extra `curvature`."""

    def __init__(
        self,
        values: Functions,
        slopes: Float[np.ndarray, "functions unknowns"],
        curvatures: Functions,
        spread: Vector,
        least: Vector,
        most: Vector,
    ) -> None:
        self._values, self._spread, self._weights = values, spread, spread / spread.sum()
        self._a = slopes * spread
        self._b = np.abs(self._a)
        sums = self._b.sum(axis=1)
        self._scales = np.where(sums > 0, sums, 1.0)
        self._a /= self._scales[:, None]
        self._b *= 1.002 / self._scales[:, None]  # b > |a| keeps the minimum off the asymptotes
        self._b += np.outer(curvatures / self._scales + _LEAST_CURVATURE, self._weights)
        # No step lowers a scaled function by as much as one, so a larger excess means no more.
        excess = np.clip(values / self._scales, _FAR_WITHIN, 1.0)
        self._excess = self._reachable = np.where(sums > 0, excess, _FAR_WITHIN)[1:]
        self._least = np.maximum(least / spread, -_NEAREST_ASYMPTOTE)
        self._most = np.minimum(most / spread, _NEAREST_ASYMPTOTE)

    def solve(self, guess: Multipliers, ignored: np.ndarray) -> Solution:
        """Newton's method on the dual. Unknowns at their limits damp it while it overshoots."""
        ratios, self._excess = self._scales[1:] / self._scales[0], self._reachable.copy()
        self._excess[ignored] = _FAR_WITHIN
        guess = np.where(self._excess > _FAR_WITHIN, np.minimum(guess * ratios, _PRICE), 0.0)
        here, damping = self._dual(guess), 1e-3
        for _ in range(_MOST_STEPS):
            if here.residual <= _RESIDUAL:
                break
            there, length = self._search(here, self._direction(here, damping))
            if there is None:
                break
            here, damping = there, np.clip(damping * (0.1 if length == 1 else 10), 1e-12, 1)
        bent = here.shares**2 / (1 - here.shares**2)
        return Solution(
            step=here.shares * self._spread,
            multipliers=here.multipliers / ratios,
            predicted=self._values + here.changes * self._scales,
            bending=self._b @ bent * self._scales,
            reach=self._weights @ bent,
        )

    def _dual(self, multipliers: Multipliers) -> _Dual:
        weights = np.append(1.0, multipliers)
        a, b = weights @ self._a, weights @ self._b
        # The slope in t vanishes where a t² + 2 b t + a = 0. This root lies between -1 and 1.
        root = np.sqrt((b - a) * (b + a))
        best = -a / (b + root)
        shares = np.clip(best, self._least, self._most)
        growth = shares / (1 - shares * shares)
        changes = self._a @ growth + self._b @ (growth * shares)
        excess, slack = self._excess + changes[1:], np.maximum(multipliers / _PRICE - 1, 0)
        value = changes[0] + multipliers @ excess - _PRICE / 2 * slack @ slack
        stiffness = 2 * (b + a * shares)  # the curvature in t there, times (1 - t²)²
        return _Dual(multipliers, shares, shares == best, stiffness, changes, value, excess - slack)

    def _direction(self, here: _Dual, damping: float) -> Multipliers:
        """To the best multipliers of a quadratic model of the dual, none of them negative."""
        rows = np.flatnonzero((here.multipliers > 0) | (here.slopes > 0))
        if len(rows) > (most := np.count_nonzero(here.multipliers) + 50):
            urgency = np.where(here.multipliers > 0, np.inf, here.slopes)
            rows = np.argsort(-urgency, kind="stable")[:most]
        t, present = here.shares, here.multipliers[rows]
        # The dual's curvature is the sum over the unknowns of slope x slope / curvature in t.
        slopes = self._a[rows + 1] * (1 + t * t) + self._b[rows + 1] * (2 * t)
        slopes *= np.sqrt(np.where(here.is_free, 1, damping) / here.stiffness) / (1 - t * t)
        hessian = slopes @ slopes.T
        giving = np.where(present >= _PRICE, 1, damping) / _PRICE
        factor = cholesky(hessian + np.diag(giving + 1e-12 * np.diag(hessian)))
        # With the Hessian R'R, the model is best where |R multipliers - target| is least.
        target = factor @ present + solve_triangular(factor, here.slopes[rows], trans="T")
        direction = np.zeros_like(here.multipliers)
        direction[rows] = nnls(factor, target, maxiter=100 * len(rows))[0] - present
        return direction

    def _search(self, here: _Dual, direction: Multipliers) -> tuple[_Dual | None, float]:
        rise, length = here.slopes @ direction, 1.0
        for _ in range(_MOST_HALVINGS if rise > 0 else 0):
            there = self._dual(np.maximum(here.multipliers + length * direction, 0))
            gain, slope = there.value - here.value, there.slopes @ direction
            if gain >= 0.1 * length * rise or slope >= 0 or there.residual <= _RESIDUAL:
                return there, length
            length *= np.clip(rise / (rise - slope), 0.1, 0.5)
        return None, 0.0
