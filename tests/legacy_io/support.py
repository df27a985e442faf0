"""Small tools for editing decks and comparing what was read."""

import dataclasses
from pathlib import Path

import numpy as np

import legacy_io
from legacy_io.layout import Table

DECKS = Path(__file__).parents[1] / "decks"
NAMES = sorted(path.stem for path in DECKS.glob("*.dat"))

# Where a record came from, rather than what it says.
_PROVENANCE = {"line", "generated", "source", "cylindrical"}


def lines_of(name):
    return (DECKS / f"{name}.dat").read_text().splitlines()


def parse(lines):
    return legacy_io.parse("\n".join([*lines, ""]).encode(), "test.dat")


def read(lines):
    deck = parse(lines)
    deck.raise_errors()
    return deck.data_sets[0]


def typed(lines, line, column, text):
    """The deck with `text` typed over it at a line and column, both counting from 1."""
    old = lines[line - 1].ljust(column - 1)
    new = old[: column - 1] + text + old[column - 1 + len(text) :]
    return [*lines[: line - 1], new, *lines[line:]]


def row(*fields):
    """Integers in five columns, reals in ten, and text as it is."""
    widths = {int: 5, float: 10, str: 0}
    return "".join(str(field).rjust(widths[type(field)]) for field in fields)


def assert_same(found, wanted, rtol=0.0):
    if isinstance(wanted, Table):
        for name in set(wanted.layout.columns) - _PROVENANCE:
            assert_same(found[name], wanted[name], rtol)
    elif dataclasses.is_dataclass(wanted):
        for name in {field.name for field in dataclasses.fields(wanted)} - _PROVENANCE:
            assert_same(getattr(found, name), getattr(wanted, name), rtol)
    elif isinstance(wanted, dict):
        assert list(found) == list(wanted)
        assert_same(tuple(found.values()), tuple(wanted.values()), rtol)
    elif isinstance(wanted, tuple):
        for one, other in zip(found, wanted, strict=True):
            assert_same(one, other, rtol)
    elif isinstance(wanted, np.ndarray) and wanted.dtype.kind == "f":
        np.testing.assert_allclose(found, wanted, rtol=rtol, atol=0)
    else:
        np.testing.assert_array_equal(found, wanted)
