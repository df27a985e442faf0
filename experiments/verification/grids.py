"""Mapped grids of quadrilaterals and hexahedra, and a pressurised ring made of them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import sap4jax as sx
from sap4jax.cells import QUAD
from sap4jax.elements.brick import CORNERS
from sap4jax.elements.solid import NATURAL

# Where each type's nodes lie in its natural square or cube.
NODES = {"membrane": QUAD.natural, "plane": QUAD.natural, "brick": CORNERS, "solid": NATURAL[:20]}


class Grid(NamedTuple):
    coordinates: np.ndarray
    cells: np.ndarray
    unit: np.ndarray
    """Each node's place in the unit square or cube."""

    def beside(self, other: "Grid") -> "Grid":
        """Both grids in one, unconnected."""
        moved = other._replace(cells=other.cells + len(self.coordinates))
        return Grid(*map(np.concatenate, zip(self, moved, strict=True)))


def grid(counts: tuple[int, ...], nodes: np.ndarray, shape: Callable[..., Any]) -> Grid:
    """Cells with the natural `nodes`, placed by `shape`. Nodes that coincide become one."""
    origins = np.indices(counts).reshape(len(counts), -1).T
    unit = ((origins[:, None] + (nodes + 1) / 2) / counts).reshape(-1, len(counts))
    points = np.column_stack(np.broadcast_arrays(*shape(*unit.T)))
    _, first, index = np.unique(points.round(9), axis=0, return_index=True, return_inverse=True)
    return Grid(points[first], index.reshape(len(origins), -1), unit[first])


def quarter_ring(kind: str, count: int) -> Grid:
    """Radii 1 and 2 about the X axis, with `count` cells through the wall and twice that around."""

    def shape(across: Any, around: Any, along: Any = 0.0) -> Any:
        radius, angle = 1 + across, np.pi / 2 * around
        return along, radius * np.cos(angle), radius * np.sin(angle)

    return grid((count, 2 * count, 1)[: NODES[kind].shape[1]], NODES[kind], shape)


def pressurised(kind: str, ring: Grid, poissons_ratio: float) -> sx.Model:
    """A quarter ring of unit modulus under unit pressure: in plane strain, unless a membrane."""
    at_bore = np.any(ring.unit[ring.cells, 0] == 0, axis=1) * 1.0
    material = {"youngs_modulus": 1.0, "poissons_ratio": poissons_ratio}
    bore_first = np.roll(ring.cells, 1, axis=1)
    groups = {
        "membrane": lambda: sx.Membrane(bore_first, **material, thickness=1.0, pressure=at_bore),
        "plane": lambda: sx.Plane(bore_first, **material, state="plane_strain", pressure=at_bore),
        "brick": lambda: sx.Brick(ring.cells, **material, loaded_face=2 * at_bore, pressure=1.0),
        "solid": lambda: sx.Solid(ring.cells, **material, loaded_face=2 * at_bore, pressure=1.0),
    }
    fixed = np.ones((len(ring.unit), 6), bool)
    fixed[:, 1:3] = ring.unit[:, 1:2] == [1, 0]
    return sx.Model(ring.coordinates, groups[kind](), fixed=fixed)


def lame_displacement(radius: Any, poissons_ratio: float, *, plane_stress: bool) -> Any:
    """The exact radial displacement of that ring."""
    swelling = 1 - poissons_ratio - (0 if plane_stress else 2 * poissons_ratio**2)
    return (swelling * radius + 4 * (1 + poissons_ratio) / radius) / 3
