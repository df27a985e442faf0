"""The iterations of the method of moving asymptotes, in NumPy, in the unit box."""

from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np
from jaxtyping import Float, Int

from sap4jax.studies.optimize.drivers.mma.subproblem import (
    Functions,
    Multipliers,
    Solution,
    Subproblem,
    Vector,
)

_FIRST_SPREAD, _LEAST_SPREAD, _MOST_SPREAD = 0.5, 1e-9, 10.0
_SHRINK, _GROW = 0.7, 1.2
_REMEMBERED = 3
_MOST_TRIALS = 25
_STILL = 1e-13


class Linearisation(NamedTuple):
    """The objective and the constraints at a point."""

    point: Vector
    values: Functions
    slopes: Float[np.ndarray, "functions unknowns"]
    extra: Any = None

    @property
    def is_sound(self) -> bool:
        return bool(np.isfinite(self.values.sum() + self.slopes.sum()))


class Memory(NamedTuple):
    """All that one iteration hands to the next."""

    spread: Vector
    """How far the asymptotes are."""
    heading: np.ndarray
    """The sign of each unknown's last step."""
    curvatures: Functions
    """What each stand-in has been found to lack."""
    multipliers: Multipliers
    recent: Float[np.ndarray, "designs functions"]
    stride: Any
    """A share of the move limit, which shrinks when a step must be tried again."""

    @classmethod
    def fresh(cls, here: Linearisation) -> Self:
        spread, none = np.full(len(here.point), _FIRST_SPREAD), np.zeros(len(here.values))
        return cls(spread, np.zeros(len(spread), np.int8), none, none[1:], here.values[None], 1.0)


def proposal(here: Linearisation, memory: Memory, move_limit: float) -> Solution:
    move = move_limit * memory.stride
    least, most = np.maximum(-here.point, -move), np.minimum(1 - here.point, move)
    stand_in = Subproblem(here.values, here.slopes, memory.curvatures, memory.spread, least, most)
    # Two convex stand-ins for one equality leave no room, so only the side that binds is kept.
    pairs = _equalities(here)
    pairs = np.where(memory.multipliers[pairs[0]] > 0, pairs, pairs[::-1])
    plan = stand_in.solve(memory.multipliers, ignored=pairs[1])
    if np.any(idle := plan.multipliers[pairs[0]] == 0):
        plan = stand_in.solve(plan.multipliers, ignored=np.where(idle, *pairs))
    return plan


def _equalities(here: Linearisation) -> Int[np.ndarray, "2 pairs"]:
    """The pairs of constraints of which one is the negative of the other."""
    values = here.values[1:]
    if len(values) < 2:
        return np.zeros((2, 0), int)
    # One number for each row of slopes. Sorted by size, opposite rows become neighbours.
    marks = here.slopes[1:] @ np.linspace(1, np.e, len(here.point)) ** 2
    order = np.argsort(np.abs(marks), kind="stable")
    first, second = pairs = np.array([order[:-1], order[1:]])
    mismatch = np.abs(marks[first] + marks[second]) + np.abs(values[first] + values[second])
    return pairs[:, mismatch < 1e-12 * np.abs(marks[first])]


def gain(here: Linearisation, multipliers: Multipliers) -> float:
    """A bound on how far the linearised objective can fall within all limits.

    Any multipliers give such a bound, and it is zero only where they meet the KKT conditions.
    """

    def bound(multipliers: Multipliers) -> float:
        slopes = np.append(1.0, multipliers) @ here.slopes
        fall = slopes @ here.point - np.minimum(slopes, 0).sum()
        return float(max(fall, 0.0) + multipliers @ np.maximum(-here.values[1:], 0))

    return min(bound(multipliers), bound(0 * multipliers))


def advance(
    sample: Callable[[Vector], Linearisation],
    here: Linearisation,
    memory: Memory,
    plan: Solution,
    move_limit: float,
) -> tuple[Linearisation, Memory] | None:
    """The next design, or None if no step helps.

    A step that cannot be analysed, or is worse than all recent designs, is tried again at half
    the length, and with more curvature in each stand-in that promised too much.
    """
    for _ in range(_MOST_TRIALS):
        if (length := np.abs(plan.step).max()) <= _STILL:
            break
        there = sample(np.clip(here.point + plan.step, 0, 1))
        memory = memory._replace(multipliers=plan.multipliers)
        if there.is_sound:
            lacking = np.minimum(there.values - plan.predicted, 10 * plan.bending) / plan.reach
            if np.all(lacking <= 0) or _is_progress(there, memory):
                return there, _after(there, memory, plan, lacking)
            raised = np.where(lacking > 0, 1.1 * (memory.curvatures + lacking), memory.curvatures)
            memory = memory._replace(curvatures=raised)
        memory = memory._replace(stride=length / move_limit / 2)
        plan = proposal(here, memory, move_limit)
    return None


def _is_progress(there: Linearisation, memory: Memory) -> bool:
    """A limit that the step was not planned for has no multiplier, so each has a least price."""
    prices = np.maximum(memory.multipliers, np.abs(memory.recent[:, 0]).max())
    values = np.vstack([memory.recent, there.values])
    merits = values[:, 0] + np.maximum(values[:, 1:], 0) @ prices
    return bool(merits[-1] <= merits[:-1].max())


def _after(there: Linearisation, memory: Memory, plan: Solution, lacking: Functions) -> Memory:
    """Asymptotes close in on an unknown that turns back, and recede from one that goes on."""
    heading = np.sign(plan.step).astype(np.int8)
    spread = memory.spread * np.array([_SHRINK, 1.0, _GROW])[heading * memory.heading + 1]
    return Memory(
        spread=np.clip(spread, _LEAST_SPREAD, _MOST_SPREAD),
        heading=heading,
        curvatures=np.maximum(memory.curvatures + lacking, memory.curvatures / 2),
        multipliers=plan.multipliers,
        recent=np.vstack([memory.recent, there.values])[-_REMEMBERED:],
        stride=min(_GROW * memory.stride, 1.0),
    )
