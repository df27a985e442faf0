"""Reading one line by Fortran's rules, with a message wherever they may mislead."""

import re
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from legacy_io.diagnostics import Report, Span
from legacy_io.layout import Field, FieldKind
from legacy_io.numbers import parse_integer, parse_real

LAST_DATA_COLUMN = 72  # card sequence numbers follow
PADDED_WIDTH = 81  # a card, and a column to look at after its last field
LOST_LINE = "a line above, perhaps a blank one, may be missing or extra"
UNREAD = {
    FieldKind.INTEGER: 0,
    FieldKind.DIGITS: 0,
    FieldKind.REAL: float("nan"),
    FieldKind.TEXT: "",
}

_COMMA_IN_NUMBER = re.compile(r" *[+-]?(\d*,\d+|\d{1,3}(,\d{3})+(\.\d*)?)([EDed][+-]?\d+)? *")
_INNER_BLANK = re.compile(r"[0-9.] +[0-9.]")
_TWO_INTEGERS = re.compile(r"[ \d]{4}\d  [ \d]{2}\d")


@dataclass(frozen=True)
class _Cell:
    """The columns that a field took, or unread columns if `field` is None."""

    field: Field | None
    start: int
    text: str

    @property
    def span(self) -> Span:
        return self.start, self.start + len(self.text)

    @property
    def kind(self) -> FieldKind:
        return self.field.kind if self.field else FieldKind.GAP

    @property
    def numeric(self) -> bool:
        return self.kind not in (FieldKind.TEXT, FieldKind.GAP)

    @property
    def full(self) -> bool:
        return self.field is not None and len(self.text.replace(" ", "")) == self.field.width


class LineReader:
    """Reads single lines, and learns from them whether the deck's author left-justifies."""

    def __init__(self, report: Report) -> None:
        self.report = report
        self.left_justified = False

    def read(self, number: int, line: str, fields: list[Field], name: str) -> list[Any]:
        cells = _split(line, fields)
        if "," in line:
            self.report.moved[number] = {cell.field: cell.span for cell in cells if cell.field}
        fault = _tab(line, cells) or _decimal_comma(line, cells) or self._straddle(number, cells)
        if fault:
            self.report.add("error", fault[0], number, fault[1])
            return [_quiet_value(cell) for cell in cells if cell.field]
        for before, cell in pairwise(cells):
            if before.numeric and cell.numeric and not cell.text and before.span[1] == cell.start:
                self._comma_after_full_field(number, line, cell)
        return [self._value(number, cell, cell.field, name) for cell in cells if cell.field]

    def _comma_after_full_field(self, number: int, line: str, cell: _Cell) -> None:
        if cell.field and cell.field.width and line[cell.start :].strip(" ,"):
            cause = (
                "the field before this comma is already full, so the comma stands for a blank "
                f"{cell.field.label}; remove it if it was meant to end that field"
            )
            self.report.add("warning", cause, number, cell.span)

    def _value(self, number: int, cell: _Cell, field: Field, name: str) -> Any:
        if field.kind is FieldKind.TEXT:
            return cell.text.rstrip()
        typed, is_real = cell.text.strip(), field.kind is FieldKind.REAL
        value = parse_real(cell.text, field.decimals) if is_real else parse_integer(cell.text)
        if value is None:
            wanted = "a number" if is_real else "a whole number"
            cause = f"{field.label} on this {name} line must be {wanted}, but is '{typed}'"
            self.report.add("error", cause, number, cell.span)
            return UNREAD[field.kind]
        if is_real and _TWO_INTEGERS.fullmatch(cell.text):
            cause = f"{field.label} on this {name} line holds two whole numbers; {LOST_LINE}"
            self.report.add("error", cause, number, cell.span)
        elif caution := _caution(cell.text, field, value):
            cause = f"{field.label} '{typed}' is read as {value:.10g}: {caution}"
            self.report.add("warning", cause, number, cell.span)
        return value

    def _straddle(self, number: int, cells: list[_Cell]) -> tuple[str, Span] | None:
        """Find a number that runs across the edge of a field.

        Neighbours may touch when the second fills its field, or when the author left-justifies.
        """
        pairs = list(pairwise(cell for cell in cells if cell.text))
        crossings = [(a, b, span) for a, b in pairs if (span := _crossing(a, b))]
        suspects = [b for _, b, _ in crossings]
        self.left_justified |= any(
            cell.numeric and cell.text[:1].strip() and cell.text[-1] == " " and cell not in suspects
            for cell in cells
        )
        for before, after, span in crossings:
            alone = after.numeric and " " not in after.text.strip()
            integer_then_real = (
                before.kind is FieldKind.INTEGER and after.kind is FieldKind.REAL and alone
            )
            if self.left_justified and (integer_then_real or (before.full and alone)):
                continue
            names = [
                cell.field.label if cell.field else "unread columns" for cell in (before, after)
            ]
            cause = f"a number straddles two fields, {names[0]} and {names[1]}"
            if not (integer_then_real or after.kind is FieldKind.TEXT):
                return f"{cause}, which meet after column {after.start}", span
            parts = f"'{before.text.strip()}' and '{after.text.strip()}'"
            self.report.add("warning", f"{cause}, and is read as {parts}", number, span)
        return None


