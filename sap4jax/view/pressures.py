"""Pressures on the faces of solids and shells, and on the edges of flat elements."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Float

from sap4jax.elements import brick
from sap4jax.elements.kernels.classic_quadrilateral import ClassicQuadrilateral
from sap4jax.elements.kernels.cube_faces import FACE_CENTRES, FACE_TANGENTS
from sap4jax.elements.kernels.isoparametric.group import Isoparametric
from sap4jax.elements.kernels.mesh_cells import blocks_of
from sap4jax.elements.shell.wall import Wall
from sap4jax.elements.solid import NATURAL, Solid
from sap4jax.view.arrows import sample
from sap4jax.view.scene import Scene, rounded
from sap4jax.view.sketch import Note, Sketch, unit

_COLOUR = "#d9480f"
_MOST_ARROWS = 250


class Pressed(NamedTuple):
    """Loaded sides. A triangle repeats a corner, and an edge both of its ends."""

    corners: Float[np.ndarray, "sides 4 3"]
    centres: Float[np.ndarray, "sides 3"]
    outwards: Float[np.ndarray, "sides 3"]
    values: Float[np.ndarray, " sides"]
    """Positive inwards."""


def pressure_sketches(scene: Scene, shares: np.ndarray, camera: np.ndarray) -> list[Sketch]:
    by_noun: dict[str, list[Pressed]] = {}
    for group in scene.model.elements:
        for noun, sides in _loaded_sides(group, scene.coordinates, shares, camera[2]):
            if len(sides.values):
                by_noun.setdefault(noun, []).append(sides)
    return [
        _sketch(scene, camera, noun, Pressed(*map(np.concatenate, zip(*found, strict=True))))
        for noun, found in by_noun.items()
    ]


def pressure_directions(scene: Scene, shares: np.ndarray) -> Float[np.ndarray, "sides 3"]:
    found = [
        sides.outwards
        for group in scene.model.elements
        for _, sides in _loaded_sides(group, scene.coordinates, shares, np.zeros(3))
    ]
    return np.concatenate([np.zeros((0, 3)), *found])


def _sketch(scene: Scene, camera: np.ndarray, noun: str, sides: Pressed) -> Sketch:
    """Arrows stand outside. The loaded faces are tinted, and so is a band beside an edge."""
    corners, centres, outwards, values = sides
    sizes = np.abs(values)
    length = np.clip(0.5 / np.sqrt(len(sizes)), 0.05, 0.08) * scene.size
    reach = length * (0.3 + 0.7 * sizes / sizes.max())[:, None] * outwards
    arrows = np.stack([centres + reach, centres], axis=1)
    arrows = np.where(values[:, None, None] > 0, arrows, arrows[:, ::-1])

    ribbons = corners[:, [[0, 1], [3, 2]]]
    is_edge = np.all(ribbons[:, 0] == ribbons[:, 1], axis=(1, 2))
    ribbons[is_edge, 1] += reach[is_edge, None]
    ribbons += 0.002 * scene.size * outwards[:, None, None]

    kept = sample(sizes, _MOST_ARROWS)
    # A value on a face that looks away would seem to belong to the face in front.
    tails, model = (centres + reach) @ camera[:2].T, scene.points @ camera[:2].T
    stands_out = np.any((tails < model.min(axis=0)) | (tails > model.max(axis=0)), axis=1)
    faces_viewer = outwards @ camera[2] > -0.05
    seen = kept[(faces_viewer | stands_out)[kept]]
    texts = np.array([rounded(size) for size in sizes[seen]], str)
    distinct = sorted(set(texts.tolist()), key=float)
    notes = []
    for text in distinct if len(distinct) <= 5 else distinct[-1:]:
        own = seen[texts == text]  # one that stands out at the top is easiest to read
        side = own[np.argmax((centres + 2 * reach)[own] @ (camera[1] + 0.2 * camera[2]))]
        notes.append(
            Note(centres[side] + reach[side], text, reach[side], sizes[side] / sizes.max())
        )
    return Sketch(
        f"{noun}, up to {rounded(sizes.max())}" + ", on far faces" * (not len(seen)),
        _COLOUR,
        ribbons=ribbons,
        arrows=arrows[kept],
        head=0.24 * length,
        notes=notes,
        outlined=False,
        in_front=False,
    )


def _loaded_sides(
    group: Any, coordinates: np.ndarray, shares: np.ndarray, towards: np.ndarray
) -> Iterator[tuple[str, Pressed]]:
    if not isinstance(group, Isoparametric | Wall | ClassicQuadrilateral | brick.Brick | Solid):
        return
    own: Any = jax.device_get(group)
    factors = shares * own.pressure_factor
    if isinstance(group, brick.Brick | Solid):
        yield from (("pressure", x) for x in _on_numbered_faces(own, coordinates, factors))
        return
    for cell, rows, nodes in blocks_of(group):
        corners, noun, on_sides = coordinates[nodes[:, : len(cell.corners)]], "pressure", None
        if isinstance(group, Wall):
            yield noun, _on_shells(corners, factors.sum() * own.pressure[rows], towards)
            if own.edge_pressure is not None:
                noun, on_sides = "edge load", factors.sum() * own.edge_pressure[rows]
        elif isinstance(group, ClassicQuadrilateral):
            on_sides = factors.sum() * own.pressure[rows, None]
        elif own.pressure is not None:
            on_sides = np.sum(factors[:, None] * own.pressure[rows], axis=1)
        for side, values in zip(cell.sides, () if on_sides is None else on_sides.T, strict=False):
            yield noun, _on_side(corners, side, values)


def _on_side(corners: np.ndarray, side: Any, values: np.ndarray) -> Pressed:
    """The same side of each element."""
    corners, values = corners[values != 0], values[values != 0]
    ring = corners[:, np.take(side, {2: [0, 1, 1, 0], 3: [0, 1, 2, 2], 4: [0, 1, 2, 3]}[len(side)])]
    centres = corners[:, list(side)].mean(axis=1)
    away = centres - corners.mean(axis=1)
    if len(side) == 2:
        along = unit(ring[:, 1] - ring[:, 0])
        outwards = away - along * np.sum(away * along, axis=1, keepdims=True)
    else:
        outwards = _normals(ring) * np.sum(away * _normals(ring), axis=1, keepdims=True)
    return Pressed(ring, centres, unit(outwards), values)


def _on_shells(corners: np.ndarray, values: np.ndarray, towards: np.ndarray) -> Pressed:
    """A shell's pressure acts along its normal. It is drawn on the face that is in sight."""
    corners, values = corners[values != 0], values[values != 0]
    ring = corners[:, [0, 1, 2, -1]]
    signs = np.where(_normals(ring) @ towards < 0, -1.0, 1.0)
    return Pressed(ring, corners.mean(axis=1), signs[:, None] * _normals(ring), -signs * values)


