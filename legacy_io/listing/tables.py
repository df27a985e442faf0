"""Titled tables in fixed columns."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from textwrap import wrap

import numpy as np

from legacy_io.layout import Array, Field, FieldKind, Table, printable
from legacy_io.nodes import DIRECTIONS

Lines = Iterator[str]
Column = tuple[str, Array]  # a label and its values

_REAL_WIDTH = 13
# The fields without columns that are worth showing.
_DERIVED = ("number", "load", "case", "generated")


def title(words: str, rule: str = "-") -> Lines:
    words = printable(words)
    yield from ("", words, rule * len(words))


def table(columns: Sequence[Column]) -> Lines:
    """Right-aligned columns under their labels. NaN, which stands for no value, is left blank."""
    labels = [wrap(label, _REAL_WIDTH, break_long_words=False) for label, _ in columns]
    values = [_cleaned(np.asarray(column)) for _, column in columns]
    widths = [max([_width(v), *map(len, label)]) for label, v in zip(labels, values, strict=True)]
    depth = max(map(len, labels))
    for row in zip(*([""] * (depth - len(label)) + label for label in labels), strict=True):
        yield "".join(f" {word:>{width}}" for word, width in zip(row, widths, strict=True)).rstrip()
    styles = [".6E" if column.dtype.kind == "f" else "s" for column in values]
    pattern = "".join(f" %{width}{style}" for width, style in zip(widths, styles, strict=True))
    has_gaps = any(column.dtype.kind == "f" and np.isnan(column).any() for column in values)
    for start in range(0, len(values[0]), 10_000):
        for record in zip(*(v[start : start + 10_000].tolist() for v in values), strict=True):
            line = pattern % record
            yield (line.replace(" NAN", "    ") if has_gaps else line).rstrip()


def _cleaned(column: Array) -> Array:
    if column.dtype.kind == "f":
        return column + 0.0  # no negative zeros
    if column.dtype.kind == "U":
        words, index = np.unique(column, return_inverse=True)
        return np.array([printable(word) for word in words.tolist()], str)[index]
    return column


def _width(column: Array) -> int:
    if column.dtype.kind == "f" or not len(column):
        return _REAL_WIDTH
    if column.dtype.kind == "U":
        return int(np.strings.str_len(column).max())
    return max(5, len(str(column.min())), len(str(column.max())))


def labelled(labels: Sequence[str], values: Array) -> list[Column]:
    """The columns of a matrix."""
    return list(zip(labels, values.T, strict=True))


def by_node(values: Array, rows: Array | slice = slice(None)) -> Lines:
    """Six values for each node, or for the chosen ones."""
    numbers = np.arange(1, len(values) + 1)
    return table([("node", numbers[rows]), *labelled(DIRECTIONS, values[rows])])


def settings(pairs: Sequence[tuple[str, object]]) -> Lines:
    for label, value in pairs:
        shown = f"{value:.7g}" if isinstance(value, float) else printable(str(value))
        yield f" {label + ' ':.<52} {shown}".rstrip()


def records(source: Table) -> Lines:
    """Every field of a table: one block for each line of its layout."""
    fields = [(field, values) for field, values in source.by_field() if field.name != "unused"]
    key = (fields[0][0].label, fields[0][1])
    for row, on_line in groupby(fields, key=lambda pair: pair[0].row):
        columns = [
            (field.label, _shown(field, values))
            for field, values in on_line
            if field.name != "step" and (field.width or field.name in _DERIVED)
        ]
        if row:
            yield ""
        yield from table([key, *columns] if row else columns)


def _shown(field: Field, values: Array) -> Array:
    if field.name == "generated":
        return np.where(values, "yes", "")
    if field.kind is FieldKind.DIGITS:
        return np.strings.zfill(values.astype(str), field.width)
    return values
