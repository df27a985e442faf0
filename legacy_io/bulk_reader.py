"""Reading many lines at once, a column at a time.

Only plain records are read here: those on which `LineReader` would have nothing to say.
"""

from functools import cache

import numpy as np

from legacy_io.layout import Array, CardLayout, Field, FieldKind
from legacy_io.line_reader import LAST_DATA_COLUMN, PADDED_WIDTH
from legacy_io.numbers import parse_real

_IN_A_NUMBER = np.isin(np.arange(256), list(b" 0123456789.+-EeDd"))


def plain_records(
    lines: list[str], layout: CardLayout, first: int, numbered: bool
) -> dict[int, tuple]:
    """The record that would start at each line, if it is plain, by line number from `first`.

    In a `numbered` deck, digits in the last columns may be a sequence number, and are not plain.
    """
    count = len(lines) - len(layout.rows) + 1
    if count < 1:
        return {}
    padded = [line[:PADDED_WIDTH].ljust(PADDED_WIDTH) for line in lines]
    text = "".join(padded).encode("ascii", "replace")
    columns = np.frombuffer(text, np.uint8).reshape(-1, PADDED_WIDTH).T.copy()
    rows = [columns[:, row : row + count] for row in range(len(layout.rows))]
    plain = (rows[0][: layout.rows[0][-1].stop] != ord(" ")).any(axis=0) | layout.optional
    for characters, fields in zip(rows, layout.rows, strict=True):
        plain &= _well_formed(characters, [field for field in fields if field.width], numbered)
    chosen = np.flatnonzero(plain)
    rows = [characters[:, chosen] for characters in rows]
    values = []
    for field in layout.fields:
        cells = rows[field.row][field.start : field.stop]
        if field.kind is FieldKind.TEXT:
            cut = slice(field.start, field.stop)
            values.append([lines[row][cut].rstrip() for row in (chosen + field.row).tolist()])
        elif field.kind is FieldKind.REAL:
            reals = _reals(cells, field)
            plain[chosen] &= np.isfinite(reals)
            values.append(reals.tolist())
        else:
            values.append(_integers(cells).tolist())
    numbers = (chosen + first).tolist()
    records = dict(zip(numbers, zip(*values, numbers, strict=True), strict=True))
    for row in chosen[~plain[chosen]].tolist():
        del records[row + first]
    return records


def _well_formed(characters: Array, fields: list[Field], numbered: bool) -> Array:
    """Whether each field holds at most one word, of the right kind, within its own columns."""
    filled = characters != ord(" ")
    sound = ~(characters == ord("\t")).any(axis=0)
    stops, starts = {field.stop for field in fields}, {field.start for field in fields}
    for edge in (stops ^ starts) & set(range(1, LAST_DATA_COLUMN)):  # beside unread columns
        sound &= ~(filled[edge - 1] & filled[edge])
    for field in fields:
        cells, inked = characters[field.start : field.stop], filled[field.start : field.stop]
        if field.start in stops and field.width > 1:
            sound &= ~(filled[field.start - 1] & inked[0]) | inked.all(axis=0)
        if field.kind is FieldKind.TEXT:
            continue
        words = inked[0] + (inked[1:] & ~inked[:-1]).sum(axis=0)
        sound &= words <= 1
        allowed = _IN_A_NUMBER[cells] if field.kind is FieldKind.REAL else _is_digit(cells) | ~inked
        sound &= allowed.all(axis=0)
        if field.kind is FieldKind.DIGITS:
            sound &= inked[-1] | ~inked.any(axis=0)
    if numbered and max(stops) > LAST_DATA_COLUMN:
        tail = characters[LAST_DATA_COLUMN:]
        sound &= (tail == ord(".")).any(axis=0) | ~_is_digit(tail).any(axis=0)
    return sound


def _is_digit(cells: Array) -> Array:
    return (cells >= ord("0")) & (cells <= ord("9"))


def _integers(cells: Array) -> Array:
    values = np.zeros(cells.shape[1], int)
    for column in cells:
        values = np.where(column == ord(" "), values, 10 * values + column - ord("0"))
    return values


def _reals(cells: Array, field: Field) -> Array:
    """The values of a real field, and NaN where it is no number or its point is implied."""
    values = np.zeros(cells.shape[1])
    typed = (cells != ord(" ")).any(axis=0)
    words = cells.T[typed].copy().view(f"S{field.width}").ravel()
    try:
        values[typed] = words.astype(float)
    except ValueError:  # one of the spellings that only Fortran knows
        parse = cache(lambda word: parse_real(word.decode()))
        values[typed] = np.array([parse(word) for word in words.tolist()], float)
    if field.decimals:
        values[(values != 0) & ~(cells == ord(".")).any(axis=0)] = np.nan
    return values
