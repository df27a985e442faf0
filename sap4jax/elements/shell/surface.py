"""The middle surface of a shell, through its corners and a node on each side."""

import functools
from typing import NamedTuple, Self

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from sap4jax.cells import QUAD, QUAD8, TRIANGLE, TRIANGLE6, Cell
from sap4jax.cells.quadrature import Rule, gauss
from sap4jax.elements.kernels.jacobian import adjugate
from sap4jax.elements.shell.facet import Axes, cross, product
from sap4jax.numerics import frame, safe_divide, unit


class Stations(NamedTuple):
    """The places in a cell where anything is worked out.

    They are the points of the `rule`, two Gauss points on each side, the nodes and the centre.
    """

    cell: Cell
    linear: Cell
    rule: Rule
    points: Float[np.ndarray, "stations 2"]
    along: Float[np.ndarray, "2*sides 2"]
    """For each point on a side, the natural vector from the start of that side to its end."""
    functions: Float[np.ndarray, "stations 3 nodes+1"]
    """The value and two slopes of each node's function, then of a bubble that is 0 on the sides."""

    @property
    def inside(self) -> slice:
        return slice(len(self.rule.weights))

    @property
    def on_sides(self) -> slice:
        return slice(self.inside.stop, self.inside.stop + len(self.along))

    @property
    def at_nodes(self) -> slice:
        return slice(self.on_sides.stop, -1)


@functools.cache
def stations(nodes: int) -> Stations:
    """Those of the cell with six or eight nodes."""
    cell, linear = (QUAD8, QUAD) if nodes == 8 else (TRIANGLE6, TRIANGLE)
    rule = gauss(3, 3) if nodes == 8 else _radon_rule()
    corners = linear.natural
    sides = np.roll(corners, -1, axis=0) - corners
    on_sides = corners[:, None] + (1 + gauss(2).points) / 2 * sides[:, None]
    points = np.vstack([rule.points, *on_sides, cell.natural, corners.mean(axis=0)])
    values, slopes = cell.shapes(points)
    r, s = points.T
    if nodes == 8:
        bubble = [(1 - r * r) * (1 - s * s), -2 * r * (1 - s * s), -2 * s * (1 - r * r)]
    else:
        bubble = [r * s * (1 - r - s), s * (1 - 2 * r - s), r * (1 - r - 2 * s)]
    functions = np.dstack([np.hstack([values[:, None], slopes]), np.transpose(bubble)])
    return Stations(cell, linear, rule, points, np.repeat(sides, 2, axis=0), functions)


