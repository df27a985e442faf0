"""A cursor over the lines of a deck."""

import re
from collections import Counter
from collections.abc import Callable
from typing import Any, NoReturn

from legacy_io import limits
from legacy_io.bulk_reader import plain_records
from legacy_io.diagnostics import Report, Span, StopReading
from legacy_io.layout import CardLayout, Field, FieldKind, Table
from legacy_io.line_reader import LAST_DATA_COLUMN, LOST_LINE, PADDED_WIDTH, LineReader
from legacy_io.rulers import is_ruler, without_tail

# Once a layout has been read this often, the lines ahead are tried in it, this many at a time.
_BULK_AFTER, _BULK_LINES = 20, 4096


class Cards:
    """Reads records in order. Past the end of the file, lines are blank."""

    def __init__(self, report: Report) -> None:
        self.report, self.lines = report, without_tail(report.lines)
        self.position = 0  # lines read so far, and so the number of the last one
        self._line_reader = LineReader(report)
        self._ahead: dict[CardLayout, dict[int, tuple]] = {}
        self._ahead_until: dict[CardLayout, int] = {}
        self._single_reads: Counter[CardLayout] = Counter()
        self._items = 0
        self._sequence = _sequence_numbers(self.lines)

    @property
    def ended(self) -> bool:
        return self.position >= len(self.lines)

    def peek(self, ahead: int = 0) -> str:
        index = self.position + ahead
        return self.lines[index] if index < len(self.lines) else ""

    def stop(self, cause: str, span: Span | None = None, *, line: int | None = None) -> NoReturn:
        """Give up at the line just read."""
        line = self.position if line is None else line
        if not self.report.has_error(line):
            self.report.add("error", cause, line, span)
        raise StopReading

    def spend(self, items: int) -> None:
        """Count nodes or elements against the limit, before making room for them."""
        self._items += items
        if self._items > limits.ITEMS:
            self.stop(f"the file exceeds the limit of {limits.ITEMS:,} nodes and elements")

    def read(self, layout: CardLayout, hint: str = LOST_LINE) -> tuple:
        """The values of the next record, followed by its line number."""
        self._refuse_ruler(layout)
        ahead = self._ahead.get(layout)
        if ahead and (record := ahead.get(self.position + 1)):
            self.position += len(layout.rows)
            return record
        if not layout.optional and not self.peek()[: layout.rows[0][-1].stop].strip():
            self._missing(layout, hint)
        first = self.position + 1
        values = [value for fields in layout.rows for value in self._values(fields, layout.name)]
        self._look_ahead(layout)
        return (*values, first)

    def table(self, layout: CardLayout, count: int = 1) -> Table:
        return layout.from_rows([self.read(layout) for _ in range(count)])

    def until_blank(self, layout: CardLayout) -> Table:
        """Records up to a line whose first field is blank or zero."""
        rows = []
        while (row := self.read(layout))[0] != 0:
            rows.append(row)
        cause = (
            f"with no {layout.fields[0].label} this line ends the {layout.name} lines, yet it is "
            "not blank; the blank line that closes them may be missing"
        )
        if self.report.has_error(self.position) or any(row[2:-1]):
            self.report.add("error", cause, self.position, (0, 5))
            raise StopReading
        if row[1]:
            self.report.add("warning", cause, self.position, (0, 5))
        return layout.from_rows(rows)

    def packed(self, layout: CardLayout, count: int) -> Table:
        """The lines of a list of `count` values. The unused end of the last line is not read."""
        whole, rest = divmod(count, len(layout.fields))
        rows = [self.read(layout) for _ in range(whole)]
        if rest:
            short = CardLayout(layout.name, layout.fields[:rest], optional=layout.optional)
            *values, line = self.read(short)
            rows.append((*values, *[0] * (len(layout.fields) - rest), line))
        return layout.from_rows(rows)

    def _refuse_ruler(self, layout: CardLayout) -> None:
        for ahead, fields in enumerate(layout.rows):
            ruler = is_ruler(self.peek(ahead), columns_read=fields[-1].stop)
            if ruler and any(field.kind is not FieldKind.TEXT for field in fields):
                cause = f"this is a column ruler, but a {layout.name} line is due; remove it"
                self.stop(cause, line=self.position + ahead + 1)

    def _look_ahead(self, layout: CardLayout) -> None:
        self._single_reads[layout] += 1
        common = self._single_reads[layout] >= _BULK_AFTER
        if common and self.position >= self._ahead_until.get(layout, 0):
            lines = self.lines[self.position : self.position + _BULK_LINES]
            numbered = self._sequence is not None
            self._ahead[layout] = plain_records(lines, layout, self.position + 1, numbered)
            self._ahead_until[layout] = self.position + _BULK_LINES

    def _values(self, fields: list[Field], name: str) -> list[Any]:
        line = self.peek().ljust(PADDED_WIDTH)
        self.position += 1
        if self._sequence and fields[-1].stop > LAST_DATA_COLUMN:
            line = self._without_sequence_number(line, fields, name)
        return self._line_reader.read(self.position, line, fields, name)

    def _without_sequence_number(self, line: str, fields: list[Field], name: str) -> str:
        """Refuse a sequence number in columns that this line reads as data."""
        last = next(field for field in reversed(fields) if field.width)
        expected = self._sequence(self.position) if self._sequence else None
        if last.kind is FieldKind.TEXT or _sequence_number(line) != expected:
            return line
        cause = (
            f"this looks like a sequence number, but a {name} line reads these columns "
            f"as {last.label}; remove it"
        )
        self.report.add("error", cause, self.position, (LAST_DATA_COLUMN, 80))
        return line[:LAST_DATA_COLUMN].ljust(PADDED_WIDTH)

    def _missing(self, layout: CardLayout, hint: str) -> NoReturn:
        if self.ended:
            cause = f"the deck ends here, but a {layout.name} line must follow"
            self.report.add("error", cause, len(self.lines))
            raise StopReading
        cause = f"this line is blank, but a {layout.name} line is due; {hint}"
        self.stop(cause, (0, layout.rows[0][-1].stop), line=self.position + 1)


def _sequence_number(line: str) -> int | None:
    match = re.fullmatch(r"[A-Za-z ]*([0-9]+) *", line[LAST_DATA_COLUMN:80])
    return int(match[1]) if match else None


def _sequence_numbers(lines: list[str]) -> Callable[[int], int] | None:
    """The sequence number that each line would have, if the first two lines have one."""
    first, second = (_sequence_number(line) for line in [*lines[:2], "", ""][:2])
    if first is None or second is None:
        return None
    return lambda line: first + (second - first) * (line - 1)
