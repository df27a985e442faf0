"""How far each element's stresses are from a smoother field: Zienkiewicz and Zhu's estimate.

That field has the averaged stresses at the nodes. For quadratic elements this is not enough. Their
stresses are nearly linear, so neighbours miss a curved stress alike, and agree where they meet.
The field therefore also curves, by as much as the stresses' slopes change along each edge.
"""

import functools
import math
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int

from sap4jax.assembly.batches import CHUNK_ENTRIES, Batch
from sap4jax.cells import Cell
from sap4jax.elements.base import ElementGroup
from sap4jax.elements.kernels.jacobian import mapping
from sap4jax.numerics import safe_divide


def squared(stresses: Float[Array, "*batch 6"]) -> Float[Array, "*batch"]:
    """The sum of the squares of the principal stresses: of all nine entries of the tensor."""
    return stresses**2 @ np.array([1.0, 1, 1, 2, 2, 2])


def mean_squares(
    group: ElementGroup,
    coordinates: Float[Array, "nodes 3"],
    means: Float[Array, "nodes states layers 6"],
    batches: list[tuple[Batch, Float[Array, "elements width states layers 6"]]],
) -> Float[Array, "elements states layers"]:
    """For each element of a group, from the unaveraged stresses of each of its batches."""
    shape, means = means.shape[1:], means.reshape(len(means), -1)

    def each(function: Callable[..., Array], batch: Batch, values: Array) -> Array:
        def one(nodes: Array, stresses: Array) -> Array:
            return _in_own_cell(group, nodes, coordinates, stresses, function)

        arrays = batch.connectivity, values.reshape(*values.shape[:2], -1)
        chunks = math.ceil(values.size / CHUNK_ENTRIES)
        if chunks == 1:
            return jax.vmap(one)(*arrays)
        rows = jnp.arange(chunks * math.ceil(len(values) / chunks)).reshape(chunks, -1)
        padded = [array.at[rows].get(mode="clip") for array in arrays]
        found = jax.lax.map(lambda chunk: jax.vmap(one)(*chunk), padded)
        return jax.lax.collapse(found, 0, 2)[: len(values)]

    slopes = jnp.zeros((len(means), 3, means.shape[1]))
    counts = jnp.zeros((len(means), 1, 1))
    for batch, values in batches:
        cell = _cells(group, values.shape[1])[-1]
        if cell.edges:
            own = each(lambda element: element.slopes(), batch, values)
            corners = batch.attached[:, _order(group)[: len(cell.corners)]]
            corners = jnp.where(corners < 0, len(means), corners)  # which is dropped
            slopes, counts = slopes.at[corners].add(own[:, None]), counts.at[corners].add(1.0)
    slopes = safe_divide(slopes, counts)

    def mean_square(element: "_Element") -> Array:
        return squared(element.error_terms(means, slopes).reshape(-1, *shape)).sum(axis=0)

    found = jnp.zeros((len(group), *shape[:-1]))
    for batch, values in batches:
        found = found.at[batch.elements].set(each(mean_square, batch, values))
    return found


