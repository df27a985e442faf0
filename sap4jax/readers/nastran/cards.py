"""The cards of Nastran bulk data, in small, large or free fields."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from legacy_io.numbers import parse_real
from sap4jax.errors import ModelError

_BEGIN_BULK = re.compile(r"\s*BEGIN\s+BULK\s*(\$.*)?", re.IGNORECASE)
_INCLUDE = re.compile(r"""\s*INCLUDE\s*['"]?(.*?)['"]?\s*""", re.IGNORECASE)


@dataclass
class Card:
    """`fields` count from 0 after the name, and run on through continuation lines."""

    name: str
    fields: list[str]
    place: str

    def error(self, cause: str) -> ModelError:
        return ModelError(f"{self.place}: {self.name} {self.text(0)} {cause}")

    def text(self, index: int) -> str:
        return self.fields[index] if index < len(self.fields) else ""

    def integer(self, index: int, default: int | None = None) -> int:
        text = self.text(index)
        if not text and default is not None:
            return default
        if not re.fullmatch(r"[-+]?[0-9]{1,18}", text):
            raise self.error(f"has {text!r} where a whole number is due")
        return int(text)

    def point(self, first: int) -> list[float]:
        return [self._real(self.text(index)) for index in range(first, first + 3)]

    def _real(self, text: str) -> float:
        value = None if " " in text else parse_real(text)
        if value is None:
            raise self.error(f"has {text!r} where a number is due")
        return value


def read_cards(path: Path) -> list[Card]:
    """The cards from BEGIN BULK, if there is one, up to ENDDATA."""
    lines = _lines(path)
    start = next((n for n, line in enumerate(lines, start=1) if _BEGIN_BULK.fullmatch(line)), 0)
    cards: list[Card] = []
    marker = ""
    for place, line in _with_includes(path, lines, start, ()):
        if line.lstrip().upper().startswith("ENDDATA"):
            return cards
        head, fields, next_marker = _split(line.upper())
        if head.startswith(("=", "BEGIN")):
            raise ModelError(f"{place}: replicated cards and superelements are not read")
        if head and head[0] not in "+*":
            if not re.fullmatch(r"[A-Z][A-Z0-9_]*\*?", head):
                raise ModelError(f"{place}: {head!r} is no card name; are its columns right?")
            cards.append(Card(head.rstrip("*"), fields, place))
        elif not cards or (head[1:] and marker[1:] and head[1:] != marker[1:]):
            raise ModelError(f"{place}: this continuation line must follow its own card")
        else:
            cards[-1].fields += fields
        marker = next_marker
    raise ModelError(f"{path} is cut short: it has no ENDDATA")


def _lines(path: Path) -> list[str]:
    """Only names and comments can be beyond ASCII, so a guess at the code page does no harm."""
    data = path.read_bytes()
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").split("\n")


def _with_includes(
    path: Path, lines: list[str], start: int, parents: tuple[Path, ...]
) -> Iterator[tuple[str, str]]:
    for number, whole in enumerate(lines[start:], start=start + 1):
        place, line = f"{path}, line {number}", whole.partition("$")[0].rstrip()
        if include := _INCLUDE.fullmatch(line):
            other = path.parent / include[1]
            if not other.is_file() or other.resolve() in parents:
                raise ModelError(f"{place}: {other} does not exist, or includes itself")
            yield from _with_includes(other, _lines(other), 0, (*parents, other.resolve()))
        elif line and not line.startswith(("//", "#")) and not _BEGIN_BULK.fullmatch(line):
            yield place, line


def _split(line: str) -> tuple[str, list[str], str]:
    """The first field of a line, its data fields, and the marker of its continuation."""
    if "," not in line[:10]:
        line = line.expandtabs(8)
        width = 16 if "*" in line[:8] else 8
        fields = [line[start : start + width].strip() for start in range(8, 72, width)]
        return re.sub(r" +\*", "*", line[:8]).strip(), fields, line[72:80].strip()
    head, *fields = (field.strip() for field in line.split(","))
    count, marker = 4 if "*" in head else 8, ""
    fills_marker_field = len(fields) == count + 1 and not fields[-1].isdecimal()
    if fills_marker_field or re.fullmatch(r"[+*]([A-Z].*)?", fields[-1]):
        marker = fields.pop()
    return head, fields + [""] * (-len(fields) % count), marker
