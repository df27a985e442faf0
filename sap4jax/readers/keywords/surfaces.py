"""Surfaces, which are made of nodes or of the sides of elements.

A *side* counts from 0. It is a face of a solid or an edge of a plane element. A shell's sides are
its bottom, its top, and then its edges.
"""

import dataclasses
import re

import numpy as np

from sap4jax.readers.keywords.catalogue import Named
from sap4jax.readers.keywords.context import Context
from sap4jax.readers.keywords.findings import reject
from sap4jax.readers.keywords.indices import distinct
from sap4jax.readers.keywords.markers import marked_sides
from sap4jax.readers.keywords.mesh import Mesh

SIDES = 6
FIRST_EDGE = 2  # of a shell


def _none() -> np.ndarray:
    return np.zeros(0, int)


@dataclasses.dataclass(eq=False)
class Surface:
    elements: np.ndarray = dataclasses.field(default_factory=_none)
    sides: np.ndarray = dataclasses.field(default_factory=_none)
    nodes: np.ndarray = dataclasses.field(default_factory=_none)
    """Those of a surface that is given by nodes."""
    weights: np.ndarray = dataclasses.field(default_factory=_none)


def read_surfaces(context: Context, owners: np.ndarray) -> Named[Surface]:
    surfaces: Named[Surface] = Named("surface")
    mesh = context.mesh
    for block in context.named("SURFACE"):
        with context.findings.guard():
            surface = surfaces.define(block.scope, block.word("NAME"), Surface())
            table = block.table(2)
            if block.choice("TYPE", "ELEMENT", "NODE") == "NODE":
                rows, lines = mesh.nodes.targets(table)
                weights = np.r_[surface.weights, table.reals(1, default=1.0)[lines]]
                surface.nodes, first = np.unique(np.r_[surface.nodes, rows], return_index=True)
                surface.weights = weights[first]
            else:
                rows, lines = mesh.elements.targets(table)
                labels, places = np.array(table.words(1), str)[lines], table.places[lines]
                sides, marks = np.zeros_like(rows), (owners[rows] < 0) & (labels == "")
                sides[~marks] = _sides(mesh, rows[~marks], labels[~marks], places[~marks])
                rows[marks], sides[marks] = marked_sides(mesh, owners, rows[marks], places[marks])
                keys = np.r_[surface.elements, rows] * SIDES + np.r_[surface.sides, sides]
                surface.elements, surface.sides = np.divmod(distinct(keys), SIDES)
    return surfaces


def side_counts(mesh: Mesh, rows: np.ndarray) -> np.ndarray:
    counts = np.array([kind.sides + FIRST_EDGE * (kind.family == "shell") for kind in mesh.types])
    return counts[mesh.kinds[rows]]


def _sides(mesh: Mesh, rows: np.ndarray, labels: np.ndarray, places: np.ndarray) -> np.ndarray:
    sides, shells = np.full(len(rows), SIDES), mesh.are(rows, "shell")
    for label in np.unique(labels)[:50].tolist():
        if re.fullmatch("S[1-6]", label):
            sides[labels == label] = int(label[1]) - 1
        elif re.fullmatch("E[1-4]", label):
            sides[shells & (labels == label)] = FIRST_EDGE + int(label[1]) - 1
        elif label in ("SNEG", "SPOS"):
            sides[shells & (labels == label)] = label == "SPOS"
    reject(
        sides >= side_counts(mesh, rows),
        places,
        lambda at: f"{mesh.described(rows[at])} has no side {str(labels[at])[:20]!r} to be used",
    )
    return sides
