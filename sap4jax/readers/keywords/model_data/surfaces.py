"""Surfaces, which are made of nodes or of the sides of elements.

A *side* counts from 0. It is a face of a solid or an edge of a plane element. A shell's sides are
its bottom, its top, and then its edges.
"""

import re
from typing import NamedTuple

import numpy as np

from sap4jax.readers.indices import distinct
from sap4jax.readers.keywords.findings import reject
from sap4jax.readers.keywords.mesh import Context, KeywordMesh
from sap4jax.readers.keywords.mesh.lookup import Named, full_name

SIDES = 6
FIRST_EDGE = 2  # of a shell
# The corners of each side, from 1, by the element's family and its number of corners.
_CORNERS = {
    ("solid", 4): "123 142 243 341",
    ("solid", 6): "123 456 1254 2365 3146",
    ("solid", 8): "1234 5876 1562 2673 3784 4851",
    ("plane", 3): "12 23 31",
    ("plane", 4): "12 23 34 41",
}


class SurfaceSet(NamedTuple):
    elements: np.ndarray = np.zeros(0, int)
    sides: np.ndarray = np.zeros(0, int)
    nodes: np.ndarray = np.zeros(0, int)
    """Those of a surface that is given by nodes."""
    weights: np.ndarray = np.zeros(0, int)


def read_surfaces(context: Context, owners: np.ndarray) -> Named[SurfaceSet]:
    surfaces: Named[SurfaceSet] = Named("surface")
    mesh = context.mesh
    for block in context.named("SURFACE"):
        with context.findings.guard():
            surface = surfaces.define(block.scope, block.word("NAME"), SurfaceSet())
            table = block.table(2)
            if block.choice("TYPE", "ELEMENT", "NODE") == "NODE":
                rows, lines = mesh.nodes.targets(table)
                weights = np.r_[surface.weights, table.reals(1, default=1.0)[lines]]
                nodes, first = np.unique(np.r_[surface.nodes, rows], return_index=True)
                surface = surface._replace(nodes=nodes, weights=weights[first])
            else:
                rows, lines = mesh.elements.targets(table)
                labels, places = np.array(table.words(1), str)[lines], table.places[lines]
                sides, marks = np.zeros_like(rows), (owners[rows] < 0) & (labels == "")
                sides[~marks] = _sides(mesh, rows[~marks], labels[~marks], places[~marks])
                rows[marks], sides[marks] = marked_sides(mesh, owners, rows[marks], places[marks])
                keys = np.r_[surface.elements, rows] * SIDES + np.r_[surface.sides, sides]
                elements, sides = np.divmod(distinct(keys), SIDES)
                surface = surface._replace(elements=elements, sides=sides)
            surfaces[full_name(block.scope, block.word("NAME"))] = surface
    return surfaces


def _sides(
    mesh: KeywordMesh, rows: np.ndarray, labels: np.ndarray, places: np.ndarray
) -> np.ndarray:
    sides, shells = np.full(len(rows), SIDES), mesh.are(rows, "shell")
    for label in np.unique(labels)[:50].tolist():
        if re.fullmatch("S[1-6]", label):
            sides[labels == label] = int(label[1]) - 1
        elif re.fullmatch("E[1-4]", label):
            sides[shells & (labels == label)] = FIRST_EDGE + int(label[1]) - 1
        elif label in ("SNEG", "SPOS"):
            sides[shells & (labels == label)] = label == "SPOS"
    reject(
        sides >= mesh.side_counts(rows),
        places,
        lambda at: f"{mesh.described(rows[at])} has no side {str(labels[at])[:20]!r} to be used",
    )
    return sides


def marked_sides(
    mesh: KeywordMesh, owners: np.ndarray, markers: np.ndarray, places: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The element under each marker, and which of its sides has the marker's corners.

    Gmsh writes named faces and edges as elements. Without a section, they only mark those sides.
    """
    if not len(markers):
        return markers, markers
    # A sum of random numbers tells a set of nodes, whatever their order.
    keys = np.random.default_rng(0).integers(2**60, size=len(mesh.nodes))
    wanted, parts = np.zeros(len(markers), np.int64), [np.zeros((3, 0), np.int64)]
    for index, kind in enumerate(mesh.types):
        own = mesh.kinds[markers] == index
        corners = [0, 2] if kind.cell == "line3" else list(range(kind.corners))
        wanted[own] = keys[mesh.connectivity[markers[own]][:, corners]].sum(axis=1)
        rows = np.flatnonzero((mesh.kinds == index) & (owners >= 0))
        for side, digits in enumerate(_CORNERS.get((kind.family, kind.corners), "").split()):
            nodes = mesh.connectivity[rows[:, None], [int(digit) - 1 for digit in digits]]
            parts.append(np.stack([keys[nodes].sum(axis=1), rows, np.full(len(rows), side)]))
    found = np.hstack(parts)
    sums, elements, sides = found[:, np.argsort(found[0])]
    first = np.searchsorted(sums, wanted)
    reject(
        np.searchsorted(sums, wanted, side="right") - first != 1,
        places,
        lambda at: f"{mesh.described(markers[at])} has no section, and marks no outer side",
    )
    return elements[first], sides[first]