class MiddleSurface(NamedTuple):
    """The geometry at each of the `Stations`."""

    values: Float[Array, "stations nodes+1"]
    gradients: Float[Array, "stations 2 nodes+1"]
    """Along local x and y."""
    axes: Float[Array, "stations 3 3"]
    """Local x, y and z as rows: those at the centre, tilted to follow the surface."""
    jacobians: Float[Array, "stations 2 2"]
    """The tangents to the natural axes as rows, in local axes."""
    inverses: Float[Array, "stations 2 2"]
    scales: Float[Array, " stations"]
    """Area per natural area."""

    @classmethod
    def through(cls, points: Float[Array, "nodes 3"], orientation: Array | None) -> Self:
        points -= points.mean(axis=0)
        functions = _functions(points)
        tangents = functions[:, 1:, :-1] @ points
        normals = unit(jnp.cross(tangents[:, 0], tangents[:, 1]))
        x, _, z = local_axes(tangents[-1], orientation)
        # The centre's x, under the least rotation that takes its z to each normal.
        along = x - safe_divide(normals @ x, 1 + normals @ z)[:, None] * (normals + z)
        axes = jnp.stack([along, jnp.cross(normals, along), normals], axis=1)
        jacobians = product(tangents, axes[:, :2].mT)
        scales = cross(jacobians[:, 0], jacobians[:, 1])
        inverses = adjugate(jacobians) * safe_divide(1.0, scales)[:, None, None]
        gradients = product(inverses, functions[:, 1:])
        return cls(functions[:, 0], gradients, axes, jacobians, inverses, scales)

    @property
    def stations(self) -> Stations:
        return stations(self.values.shape[1] - 1)

    @property
    def areas(self) -> Float[Array, " points"]:
        """What each point of the rule stands for."""
        return self.stations.rule.weights * self.scales[self.stations.inside]

    def spread(self, tractions: Float[Array, "*sets points 3"]) -> Float[Array, "*sets nodes 3"]:
        """The nodal forces of forces per area at the points of the rule."""
        return (self.areas * self.values[self.stations.inside, :-1].T) @ tractions

    def edge_forces(self, pressures: Float[Array, "4"]) -> Float[Array, "nodes 3"]:
        """The nodal forces of a force per length on each side, which pushes into the surface."""
        along, at = self.stations.along, self.stations.on_sides
        sides = product(along[:, None], self.jacobians[at])
        inwards = product(sides[..., ::-1] * np.array([-1, 1]), self.axes[at, :2])[:, 0]
        return (jnp.repeat(pressures[: len(along) // 2], 2) / 2 * self.values[at, :-1].T) @ inwards

    def geometric_stiffness(
        self, forces: Float[Array, "corners 3"], pressure: Float[Array, ""]
    ) -> Float[Array, "3*nodes 3*nodes"]:
        """That of membrane `forces` per length, and of a `pressure` that turns with the surface.

        The pressure gives its symmetric part, which is all of it if the loaded surface is closed
        or has held edges. Without it a ring would seem to take a third more than it does.
        """
        inside, rule = self.stations.inside, self.stations.rule
        gradients, axes = self.gradients[inside, :, :-1], self.axes[inside]
        weighted = self.areas[:, None] * (self.stations.linear.shapes(rule.points).values @ forces)
        tensors = weighted[:, np.array([[0, 2], [2, 1]])]
        alike = jnp.einsum("pai,paj->ij", gradients, product(tensors, gradients))
        # A node's motion changes the vector area by (normal x its gradient) x that motion.
        across = product(gradients.mT, jnp.stack([axes[:, 1], -axes[:, 0]], axis=1))
        swept = self.spread(across.swapaxes(0, 1))
        turning = jnp.cross(swept[:, :, None], np.eye(3)).transpose(1, 3, 0, 2)
        turning = turning.reshape(3 * len(alike), -1)
        return jnp.kron(alike, np.eye(3)) + pressure * (turning + turning.T) / 2


def local_axes(tangents: Float[Array, "2 3"], orientation: Array | None) -> Axes:
    """Local x is the projection of `orientation`, or without one lies along the first tangent."""
    axes = frame(*tangents)
    if orientation is None:
        return axes
    y = unit(jnp.cross(axes[2], jnp.where(jnp.any(orientation != 0), orientation, axes[0])))
    return jnp.stack([jnp.cross(y, axes[2]), y, axes[2]])


def _functions(points: Float[Array, "nodes 3"]) -> Float[Array, "stations 3 nodes+1"]:
    """The usual eight functions cannot form a quadratic on a tapered quadrilateral.

    What they lack is a multiple of the bubble, which follows from the taper and from their own
    terms in r r s and r s s. So each takes its share of the bubble.
    """
    functions = stations(len(points)).functions
    if len(points) == 6:
        return jnp.asarray(functions)
    tangents, taper = QUAD.natural.T @ points[:4], QUAD.natural.prod(axis=1) @ points[:4]
    metric = tangents @ tangents.T
    tapers = safe_divide(adjugate(metric) @ (tangents @ taper), cross(*metric))
    cubic_terms = QUAD8.natural.T[::-1] * np.repeat([0.25, -0.5], 4)
    return functions + functions[..., -1:] * jnp.append(tapers @ cubic_terms / 2, 0.0)


def _radon_rule() -> Rule:
    """Seven points on a triangle, exact to degree five, that favour no corner."""
    points, weights = [np.full((1, 2), 1 / 3)], [9 / 80]
    for root in (-(15**0.5), 15**0.5):
        near = (6 + root) / 21
        points.append(near + (1 - 3 * near) * TRIANGLE.natural)
        weights += [(155 + root) / 2400] * 3
    return Rule(np.vstack(points), np.array(weights))
