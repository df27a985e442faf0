"""Writing gives back what was read, and no damage to a deck escapes as another exception."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import legacy_io
from legacy_io.files import atomic_path
from legacy_io.listing.echo import echo
from tests.legacy_io.damage import DAMAGED, SEEDED, SMALL
from tests.legacy_io.support import NAMES, assert_same, lines_of, parse, read


def rewritten(data_sets):
    return legacy_io.parse(legacy_io.to_text(data_sets).encode()).data_sets


@pytest.mark.parametrize("name", NAMES)
def test_reference_decks(name):
    data_sets = parse(lines_of(name)).data_sets
    assert_same(rewritten(data_sets), data_sets, rtol=5e-6)


@settings(SEEDED, max_examples=30)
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


@settings(SEEDED, max_examples=300)
@given(DAMAGED)
def test_a_damaged_deck_gives_records_or_an_error(lines):
    deck = parse(lines)
    assert deck.errors or deck.data_sets
    assert all("test.dat" in str(finding) for finding in deck.errors + deck.warnings)
    for data_set in deck.data_sets:
        assert not any("NAN" in line for line in echo(data_set, 1))


@settings(SEEDED, max_examples=150)
@given(DAMAGED)
def test_bulk_and_careful_reading_agree(lines):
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
