"""Column rulers and closing words: lines that help a typist, and are never data."""

import re

from legacy_io.line_reader import LAST_DATA_COLUMN

_MARKS = r"[-.+|*_=:]"
# A whole line that counts columns one by one or marks them off. A comment sign may open it.
_COLUMN_RULER = re.compile(
    rf".{{0,2}}(23456789..){{2}}.*|.(234.1){{4}}.*|[Cc*$#!0-9]?({_MARKS}{{3}}[^.]?.?){{4}}.*"
)
# A whole line that counts tens of columns. Only its place tells it from a list of numbers.
_TENS_RULER = re.compile(
    r"[Cc*$#!0 ] {7,9}1( {9}2 {9}3 {9}4 {9}5( {9}6( {9}7)?)?|0 {8}20 {8}30 {8}40 {8}50[ 0-9]*) *"
    r"|0{9}1{10}2{10}.*| {9}1{10}2{10}.*| {4}5 {3}10 {3}15 {3}20 {3}25 {3}30 {3}35 {3}40[ 0-9]*"
)
_PART_OF_RULER = re.compile(
    rf"23456789|({_MARKS}{{4}}.*){{3}}|1 +2 +3 +4 +5 +6 +7 *8?$|10 +20 +30 +40 +50"
)
_END_WORDS = ("END", "STOP", "END OF DATA")


def is_ruler(line: str, *, columns_read: int = 0) -> bool:
    """Whether a line is a ruler. A row of tens is data to a line that reads all of it."""
    line = line[:LAST_DATA_COLUMN].rstrip()
    return bool(
        _COLUMN_RULER.fullmatch(line) or (len(line) > columns_read and _TENS_RULER.fullmatch(line))
    )


def is_closing(line: str) -> bool:
    """Whether a line holds nothing that a run could miss: zeros, END, or anything like a ruler."""
    words = line[:LAST_DATA_COLUMN].strip().upper()
    return _is_empty(line) or _is_end(line) or bool(_PART_OF_RULER.search(words))


def without_tail(lines: list[str]) -> list[str]:
    """The lines before the rulers and closing words that a file ends with.

    Blank lines at the end of a deck may be left out, so these would be read in their place.
    """
    end = len(lines)
    for index in range(len(lines) - 1, 1, -1):
        if _is_end(lines[index]):
            end = index
        elif not _is_empty(lines[index]):
            break
    return lines[:end]


def _is_empty(line: str) -> bool:
    return not line[:LAST_DATA_COLUMN].strip().strip("0., ")


def _is_end(line: str) -> bool:
    return line[:LAST_DATA_COLUMN].strip().upper() in _END_WORDS or is_ruler(line)
