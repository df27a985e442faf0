"""A CSV file of numbers under a row of headings, as spreadsheets and programs save it."""

import csv
import math
import re
from itertools import dropwhile
from pathlib import Path

import numpy as np

from legacy_io.decoding import DecodingError, decode, read_bytes
from sap4jax.errors import ModelError

_Row = tuple[int, list[str]]
"""A line's number and its cells."""

_NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_BRACKETS = re.compile(r"\[[^\]]*\]")


def read_columns(path: Path) -> dict[str, np.ndarray]:
    """The columns by heading. Blank lines are passed over, and so are titles that start with #."""
    try:
        separator, ((line, headings), *rows) = _split(decode(read_bytes(path)).lines)
        if not rows:
            raise ModelError("there are no rows of numbers under the headings")
        if all(_NUMBER.fullmatch(heading) for heading in headings):
            raise ModelError(f"line {line} holds numbers: put a row of headings above it")
        if len(rows[0][1]) > 1 and not any(re.match(r"\W*\d", cell) for cell in rows[0][1]):
            raise ModelError(
                f"line {rows[0][0]} holds no numbers: keep one row of headings, with no row of "
                "units, and start any title above it with #"
            )
        for position, heading in enumerate(headings):
            if heading and heading in headings[:position]:
                raise ModelError(f"line {line} has the heading {heading} twice")
        # pandas and R number the rows in a first column that has no heading.
        if not headings[0] and all(cells[0].isdecimal() for _, cells in rows):
            rows = [(number, ["", *cells[1:]]) for number, cells in rows]
        _check_cells(headings, rows, line)
        _check_marks(rows, separator)
    except (DecodingError, ModelError, csv.Error) as error:
        raise ModelError(f"{path}: {error}") from None
    return {
        heading: np.array([_value(cells[position]) for _, cells in rows])
        for position, heading in enumerate(headings)
        if heading
    }


def _split(lines: list[str]) -> tuple[str, list[_Row]]:
    """The separator is the one that the headings have, outside their brackets."""
    kept = [(number, line) for number, line in enumerate(lines, 1) if line.strip(' \t,;"')]
    # Further down, # starts a spreadsheet's error such as #DIV/0!, which must not lose a row.
    kept = list(dropwhile(lambda row: row[1].lstrip(' "').startswith(("#", "sep=")), kept))
    if not kept:
        raise ModelError("there is no row of headings")
    (first, headings), *rest = kept
    headings = _BRACKETS.sub(lambda found: re.sub("[,;]", " ", found[0]), headings)
    separator = next((mark for mark in "\t;,|" if mark in headings), ",")
    rows = []
    for number, line in [(first, headings), *rest]:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        rows.append((number, [cell.strip() for cell in cells]))
    return separator, rows


def _check_cells(headings: list[str], rows: list[_Row], first_line: int) -> None:
    for line, cells in rows:
        for position in range(max(len(headings), len(cells))):
            heading, cell = ("".join(own[position : position + 1]) for own in (headings, cells))
            if cell and not heading:
                raise ModelError(
                    f"line {line} has {cell!r} in column {position + 1}, which has no heading in "
                    f"line {first_line}. Give it one, or write decimals with a point"
                )
            if heading and not (_NUMBER.fullmatch(cell) and math.isfinite(_value(cell))):
                found = f"{cell!r:.40}" if cell else "nothing"
                raise ModelError(
                    f"line {line} has {found} under {heading}: give a plain number, such as 1234.5"
                )


def _value(cell: str) -> float:
    return float(cell.replace(",", "."))


def _check_marks(rows: list[_Row], separator: str) -> None:
    """A comma may be a decimal mark, but no mark is guessed where it could part thousands."""
    marked = {
        mark: [(line, cell) for line, cells in rows for cell in cells if mark in cell]
        for mark in ".,"
    }
    if marked["."] and marked[","]:
        (first, point), (second, comma) = marked["."][0], marked[","][0]
        raise ModelError(
            f"line {first} has {point} and line {second} has {comma}: use one decimal mark, and "
            "none between thousands"
        )
    doubtful = marked[","] or (marked["."] if separator == ";" else [])
    if doubtful and all(_MAYBE_THOUSANDS.fullmatch(cell) for _, cell in doubtful):
        line, cell = doubtful[0]
        raise ModelError(
            f"line {line} has {cell}, whose mark may part thousands or decimals: save the file "
            "with commas between the columns, decimal points, and no mark between thousands"
        )
