"""The levels of a building: which nodes are on each, and which stand above each other."""

from typing import Any, NamedTuple, Self

import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int

from sap4jax.analysis.runtime.arguments import shaped
from sap4jax.arrays import floats, is_traced
from sap4jax.constraints.base import Site, known_value
from sap4jax.errors import ModelError
from sap4jax.model import Model

Pairs = Int[np.ndarray, "storeys lines 2"]
"""Nodes at the foot and the head of each storey, one plumb above the other; -1 if it has none."""

# By default, a node is on a level if it is within this share of the model's height of it.
_TOLERANCE = 1e-4


def across(
    motion: Float[Array, "*states nodes directions"], pairs: Pairs
) -> Float[Array, "*states storeys lines 3"]:
    """How far the head of each pair has moved from its foot."""
    return motion[..., pairs[..., 1], :3] - motion[..., pairs[..., 0], :3]


def site_of(model: Model) -> Site:
    return Site(
        model.coordinates, model.groups, model.fixed.value, model.masters.value, model.names
    )


def axis_of(vertical: Any) -> int:
    """The index of the vertical axis, from its name or that index."""
    axes: dict[Any, int] = {
        name: axis for axis in range(3) for name in (axis, "XYZ"[axis], "xyz"[axis])
    }
    if not isinstance(vertical, str | int | np.integer) or vertical not in axes:
        raise ModelError(f'vertical must be "X", "Y" or "Z", not {vertical!r}')
    return axes[vertical]


class Elevation(NamedTuple):
    """A model's nodes, by their places in plan and their heights."""

    plan: Float[np.ndarray, "nodes 2"]
    heights: Float[np.ndarray, " nodes"]
    structural: Bool[np.ndarray, " nodes"]
    """The nodes of members, shells and solids."""
    tolerance: float

    @classmethod
    def of(cls, model: Model, up: int, tolerance: Any = None) -> Self:
        if (coordinates := known_value(model.coordinates)) is None:
            raise ModelError(
                "levels cannot be found among coordinates that are traced: call rigid_floors "
                "before the transform, or give storey_drifts nodes"
            )
        places = np.roll(coordinates, 2 - up, axis=1)
        structural = site_of(model).attached(least_dimension=1)
        if not structural.any():
            raise ModelError("the model has no members, shells or solids, and so has no levels")
        if tolerance is None:
            spans = np.ptp(places[structural], axis=0)
            tolerance = max(_TOLERANCE * spans[2], 1e-9 * spans.max())
        if is_traced(tolerance) or not shaped("tolerance", tolerance) > 0:
            raise ModelError("tolerance must be a positive length that is not traced")
        return cls(places[:, :2], places[:, 2], structural, float(tolerance))

    def checked(self, levels: Any) -> Float[np.ndarray, " levels"]:
        """`levels` from the lowest up, once each is known to have nodes of its own."""
        given = known_value(floats(levels, "levels"))
        if given is None or given.ndim > 1 or not given.size or not np.isfinite(given).all():
            raise ModelError("levels must be one or more heights that are not traced")
        ordered, heights = np.sort(given.ravel()), self.heights[self.structural]
        for level in ordered[1:][np.diff(ordered) <= 2 * self.tolerance][:1]:
            raise ModelError(f"levels has {level:g} twice, or within the tolerance of another")
        for level in ordered:
            if not np.any(self.on(level) & self.structural):
                nearest = heights[np.abs(heights - level).argmin()]
                raise ModelError(
                    f"no element has a node at level {level:g}; the nearest is at {nearest:.8g}. "
                    "Check the level and which axis is vertical, or give a larger tolerance"
                )
        return ordered

    def on(self, level: float) -> Bool[np.ndarray, " nodes"]:
        return np.asarray(np.abs(self.heights - level) <= self.tolerance)

    def storeys(self, levels: Float[np.ndarray, " levels"]) -> Pairs:
        """The storeys between `levels`, and one below the first if any nodes lie there."""
        floors = [self.on(level) & self.structural for level in levels]
        beneath = self.structural & (self.heights < levels[0] - self.tolerance)
        if beneath.any():
            floors.insert(0, beneath)
        found = list(map(self._plumb, floors, floors[1:]))
        lines = max(map(len, found), default=1)
        # A storey with fewer plumb lines than another repeats some of its own.
        repeated = [np.resize(pairs, (lines, 2)) for pairs in found]
        return np.array(repeated, int).reshape(-1, lines, 2)

    def _plumb(self, lower: np.ndarray, upper: np.ndarray) -> list[tuple[int, int]]:
        from scipy.spatial import KDTree

        feet, heads = np.flatnonzero(lower), np.flatnonzero(upper)
        feet = feet[np.argsort(self.heights[feet], kind="stable")]
        under = KDTree(self.plan[feet]).query_ball_point(self.plan[heads], self.tolerance)
        pairs = [
            (int(feet[min(own)]), int(head)) for head, own in zip(heads, under, strict=True) if own
        ]
        return pairs or [(-1, -1)]
