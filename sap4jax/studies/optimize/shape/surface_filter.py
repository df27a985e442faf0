"""Smoothed moves of a surface along its normals, which the rest of the mesh follows."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float
from scipy.spatial import KDTree

from sap4jax import devices
from sap4jax.arrays import Numbers, opaque
from sap4jax.elements.base import ElementGroup
from sap4jax.elements.kernels.extents import unit_rows
from sap4jax.errors import ModelError
from sap4jax.model import Model
from sap4jax.numerics import conjugate_gradients
from sap4jax.studies.design.regions import Region, continua, nodes_in
from sap4jax.studies.optimize.filters import Filter, StripMatrix
from sap4jax.studies.optimize.shape import boundary
from sap4jax.studies.optimize.shape.morphing import Morphing

# Sides whose normals differ by less than about 1e-3 lie in one plane, which allows for rounding.
_FLAT = 1e-6
# A node stays if less than this share of its normal is a direction in which it may move.
_PINNED = 0.5


class ShapeFilter(Morphing):
    """A surface whose nodes move along their normals, smoothly, with the mesh following.

    It suits a fillet or a hole in solids or planes, and the rise of a shell. Every other surface
    keeps its shape: nodes slide along it where it is flat, and stay where it is curved. Make it
    once, outside the objective.

    Args:
        model: The structure as it starts.
        nodes: Those of the surface: faces of solids, edges of planes, or shells. A side belongs to
            it if all its nodes do, mid-side nodes too. Give flags, indices, a file's set name, or
            a function that takes the coordinates and returns flags.
        radius: The length over which moves are smoothed, of three elements or more. They also
            fade over this length towards a node of the surface that cannot move.
        held: Nodes that stay, given likewise or as flags of shape (nodes, 3). By default, nodes
            stay in the directions in which they are fixed, and nodes with a nodal load stay
            altogether. `False` holds none.

    Attributes:
        nodes: (surface nodes,), their indices in ascending order.
        start: (surface nodes,) zeros. The unknowns are the moves of those nodes before smoothing,
            as lengths. A positive move adds material, or goes towards the top of a shell.

    Example:
        ```python
        plate = sx.Quadrilateral([[0, 1, 2, 3]], youngs_modulus=2e11, poissons_ratio=0.3)
        model = sx.Model([[0, 0, 0], [2, 0, 0], [2, 1, 0], [0, 1, 0]], plate)
        shape = sx.ShapeFilter(model, [2, 3], radius=3)
        print(jax.jit(shape.volume)(shape.start + 0.1))  # the top edge rises by 0.1
        ```
    """

    def __init__(
        self, model: Model, nodes: Region, radius: float, *, held: Region | None = None
    ) -> None:
        super().__init__(model)
        places, count = self._places, len(self._places)
        chosen = nodes_in(nodes, model, "nodes")
        groups = _moving_groups(model, chosen)
        is_shell = groups[0].cells[0].dimension == 2 and len(groups[0].directions) == 6
        sides = (boundary.sheets if is_shell else boundary.outer_sides)(groups, places)
        is_design = np.all(chosen[sides.nodes] | (sides.nodes < 0), axis=1)
        if not is_design.any():
            raise ModelError(
                "nodes holds no whole side of an element on the surface: give all the nodes of "
                "the faces or edges that may move, mid-side nodes too"
            )
        design, rest = sides.only(is_design), sides.only(~is_design)
        self.nodes = np.unique(design.nodes[design.nodes >= 0])
        self.start = np.zeros(len(self.nodes))

        # Other elements would be bent out of shape. Point masses and grounded springs go along.
        bodies = [group for group in model.elements if group.cells[0].dimension > 0]
        others = [group for group in bodies if not any(group is one for one in groups)]
        stays = self._held(held) | _nodes_of(others, count)[:, None]
        bars = stays[:, :, None] * np.eye(3) + boundary.barred(rest, count)
        if groups[0].cells[0].dimension == 2 and not is_shell:
            bars += boundary.barred(boundary.sheets(groups, places), count)
        allowed = _allowed(bars) * ~stays[:, :, None] * ~stays[:, None]
        normals = unit_rows(design.at_nodes(unit_rows(design.areas), count)[self.nodes])
        sizes = design.at_nodes(np.linalg.norm(design.areas, axis=1), count)[self.nodes]
        self._filter = Filter.of(places[self.nodes], sizes, radius, _bell)
        self._directions = _directions(places[self.nodes], normals, allowed[self.nodes], radius)

        edges = boundary.mid_side_nodes(groups)
        edges = edges[~np.isin(edges[:, 2], self.nodes)]
        self._edges = edges[np.unique(edges[:, 2], return_index=True)[1]]
        self._edges_free = ~stays[self._edges[:, 2]]
        self._inside = None
        if not is_shell:
            matrix = boundary.laplacian(groups, places)
            follows = (matrix.diagonal() > 0) & ~np.isin(np.arange(count), self.nodes)
            scales = np.where(follows, 1 / np.sqrt(np.where(follows, matrix.diagonal(), 1)), 0)
            self._inside = (
                StripMatrix.of(matrix),
                allowed * follows[:, None, None],
                scales[:, None],
            )

    def __repr__(self) -> str:
        return f"ShapeFilter({len(self.nodes)} surface nodes)"

    def _motion(self, moves: Any) -> Float[Array, "nodes 3"]:
        nodes, directions, edges = opaque((self.nodes, self._directions, self._edges))
        on_surface = self._filter(moves)[:, None] * directions
        still, inside = jnp.zeros(self._places.shape), opaque(self._inside)
        return _whole_motion(still, nodes, on_surface, inside, edges, self._edges_free)


@devices.jit
def _whole_motion(
    still: Array, nodes: Array, on_surface: Array, inside: Any, edges: Array, edges_free: Array
) -> Array:
    motion = still.at[nodes].set(on_surface)
    if inside is not None:
        motion += _followers(motion, *inside)
    return motion.at[edges[:, 2]].set(motion[edges[:, :2]].mean(axis=1) * edges_free)


def _followers(
    imposed: Array, matrix: StripMatrix, allowed: Float[Numbers, "nodes 3 3"], scales: Numbers
) -> Array:
    """The smoothest motion of the other corners. `scales` give the matrix a unit diagonal."""

    def freed(vectors: Array) -> Array:
        return jnp.sum(allowed * vectors[:, None], axis=2)

    def pulls(motion: Array) -> Array:
        return scales * freed(jax.vmap(matrix.__matmul__, 1, 1)(motion))

    def multiply(vectors: Array) -> Array:
        return pulls(scales * freed(vectors)) + vectors - freed(vectors)  # identity if barred

    def solve(_: Any, rhs: Array) -> Array:
        return conjugate_gradients(multiply, rhs, 1e-12, 10 * rhs.size)

    motion = jax.lax.custom_linear_solve(multiply, -pulls(imposed), solve, symmetric=True)
    return scales * freed(motion)


def _moving_groups(model: Model, chosen: np.ndarray) -> list[ElementGroup]:
    """All solids, or else all planes, or else all shells: the first kind that has these nodes."""
    kinds: dict[tuple[int, bool], list[ElementGroup]] = {}
    for group in continua(model).values():
        kinds.setdefault((-group.cells[0].dimension, len(group.directions) == 6), []).append(group)
    for kind in sorted(kinds):
        if np.any(chosen & _nodes_of(kinds[kind], len(chosen))):
            return kinds[kind]
    raise ModelError("nodes has none of a solid, a plane or a shell: move a frame with FreeForm")


def _nodes_of(groups: list[ElementGroup], count: int) -> np.ndarray:
    flags = np.zeros(count + 1, bool)
    for group in groups:
        flags[group.cell_nodes()] = True
    return flags[:-1]


def _allowed(bars: Float[np.ndarray, "nodes 3 3"]) -> Float[np.ndarray, "nodes 3 3"]:
    """The projection onto the motions that nothing bars."""
    strengths, axes = np.linalg.eigh(bars)
    return (axes * (strengths < _FLAT)[:, None]) @ axes.mT


def _directions(places: np.ndarray, normals: np.ndarray, allowed: np.ndarray, radius: float) -> Any:
    """How each node of the surface moves when the surface there moves by one along its normal."""
    along = np.sum(allowed * normals[:, None], axis=2)
    shares = np.linalg.norm(along, axis=1)
    if np.all(pinned := shares < _PINNED):
        raise ModelError("no node of the surface is free to move: say with held which nodes stay")
    fade = 1.0 - pinned
    if pinned.any() and radius > 0:
        fade *= 1 - _bell(np.minimum(KDTree(places[pinned]).query(places)[0] / radius, 1))
    # The normal's allowed part has `shares`² of itself along the normal, so divide by that.
    return along * (fade / np.maximum(shares, _PINNED) ** 2)[:, None]


def _bell(distance: np.ndarray) -> np.ndarray:
    """It has no slope at either end, so the surface gets no kinks."""
    return (1 - distance**2) ** 2
