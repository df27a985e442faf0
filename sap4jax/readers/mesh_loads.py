"""Consistent nodal loads on the points, lines and faces of a mesh."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from sap4jax.cells import HEXAHEDRON_FACES
from sap4jax.errors import ModelError


class _Parent(NamedTuple):
    """A cell in natural coordinates: its nodes, and the powers that its shape functions span."""

    nodes: list[tuple[int, ...]]
    powers: list[tuple[int, ...]]


_CORNERS: list[tuple[int, ...]] = [(-1, -1), (1, -1), (1, 1), (-1, 1)]
_BILINEAR: list[tuple[int, ...]] = [(0, 0), (1, 0), (0, 1), (1, 1)]
_LINES = {
    "line": _Parent([(-1,), (1,)], [(0,), (1,)]),
    "line3": _Parent([(-1,), (1,), (0,)], [(0,), (1,), (2,)]),
}
_FACES = {
    "triangle": _Parent(_CORNERS, _BILINEAR),  # as a quadrilateral with its last node repeated
    "quad": _Parent(_CORNERS, _BILINEAR),
    "quad8": _Parent(
        [*_CORNERS, (0, -1), (1, 0), (0, 1), (-1, 0)], [*_BILINEAR, (2, 0), (0, 2), (2, 1), (1, 2)]
    ),
}


def shares(
    coordinates: np.ndarray, cells: Mapping[str, np.ndarray], name: str
) -> Float[np.ndarray, " nodes"]:
    """Each node's part of a load that is uniform on `cells`; the parts sum to one."""
    parts = np.zeros(len(coordinates))
    if cells.keys() == {"vertex"}:
        parts[cells["vertex"]] = 1.0
    elif cells.keys() <= _LINES.keys() or cells.keys() <= _FACES.keys():
        for nodes, weights, measures in _integrals(coordinates, cells):
            np.add.at(parts, nodes, np.linalg.norm(measures, axis=-1) @ weights)
    else:
        raise ModelError(
            f"a force needs only points, only lines or only faces, but set {name!r} has "
            f"{', '.join(cells)} cells"
        )
    if not parts.sum() > 0:
        raise ModelError(f"set {name!r} has no length or area to spread a force on")
    return parts / parts.sum()


def inward_areas(
    coordinates: np.ndarray,
    cells: Mapping[str, np.ndarray],
    solids: Sequence[np.ndarray],
    name: str,
) -> Float[np.ndarray, "nodes 3"]:
    """The nodal forces of a unit pressure on `cells`, which may be faces of `solids`."""
    if not cells.keys() <= _FACES.keys():
        raise ModelError(f"a pressure needs faces, but set {name!r} has {', '.join(cells)} cells")
    forces = np.zeros_like(coordinates)
    for nodes, weights, normals in _integrals(coordinates, cells):
        inward = _towards_solid(coordinates, nodes[:, :4], solids)
        signs = np.where(np.einsum("cpx,cx->c", normals, inward) < 0, -1.0, 1.0)
        np.add.at(forces, nodes, np.einsum("c,cpx,pn->cnx", signs, normals, weights))
    return forces


def _integrals(
    coordinates: np.ndarray, cells: Mapping[str, np.ndarray]
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """For each type of cell: its nodes, their weighted shape functions at the Gauss points, and
    the tangent of a line or the normal of a face there, per unit of natural length or area.
    """
    for cell_type, nodes in cells.items():
        natural, powers = map(np.array, (_LINES | _FACES)[cell_type])
        nodes = nodes[:, np.minimum(np.arange(len(natural)), nodes.shape[1] - 1)]
        axes = np.eye(natural.shape[1], dtype=int)
        points, weights = (
            np.array(list(product(values, repeat=len(axes))))
            for values in np.polynomial.legendre.leggauss(3)
        )
        to_shapes = np.linalg.inv(_monomials(natural, powers))
        slopes = [(powers @ axis * _monomials(points, powers - axis)) @ to_shapes for axis in axes]
        tangents = [slope @ coordinates[nodes] for slope in slopes]
        shapes = weights.prod(axis=1)[:, None] * _monomials(points, powers) @ to_shapes
        yield nodes, shapes, np.cross(*tangents) if len(axes) == 2 else tangents[0]


def _monomials(points: np.ndarray, powers: np.ndarray) -> np.ndarray:
    return np.prod(points[:, None] ** np.maximum(powers, 0), axis=-1)


def _towards_solid(
    coordinates: np.ndarray, faces: np.ndarray, solids: Sequence[np.ndarray]
) -> Float[np.ndarray, "faces 3"]:
    """From each face to the centre of a hexahedron that it bounds; zero if it bounds none."""
    hexahedra = np.concatenate([np.zeros((0, 8), int), *solids])
    sides = hexahedra[:, HEXAHEDRON_FACES[:, :4]].reshape(-1, 4)
    _, keys = np.unique(np.sort(np.concatenate([faces, sides])), axis=0, return_inverse=True)
    middles = coordinates[faces].mean(axis=1)
    centres = np.zeros((keys.max() + 1, 3))
    centres[keys[: len(faces)]] = middles
    centres[keys[len(faces) :]] = np.repeat(coordinates[hexahedra].mean(axis=1), 6, axis=0)
    return centres[keys[: len(faces)]] - middles
