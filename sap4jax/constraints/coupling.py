"""A reference node that has the mean motion of other nodes, and spreads its loads over them."""

from typing import Self

import numpy as np
from jax import Array
from jaxtyping import Float, Int

from sap4jax.arrays import ArrayLike, Fixed, Numbers, reals, replaced
from sap4jax.constraints.axes import InAxes, checked_axes
from sap4jax.constraints.base import NONE, Indices, Patch, Site, beside, dot, nominal, triples
from sap4jax.constraints.faces import Faces, GivenFaces, checked_faces
from sap4jax.constraints.inputs import Directions, chosen_directions, node_list, one_node
from sap4jax.errors import ModelError
from sap4jax.names import DIRECTIONS

# Nodes count as a line if their least moment of inertia is under this share of the polar one.
_LINE = 1e-6


class Coupling(InAxes):
    """A distributing coupling: the reference node has the weighted mean motion of other nodes.

    A force or a moment on it is spread over them as over a group of bolts, and the coupling adds
    no stiffness. It may also be supported, prescribed, given mass or joined to a beam. Any number
    of nodes may share a load, but those other uses allow no more than 2,000.

    Nodes on one line cannot carry a moment about it by forces. It goes to their rotations, so it
    needs the nodes of shells or beams.

    Args:
        reference: The index of the reference node.
        nodes: The indices of the coupled nodes. Give either these or `faces`.
        directions: The directions of the reference node that are coupled, such as "X Y Z".
        faces: Faces or edges, in any form that `Tie` takes. Their nodes are weighted by area or
            length, so that a force through the centroid is a uniform traction. These weights follow
            the coordinates. They ignore a ring's radius and a shell's thickness.
        weights: (nodes,), to any scale. By default they are equal.
        lever: Whether a force on the reference node also has its moment about the weighted centre
            of the nodes. If not, the position of the reference node has no effect. That is
            CalculiX's `*DISTRIBUTING COUPLING`.
        axes: (2, 3), local axes for `directions`, as in `Prescribed`.
        cylinder: (2, 3), two points on an axis, as in `Prescribed`.

    Example:
        ```python
        bolts = sx.Coupling(8, [4, 5, 6, 7], weights=[1, 1, 2, 2])
        end_face = sx.Coupling(8, faces=[[4, 5, 6, 7]])
        ```
    """

    reference: Fixed
    nodes: Fixed
    directions: Fixed
    faces: Fixed | None
    weights: Float[Array, " nodes"] | None
    lever: Fixed
    _faces: Fixed
    _twisting: Fixed
    """Which of the nodes take the moment about their line, if they are on one."""

    kind = "coupling"

    def __init__(
        self,
        reference: ArrayLike,
        nodes: ArrayLike | None = None,
        directions: Directions = DIRECTIONS,
        *,
        faces: GivenFaces | None = None,
        weights: ArrayLike | None = None,
        lever: bool = True,
        axes: ArrayLike | None = None,
        cylinder: ArrayLike | None = None,
    ) -> None:
        if (nodes is None) == (faces is None) or (nodes is None and weights is not None):
            raise ModelError("give a coupling either nodes, with or without weights, or faces")
        self.reference = Fixed(one_node(reference, "coupling reference"))
        self.nodes = Fixed(NONE if nodes is None else node_list(nodes, "coupling nodes"))
        self.directions = Fixed(chosen_directions(directions, 1, "coupling directions")[0][0])
        self.faces = None if faces is None else Fixed(checked_faces(faces, "coupling faces"))
        shares = 1.0 if weights is None else weights
        self.weights = (
            None if nodes is None else reals(shares, "coupling weights", self.nodes.shape)
        )
        self.lever = Fixed(bool(lever))
        self.axes, self.cylinder = checked_axes(self.kind, 1, axes, cylinder)
        self._faces = self._twisting = Fixed(NONE)

    def references(self) -> Indices:
        return self.reference.value

    def placed(self, site: Site, name: str) -> Self:
        own = self
        if self.faces is not None:
            faces = Faces.of(self.faces.value, site, name).nodes
            own = replaced(self, nodes=Fixed(np.unique(faces[faces >= 0])), _faces=Fixed(faces))
        site.check_nodes(name, own.reference.value, own.nodes.value)
        coordinates = nominal(site.coordinates)
        weights = nominal(own)._weights(coordinates)
        if not (weights.sum() > 0 and np.isfinite(coordinates[own.nodes.value]).all()):
            raise ModelError(f"{name} needs finite nodes, and weights or areas with a positive sum")
        spread = own._spread(coordinates, weights)[-1]
        polar = np.trace(spread)
        least_inertia = np.abs(np.linalg.eigvalsh(polar * np.eye(3) - spread)).min()
        if least_inertia > _LINE * abs(polar):
            return replaced(own, _twisting=Fixed(NONE))
        bending = np.flatnonzero(site.bending()[own.nodes.value] & (weights > 0))
        return replaced(own, _twisting=Fixed(bending if len(bending) else [np.argmax(weights)]))

    def subjects(self) -> Int[np.ndarray, " rows"]:
        return 6 * self.reference[0] + np.flatnonzero(self.directions.value)

    def patches(self, coordinates: Float[Numbers, "nodes 3"]) -> list[Patch]:
        """Each row says that a unit load on the reference node works as its spread forces do."""
        xp, directions = coordinates.__array_namespace__(), np.flatnonzero(self.directions.value)
        weights = self._weights(coordinates)
        centre, arms, spread = self._spread(coordinates, weights)
        place = coordinates[self.reference.value]
        along = self.along(place, np.zeros_like(directions), directions)
        forces, moments = along * (directions < 3)[:, None], along * (directions >= 3)[:, None]
        if self.lever.value:
            moments = moments + xp.cross(place - centre, forces)

        rows = np.arange(len(directions))[:, None]
        patches = [Patch(rows, self.terms(self.reference.value, directions), along)]
        if len(self._twisting):
            # With these moments on the nodes, the forces resist alike about every axis.
            polar = xp.trace(spread)
            twists = xp.where(polar > 0, moments @ spread / (polar + (polar <= 0)), moments)
            turns = moments / (polar + (polar <= 0))
            shares = weights[beside(coordinates, self._twisting.value)]
            rotations = triples(self.nodes[self._twisting.value], 3)
            shares = (shares / shares.sum())[:, None]
            patches.append(Patch(rows[..., None], rotations, -shares * twists[:, None]))
        else:
            # Forces of share x (turn x arm) have the moment I turn, where I is the nodes' inertia.
            turns = moments @ _inverse(xp.trace(spread) * np.eye(3) - spread)
        spread_forces = forces[:, None] + xp.cross(turns[:, None], arms)
        shares = (weights / weights.sum())[:, None]
        patches.append(Patch(rows[..., None], triples(self.nodes.value), -shares * spread_forces))
        return patches

    def _weights(self, coordinates: Numbers) -> Float[Numbers, " nodes"]:
        if self.weights is not None:
            return self.weights
        return Faces(self._faces.value).areas(coordinates)[beside(coordinates, self.nodes.value)]

    def _spread(self, coordinates: Numbers, weights: Numbers) -> tuple[Numbers, Numbers, Numbers]:
        """The weighted centre, the arms from it, and the mean of their outer products."""
        points, shares = coordinates[beside(coordinates, self.nodes.value)], weights / weights.sum()
        offsets = points - points[0]  # so that equal coordinates give arms of exactly zero
        middle = shares @ offsets
        arms = offsets - middle
        return points[0] + middle, arms, (shares * arms.T) @ arms


def _inverse(inertia: Float[Numbers, "3 3"]) -> Float[Numbers, "3 3"]:
    """The inverse by cofactors, or NaN if the nodes have come to lie on a line."""
    xp = inertia.__array_namespace__()
    cofactors = xp.cross(xp.roll(inertia, -1, axis=0), xp.roll(inertia, -2, axis=0))
    determinant = dot(inertia[0], cofactors[0])
    regular = abs(determinant) > 1e-4 * _LINE * abs(xp.trace(inertia) / 2) ** 3
    return cofactors / xp.where(regular, determinant, np.nan)
