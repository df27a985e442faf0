"""What every way of moving a mesh shares: the new model, its volume and its quality."""

import abc
from collections.abc import Iterator
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from sap4jax.arrays import ArrayLike, floats, is_traced, numpy_for, opaque
from sap4jax.elements.base import ElementGroup
from sap4jax.elements.kernels.extents import is_ring, node_pairs, oriented
from sap4jax.elements.kernels.mesh_cells import Block, blocks_of
from sap4jax.errors import ModelError
from sap4jax.model import Model
from sap4jax.numerics import norm
from sap4jax.studies.design.regions import Region, continua, known_coordinates, nodes_in
from sap4jax.studies.responses.aggregation import ks

_SHARPNESS = 100.0
# The quality is taken this near to the nodes: at a collapsed corner itself there is no volume.
_REACH = 0.999


class Morphing(abc.ABC):
    start: np.ndarray

    def __init__(self, model: Model) -> None:
        self._model, self._places = model, known_coordinates(model, type(self).__name__)

    @abc.abstractmethod
    def _motion(self, moves: Any) -> Float[Array, "nodes 3"]: ...

    def coordinates(self, moves: ArrayLike) -> Float[Array, "nodes 3"]:
        """Where the nodes go.

        Args:
            moves: Lengths, in the shape of `start`.

        Returns:
            An array of shape (nodes, 3).
        """
        moves = floats(moves, "the moves")
        if moves.shape != self.start.shape:
            raise ModelError(f"the moves must have shape {self.start.shape}, not {moves.shape}")
        return self._places + self._motion(moves)

    def model(self, moves: ArrayLike) -> Model:
        """The structure in its new shape.

        Args:
            moves: Lengths, in the shape of `start`.

        Returns:
            A model for any analysis.
        """
        return self._model.update({"coordinates": self.coordinates(moves)})

    def quality(self, moves: ArrayLike) -> Float[Array, ""]:
        """How far the mesh is from folding. Keep it above 0.2 or so with a constraint.

        Args:
            moves: Lengths, in the shape of `start`.

        Returns:
            A smooth lower bound on the share of its first volume or area that any element has
            kept, at any of its nodes. It starts a little under 1, and is negative after a fold.
        """
        places, shares = self.coordinates(moves), []
        for _, block in self._blocks("quality"):
            middle = np.mean(block.cell.corners, axis=0)
            slopes = block.cell.shapes(middle + _REACH * (block.cell.natural - middle)).slopes
            old, new = (_spans(block, slopes, own) for own in (self._places, places))
            squares = np.sum(old**2, axis=-1, keepdims=True)
            ratios = jnp.sum(new * (old / np.where(squares > 0, squares, 1.0)), axis=-1)
            shares.append(ratios + (squares[..., 0] == 0))  # what had no size counts as whole
        return ks(shares, sharpness=_SHARPNESS, smallest=True, scale=1.0)

    def volume(self, moves: ArrayLike) -> Float[Array, ""]:
        """The volume of the solids, planes and shells, as a share of what it was.

        Args:
            moves: Lengths, in the shape of `start`.

        Returns:
            One number, which starts at 1.
        """
        old, new = (
            sum(_volume(group, block, places) for group, block in self._blocks("volume"))
            for places in (self._places, self.coordinates(moves))
        )
        return jnp.asarray(new / old)

    def _blocks(self, wanted: str) -> Iterator[tuple[ElementGroup, Block]]:
        if not (groups := continua(self._model).values()):
            raise ModelError(f"only solids, planes and shells have a {wanted} here")
        return ((group, block) for group in groups for block in blocks_of(group))

    def _held(self, held: Region | None) -> Bool[np.ndarray, "nodes 3"]:
        """The directions in which each node must stay, with those that no element has."""
        model, idle = self._model, np.ones(3, bool)
        for group in model.elements:
            idle[[axis for axis in group.directions if axis < 3]] = False
        if held is None:
            loaded = np.any(np.asarray(model.nodal_loads), axis=(0, 2))
            return model.fixed.value[:, :3] | loaded[:, None] | idle
        if np.ndim(held) == 2 and np.asarray(held).dtype == bool:  # type: ignore[arg-type]
            if np.shape(held) != self._places.shape:  # type: ignore[arg-type]
                raise ModelError(f"held must have shape {self._places.shape}, or one flag a node")
            return np.asarray(held) | idle
        if held is False:
            return np.broadcast_to(idle, self._places.shape)
        return nodes_in(held, model, "held")[:, None] | idle


def _volume(group: ElementGroup, block: Block, places: Any) -> Any:
    """Of all the elements of a block."""
    points, weights = block.cell.quadrature(3 if block.cell.edges else 2)
    values, slopes = block.cell.shapes(points)
    thickness = getattr(group, "thickness", None)
    if thickness is None:
        thickness = np.full(len(group), 2 * np.pi if is_ring(group) else 1.0)
    spans = _spans(block, slopes, places)
    sizes = norm(spans) if is_traced(spans) else np.linalg.norm(spans, axis=-1)
    if is_ring(group):  # times the radius
        sizes = sizes * (_nodes(block, places)[..., group.directions[0]] @ values.T)
    return (sizes @ weights) @ np.asarray(thickness)[block.elements]


def _nodes(block: Block, places: Any) -> Any:
    pairs = node_pairs(block) if np.any(block.nodes < 0) else block.nodes[None]
    return places[opaque(pairs) if is_traced(places) else pairs].mean(axis=0)


def _spans(block: Block, slopes: np.ndarray, places: Any) -> Any:
    """`oriented` at each point of each element."""
    tangents = numpy_for(places).tensordot(_nodes(block, places), slopes, (1, 2))
    return oriented(tangents.transpose(0, 2, 3, 1))