def _split(line: str, fields: list[Field]) -> list[_Cell]:
    """Cut a line into fields and gaps. A comma ends a number, and the next field follows it."""
    cells, position, nominal = [], 0, 0
    for field in fields:
        if skipped := field.start - nominal:
            cells.append(_Cell(None, position, line[position : position + skipped]))
            position += skipped
        whole = line[position : position + field.width]
        typed = whole if field.kind is FieldKind.TEXT else whole.partition(",")[0]
        cells.append(_Cell(field, position, typed))
        position += len(typed) + (typed != whole)
        nominal = field.stop
    rest = line[position : LAST_DATA_COLUMN + 1]
    return [*cells, _Cell(None, position, rest if " " in rest else "")]


def _crossing(before: _Cell, after: _Cell) -> Span | None:
    left, right = before.text.rpartition(" ")[2], after.text.partition(" ")[0]
    if not (left and right) or before.span[1] != after.start or before.kind is FieldKind.TEXT:
        return None
    if after.kind is FieldKind.TEXT and after.text.strip() != right:
        return None
    if before.numeric and after.full:
        return None
    if before.kind is FieldKind.INTEGER and right[0] in "+-":
        return None
    if parse_real(left + right) is None:
        return None
    return after.start - len(left), after.start + len(right)


def _tab(line: str, cells: list[_Cell]) -> tuple[str, Span] | None:
    end = max((cell.span[1] for cell in cells if cell.numeric), default=0)
    if (column := line.find("\t", 0, end)) < 0:
        return None
    cause = "a tab leaves the columns in doubt; replace it with spaces"
    return cause, (column, column + 1)


def _decimal_comma(line: str, cells: list[_Cell]) -> tuple[str, Span] | None:
    """Find a first comma that sits inside a number which keeps to its columns."""
    for cell in cells:
        if cell.field and len(cell.text) < cell.field.width:
            typed = line[cell.field.start : cell.field.stop]
            goes_on = line[cell.field.stop] == "," and " " not in typed
            if cell.kind is not FieldKind.REAL or goes_on or not _COMMA_IN_NUMBER.fullmatch(typed):
                return None
            cause = (
                f"{cell.field.label} '{typed.strip()}' seems to hold a decimal comma or thousands "
                "separator, but a comma ends a field; write numbers with a decimal point only"
            )
            return cause, (cell.field.start, cell.field.stop)
    return None


def _quiet_value(cell: _Cell) -> Any:
    """On a line that has been rejected, keep the integers: they may tell which line is next."""
    if cell.kind is FieldKind.INTEGER:
        return parse_integer(cell.text) or 0
    return cell.text.rstrip() if cell.kind is FieldKind.TEXT else UNREAD[cell.kind]


def _caution(typed: str, field: Field, value: float) -> str | None:
    """Why a valid field may not mean what its author thinks."""
    if field.decimals and value and "." not in typed:
        return f"with no decimal point, the last {field.decimals} digits are decimals"
    if value and _INNER_BLANK.search(typed):
        return "blanks inside a field are ignored"
    if value and field.kind is FieldKind.DIGITS and typed.endswith(" "):
        return f"blanks are ignored, so type all {field.width} digits"
    return None
