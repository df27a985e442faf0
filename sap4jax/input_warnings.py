"""Warnings about a new model's input that is valid, but probably not what was meant."""

from collections.abc import Iterator, Mapping
from itertools import pairwise

import jax
import numpy as np

from sap4jax.arrays import Numbers
from sap4jax.cells import Cell
from sap4jax.elements.base import ElementGroup
from sap4jax.elements.beam import Beam
from sap4jax.elements.doubts import (
    Doubts,
    Setting,
    absent,
    expansions,
    given,
    inertia_doubts,
    known,
    set_doubts,
)
from sap4jax.elements.fields import inputs
from sap4jax.names import Names

_REPEATED = "repeats an earlier element in its nodes and every input, so both act: remove one"
_GAP = (
    "has no mid-side node on an edge where its neighbour has one, so a gap can open there: mesh "
    "both in the same order (in Gmsh, set Mesh.SecondOrderIncomplete = 1), or tie that node"
)


def group_doubts(
    groups: Mapping[str, ElementGroup], setting: Setting, names: Names
) -> Iterator[str]:
    """What the groups doubt, each alone and all together."""
    plain = {name: jax.tree.map(known, group) for name, group in groups.items()}
    for name, group in plain.items():
        with np.errstate(all="ignore"):  # a degenerate element is for the analysis to refuse
            doubts = group.doubts(setting) | inertia_doubts(group, setting)
        yield from _worded(name, doubts | {_REPEATED: _repeats(group)}, names)
    first: dict[int, str] = {}
    for name, group in groups.items():
        if first.setdefault(id(group), name) != name:
            yield f"{name} is the same group as {first[id(group)]}, so both act: remove one"
    if given(setting.temperatures) and all(_stays_cold(group, setting) for group in plain.values()):
        yield (
            "temperatures has no effect: give the elements a thermal_expansion, and a Shell a "
            "reference_temperature too"
        )


def gap_doubts(groups: Mapping[str, ElementGroup], names: Names) -> Iterator[str]:
    """The solids and surfaces that lack a mid-side node which a neighbour of their kind has."""
    for dimension in (2, 3):
        alike = {name: one for name, one in groups.items() if one.cells[0].dimension == dimension}
        nodes = {name: group.cell_nodes() for name, group in alike.items()}
        middles = [nodes[name][:, len(one.cells[-1].corners) :] for name, one in alike.items()]
        all_present = all(part.size and part.min() >= 0 for part in middles)
        if all_present or not any(part.size and part.max() >= 0 for part in middles):
            continue
        edges = {name: _edges(group.cells[-1], nodes[name]) for name, group in alike.items()}
        curved = np.concatenate([keys[has_middle] for keys, has_middle in edges.values()])
        for name, (keys, has_middle) in edges.items():
            gaps = (np.isin(keys, curved) & ~has_middle).any(axis=1)
            yield from _worded(name, {_GAP: gaps}, names)


def _edges(cell: Cell, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each edge of each element, a number made of its ends, and whether it has a middle."""
    middles = {frozenset(edge): place for place, edge in enumerate(cell.edges, len(cell.corners))}
    pairs = list({frozenset(pair) for face in cell.faces for pair in pairwise(face + face[:1])})
    ends = np.sort(nodes[:, [list(pair) for pair in pairs]]).astype(np.int64)
    has_middle = [(nodes[:, middles[pair]] >= 0) if middles else nodes[:, 0] < 0 for pair in pairs]
    has_length = ends[..., 0] != ends[..., 1]
    return (ends[..., 0] << 32) + ends[..., 1], np.column_stack(has_middle) & has_length


def motion_doubts(name: str, sides: np.ndarray, setting: Setting) -> Iterator[str]:
    """`sides` are (rows, sets), the values that a constraint prescribes."""
    return _worded(name, set_doubts(setting, "values", sides.T), Names())


def span_doubts(
    groups: Mapping[str, ElementGroup], coordinates: Numbers, names: Names
) -> Iterator[str]:
    """What matters only to the results between the ends of beams."""
    for name, group in groups.items():
        if isinstance(group, Beam):
            yield from _worded(name, group.span_doubts(known(coordinates)), names)


def nodal_doubts(
    count: int, fixed: np.ndarray, loads: Numbers, masses: Numbers, turns: bool
) -> Iterator[str]:
    """Arrays, as they were given, that spread over `count` nodes in a way that is seldom meant.

    `turns` says whether any element gives the nodes rotations.
    """
    if fixed.shape == (1,) and count > 1:
        yield (
            f"fixed=[{int(fixed[0])}] fixes {'every' if fixed[0] else 'no'} node, because it holds "
            "flags and not node indices: use fixed=np.isin(np.arange(nodes), indices)"
        )
    if given(known(loads)):
        if loads.shape[-1:] != (6,):
            yield (
                f"nodal_loads has shape {loads.shape}, so each value acts as three forces and "
                "three moments: give an array of shape (nodes, 6)"
            )
        elif loads.ndim == 1 and count > 1:
            yield (
                "nodal_loads has shape (6,), so it acts on every node: give an array of shape "
                "(nodes, 6), or (1, 6) if that is meant"
            )
    if given(known(masses)):
        if masses.shape[-1:] != (6,) and turns:
            yield (
                f"nodal_masses has shape {masses.shape}, so each mass is a rotary inertia too: "
                "give np.outer(masses, [1, 1, 1, 0, 0, 0])"
            )
        elif masses.shape == (6,) and count == 6 and np.ptp(masses[:3]) > 0:
            yield (
                "nodal_masses has shape (6,), which is read as six directions and not as six "
                "nodes: give np.outer(masses, [1, 1, 1, 0, 0, 0]), or shape (1, 6) for directions"
            )


def _worded(name: str, doubts: Doubts, names: Names) -> Iterator[str]:
    """Those of `doubts` that apply."""
    for doubt, found in doubts.items():
        if np.ndim(found) and np.any(found):
            first, *others = np.flatnonzero(found).tolist()
            more = f" (and {len(others)} more)" if others else ""
            yield f"{names.element(name, first)}{more} {doubt}"
        elif np.any(found):
            yield f"{name} {doubt}"


def _stays_cold(group: ElementGroup, setting: Setting) -> bool:
    """Whether nodal temperatures do nothing to a group, although nobody switched them off."""
    values = group.parameters()
    if "reference_temperature" not in values:
        return bool(given(setting.multipliers))
    has_table = "table_temperatures" in values and values["table_temperatures"].shape[1] > 1
    asked = setting.applies(np.asarray(values.get("thermal_factor", [1.0])))
    return bool(asked) and not has_table and all(map(absent, expansions(group)))


def _repeats(group: ElementGroup) -> np.ndarray:
    """Which elements copy another. Members side by side that differ in any input are meant."""
    nodes = np.sort(group.connectivity.value, axis=1)
    # A random hash of the nodes finds the few elements that are worth comparing in full.
    keys = nodes @ np.random.default_rng(0).integers(2**62, size=nodes.shape[1])
    _, kinds, counts = np.unique(keys, return_inverse=True, return_counts=True)
    suspects, found = np.flatnonzero(counts[kinds] > 1), np.zeros(len(group), bool)
    if len(suspects):
        fields = (getattr(group, name) for name, spec in inputs(group).items() if spec.per_element)
        columns = [field[suspects] for field in (nodes, *fields)]
        rows = np.hstack([column.reshape(len(suspects), -1) for column in columns])
        order = np.lexsort(rows.T)
        found[suspects[order[1:]]] = np.all(rows[order[1:]] == rows[order[:-1]], axis=1)
    return found
