"""A cursor over the lines of a deck.

Most lines are plain: no number is in doubt and none crosses the edge of its field. Those are cut
and looked up without a Python step per field. The rest go to the careful reader.
"""

import re
from collections.abc import Callable
from operator import getitem, itemgetter
from typing import Any, NoReturn

from legacy_io import limits
from legacy_io.careful import LAST_DATA_COLUMN, CarefulReader, plain_value
from legacy_io.diagnostics import Report, Span, StopReading
from legacy_io.layout import Field, Kind, Layout, Table

_PADDED = 81
LOST_LINE = "a line above, perhaps a blank one, may be missing or extra"


class _Values(dict[str, Any]):
    """The value of each plain spelling of a field met so far."""

    def __init__(self, field: Field) -> None:
        self.field = field

    def __missing__(self, typed: str) -> Any:
        value = plain_value(typed, self.field)
        if value is None:
            raise KeyError(typed)
        self[typed] = value
        return value


class _Line:
    """What is needed to read one line of a layout quickly."""

    def __init__(self, fields: list[Field], known: dict[tuple, _Values]) -> None:
        self.fields, self.end = fields, fields[-1].stop
        # The empty slice keeps the result a tuple when there is one field.
        self.cut: Callable = itemgetter(*(slice(f.start, f.stop) for f in fields), slice(0))
        self.values = [known.setdefault((f.kind, f.decimals), _Values(f)) for f in fields]
        self.crossing = _crossing_pattern([field for field in fields if field.width]).match


def _crossing_pattern(fields: list[Field]) -> re.Pattern[str]:
    """Match a line where anything but a full field touches what precedes it, or a gap has a tab."""
    stops, starts = {field.stop for field in fields}, {field.start for field in fields}
    patterns = [
        rf".{{{field.start - 1}}}\S\S{{1,{field.width - 1}}} "
        for field in fields
        if field.start in stops and field.width > 1
    ]
    edges = (stops ^ starts) - {0}
    patterns += [rf".{{{edge - 1}}}\S\S" for edge in edges if edge < LAST_DATA_COLUMN]
    return re.compile("|".join([*patterns, r"[^\t]*+\t"]), re.DOTALL)


class Cards:
    """Reads records in order. Past the end of the file, lines are blank."""

    def __init__(self, report: Report) -> None:
        self.report, self.lines = report, report.lines
        self.position = 0  # lines read so far, and so the number of the last one
        self._careful = CarefulReader(report)
        self._known: dict[tuple, _Values] = {}
        self._prepared: dict[Layout, list[_Line]] = {}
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

    def read(self, layout: Layout, hint: str = LOST_LINE) -> tuple:
        """The values of the next record, followed by its line number."""
        prepared = self._prepared.get(layout)
        if prepared is None:
            prepared = self._prepared[layout] = [_Line(row, self._known) for row in layout.rows]
        if not layout.optional and not self.peek()[: prepared[0].end].strip():
            self._missing(layout, hint)
        first = self.position + 1
        values: list[Any] = []
        for line in prepared:
            values += self._values(line, layout.name)
        return (*values, first)

    def table(self, layout: Layout, count: int = 1) -> Table:
        return layout.from_rows([self.read(layout) for _ in range(count)])

    def until_blank(self, layout: Layout) -> Table:
        """Records up to a line whose first field is blank or zero."""
        rows = []
        while True:
            row = self.read(layout)
            if row[0] == 0:
                break
            rows.append(row)
        if self.report.has_error(self.position) or any(row[2:-1]):
            self.report.add("error", self._not_blank(layout), self.position, (0, 5))
            raise StopReading
        if row[1]:
            self.report.add("warning", self._not_blank(layout), self.position, (0, 5))
        return layout.from_rows(rows)

    def packed(self, layout: Layout, count: int) -> Table:
        """The lines of a list of `count` values. The unused end of the last line is not read."""
        whole, rest = divmod(count, len(layout.fields))
        rows = [self.read(layout) for _ in range(whole)]
        if rest:
            short = Layout(layout.name, layout.fields[:rest], optional=layout.optional)
            *values, line = self.read(short)
            rows.append((*values, *[0] * (len(layout.fields) - rest), line))
        return layout.from_rows(rows)

    def _values(self, prepared: _Line, name: str) -> list[Any]:
        line = self.peek().ljust(_PADDED)
        self.position += 1
        if self._sequence and prepared.end > LAST_DATA_COLUMN:
            line = self._without_sequence_number(line, prepared.fields, name)
        if not prepared.crossing(line):
            try:
                return list(map(getitem, prepared.values, prepared.cut(line)))
            except KeyError:
                pass
        return self._careful.read(self.position, line, prepared.fields, name)

    def _without_sequence_number(self, line: str, fields: list[Field], name: str) -> str:
        """Refuse a sequence number in columns that this line reads as data."""
        last = next(field for field in reversed(fields) if field.width)
        expected = self._sequence(self.position) if self._sequence else None
        if last.kind is Kind.TEXT or _sequence_number(line) != expected:
            return line
        cause = (
            f"this looks like a sequence number, but a {name} line reads these columns "
            f"as {last.label}; remove it"
        )
        self.report.add("error", cause, self.position, (LAST_DATA_COLUMN, 80))
        return line[:LAST_DATA_COLUMN].ljust(_PADDED)

    def _missing(self, layout: Layout, hint: str) -> NoReturn:
        if self.ended:
            cause = f"the deck ends here, but a {layout.name} line must follow"
            self.report.add("error", cause, len(self.lines))
            raise StopReading
        cause = f"this line is blank, but a {layout.name} line is due; {hint}"
        self.stop(cause, (0, layout.rows[0][-1].stop), line=self.position + 1)

    @staticmethod
    def _not_blank(layout: Layout) -> str:
        return (
            f"with no {layout.fields[0].label} this line ends the {layout.name} lines, yet it is "
            "not blank; the blank line that closes them may be missing"
        )


def _sequence_number(line: str) -> int | None:
    match = re.fullmatch(r"[A-Za-z ]*([0-9]+) *", line[LAST_DATA_COLUMN:80])
    return int(match[1]) if match else None


def _sequence_numbers(lines: list[str]) -> Callable[[int], int] | None:
    """The sequence number that each line would have, if the first two lines have one."""
    first, second = (_sequence_number(line) for line in [*lines[:2], "", ""][:2])
    if first is None or second is None:
        return None
    return lambda line: first + (second - first) * (line - 1)
