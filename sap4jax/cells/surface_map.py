"""From derivatives by the coordinates to the effect of adding material on a solid's surface."""

from collections.abc import Sequence

import numpy as np
from jaxtyping import Float, Int

from sap4jax.cells import Cell

Solids = Sequence[tuple[Cell, Int[np.ndarray, "cells width"]]]

_ROUND_OFF = 1e-6


def surface_map(
    coordinates: Float[np.ndarray, "nodes 3"], solids: Solids, slopes: Float[np.ndarray, "nodes 3"]
) -> Float[np.ndarray, " nodes"]:
    """The change of a response for each unit of volume that moving the surface outwards adds.

    A corner takes the mid-side nodes of its edges half as far with it, since a corner that moves
    alone adds next to no volume. A mid-side node then shows the mean of its edge's ends.
    """
    on_edges = [
        np.column_stack([nodes[:, middle], nodes[:, ends]])
        for cell, nodes in solids
        for middle, ends in enumerate(cell.edges, len(cell.corners))
    ]
    edges = np.concatenate([np.zeros((0, 3), int), *on_edges])
    middles, firsts = np.unique(edges[:, 0], return_index=True)
    ends, gathered = edges[firsts, 1:], np.array(slopes, float)
    np.add.at(gathered, ends, gathered[middles, None] / 2)

    areas, gross = np.zeros_like(gathered), np.zeros(len(gathered))
    for cell, nodes in solids:
        own, corners = _volume_slopes(cell, coordinates[nodes]), nodes[:, : len(cell.corners)]
        np.add.at(areas, corners, own)
        np.add.at(gross, corners, np.linalg.norm(own, axis=-1))
    sizes = np.linalg.norm(areas, axis=-1)
    outer = sizes > _ROUND_OFF * gross  # inside, what one cell gains its neighbours lose

    values = np.zeros(len(gathered))
    values[outer] = np.sum(gathered * areas, axis=-1)[outer] / sizes[outer] ** 2
    values[middles] = values[ends].mean(axis=1) * outer[ends].all(axis=1)
    return values


def _volume_slopes(
    cell: Cell, places: Float[np.ndarray, "cells nodes 3"]
) -> Float[np.ndarray, "cells corners 3"]:
    """The derivative of each cell's volume by the position of each corner."""
    points, weights = cell.quadrature(3)
    of_corners = cell.linear().shapes(points).slopes
    total, volumes = np.zeros((len(places), len(cell.corners), 3)), np.zeros(len(places))
    for weight, own, linear in zip(weights, cell.shapes(points).slopes, of_corners, strict=True):
        tangents = own @ places
        cofactors = np.cross(tangents[:, [1, 2, 0]], tangents[:, [2, 0, 1]])
        total += weight * linear.T @ cofactors
        volumes += weight * np.sum(cofactors[:, 0] * tangents[:, 0], axis=-1)
    return total * np.sign(volumes)[:, None, None]  # some programs write wedges mirrored
