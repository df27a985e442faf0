"""Supports that move by a given amount, or act along axes of their own."""

from typing import Self

import numpy as np
from jax import Array
from jaxtyping import Float, Int

from sap4jax.arrays import ArrayLike, Fixed, Numbers, floats, reals
from sap4jax.constraints.axes import InAxes, checked_axes, off_axis
from sap4jax.constraints.base import Patch, Site, beside, nominal
from sap4jax.constraints.inputs import Directions, chosen_directions, node_list
from sap4jax.errors import warn
from sap4jax.names import DIRECTIONS


class Prescribed(InAxes):
    """Supports that impose exact displacements and rotations, in global or other axes.

    Their forces are in a result's `reactions`, in global axes. A direction that is also `fixed`
    takes the value given here. Dynamics treats the directions as fixed.

    A skew direction overrides `fixed` only if all the global directions that it has a part in are
    fixed. Otherwise both hold. Elements that adapt to their supports (reduced integration, a
    shell's rotation about its normal) count prescribed directions as fixed, but rotations in local
    axes only if all three are held.

    Args:
        nodes: The indices of the nodes.
        directions: Names such as "X Y RZ", or numbers from 0 to 5. Flags of shape (nodes, 6) give
            each node its own.
        values: (nodes, sets, k), the motion in each load set. There is a column for each of the k
            directions as you listed them, or six with flags. You may leave out the axis of sets, or
            both that and the nodes'. With one direction you may leave out the last axis instead.
            Without values the nodes are held still. They are held at zero in a load case that does
            not use their set.
        axes: (2, 3) or (nodes, 2, 3), the local X axis and a vector in the local X-Y plane.
        cylinder: (2, 3) or (nodes, 2, 3), two points on an axis. X is then radial, Y tangential and
            Z along that axis. These directions follow the coordinates. A node on the axis takes a
            global direction as radial, with a warning if that matters.

    Example:
        ```python
        settlement = sx.Prescribed([4, 5], "Z", -0.01)
        sloping_roller = sx.Prescribed(7, "Y", axes=[[3, 1, 0], [0, 1, 0]])
        bearing = sx.Prescribed([0, 1, 2, 3], "X", cylinder=[[0, 0, 0], [0, 0, 1]])
        ```
    """

    nodes: Fixed
    directions: Fixed
    values: Float[Array, "nodes sets k"] | None
    _listed: Fixed

    kind = "prescribed"
    is_support = True

    def __init__(
        self,
        nodes: ArrayLike,
        directions: Directions = DIRECTIONS,
        values: ArrayLike | None = None,
        *,
        axes: ArrayLike | None = None,
        cylinder: ArrayLike | None = None,
    ) -> None:
        self.nodes = Fixed(node_list(nodes, "prescribed nodes"))
        count = len(self.nodes)
        flags, listed = chosen_directions(directions, count, "prescribed directions")
        self.directions, self._listed = Fixed(flags), Fixed(listed)
        self.values = None if values is None else _per_set(values, count, len(listed))
        self.axes, self.cylinder = checked_axes(self.kind, count, axes, cylinder)

    def load_sets(self) -> int:
        return 1 if self.values is None else self.values.shape[1]

    def placed(self, site: Site, name: str) -> Self:
        site.check_nodes(name, self.nodes.value)
        if self.cylinder is not None:
            cylinder, points = nominal((self.cylinder, site.coordinates))
            radial, is_off = off_axis(cylinder, points[self.nodes.value])
            lopsided = (self.directions[:, 0] != self.directions[:, 1]) & np.isfinite(radial[:, 0])
            for node in self.nodes[lopsided & ~is_off[:, 0]][:1]:
                warn(
                    f"{site.names.node(node)} is on the axis of {name}, where the radial "
                    "direction is arbitrary: leave it out, or hold it in both X and Y"
                )
        return self

    def subjects(self) -> Int[np.ndarray, " rows"]:
        which, directions = np.nonzero(self.directions.value)
        return 6 * self.nodes[which] + directions

    def patches(self, coordinates: Float[Numbers, "nodes 3"]) -> list[Patch]:
        which, directions = np.nonzero(self.directions.value)
        along = self.along(coordinates[beside(coordinates, self.nodes.value)], which, directions)
        terms = self.terms(self.nodes[which], directions)
        return [Patch(np.arange(len(which))[:, None], terms, along)]

    def sides(self) -> Float[Numbers, "rows sets"] | None:
        if self.values is None:
            return None
        which, directions = np.nonzero(self.directions.value)
        columns = np.argmax(directions[:, None] == self._listed.value, axis=1)
        which, columns = beside(self.values, (which, columns))
        return self.values[which, :, columns]


def _per_set(values: ArrayLike, nodes: int, columns: int) -> Array:
    given = floats(values, "prescribed values")
    if columns == 1 and given.ndim in (1, 2):
        given = given.reshape(len(given), -1, 1)
    elif given.ndim == 2:
        given = given[:, None]
    sets = given.shape[1] if given.ndim == 3 else 1
    return reals(given, "prescribed values", (nodes, sets, columns))
