"""The results of a static analysis."""

from collections.abc import Mapping

import numpy as np

from legacy_io.elements.pipe import PipeGroup
from legacy_io.elements.plane import PlaneGroup, PlaneState
from legacy_io.layout import Array
from legacy_io.listing import pipes
from legacy_io.listing.stresses import stress_tables
from legacy_io.listing.tables import Lines, by_node, labelled, table, title
from legacy_io.nodes import DIRECTIONS
from legacy_io.structure import DeckStructure


def static(
    structure: DeckStructure,
    *,
    displacements: Array,
    stresses: Mapping[str, Array],
    reactions: Array,
    loads: Array,
    spring_reactions: Array,
) -> Lines:
    """Every array has load cases first. `loads` are those applied, without boundary springs."""
    for case in range(len(displacements)):
        heading = f"LOAD CASE {case + 1}"
        forces = {name: values[case] for name, values in stresses.items()}
        yield from title(f"{heading}: DISPLACEMENTS", "=")
        yield from by_node(displacements[case])
        yield from stress_tables(structure, forces, heading, signed=True)
        for name, group in structure.groups.items():
            if isinstance(group, PipeGroup):
                yield from pipes.branch_points(name, group, forces[name], heading)
        yield from reaction_table(structure, reactions[case], heading)
        yield from title(f"{heading}: EQUILIBRIUM CHECK, WITH MOMENTS ABOUT THE ORIGIN")
        yield from _equilibrium(structure, loads[case], reactions[case], spring_reactions[case])


def reaction_table(structure: DeckStructure, reactions: Array, heading: str) -> Lines:
    yield from title(f"{heading}: REACTIONS")
    yield from by_node(reactions, np.flatnonzero(structure.nodes.fixed.any(axis=1)))


def _equilibrium(structure: DeckStructure, loads: Array, reactions: Array, springs: Array) -> Lines:
    parts = np.stack([loads, reactions, springs])
    points = structure.nodes.table["coordinates"]
    parts[..., 3:] += np.cross(points, parts[..., :3])
    totals = parts.sum(axis=1)
    totals = np.concatenate([totals, totals.sum(axis=0, keepdims=True)])
    states = [group.state for group in structure.groups.values() if isinstance(group, PlaneGroup)]
    if PlaneState.AXISYMMETRIC in states:
        totals[:, [0, 1, 3, 4, 5]] = np.nan
        yield " Hoop stresses carry radial load, so only Z is in balance."
    names = np.array(["applied loads", "reactions", "boundary springs", "sum"])
    yield from table([("", names), *labelled(DIRECTIONS, totals)])
