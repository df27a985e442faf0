"""Constraints that act along global, local or cylindrical axes."""

import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int

from sap4jax.arrays import ArrayLike, Numbers, floats, reals
from sap4jax.constraints.base import Constraint, Indices, beside, dot, known_value, triples
from sap4jax.errors import ModelError


class InAxes(Constraint):
    """A constraint whose directions may be along its own `axes`, or those of a `cylinder`."""

    axes: Float[Array, "*nodes 2 3"] | None
    cylinder: Float[Array, "*nodes 2 3"] | None

    def has_own_axes(self) -> bool:
        return self.axes is not None or self.cylinder is not None

    def reach(self, directions: Int[np.ndarray, " rows"]) -> Bool[np.ndarray, "rows 3"]:
        """The global axes along which each of `directions` may have a component."""
        return np.eye(3, dtype=bool)[directions % 3] | self.has_own_axes()

    def terms(self, nodes: Indices, directions: Indices) -> Int[np.ndarray, "rows 3"]:
        """The global directions that make up each of `directions` at its node, or -1."""
        return np.where(self.reach(directions), triples(nodes, directions // 3 * 3), -1)

    def along(
        self,
        points: Float[Numbers, "nodes 3"],
        which: Int[np.ndarray, " rows"],
        directions: Int[np.ndarray, " rows"],
    ) -> Float[Numbers, "rows 3"]:
        """The unit vector of each of `directions`, at the point that `which` picks for it."""
        xp = points.__array_namespace__()
        if self.axes is not None:
            first, third = _rectangular(self.axes)
        elif self.cylinder is not None:
            first, third = _cylindrical(self.cylinder, points)
        else:
            return beside(points, np.eye(3)[directions % 3])
        *frames, _ = xp.broadcast_arrays(first, xp.cross(third, first), third, points)
        return xp.stack(frames)[beside(points, (directions % 3, which))]


def checked_axes(
    kind: str, count: int, axes: ArrayLike | None, cylinder: ArrayLike | None
) -> tuple[Array | None, Array | None]:
    """`axes` and `cylinder` as they are stored, for `count` nodes."""
    if axes is not None and cylinder is not None:
        raise ModelError(f"give {kind} either axes or a cylinder, not both")

    def stored(value: Numbers, label: str) -> Array:
        pairs = reals(value, label)
        if pairs.shape not in ((2, 3), (count, 2, 3)):
            raise ModelError(f"{label} has shape {pairs.shape}, not (2, 3) or ({count}, 2, 3)")
        return pairs

    if axes is None:
        return None, None if cylinder is None else stored(cylinder, f"{kind} cylinder")
    rows = floats(axes, f"{kind} axes")
    if rows.shape[-2:] == (3, 3):
        if (known := known_value(rows)) is not None and np.any(np.linalg.det(known) < 0):
            raise ModelError(f"{kind} axes are left-handed: the third must be first x second")
        rows = rows[..., :2, :]
    return stored(rows, f"{kind} axes"), None


def off_axis(cylinder: Numbers, points: Numbers) -> tuple[Numbers, Numbers]:
    """The vector from a cylinder's axis to each point, and whether it is more than round-off."""
    axis, arms = cylinder[..., 1, :] - cylinder[..., 0, :], points - cylinder[..., 0, :]
    radial = arms - dot(arms, axis) / dot(axis, axis) * axis
    return radial, dot(radial, radial) > 1e-20 * (dot(arms, arms) + dot(axis, axis))


def _rectangular(axes: Numbers) -> tuple[Numbers, Numbers]:
    """The first axis and the third. They are NaN if the vectors span no plane."""
    xp, first = axes.__array_namespace__(), _unit(axes[..., 0, :])
    normal = xp.cross(first, _unit(axes[..., 1, :]))
    return first, _unit(xp.where(dot(normal, normal) > 1e-16, normal, np.nan))


def _cylindrical(cylinder: Numbers, points: Numbers) -> tuple[Numbers, Numbers]:
    """The radial and the axial direction. On the axis, a global axis stands in for the radius."""
    xp, axial = points.__array_namespace__(), _unit(cylinder[..., 1, :] - cylinder[..., 0, :])
    radial, is_off = off_axis(cylinder, points)
    spare = xp.where(abs(axial[..., :1]) < 0.9, np.eye(3)[0], np.eye(3)[1])
    return _unit(xp.where(is_off, radial, spare - dot(spare, axial) * axial)), axial


def _unit(vectors: Numbers) -> Numbers:
    return vectors / dot(vectors, vectors) ** 0.5
