"""A block is a keyword line with its parameters, and the data lines below it."""

import dataclasses
import re
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sap4jax.readers.keywords.findings import Fault, FileFindings, reject
from sap4jax.readers.keywords.syntax import numbers
from sap4jax.readers.keywords.syntax.text import is_keyword, plain

_FIELD = re.compile(r'(?:"[^"]*"|[^,])+')
_FLAG = re.compile(r"\s*(GENERATE|INTERNAL|UNSORTED|PERTURBATION|NLGEOM)\s*(,|$)", re.IGNORECASE)
_LINES_AT_A_TIME = 2_000


@dataclasses.dataclass(frozen=True)
class KeywordBlock:
    name: str
    """In capitals and without blanks, like the keys of `parameters`."""
    label: str
    """As messages show it: "*SOLID SECTION"."""
    parameters: dict[str, str]
    place: int
    rows: list[str] = dataclasses.field(default_factory=list)
    """The data lines that are not blank, without trailing commas."""
    places: list[int] = dataclasses.field(default_factory=list)
    scope: str = ""
    """The instance that the block belongs to, if any."""

    def __contains__(self, parameter: str) -> bool:
        return plain(parameter) in self.parameters

    def fault(self, cause: str) -> Fault:
        return Fault(self.place, f"{self.label} {cause}")

    def word(self, parameter: str, default: str | None = None) -> str:
        """The value of a parameter, which is required unless it has a default."""
        value = plain(self.parameters.get(plain(parameter), "")) or default
        if value is None:
            raise self.fault(f"needs the parameter {parameter}=")
        return value

    def require(self, parameter: str) -> None:
        """Refuse a block that lacks a parameter."""
        self.word(parameter)

    def choice(self, parameter: str, *choices: str) -> str:
        """The one of `choices` that a parameter names. The first is the default."""
        value = self.word(parameter, plain(choices[0]))
        for choice in choices:
            if value == plain(choice):
                return choice
        known = " or ".join(choices)
        raise self.fault(f"has {parameter}={value}, which is not supported; it may be {known}")

    def real(self, parameter: str, default: float = 0.0) -> float:
        if parameter not in self:
            return default
        return numbers.real(self.word(parameter), self.place)

    def flat(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """All numbers end to end, with NaN for a blank; then each line's count and place."""
        counts = np.array([row.count(",") + 1 for row in self.rows], int)
        places, parts = np.array(self.places, int), [np.zeros(0)]
        for start in range(0, len(counts), _LINES_AT_A_TIME):
            some = slice(start, start + _LINES_AT_A_TIME)
            parts.append(numbers.of_lines(self.rows[some], places[some], counts[some]))
        return np.concatenate(parts), counts, places

    def grid(self, width: int, *, least: int = 0, most: int | None = None) -> np.ndarray:
        """(lines, width) numbers, from `least` to `most` lines. What is left out is NaN."""
        self.expect_lines(least, most)
        values, counts, places = self.flat()
        reject(counts > width, places, self.too_many(width))
        grid = np.full((len(counts), width), np.nan)
        grid[np.arange(width) < counts[:, None]] = values
        return grid

    def table(self, width: int) -> "DataLines":
        fields = [row.split(",") for row in self.rows]
        reject([len(row) > width for row in fields], self.places, self.too_many(width))
        columns = [[row[at] if at < len(row) else "" for row in fields] for at in range(width)]
        return DataLines(columns, np.array(self.places, int), self.scope)

    def expect_lines(self, least: int, most: int | None) -> None:
        if len(self.rows) < least:
            raise self.fault(f"needs {least} data line{'s' * (least > 1)} below it")
        if most is not None and len(self.rows) > most:
            amount = f"at most {most} data line{'s' * (most > 1)}" if most else "no data lines"
            raise Fault(self.places[most], f"{self.label} takes {amount} here")

    def too_many(self, width: int) -> str:
        return f"a line of {self.label} has at most {width} values here (decimals need a point)"

    def lines(self, some: slice) -> "KeywordBlock":
        """The block with only some of its data lines."""
        return dataclasses.replace(self, rows=self.rows[some], places=self.places[some])

    def chosen(self, lines: np.ndarray) -> "KeywordBlock":
        """As `lines`, by their indices."""
        rows, places = [self.rows[at] for at in lines], [self.places[at] for at in lines]
        return dataclasses.replace(self, rows=rows, places=places)


class DataLines(NamedTuple):
    """Data lines that mix names and numbers, by column."""

    columns: list[list[str]]
    places: np.ndarray
    scope: str

    def words(self, column: int) -> list[str]:
        return [plain(word) for word in self.columns[column]]

    def reals(self, column: int, noun: str = "", default: float = np.nan) -> np.ndarray:
        """A column with a `noun` is required."""
        values = numbers.reals(self.columns[column], self.places)
        if noun:
            reject(np.isnan(values), self.places, f"{noun} is missing")
        return np.where(np.isnan(values), default, values)

    def where(self, chosen: np.ndarray) -> "DataLines":
        rows = np.flatnonzero(chosen).tolist()
        columns = [[column[row] for row in rows] for column in self.columns]
        return DataLines(columns, self.places[rows], self.scope)


def split(findings: FileFindings) -> list[KeywordBlock]:
    """The blocks of the text. The lines of an included file go on where the *INCLUDE stood."""
    lines = findings.lines
    blocks = [KeywordBlock("", "", {}, 0)]
    # Each keyword or comment line, and the other lines that follow it.
    marks = [at for at, line in enumerate(lines) if "*" in line and line.lstrip()[0] == "*"]
    for place, stop in pairwise([-1, *marks, len(lines)]):
        start = place + 1
        if place >= 0 and is_keyword(lines[place]):
            while start < stop and lines[start - 1].endswith(",") and _goes_on(lines[start]):
                start += 1
            block = _keyword("".join(lines[place:start]), place)
            if block.name != "INCLUDE":
                blocks.append(block)
            elif "INPUT" not in block:
                raise block.fault("needs the parameter INPUT=")
        rows = [line.rstrip(", \t") for line in lines[start:stop]]
        blocks[-1].rows.extend(filter(None, rows))
        blocks[-1].places.extend([at for at, row in enumerate(rows, start) if row])
    for row, place in zip(blocks[0].rows, blocks[0].places, strict=True):
        if re.match(r'\s*([-+]?[\d.]+\s*,|"\*[A-Za-z])', row):
            raise Fault(place, "this line has no keyword line, such as *NODE, above it")
        if "**" not in row:
            findings.warn(place, "text before the first keyword is passed over; begin it with **")
    return blocks[1:]


def _goes_on(line: str) -> bool:
    return "=" in line or bool(_FLAG.match(line))


def _keyword(line: str, place: int) -> KeywordBlock:
    name, *fields = _FIELD.findall(line.strip())
    label = " ".join(name.upper().split())[:60]
    parameters: dict[str, str] = {}
    for field in filter(str.strip, fields):
        key, _, value = field.partition("=")
        value = value.strip().strip('"')
        if plain(parameters.setdefault(plain(key), value)) != plain(value):
            raise Fault(place, f"{label} has the parameter {key.strip().upper()} twice")
    return KeywordBlock(plain(name)[1:], label, parameters, place)
