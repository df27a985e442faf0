"""The columns of a line, declared once. Reading, writing, messages and the echo follow from it."""

from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from legacy_io.numbers import format_real

Array = NDArray[Any]


class DoesNotFit(ValueError):
    """A model holds something that the deck format cannot express."""


class FieldKind(Enum):
    INTEGER = "integer"
    DIGITS = "digits"  # an integer whose digits mean something by their position
    REAL = "real"
    TEXT = "text"
    GAP = "gap"
    NEW_LINE = "new line"


@dataclass(frozen=True)
class Field:
    """A run of columns. One of no width is not on the line: the reader derives its value."""

    name: str
    label: str
    kind: FieldKind
    width: int
    decimals: int = 0
    row: int = 0
    start: int = 0

    @property
    def stop(self) -> int:
        return self.start + self.width

    @property
    def dtype(self) -> str:
        return {FieldKind.REAL: "f8", FieldKind.TEXT: f"U{self.width or 20}"}.get(self.kind, "i8")


def _fields(
    kind: FieldKind, name: str, labels: tuple, width: int, decimals: int = 0
) -> list[Field]:
    return [Field(name, x, kind, width, decimals) for x in labels or [name.replace("_", " ")]]


def integer(name: str, *labels: str, width: int = 5) -> list[Field]:
    """An integer field, or one per label. They then share a column of the table."""
    return _fields(FieldKind.INTEGER, name, labels, width)


def digits(name: str, *labels: str, width: int) -> list[Field]:
    return _fields(FieldKind.DIGITS, name, labels, width)


def real(name: str, *labels: str, width: int = 10, decimals: int = 0) -> list[Field]:
    return _fields(FieldKind.REAL, name, labels, width, decimals)


def text(name: str, *labels: str, width: int) -> list[Field]:
    return _fields(FieldKind.TEXT, name, labels, width)


def gap(width: int) -> list[Field]:
    return [Field("", "", FieldKind.GAP, width)]


def numbered(label: str, last: int, first: int = 1) -> list[str]:
    return [f"{label} {number}" for number in range(first, last + 1)]


NEW_LINE = [Field("", "", FieldKind.NEW_LINE, 0)]


class CardLayout:
    """The fields of a record of one or more lines.

    `subject` names one record in a message, and may use its fields: "node {number}".
    `optional` says that its first line may be blank. Its further lines always may.
    """

    def __init__(
        self, name: str, *parts: list[Field], subject: str = "", optional: bool = False
    ) -> None:
        self.name, self.subject, self.optional = name, subject, optional
        self.fields: list[Field] = []
        row = start = 0
        for field in (field for part in parts for field in part):
            if field.kind is FieldKind.NEW_LINE:
                row, start = row + 1, 0
            elif field.kind is not FieldKind.GAP:
                self.fields.append(replace(field, row=row, start=start))
            start += field.width
        self.rows = [[f for f in self.fields if f.row == number] for number in range(row + 1)]
        self.columns: dict[str, list[Field]] = {}
        for field in self.fields:
            self.columns.setdefault(field.name, []).append(field)

    @cached_property
    def flat_dtype(self) -> np.dtype:
        """One entry per field, then the line number: the same bytes as `dtype`."""
        return np.dtype([*(("", field.dtype) for field in self.fields), ("line", "i8")])

    @cached_property
    def dtype(self) -> np.dtype:
        columns = [
            (name, fields[0].dtype, (len(fields),) if len(fields) > 1 else ())
            for name, fields in self.columns.items()
        ]
        return np.dtype([*columns, ("line", "i8", ())])

    def from_rows(self, rows: list[tuple]) -> "Table":
        return Table(self, np.array(rows, dtype=self.flat_dtype).view(self.dtype))

    def table(self, count: int = 1, /, **columns: ArrayLike) -> "Table":
        """`count` records, numbered from 1, with the given columns and zeros elsewhere."""
        data = np.zeros(count, self.dtype)
        if "number" in self.columns:
            data["number"] = np.arange(1, count + 1)
        for name, values in columns.items():
            data[name] = values
        return Table(self, data)

    def packed_lines(self, values: Array) -> list[str]:
        """Lines that hold a list of values, as many to a line as the layout has fields."""
        first, per_line = self.fields[0], len(self.fields)
        padded = np.pad(values, (0, -len(values) % per_line)).reshape(-1, per_line)
        lines = self.table(len(padded), **{first.name: padded}).lines()
        if rest := len(values) % per_line:
            lines[-1] = lines[-1][: rest * first.width]
        return lines


@dataclass(frozen=True, eq=False)
class Table:
    """Records of one layout. `table["area"]` is a column, and `table["line"]` their source."""

    layout: CardLayout
    data: Array

    def __len__(self) -> int:
        return len(self.data)

    def __getitem__(self, name: str) -> Array:
        return self.data[name]

    def __setitem__(self, name: str, values: ArrayLike) -> None:
        self.data[name] = values

    def item(self, name: str) -> Any:
        """A field of a table of one record, as a Python value."""
        return self.data[name][0].tolist()

    def take(self, rows: Array | slice) -> "Table":
        return Table(self.layout, self.data[rows])

    def default(self, name: str, values: ArrayLike) -> None:
        """Fill in the entries of a column that were left blank or zero."""
        self[name] = np.where(self[name] == 0, values, self[name])

    def lookup(self, name: str, numbers: Array) -> Array:
        """A column at record numbers that count from 1, and NaN where there is no such record."""
        column = self[name]
        padded = np.concatenate([np.full((1, *column.shape[1:]), np.nan), column])
        return padded[np.where((numbers >= 1) & (numbers <= len(self)), numbers, 0)]

    def by_field(self) -> list[tuple[Field, Array]]:
        flat = np.ascontiguousarray(self.data).view(self.layout.flat_dtype)
        return [(field, flat[f"f{index}"]) for index, field in enumerate(self.layout.fields)]

    def subject(self, row: int, group: str = "") -> str:
        record = {name: self.data[name][row] for name in self.layout.columns}
        return self.layout.subject.format(group=group, **record).strip()

    def lines(self) -> list[str]:
        """The text of each record. One of several lines holds newlines."""
        rows = [[""] * len(self) for _ in self.layout.rows]
        for field, column in self.by_field():
            if field.width:
                cells = self._cells(field, column.tolist())
                begun = zip(rows[field.row], cells, strict=True)
                rows[field.row] = [line.ljust(field.start) + cell for line, cell in begun]
        return ["\n".join(line.rstrip() for line in record) for record in zip(*rows, strict=True)]

    def _cells(self, field: Field, values: list) -> list[str]:
        spelled = {}
        for row, value in enumerate(values):
            if value not in spelled:
                cell = _spell(field, value)
                if cell is None or len(cell) > field.width:
                    raise DoesNotFit(
                        f"{self.subject(row) or self.layout.name}: {field.label} = {value} "
                        f"does not fit its {field.width} columns"
                    )
                spelled[value] = cell.rjust(field.width)
        return [spelled[value] for value in values]


def _spell(field: Field, value: Any) -> str | None:
    if field.kind is FieldKind.TEXT:
        return printable(value).ljust(field.width)
    if field.kind is FieldKind.DIGITS:
        return f"{value:0{field.width}d}" if value else ""
    return format_real(value, field.width) if field.kind is FieldKind.REAL else str(value)


def printable(words: str) -> str:
    """Text with a blank for each control character, so that it stays on its line and columns."""
    return "".join(character if character.isprintable() else " " for character in words)
