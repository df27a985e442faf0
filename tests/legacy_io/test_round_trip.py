"""Writing gives back what was read, and no damage to a deck escapes as another exception."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import legacy_io
from legacy_io.files import atomic_path
from legacy_io.listing.echo import echo
from tests.legacy_io.support import NAMES, assert_same, lines_of, parse, read, typed

SEEDED = settings(derandomize=True, deadline=None, database=None)
SMALL = [name for name in NAMES if len(lines_of(name)) < 100]


def rewritten(data_sets):
    return legacy_io.parse(legacy_io.to_text(data_sets).encode()).data_sets


@pytest.mark.parametrize("name", NAMES)
def test_reference_decks(name):
    data_sets = parse(lines_of(name)).data_sets
    assert_same(rewritten(data_sets), data_sets, rtol=5e-6)


@settings(SEEDED, max_examples=60)
@given(st.sampled_from(SMALL), st.floats(1e-3, 1e3), st.randoms(use_true_random=False))
def test_any_values(name, scale, random):
    data_set = read(lines_of(name))
    structure = data_set.structure
    tables = [(structure.loads, "values"), (structure.multipliers, "factors")]
    for group in structure.groups.values():
        real = [f.name for f in group.factors.layout.fields if f.dtype == "f8"]
        tables += [(group.factors, column) for column in real]
    for table, column in tables:
        table[column] *= random.uniform(0.5, 2) * scale ** (1 / len(tables))
    assert_same(rewritten([data_set]), (data_set,), rtol=5e-5)


SCRAPS = [
    "",
    "0",
    "-1",
    "99999",
    "    7",
    "1.E308",
    "-0.5",
    ",",
    "\t",
    "C",
    "B",
    "{",
    "é",
    " " * 10,
]
EDITS = st.tuples(
    st.sampled_from(["type", "type", "type", "shift", "drop", "repeat", "cut"]),
    st.integers(0, 99),
    st.integers(0, 15).map(lambda field: 5 * field + 1) | st.integers(1, 80),
    st.sampled_from(SCRAPS) | st.integers(-3, 30).map("{:5d}".format),
)


def edited(lines, edit, index, column, text):
    line = lines[index]
    return {
        "type": typed(lines, index + 1, column, text),
        "shift": [*lines[:index], line[:column] + text + line[column:], *lines[index + 1 :]],
        "drop": lines[:index] + lines[index + 1 :],
        "repeat": lines[: index + 1] + lines[index:],
        "cut": lines[: index + 1],
    }[edit]


def damaged(name, edits):
    lines = lines_of(name)
    for edit, index, column, text in edits:
        lines = edited(lines, edit, index % len(lines), column, text) or [""]
    return lines


@settings(SEEDED, max_examples=600)
@given(st.sampled_from(SMALL), st.lists(EDITS, min_size=1, max_size=3))
def test_a_damaged_deck_gives_records_or_an_error(name, edits):
    deck = parse(damaged(name, edits))
    assert deck.errors or deck.data_sets
    assert all("test.dat" in str(finding) for finding in deck.errors + deck.warnings)
    for data_set in deck.data_sets:
        assert not any("NAN" in line for line in echo(data_set, 1))


@settings(SEEDED, max_examples=200)
@given(st.sampled_from(SMALL), st.lists(EDITS, min_size=1, max_size=3))
def test_bulk_and_careful_reading_agree(name, edits):
    lines = damaged(name, edits)
    with mock.patch("legacy_io.cards._BULK_AFTER", 1):
        bulk = parse(lines)
    with mock.patch("legacy_io.cards._BULK_AFTER", 10**9):
        careful = parse(lines)
    assert (bulk.errors, bulk.warnings) == (careful.errors, careful.warnings)
    assert_same(bulk.data_sets, careful.data_sets)


@pytest.mark.parametrize(
    ("column", "value", "cause"),
    [
        ("section", 100_000, "beam1 element 1: section = 100000 does not fit its 5 columns"),
        ("section", 3, "section 3, which does not exist"),
    ],
)
def test_what_does_not_fit_is_refused_by_name(column, value, cause, tmp_path):
    data_set = read(lines_of("beam-rigid-links"))
    data_set.structure.groups["beam1"].elements[column] = value
    with pytest.raises(legacy_io.DoesNotFit, match=cause):
        legacy_io.write(tmp_path / "deck.dat", [data_set])
    assert not list(tmp_path.iterdir())


def test_a_value_that_is_not_finite_is_refused():
    data_set = read(lines_of("beam-rigid-links"))
    data_set.structure.nodes.table["temperature"][2] = np.nan
    with pytest.raises(legacy_io.DoesNotFit, match="node 3: temperature"):
        legacy_io.to_text([data_set])


def test_an_interrupted_write_leaves_the_old_file_whole(tmp_path):
    path = tmp_path / "tower.out"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_path(path) as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("tower.out", "old")]
