"""Nodes that are glued to the faces of another mesh."""

from typing import NamedTuple, Self

import numpy as np
from jaxtyping import Float, Int

from sap4jax.arrays import ArrayLike, Fixed, Numbers, replaced
from sap4jax.constraints.base import (
    NONE,
    Constraint,
    Patch,
    Site,
    beside,
    dot,
    known_value,
    triples,
)
from sap4jax.constraints.faces import EDGE, MIDDLES, Faces, GivenFaces, checked_faces, dual_axes
from sap4jax.constraints.inputs import node_list
from sap4jax.errors import ModelError, warn

# The default tolerance, as a share of the mean side of the faces.
_USUAL_TOLERANCE = 0.025
# Slopes are taken this share of the way to the face's middle, as a collapsed corner has none.
_INWARDS = 1e-3
_MOST_NAMED = 5


class Tie(Constraint):
    """Nodes that move with the faces of another mesh, which need not match theirs.

    Each node is tied to the nearest point of the faces when the model is built. It keeps that
    point of the face if `update` changes the coordinates. A gap is bridged by an arm that turns
    with the face, so a tie never resists a rigid motion. Tie the finer mesh to the coarser.

    Args:
        nodes: The indices of the nodes to tie.
        faces: A list of nodes, on which the faces of the model's elements are looked up; or their
            edges, for plane elements and the rims of shells. Or give the faces themselves, as rows
            of 3, 4, 6 or 8 nodes, or of 2 for edges, or as a dict such as `{"line3": rows}`.
        tolerance: A node that is farther than this from every face stays free, with a warning. The
            default is 2.5% of the mean side of the faces. Shells that are tied across their
            thickness need more.
        rotations: Whether the nodes of shells and beams also turn with the face. A `fixed` rotation
            does not. On the edge of a plane element they are pinned, and a gap turns only in the
            plane.

    Example:
        ```python
        glue = sx.Tie([8, 9, 10], [[4, 5, 6, 7]], tolerance=0.01)
        ```
    """

    nodes: Fixed
    faces: Fixed
    tolerance: Fixed
    rotations: Fixed
    _tied: Fixed
    _under: Fixed
    """The nodes of the face under each tied node."""
    _natural: Fixed
    _bends: Fixed
    """Whether the nodes of that face have rotations."""
    _turns: Fixed
    """Whether the rotations of the tied node follow the face."""

    kind = "tie"
    is_approximate = True

    def __init__(
        self,
        nodes: ArrayLike,
        faces: GivenFaces,
        *,
        tolerance: float | None = None,
        rotations: bool = True,
    ) -> None:
        if tolerance is not None and not tolerance >= 0:
            raise ModelError(f"the tolerance of a tie must not be negative, but is {tolerance}")
        self.nodes = Fixed(np.unique(node_list(nodes, "tie nodes")))
        self.faces = Fixed(checked_faces(faces, "tie faces"))
        self.tolerance = Fixed([] if tolerance is None else [float(tolerance)])
        self.rotations = Fixed(bool(rotations))
        self._tied = self._under = self._natural = self._bends = self._turns = Fixed(NONE)

    def placed(self, site: Site, name: str) -> Self:
        nodes, coordinates = self.nodes.value, known_value(site.coordinates)
        site.check_nodes(name, nodes)
        if coordinates is None or not np.isfinite(coordinates).all():
            raise ModelError(
                f"{name} needs known and finite coordinates to find its faces: build the model "
                "outside jit and vmap, and change its coordinates with update()"
            )
        faces = Faces.of(self.faces.value, site, name)
        sides = np.linalg.norm(
            coordinates[faces.nodes[:, 0]] - coordinates[faces.nodes[:, 1]], axis=1
        )
        tolerance = self.tolerance[0] if len(self.tolerance) else _USUAL_TOLERANCE * sides.mean()
        found = faces.nearest(coordinates, coordinates[nodes], tolerance)
        _report_missed(np.delete(nodes, found.points), len(nodes), tolerance, site, name)

        tied, under = nodes[found.points], Faces(faces.nodes[found.faces])
        bends = np.append(site.bending(), True)[under.nodes].all(axis=1)
        turns = self.rotations.value & site.turning()[tied] & (bends | (under.kinds != EDGE))
        return replaced(
            self,
            _tied=Fixed(tied),
            _under=Fixed(under.nodes),
            _natural=Fixed(found.natural),
            _bends=Fixed(bends),
            _turns=Fixed(turns),
        )

    def subjects(self) -> Int[np.ndarray, " rows"]:
        return np.append(triples(self._tied.value), triples(self._tied[self._turns.value], 3))

    def patches(self, coordinates: Float[Numbers, "nodes 3"]) -> list[Patch]:
        xp, bends, turns = coordinates.__array_namespace__(), self._bends.value, self._turns.value
        places = np.flatnonzero((self._under.value >= 0).any(axis=0))
        under, subjects = self._under[:, places], self.subjects()
        foot = self._feet(coordinates, places)
        moves = np.arange(3 * len(under)).reshape(-1, 1, 3)
        rotates = moves.size + 3 * (np.cumsum(turns) - 1)[:, None, None] + np.arange(3)

        def part(chosen: np.ndarray) -> _Feet:
            return _Feet(*(field[beside(coordinates, np.flatnonzero(chosen))] for field in foot))

        def coupled(chosen: np.ndarray, rows: np.ndarray, first: int, blocks: Numbers) -> Patch:
            return Patch(rows[chosen, ..., None], triples(under[chosen], first)[:, :, None], blocks)

        # Along the face a gap is bridged by the slopes of the motion. Across it, it is an arm.
        slid = foot.shapes + dot(foot.gradients, foot.gaps)
        patches = [
            Patch(np.arange(len(subjects)), subjects, np.ones(())),
            Patch(moves, triples(under), -slid),
        ]
        if (chosen := ~bends).any():
            own = part(chosen)
            patches.append(coupled(chosen, moves, 0, _outer(own.gradients, own.arms)))
        if (chosen := bends).any():
            own = part(chosen)
            swings = xp.cross(np.eye(3), own.arms[:, :, None])
            patches.append(coupled(chosen, moves, 3, own.shapes[..., None] * swings))
        if (chosen := turns & bends).any():
            patches.append(Patch(rotates[chosen], triples(under[chosen], 3), -part(chosen).shapes))
        if (chosen := turns & ~bends).any():
            # A solid's face tilts with the slopes of its normal motion, and spins with its curl.
            own = part(chosen)
            normals = own.normals / dot(own.normals, own.normals) ** 0.5
            across = xp.cross(normals, own.gradients)
            blocks = _outer(across, normals) - _outer(normals, across) / 2
            patches.append(coupled(chosen, rotates, 0, blocks))
        return patches

    def _feet(self, coordinates: Numbers, places: np.ndarray) -> "_Feet":
        faces, natural = Faces(self._under.value), self._natural.value
        inner = natural + _INWARDS * (MIDDLES[faces.kinds] - natural)
        table = np.hstack([faces.shapes(natural)[:, :1], faces.shapes(inner)[:, 1:]])
        (shapes, *slopes), under, tied, is_edge = beside(
            coordinates,
            (
                tuple(table[..., places, None].swapaxes(0, 1)),
                faces.nodes[:, places],
                self._tied.value,
                faces.kinds == EDGE,
            ),
        )
        points = coordinates[under] - coordinates[tied][:, None]
        gaps = -(shapes * points).sum(axis=1, keepdims=True)
        first, second = ((slope * points).sum(axis=1) for slope in slopes)
        axes = dual_axes(first, second, is_edge)
        gradients = slopes[0] * axes[0][:, None] + slopes[1] * axes[1][:, None]
        arms = gaps - (dot(gradients, gaps) * points).sum(axis=1, keepdims=True)
        normals = coordinates.__array_namespace__().cross(first, second)[:, None]
        return _Feet(shapes, gradients, gaps, arms, normals)


class _Feet(NamedTuple):
    """The point of a face under each tied node."""

    shapes: Float[Numbers, "tied width 1"]
    gradients: Float[Numbers, "tied width 3"]
    gaps: Float[Numbers, "tied 1 3"]
    """From the point to the node."""
    arms: Float[Numbers, "tied 1 3"]
    """The part of each gap that is normal to the face."""
    normals: Float[Numbers, "tied 1 3"]


def _outer(first: Numbers, second: Numbers) -> Numbers:
    return first[..., None] * second[..., None, :]


def _report_missed(missed: np.ndarray, count: int, tolerance: float, site: Site, name: str) -> None:
    if not len(missed):
        return
    listed = ", ".join(map(site.names.node, missed[:_MOST_NAMED]))
    more = f" and {len(missed) - _MOST_NAMED} more" if len(missed) > _MOST_NAMED else ""
    message = f"{name} finds no face within {tolerance:.3g} of {listed}{more}"
    if len(missed) == count:
        raise ModelError(f"{message}, so it ties nothing: check the faces, or raise the tolerance")
    warn(f"{message}, and leaves that much untied. If that is not meant, raise the tolerance")
