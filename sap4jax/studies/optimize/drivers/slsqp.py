"""SciPy's sequential quadratic programming, fed with exact Jacobians."""

import functools
import warnings
from typing import Any

import jax
import numpy as np
from jax import Array
from scipy.optimize import Bounds, linprog, minimize

from sap4jax.studies.jacobians import linearised
from sap4jax.studies.optimize.problem import Driver, Evaluate, Problem, Report, Stop

# What a design that cannot be analysed seems to cost, so that the line search backs away from it.
_FAILED = 1e6

# SLSQP ends a run when the scaled objective changes by less than this, or by round-off at least.
_USUAL_CHANGE, _LEAST_CHANGE = 1e-11, 1e-16

# Points this close in the unit box count as the same design when its slopes are judged.
_NEAR, _MOST_NEAR = 1e-4, 30


class SLSQP(Driver):
    name, iterations = "SLSQP", 300

    def solve(self, problem: Problem, start: Any, most: int, report: Report, saved: Any) -> Stop:
        """Run it, and again with fresh curvature and scale for as long as it stops short.

        Near a smooth optimum the objective changes as the square of the gap. So under a tight
        tolerance, the runs after the first go on to smaller changes.
        """
        change = _USUAL_CHANGE
        finest = float(np.clip(1e-4 * problem.tolerance**2, _LEAST_CHANGE, _USUAL_CHANGE))
        functions = _Functions(problem, self.evaluator(problem))
        points = [np.asarray(start)]
        history = [functions.state(points[0])]

        def record(point: np.ndarray, is_new: bool = True) -> None:
            state = functions.state(point)
            if np.isfinite(state).all():
                points.append(np.clip(point, 0, 1))
                history.append(state)
                if is_new:
                    report(points[-1], *state, {})

        while True:
            begun = len(points) - 1
            scale = float(problem.objective_scale(history[-1][0]))
            if begun < most:
                final = functions.minimise(points[-1], scale, most - begun, change, record)
                if len(points) - 1 > begun:  # the last point reported may be a trial of this one
                    del points[-1], history[-1]
                    record(final, is_new=False)
            gap = functions.gain(points) / float(problem.objective_scale(history[-1][0]))
            still = np.allclose(points[-1], points[begun], rtol=0, atol=problem.tolerance)
            stuck, change = still and change == finest, finest
            if problem.is_solved(history[-1][1], gap) or stuck or len(points) > most:
                return Stop(points[-1], gap, len(points) - 1, np.array(history))


class _Functions:
    """SciPy asks for each value separately, so the last point's are kept."""

    def __init__(self, problem: Problem, evaluate: Evaluate) -> None:
        def constraints(point: Array) -> tuple[Array, None]:
            return problem.flattened(problem.constraints_at(point)), None

        @jax.jit
        def slopes(point: Array) -> tuple[Array, Array]:
            gradient = jax.grad(problem.objective_at)(point)
            if problem.constraints is None:
                return gradient, gradient[None][:0]
            return gradient, linearised(constraints, point).jacobian

        self._values = _remembered(evaluate)
        self._slopes = _remembered(slopes)

    def state(self, point: np.ndarray) -> tuple[float, float]:
        values = self._values(point)
        return float(values.objective), float(values.violation)

    def minimise(
        self, start: np.ndarray, scale: float, iterations: int, change: float, record: Any
    ) -> np.ndarray:
        def objective(point: np.ndarray) -> float:
            value, violation = self.state(point)
            return value / scale if np.isfinite(value + violation) else _FAILED

        margins = {
            "type": "ineq",
            "fun": lambda point: -np.nan_to_num(self._values(point).constraints, nan=_FAILED),
            "jac": lambda point: -self._slopes(point)[1],
        }
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            return minimize(
                objective,
                start,
                jac=lambda point: self._slopes(point)[0] / scale,
                method="SLSQP",
                bounds=Bounds(0, 1),
                constraints=[margins] if len(self._values(start).constraints) else [],
                callback=record,
                options={"maxiter": iterations, "ftol": change},
            ).x

    def gain(self, points: list[np.ndarray]) -> float:
        """How far the linearised objective can fall from the last point, within all limits.

        An optimum often lies on a kink: two frequencies meet, or a peak moves elsewhere. So a move
        must suit the slopes at the earlier points close by as well, which lie on both sides of it.
        """
        point = points[-1]
        near = [other for other in points if np.abs(other - point).max() <= _NEAR][-_MOST_NEAR:]
        room = np.maximum(-self._values(point).constraints, 0)
        gradients, rows, limits = [], [], []
        for gradient, jacobian in map(self._slopes, near):
            if not np.isfinite(gradient.sum() + jacobian.sum()):
                return np.inf
            reachable = np.abs(jacobian).sum(axis=1) > room  # by some move within the unit box
            gradients.append(gradient)
            rows.append(jacobian[reachable])
            limits.append(room[reachable])
        # The unknowns are the move, and the least fall of the objective along it.
        size = np.abs(gradients).max() or 1.0
        falls = np.column_stack([np.array(gradients) / size, np.ones(len(near))])
        best = linprog(
            np.append(np.zeros(len(point)), -1),
            np.vstack([falls, np.pad(np.vstack(rows), ((0, 0), (0, 1)))]),
            np.concatenate([np.zeros(len(near)), *limits]),
            bounds=[*zip(-point, 1 - point, strict=True), (0, None)],
        )
        return abs(best.fun) * size if best.success else np.inf


def _remembered(function: Any) -> Any:
    @functools.lru_cache(maxsize=2)
    def by_bytes(key: bytes) -> Any:
        return jax.device_get(function(np.frombuffer(key)))

    return lambda point: by_bytes(np.clip(point, 0, 1).tobytes())