def _on_numbered_faces(group: Any, coordinates: np.ndarray, factors: Any) -> Iterator[Pressed]:
    """A brick or a solid has one loaded face in each set. Its value is that at its centre."""
    is_brick, corners = isinstance(group, brick.Brick), coordinates[group.connectivity.value[:, :8]]
    natural = brick.CORNERS if is_brick else NATURAL[:8]
    for face in np.setdiff1d(group.loaded_face.value, 0):
        side = np.flatnonzero(natural @ FACE_CENTRES[face] == 1)
        side = side[np.argsort(np.arctan2(*FACE_TANGENTS[face] @ natural[side].T))]
        centres = corners[:, side].mean(axis=1, keepdims=True)
        if is_brick:
            given, depths = group.pressure, group.fluid_level - centres[..., 1]
        else:
            given = group.pressure.mean(axis=2)
            depths = np.sum((centres - group.fluid_surface) * unit(group.fluid_down), axis=2)
        values = given + group.fluid_weight_density * np.maximum(depths, 0)
        acting = factors * values * (group.loaded_face.value == face)
        yield _on_side(corners, side, acting.sum(axis=1))


def _normals(rings: np.ndarray) -> np.ndarray:
    return unit(np.cross(rings[:, 2] - rings[:, 0], rings[:, 3] - rings[:, 1]))
