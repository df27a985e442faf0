"""Errors and warnings that point at the columns of a line."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from legacy_io import limits
from legacy_io.layout import Array, Field, Table, printable

Severity = Literal["error", "warning"]
Span = tuple[int, int]  # columns as a Python slice

_SHOWN_PER_CHECK = 10


@dataclass(frozen=True)
class Diagnostic:
    """One finding. `line` counts from 1, and is 0 for the file as a whole."""

    severity: Severity
    file: str
    cause: str
    line: int = 0
    span: Span | None = None
    source: str | None = None

    def __str__(self) -> str:
        place = self.file + (f", line {self.line}" if self.line else "")
        if self.span:
            first, last = self.span[0] + 1, max(self.span[1], self.span[0] + 1)
            place += f", columns {first}-{last}" if last > first else f", column {first}"
        lines = [f"{place}: {printable(self.cause)}"]
        if self.source is not None:
            lines.append(f"{self.line:>7} | {printable(self.source[:100])}".rstrip())
            if self.span:
                lines.append(f"{'':>7} | {' ' * (first - 1)}{'^' * (last - first + 1)}")
        return "\n".join(lines)


class DeckError(ValueError):
    """A deck cannot be used. The message gives the line, the columns and the cause of each error.

    Attributes:
        diagnostics: The errors, one by one.
    """

    def __init__(self, diagnostics: Iterable[Diagnostic]) -> None:
        self.diagnostics = tuple(diagnostics)
        super().__init__(self.diagnostics)

    def __str__(self) -> str:
        return "\n".join(map(str, self.diagnostics))


class DeckWarning(UserWarning):
    """A deck was read, but holds a likely slip."""


def literal(words: str) -> str:
    """A user's text, made safe to stand in the `cause` template of a check."""
    return words.replace("{", "{{").replace("}", "}}")


class StopReading(Exception):
    """After this error there is no telling what the next line is meant to be."""


class Report:
    """Collects the findings on one file."""

    def __init__(self, file: str, lines: list[str]) -> None:
        self.file, self.lines = file, lines
        self.errors: list[Diagnostic] = []
        self.warnings: list[Diagnostic] = []
        self.group = ""  # the name of the element group in hand
        self.moved: dict[int, dict[Field, Span]] = {}  # fields that commas shifted, by line

    def add(self, severity: Severity, cause: str, line: int = 0, span: Span | None = None) -> None:
        source = self.lines[line - 1] if 0 < line <= len(self.lines) else None
        finding = Diagnostic(severity, self.file, cause, line, span, source)
        if severity == "error":
            self.errors.append(finding)
            if len(self.errors) >= limits.ERRORS:
                raise StopReading
        elif len(self.warnings) < limits.WARNINGS:
            self.warnings.append(finding)
        elif len(self.warnings) == limits.WARNINGS:
            self.warnings.append(Diagnostic(severity, self.file, "further warnings are not shown"))

    def has_error(self, line: int) -> bool:
        return any(error.line == line for error in self.errors)

    def reject(self, table: Table, name: str, bad: Array, cause: str) -> None:
        """Report an error in column `name` of the records, or entries, where `bad` holds.

        `cause` may use {label} and {value}. A line that already has an error gets no other,
        which would mostly be its consequence.
        """
        self._flag("error", table, name, bad, cause)

    def warn(self, table: Table, name: str, bad: Array, cause: str) -> None:
        """As `reject`, for a warning."""
        self._flag("warning", table, name, bad, cause)

    def require(self, table: Table, name: str, bad: Array, cause: str) -> None:
        """As `reject`, for a field that decides which lines follow."""
        self.reject(table, name, bad, cause)
        if np.any(bad) or any(self.has_error(line) for line in table["line"][:1]):
            raise StopReading

    def within(self, table: Table, name: str, low: int, high: int) -> None:
        values = table[name]
        cause = f"{{label}} is {{value}}, but must be from {low} to {high}"
        self.reject(table, name, (values < low) | (values > high), cause)

    def refers(
        self, table: Table, name: str, what: str, count: int, *, optional: bool | Array = False
    ) -> None:
        """Check that a column holds numbers of existing things, or zero where that is optional."""
        values = table[name]
        blank = (values == 0) & ~np.asarray(optional)
        self.reject(table, name, blank, f"{{label}} is blank or 0, but must name a {what}")
        there = f"the last is {count}" if count else "there are none"
        cause = f"{{label}} refers to {what} {{value}}, which does not exist ({there})"
        self.reject(table, name, (values < 0) | (values > count), cause)

    def positive(self, table: Table, *names: str) -> None:
        for name in names:
            self.reject(table, name, table[name] <= 0, "{label} is {value:g}, but must be positive")

    def not_negative(self, table: Table, *names: str) -> None:
        for name in names:
            cause = "{label} is {value:g}, but must not be negative"
            self.reject(table, name, table[name] < 0, cause)

    def _flag(self, severity: Severity, table: Table, name: str, bad: Array, cause: str) -> None:
        bad = np.asarray(bad)
        if not bad.any():
            return
        places = np.argwhere(np.atleast_1d(bad))
        _, firsts = np.unique(table["line"][places[:, 0]], return_index=True)
        for shown, place in enumerate(places[firsts[:_SHOWN_PER_CHECK]], start=1):
            row = place[0]
            fields = table.layout.columns[name]
            fields = [fields[place[1]]] if len(place) > 1 else fields
            line = int(table["line"][row]) + fields[0].row
            if self.has_error(line):
                continue
            words = cause.format(label=fields[0].label, value=table[name][tuple(place)])
            if subject := table.subject(row, self.group):
                generated = "generated" in table.layout.columns and table["generated"][row]
                words = f"{subject}{' (generated from this line)' if generated else ''}: {words}"
            if shown == _SHOWN_PER_CHECK < len(firsts):
                words += f" (and likewise on {len(firsts) - shown} more lines)"
            self.add(severity, words, line, self._span(line, fields))

    def _span(self, line: int, fields: list[Field]) -> Span:
        moved = self.moved.get(line, {})
        spans = [moved.get(f, (f.start, f.stop)) for f in fields if f.row == fields[0].row]
        return spans[0][0], spans[-1][1]
