"""Element forces and stresses, one row for each output point."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from legacy_io.elements import Group
from legacy_io.elements.pipe import PipeGroup
from legacy_io.elements.solid import SolidGroup
from legacy_io.layout import Array
from legacy_io.listing.tables import Column, Lines, labelled, table, title
from legacy_io.structure import DeckStructure


@dataclass(frozen=True)
class _Style:
    """What a type calls its output points, their names by element, and its principal values."""

    point: str = ""
    names: Callable[[Any], Array] = lambda group: np.arange(5)
    principal: Callable[[Array, Array], list[Column]] = lambda values, names: []


def stress_tables(
    structure: DeckStructure, values: Mapping[str, Array], heading: str, signed: bool
) -> Lines:
    """The tables of one load case. Principal values need `signed` components."""
    for name, group in structure.groups.items():
        yield from title(f"{heading}: ELEMENT FORCES AND STRESSES OF {name}")
        yield from table(_columns(group, values[name], signed))


def _columns(group: Group, values: Array, signed: bool) -> list[Column]:
    style = _STYLES.get(group.kind, _Style())
    counts, width = group.point_counts(), len(group.components)
    element, point = np.nonzero(np.arange(counts.max()) < counts[:, None])
    rows = values[element[:, None], point[:, None] * width + np.arange(width)]
    names = style.names(group)
    names = names[point] if names.ndim == 1 else names[element, point]
    return [
        ("element", element + 1),
        *([(style.point, names)] if style.point else []),
        *labelled(group.components, rows),
        *(style.principal(rows, names) if signed else []),
    ]


def in_plane_principals(s11: Array, s22: Array, s12: Array) -> Array:
    """The larger and smaller principal stress, and the degrees from axis 1 to the larger."""
    centre, radius = (s11 + s22) / 2, np.hypot((s11 - s22) / 2, s12)
    angle = np.degrees(np.arctan2(2 * s12, s11 - s22)) / 2
    return np.stack([centre + radius, centre - radius, angle], axis=1)


def _plane_principals(rows: Array, points: Array) -> list[Column]:
    return labelled(("S-MAX", "S-MIN", "ANGLE"), in_plane_principals(*rows.T[[0, 1, 3]]))


def _brick_principals(rows: Array, faces: Array) -> list[Column]:
    """Three principal stresses at the centroid; on a face, two and their angle."""
    smallest, middle, largest = np.linalg.eigvalsh(rows[:, [[0, 3, 5], [3, 1, 4], [5, 4, 2]]]).T
    high, low, angle = in_plane_principals(*rows.T[[0, 1, 3]]).T
    blank = np.full(len(rows), np.nan)
    values = np.where(faces == 0, [largest, middle, smallest, blank], [high, blank, low, angle])
    return labelled(("S-MAX", "S-MID", "S-MIN", "ANGLE"), values.T)


def _pipe_stations(group: PipeGroup) -> Array:
    return np.where(group.is_bend[:, None], ["I", "C", "J"], ["I", "J", ""])


_STYLES = {
    "beam": _Style("end", lambda group: np.array(["I", "J"])),
    "membrane": _Style("point", principal=_plane_principals),
    "plane": _Style("point", principal=_plane_principals),
    "brick": _Style("face", lambda group: group.elements["faces"], _brick_principals),
    "solid": _Style("location", SolidGroup.locations),
    "pipe": _Style("station", _pipe_stations),
}
