"""Type 7 records and `Boundary`."""

import numpy as np

from legacy_io.elements.boundary import DEFAULT_STIFFNESS, ELEMENT, FACTORS, BoundaryGroup
from legacy_io.layout import Array, Table
from sap4jax.elements.boundary import Boundary
from sap4jax.records.elements.shared import DeckTarget, first_seen, pick


def to_group(records: BoundaryGroup) -> Boundary:
    elements, axis = records.elements, records.elements["axis"].copy()
    from_origin = (axis[:, 0] != 0) & (axis[:, 1] == 0)
    axis[from_origin, :2] = np.stack([records.origins(), axis[:, 0]], axis=1)[from_origin]
    return Boundary(
        elements["node"] - 1,
        **pick(elements, "stiffness", "displacement", "rotation"),
        direction_nodes=axis - 1,
        translational=elements["springs"][:, 0],
        rotational=elements["springs"][:, 1],
        motion_factor=records.factors["factors"][0],
    )


def to_records(group: Boundary, target: DeckTarget) -> BoundaryGroup:
    nodes, given = group.connectivity[:, 0], group.direction_nodes.value
    acts = group.stiffness != 0
    elements = ELEMENT.table(
        len(group),
        node=nodes + 1,
        axis=np.where(given[:, 2:3] >= 0, given + 1, (given[:, 1:2] + 1) * [1, 0, 0, 0]),
        springs=np.stack([group.translational.value, group.rotational.value], 1) & acts[:, None],
        stiffness=np.where(acts, group.stiffness, DEFAULT_STIFFNESS),
        **pick(group, "displacement", "rotation"),
    )
    elsewhere = (given[:, 2] < 0) & (given[:, 0] != nodes)
    _mark_series(elements, given[:, 0] + 1, elsewhere)
    needs_node = elsewhere & (elements["generated"] == 0)
    between = target.coordinates[given[:, 1]] - target.coordinates[given[:, 0]]
    vectors = np.where(given[:, :1] >= 0, between, group.direction)[needs_node]
    elements["axis"][needs_node, 0] = target.nodes_towards(nodes[needs_node], vectors)
    return BoundaryGroup(elements, FACTORS.table(target.factors(group.motion_factor)))


def _mark_series(elements: Table, origins: Array, elsewhere: Array) -> None:
    """Springs whose direction starts at the first node of a series need no node of their own."""
    columns = pick(elements, "axis", "springs", "stiffness", "displacement", "rotation")
    _, alike = first_seen(origins, *columns.values())
    nodes = elements["node"]
    edges = np.flatnonzero(np.diff(elsewhere, prepend=False, append=False)).reshape(-1, 2)
    for first, last in edges - [1, 0]:
        steps = set(np.diff(nodes[first : last + 1]))
        bounded = first >= 0 and last < len(nodes)
        if bounded and len(set(alike[first:last])) == 1 and len(steps) == 1 and 0 not in steps:
            elements["step"][first] = steps.pop()
            elements["generated"][first + 1 : last] = 1