class _Element:
    """One element as a `cell`. An absent node has the mean of its edge's two corners."""

    def __init__(
        self, cell: Cell, nodes: Int[Array, " width"], coordinates: Array, stresses: Array
    ) -> None:
        self.cell, self.nodes, self.corners = cell, nodes, len(cell.corners)
        self.ends = np.array(cell.edges, int).reshape(-1, 2).T
        self.points, self.stresses = self._filled(coordinates[nodes]), self._filled(stresses)

    def slopes(self) -> Float[Array, "3 columns"]:
        """The gradient of the stresses at the centre. In a face it lies along that face."""
        natural = self.cell.shapes(self.cell.natural.mean(axis=0)[None]).slopes
        points = self.points - self.points[0]
        tangents = natural[0] @ points
        # In coordinates along the tangents the Jacobian is square, even for a face in space.
        gradients = mapping(natural, points @ tangents.T).gradients(natural)[0]
        return tangents.T @ gradients @ self.stresses

    def error_terms(
        self, means: Float[Array, "nodes columns"], slopes: Float[Array, "nodes 3 columns"]
    ) -> Float[Array, "terms columns"]:
        """Terms whose squares add up to the mean square of the difference from the smooth field."""
        of_nodes, of_edges = _roots(self.cell)
        jumps = of_nodes @ self._filled(means[self.nodes] - self.stresses)
        if not self.cell.edges:
            return jumps
        start, end = self.points[self.ends]
        at_start, at_end = slopes[self.nodes[self.ends]]
        # A parabola f on [0, 1] rises above its chord by -f'' / 8 = (f'(0) - f'(1)) / 8 in the
        # middle. Here f' is the gradient times the edge.
        rise = jnp.sum((end - start)[..., None] * (at_start - at_end), axis=1) / 8
        # The node of a curved edge lies off the chord, where the gradient alone changes the stress.
        smooth = rise + self._bulges(self.points) @ self.slopes()
        missed = smooth - self._bulges(self.stresses)
        return jnp.concatenate([jumps, of_edges @ jnp.where(self._has_middles(), missed, 0.0)])

    def _has_middles(self) -> Bool[Array, "edges 1"]:
        return self.nodes[self.corners :, None] >= 0

    def _bulges(self, values: Float[Array, "width k"]) -> Float[Array, "edges k"]:
        """How far the value at each mid-side node is from the mean of its two corners."""
        return values[self.corners :] - values[self.ends].mean(axis=0)

    def _filled(self, values: Float[Array, "width k"]) -> Float[Array, "width k"]:
        if not self.cell.edges:
            return values
        means = values[self.ends].mean(axis=0)
        middles = jnp.where(self._has_middles(), values[self.corners :], means)
        return jnp.concatenate([values[: self.corners], middles])


def _in_own_cell(
    group: ElementGroup,
    nodes: Int[Array, " width"],
    coordinates: Float[Array, "nodes 3"],
    stresses: Float[Array, "width columns"],
    function: Callable[[_Element], Array],
) -> Array:
    """`function` of an element as the smallest of its group's cells that has room for its nodes."""
    order, width = _order(group), len(nodes)
    columns = np.minimum(order, width - 1)
    nodes, stresses = jnp.where(order < width, nodes[columns], -1), stresses[columns]
    # A triangle may be given as a quadrilateral that repeats a corner.
    needed = (nodes >= 0) & (nodes != jnp.roll(nodes, 1))
    *smaller, found = (
        function(_Element(cell, nodes[: cell.nodes], coordinates, stresses[: cell.nodes]))
        for cell in _cells(group, width)
    )
    for cell, value in reversed(list(zip(group.cells, smaller, strict=False))):
        found = jnp.where(needed[cell.nodes :].any(), found, value)
    return found


def _order(group: ElementGroup) -> Int[np.ndarray, " nodes"]:
    return np.array(group.cell_order or range(group.cells[-1].nodes))


def _cells(group: ElementGroup, width: int) -> tuple[Cell, ...]:
    """The cells that elements with up to `width` nodes may be."""
    return group.cells[: np.searchsorted([cell.nodes for cell in group.cells], width) + 1]


@functools.cache
def _roots(cell: Cell) -> tuple[Float[np.ndarray, "nodes nodes"], Float[np.ndarray, "edges edges"]]:
    """Matrices that turn the amplitudes of some functions into terms like those of `error_terms`.

    The first is for the shape functions. The second is for those of the edges, less their means.
    With values N and weights W, the mean square of N a is |sqrt(W) N a|^2 = |Q R a|^2 = |R a|^2.
    """
    points, weights = cell.quadrature(3)
    values, weights = cell.shapes(points).values, weights / weights.sum()
    bubbles = (values - weights @ values)[:, len(cell.corners) :]
    roots = np.sqrt(weights)[:, None]
    return np.linalg.qr(roots * values).R, np.linalg.qr(roots * bubbles).R
