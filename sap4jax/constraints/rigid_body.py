"""Nodes that follow others rigidly: rigid bodies, and the rigid links of `Model(masters=...)`."""

from typing import Self

import numpy as np
from jaxtyping import Float, Int

from sap4jax.arrays import ArrayLike, Fixed, Numbers, broadcast, replaced
from sap4jax.constraints.axes import InAxes, checked_axes
from sap4jax.constraints.base import NONE, Arms, Indices, Patch, Site, beside, triples
from sap4jax.constraints.inputs import Directions, chosen_directions, node_list, one_node
from sap4jax.errors import ModelError
from sap4jax.names import DIRECTIONS, Names


class RigidBody(InAxes):
    """Nodes that move with a reference node, as if rigid arms joined them to it.

    The reference node needs no element, and may be loaded, supported or given mass. The nodes of
    beams and shells also turn with it. Those of solids and bars have no rotations, and are pinned.

    Args:
        reference: The index of the reference node. One for each of `nodes` makes several bodies.
        nodes: The indices of the nodes that follow. The reference node may be among them. If they
            are pinned and lie on one line, you must fix the rotation about it.
        directions: The directions in which they follow, such as "X Y RZ", or flags of shape
            (nodes, 6). Fewer than all six make a kinematic coupling.
        rotation_node: A spare node whose translations equal the body's rotations, as in keyword
            files. A force on it is a moment on the body.
        axes: (2, 3) or (nodes, 2, 3), local axes for `directions`, as in `Prescribed`.
        cylinder: (2, 3) or (nodes, 2, 3), two points on an axis, as in `Prescribed`.

    Example:
        ```python
        end_plate = sx.RigidBody(8, [4, 5, 6, 7])
        floor = sx.RigidBody(8, [4, 5, 6, 7], "X Y RZ")
        ```
    """

    reference: Fixed
    nodes: Fixed
    directions: Fixed
    rotation_node: Fixed
    _following: Fixed
    """Those of `directions` that exist in the model."""

    kind = "rigid_body"

    def __init__(
        self,
        reference: ArrayLike,
        nodes: ArrayLike,
        directions: Directions = DIRECTIONS,
        *,
        rotation_node: ArrayLike | None = None,
        axes: ArrayLike | None = None,
        cylinder: ArrayLike | None = None,
    ) -> None:
        self.nodes = Fixed(node_list(nodes, "rigid_body nodes"))
        count, label = len(self.nodes), "rigid_body reference"
        leaders = (node_list if rotation_node is None else one_node)(reference, label)
        self.reference = Fixed(broadcast(leaders, (count,), label))
        self.directions = Fixed(chosen_directions(directions, count, "rigid_body directions")[0])
        self._following = self.directions
        self.rotation_node = Fixed(
            NONE if rotation_node is None else one_node(rotation_node, "rigid_body rotation_node")
        )
        self.axes, self.cylinder = checked_axes(self.kind, count, axes, cylinder)

    def references(self) -> Indices:
        return self.reference.value

    def rotation_nodes(self) -> Indices:
        return self.rotation_node.value

    def placed(self, site: Site, name: str) -> Self:
        nodes, spare = self.nodes.value, self.rotation_node.value
        site.check_nodes(name, nodes, self.reference.value, spare)
        for node in spare[(spare == self.reference[0]) | site.attached(least_dimension=2)[spare]]:
            raise ModelError(
                f"{site.names.node(node)} cannot be the rotation node of {name}, as its "
                "translations have another use: give a node of its own"
            )
        others = (nodes != self.reference.value) & ~np.isin(nodes, spare)
        existing = (np.arange(6) < 3) | site.turning()[nodes, None]
        return replaced(self, _following=Fixed(self.directions.value & existing & others[:, None]))

    def subjects(self) -> Int[np.ndarray, " rows"]:
        which, directions = np.nonzero(self._following.value)
        return np.append(6 * self.nodes[which] + directions, triples(self.rotation_node.value))

    def patches(self, coordinates: Float[Numbers, "nodes 3"]) -> list[Patch]:
        which, directions = np.nonzero(self._following.value)
        nodes, leaders = self.nodes[which], self.reference[which]
        along, arms = self._vectors(coordinates, which, directions)
        swings = coordinates.__array_namespace__().cross(along, arms)
        rows = np.arange(len(which))[:, None]
        swung = (directions < 3)[:, None] & (~self.reach(directions) | self.has_own_axes())
        patches = [
            Patch(rows, self.terms(nodes, directions), along),
            Patch(rows, self.terms(leaders, directions), -along),
            Patch(rows, np.where(swung, triples(leaders, 3), -1), swings),
        ]
        if len(self.rotation_node):
            both = np.vstack([triples(self.rotation_node.value), triples(self.reference[:1], 3)])
            patches.append(Patch(len(which) + np.arange(3), both, np.array([[1.0], [-1.0]])))
        return patches

    def arms(self, coordinates: Float[Numbers, "nodes 3"]) -> Arms:
        which, directions = np.nonzero(self._following.value)
        rows = np.flatnonzero(directions < 3)
        vectors = self._vectors(coordinates, which[rows], directions[rows])
        return Arms(
            rows,
            self.reference[which[rows]],
            coordinates.__array_namespace__().stack(vectors, axis=1),
        )

    def _vectors(
        self, coordinates: Numbers, which: Indices, directions: Indices
    ) -> tuple[Numbers, Numbers]:
        """For some rows, the direction in which the node follows, and its arm."""
        every, ends, starts = beside(
            coordinates, (self.nodes.value, self.nodes[which], self.reference[which])
        )
        along = self.along(coordinates[every], which, directions)
        return along, coordinates[ends] - coordinates[starts]


def rigid_links(masters: Int[np.ndarray, "nodes 6"]) -> dict[str, RigidBody]:
    """A model's `masters` as a constraint by name, if it has any."""
    nodes, directions = np.nonzero(masters >= 0)
    if not len(nodes):
        return {}
    flags = np.eye(6, dtype=bool)[directions]
    return {"masters": RigidBody(masters[nodes, directions], nodes, flags)}


def check_no_circle(masters: Int[np.ndarray, "nodes 6"], names: Names) -> None:
    """Refuse a direction that follows itself. Each pass looks twice as far up the chains."""
    above = np.vstack([masters, np.full(6, -1)])
    for _ in range(len(masters).bit_length()):
        above = above[above, np.arange(6)]
        if above.max() < 0:
            return
    node, direction = np.argwhere(above >= 0)[0]
    raise ModelError(
        f"{names.node(above[node, direction])} is its own master in direction "
        f"{DIRECTIONS[direction]}"
    )
