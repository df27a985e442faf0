"""What a pipe group's control line may ask for: branch points and dumps."""

from collections.abc import Mapping

import numpy as np

from legacy_io.elements.pipe import PipeGroup
from legacy_io.layout import Array, numbered
from legacy_io.listing.tables import Lines, labelled, table, title
from legacy_io.loads import CASES


def branch_points(name: str, group: PipeGroup, forces: Array, heading: str) -> Lines:
    """The forces of one load case at the tangent ends that meet at each branch point."""
    joined = group.elements["nodes"]
    element, end = np.nonzero(np.isin(joined, group.branch_nodes()) & ~group.is_bend[:, None])
    if not len(element):
        return
    order = np.argsort(joined[element, end], kind="stable")
    element, end = element[order], end[order]
    yield from title(f"{heading}: BRANCH POINTS OF {name}")
    yield from table(
        [
            ("node", joined[element, end]),
            ("element", element + 1),
            ("end", np.array(["I", "J"])[end]),
            *labelled(group.components, forces[element[:, None], 6 * end[:, None] + np.arange(6)]),
        ]
    )


def dumps(
    name: str, group: PipeGroup, parameters: Mapping[str, Array], stiffness: Array, loads: Array
) -> Lines:
    """Values by element, (elements, 12, 12) matrices and (elements, 4, 12) load vectors."""
    tangents, bends, show_parameters = group.dumps
    if show_parameters:
        yield from title(f"ELEMENT PARAMETERS OF {name}")
        yield from table([("element", group.elements["number"]), *parameters.items()])
    for row in np.flatnonzero(np.where(group.is_bend, bends, tangents)):
        yield from title(f"STIFFNESS AND LOADS OF {name} ELEMENT {row + 1}, IN GLOBAL AXES")
        names = np.array(numbered("stiffness", 12) + [f"load case {case}" for case in CASES])
        values = np.concatenate([stiffness[row], loads[row]])
        yield from table([("row", names), *labelled(numbered("column", 12), values)])
