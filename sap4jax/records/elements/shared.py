"""A deck lists each property once and refers to it; a model holds a value per element."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from legacy_io import DoesNotFit
from legacy_io.layout import Array, CardLayout, Table
from legacy_io.loads import CASES
from sap4jax.elements.base import Nodes

# Written for a zero that the format would replace with a default.
NEARLY_ZERO = 1e-30


class DeckTarget:
    """What the groups of a model share while they are turned into records."""

    def __init__(self, nodes: Nodes, set_count: int) -> None:
        if set_count > len(CASES):
            raise DoesNotFit(f"the model has {set_count} element load sets, but a deck has four")
        self.nodes, self._set_count = nodes, set_count
        self.coordinates: Array = np.asarray(nodes.coordinates)
        self._reach = float(np.ptp(self.coordinates, axis=0).max()) or 1.0

    def cases(self, values: Array, axis: int = 0) -> Array:
        """Values by load set as cases A to D, on the last axis."""
        values = np.moveaxis(values, axis, -1)
        padded = np.zeros((*values.shape[:-1], len(CASES)), values.dtype)
        padded[..., : self._set_count] = values
        return padded

    def factors(self, *loads: Array) -> Array:
        """The rows of load factor lines, from (sets,) and (sets, 3) arrays."""
        return np.vstack([self.cases(load) for load in loads])

    def nodes_towards(self, origins: Array, vectors: Array) -> Array:
        """The numbers of new, fixed nodes: a deck gives a direction only by a node."""
        lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
        points = self.coordinates[origins] + self._reach * vectors / np.where(lengths, lengths, 1)
        rows, index = first_seen(points)
        numbers = len(self.coordinates) + index + 1
        self.coordinates = np.concatenate([self.coordinates, points[rows]])
        return numbers


def refuse(group: Any, *names: str) -> None:
    """Raise if the group was given one of these inputs, which no deck can hold."""
    for name in names:
        if getattr(group, name, None) is not None:
            raise DoesNotFit(f"a deck has no place for {name}")


def pick(source: Table | Any, *names: str) -> dict[str, Array]:
    """Columns of a table or inputs of a group, where both go by the same names."""
    if isinstance(source, Table):
        return {name: source[name] for name in names}
    return {name: np.asarray(getattr(source, name)) for name in names}


def referred(table: Table, numbers: Array, *names: str) -> dict[str, Array]:
    """Columns of the property lines that the elements refer to."""
    return pick(table.take(numbers - 1), *names)


def referred_or_zero(values: Array, numbers: Array) -> Array:
    """Rows by number, and zeros for number 0."""
    return np.concatenate([np.zeros((1, *values.shape[1:]), values.dtype), values])[numbers]


def first_seen(*columns: Array) -> tuple[Array, Array]:
    """The first of each distinct row, in order, and which of those every row equals."""
    rows = np.hstack([np.reshape(c, (len(c), np.prod(c.shape[1:], dtype=int))) for c in columns])
    _, firsts, index = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    return np.sort(firsts), np.argsort(np.argsort(firsts))[index.ravel()]


def distinct(layout: CardLayout, **columns: Array) -> tuple[Table, Array]:
    """One property line for each distinct row of values, and each row's line number."""
    rows, index = first_seen(*columns.values())
    return layout.table(len(rows), **{n: c[rows] for n, c in columns.items()}), index + 1


def distinct_where(layout: CardLayout, present: Array, **columns: Array) -> tuple[Table, Array]:
    """As `distinct`, for the entries that are `present`. The others get number 0."""
    table, found = distinct(layout, **{name: column[present] for name, column in columns.items()})
    numbers = np.zeros(present.shape, int)
    numbers[present] = found
    return table, numbers


def nonzero(values: Array, matters: Array) -> Array:
    """`values`, with `NEARLY_ZERO` for each zero where `matters` holds."""
    return np.where((values == 0) & matters, NEARLY_ZERO, values)


def spread_tables(materials: Table, points: Table, numbers: Array) -> tuple[Table, Array]:
    """Each element's temperature table as (elements, points) records, and its length.

    A table that is shorter than the longest repeats its last point.
    """
    lengths = materials["points"][numbers - 1]
    steps = np.minimum(np.arange(lengths.max()), lengths[:, None] - 1)
    return points.take(np.searchsorted(points["number"], numbers)[:, None] + steps), lengths


def gather_tables(
    layouts: tuple[CardLayout, CardLayout],
    lengths: Array,
    header: Mapping[str, Array],
    **columns: Array,
) -> tuple[Table, Table, Array]:
    """Material lines, their points and each element's material, from (elements, points) columns."""
    longest = columns["temperature"].shape[1]
    lengths = np.where(lengths == 0, longest, lengths)
    rows, index = first_seen(lengths, *header.values(), *columns.values())
    materials = layouts[0].table(
        len(rows), points=lengths[rows], **{name: column[rows] for name, column in header.items()}
    )
    owner, point = np.nonzero(np.arange(longest) < lengths[rows, None])
    values = {name: column[rows[owner], point] for name, column in columns.items()}
    return materials, layouts[1].table(len(owner), number=owner + 1, **values), index + 1
