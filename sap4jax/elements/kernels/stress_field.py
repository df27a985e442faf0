"""The stresses inside a continuum element, which give its nodal ones and geometric stiffness."""

import abc
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from sap4jax.arrays import Numbers
from sap4jax.cells import Cell
from sap4jax.cells.quadrature import Rule
from sap4jax.cells.shapes import shape_functions
from sap4jax.elements.base import ElementGroup, Nodes, State
from sap4jax.elements.kernels.tensors import STRAINS, rotation


class StressField(NamedTuple):
    """One element at its integration points, in its own two or three axes."""

    stresses: Float[Array, "points components"]
    """11, 22, 33, 12, 23 and 31, or in a plane the first four."""
    gradients: Float[Array, "points axes functions"]
    """Of the nodes' shape functions, and then of any incompatible modes."""
    volumes: Float[Array, " points"]
    to_nodes: Float[Numbers, "width points"]
    """From `extrapolation`."""
    axes: Float[Numbers, "3 3"] | None = None
    """The element's unit axes as rows, unless they are the global ones."""
    follows: Float[Array, "modes*directions n"] | None = None
    """How far the incompatible modes move, in global axes, for a unit motion of each unknown."""
    hoop_strains: Float[Array, "points n"] | None = None
    """In a ring, the strain 33 for a unit motion of each unknown."""


class Stressed(ElementGroup):
    """Elements whose `_stress_field` gives them nodal stresses and a geometric stiffness."""

    layers = ("",)

    @abc.abstractmethod
    def _stress_field(self, nodes: Nodes, state: State) -> StressField: ...

    def stresses_at_nodes(self, nodes: Nodes, state: State) -> Array:
        field = self._stress_field(nodes, state)
        stresses = field.to_nodes @ field.stresses
        return (stresses if field.axes is None else in_global_axes(stresses, field.axes))[None]

    def geometric_stiffness(self, nodes: Nodes, state: State) -> Array:
        field = self._stress_field(nodes, state)
        alike = stress_stiffness(field.gradients, field.stresses, field.volumes)
        matrix = jnp.kron(alike, np.eye(len(self.directions)))
        if field.follows is not None:
            motions = jnp.vstack([np.eye(len(state.motion)), field.follows])
            matrix = motions.T @ matrix @ motions
        if field.hoop_strains is not None:
            forces = field.volumes * field.stresses[:, 2]
            matrix += (forces * field.hoop_strains.T) @ field.hoop_strains
        return matrix


def extrapolation(
    cell: Cell, rule: Rule, targets: Float[np.ndarray, "targets axes"] | None = None
) -> Float[np.ndarray, "targets points"]:
    """The matrix that carries values from the points of `rule` to `targets`, by default the nodes.

    It fits the richest functions that the points determine: those of all the cell's nodes, those
    of its corners, a plane or a constant.
    """
    points = np.vstack([rule.points, cell.natural if targets is None else targets])
    nodal = shape_functions(cell.natural, points, cell.simplices).values
    linear = np.column_stack([np.ones(len(points)), points[:, np.ptp(rule.points, axis=0) > 1e-9]])
    count, weights = len(rule.points), np.sqrt(np.abs(rule.weights))
    functions = next(
        values
        for values in (nodal, nodal[:, : len(cell.corners)], linear, linear[:, :1])
        if np.linalg.matrix_rank(values[:count]) == values.shape[1]
    )
    return functions[count:] @ np.linalg.pinv(weights[:, None] * functions[:count]) * weights


def strains_of(
    gradients: Float[Array, "points axes nodes"], motion: Float[Array, "nodes axes"]
) -> Float[Array, "points components"]:
    """What `strain_matrix` gives when it is multiplied by `motion`, without forming that matrix."""
    points, axes, _ = gradients.shape
    slopes = (gradients @ motion).reshape(points, axes * axes)
    return slopes @ STRAINS[: 2 * axes, :axes, :axes].reshape(2 * axes, -1).T


def stress_stiffness(
    gradients: Float[Array, "points axes functions"],
    stresses: Float[Array, "points components"],
    volumes: Float[Array, " points"],
) -> Float[Array, "functions functions"]:
    """The integral of gradient . stress . gradient, which acts alike in every direction."""
    points, axes, functions = gradients.shape
    picks = STRAINS[: 2 * axes, :axes, :axes].reshape(2 * axes, -1)
    tensors = ((volumes[:, None] * stresses) @ picks).reshape(points, axes, axes)
    return gradients.reshape(-1, functions).T @ (tensors @ gradients).reshape(-1, functions)


def in_global_axes(
    stresses: Float[Array, "*batch components"], axes: Float[Numbers, "3 3"]
) -> Float[Array, "*batch 6"]:
    """Stresses that refer to the unit `axes` in rows. Of four components, the last two are zero."""
    return stresses @ rotation(jnp.asarray(axes).T)[:, : stresses.shape[-1]].T
