"""The index arrays with which a compiled analysis eliminates the constraints of a model.

Directions are numbered 6 * node + direction. An index of -1 means "none".
"""

from collections.abc import Iterable
from typing import NamedTuple, Self

import equinox as eqx
import numpy as np
from jaxtyping import Bool, Float, Int

from sap4jax.arrays import Numbers
from sap4jax.constraints.base import NONE, Constraint

# What can be wrong with a row, the most basic cause first. Zero is nothing.
LOST_PIVOT, UNMET, MASS_LEFT_OUT, CONTRADICTED = range(1, 5)


class Checks(NamedTuple):
    """What constraints need beyond rigid links, which cannot fail and have no right-hand sides."""

    rows: Int[Numbers, " entries"]
    columns: Int[Numbers, " entries"]
    least: Float[Numbers, " rows"]
    """The smallest pivot that is trusted, as a share of the row's largest coefficient."""
    slack: Float[Numbers, " rows"]
    """By what share a row may be left unmet."""
    supports: Bool[Numbers, " rows"]
    settling: Bool[Numbers, " rows"]
    """The supports that move fixed directions, and eliminate none."""
    weightless: Bool[Numbers, " rows"]
    """The rows for whose dependent direction the mass matrix has no room."""


class Replay(eqx.Module):
    """The arithmetic of an `Elimination`. It works on a list of `size` values, followed by a 1."""

    size: int = eqx.field(static=True)
    slots: Int[Numbers, " coefficients"]
    """The value that each coefficient of the constraints adds to."""
    steps: Int[Numbers, "chunks size 4"]
    """The steps within a chunk do not depend on each other."""
    row_steps: Int[Numbers, "chunks size 4"]
    pivots: Int[Numbers, " rows"]
    fractions: Int[Numbers, "terms 2"]
    """The coefficient of each term is minus the first of these values over the second."""
    arms: Int[Numbers, "arms 3"]
    """A row that holds a rigid arm; the node that the arm turns with; and which arm it is."""
    angular: Bool[Numbers, " 6*nodes"]
    """The directions that are rotations."""
    checks: Checks | None


class Links(eqx.Module):
    """Each dependent direction as a sum of terms in independent ones. `len` counts the rows."""

    slaves: Int[Numbers, " terms"]
    masters: Int[Numbers, " terms"]
    dependent: Int[Numbers, " rows"]
    replay: Replay | None

    @classmethod
    def none(cls) -> Self:
        return cls(NONE, NONE, NONE, None)

    def __len__(self) -> int:
        return len(self.dependent)


class Written(NamedTuple):
    """The real numbers of all the rows of a model, before elimination."""

    coefficients: Float[Numbers, " coefficients"]
    arms: Float[Numbers, "arms 2 3"]
    sides: Float[Numbers, "rows sets"] | None

    @classmethod
    def of(cls, constraints: Iterable[Constraint], coordinates: Float[Numbers, "nodes 3"]) -> Self:
        xp, constraints = coordinates.__array_namespace__(), list(constraints)
        with np.errstate(all="ignore"):  # what is not finite fails the checks
            patches = [patch for one in constraints for patch in one.patches(coordinates)]
            arms = xp.concatenate([one.arms(coordinates).vectors for one in constraints])
        spread = (xp.broadcast_to(patch.coefficients, patch.shape()).ravel() for patch in patches)
        coefficients, sides = xp.concatenate(list(spread)), [one.sides() for one in constraints]
        if all(own is None for own in sides):
            return cls(coefficients, arms, None)
        sets = max(one.load_sets() for one in constraints)
        rows = [
            xp.broadcast_to(0.0 if own is None else own, (len(one.subjects()), sets))
            for one, own in zip(constraints, sides, strict=True)
        ]
        return cls(coefficients, arms, xp.concatenate(rows))


def in_chunks(rounds: list[Int[np.ndarray, "steps 4"]]) -> Int[np.ndarray, "chunks size 4"]:
    """The steps in chunks of one size, of which none spans two rounds."""
    rounds = [steps for steps in rounds if len(steps)]
    if not rounds:
        return np.zeros((0, 0, 4), np.int32)
    size = -(-sum(map(len, rounds)) // len(rounds))
    whole = [np.pad(own, ((0, -len(own) % size), (0, 0)), constant_values=-1) for own in rounds]
    return np.concatenate(whole, dtype=np.int32).reshape(-1, size, 4)
