"""Each fault is named with its line, columns and cause."""

import subprocess
import sys

import pytest

from tests.legacy_io.support import NAMES, lines_of, parse, row, typed

FRAME = lines_of("beam-rigid-links")

FAULTS = [
    # deck, line, column, what is typed there, and a part of the message
    ("beam-rigid-links", 2, 21, "    7", "NDYN"),
    ("beam-rigid-links", 2, 11, "    0", "at least 1"),
    ("beam-rigid-links", 4, 36, "      4.O0", "must be a number"),
    ("beam-rigid-links", 4, 6, "    3", "circle"),
    ("beam-rigid-links", 4, 6, "   99", "master node up to 11"),
    ("beam-rigid-links", 4, 1, "   12", "outside the 1 to 11"),
    ("beam-rigid-links", 14, 1, "    9", "element type"),
    ("beam-rigid-links", 15, 6, "    -2.1E8", "must be positive"),
    ("beam-rigid-links", 16, 46, "      -1.0", "must not be negative"),
    ("beam-rigid-links", 17, 1, "    1", "given twice"),
    ("beam-rigid-links", 23, 11, "   12", "node 12, which does not exist"),
    ("beam-rigid-links", 23, 6, "    2", "zero length"),
    ("beam-rigid-links", 23, 16, "    2", "on the beam's axis"),
    ("beam-rigid-links", 23, 26, "    3", "section 3"),
    ("beam-rigid-links", 23, 51, "000002", "0 or 1"),
    ("beam-rigid-links", 25, 1, "    2", "is due"),
    ("beam-rigid-links", 28, 6, "    4", "load case 4"),
    ("beam-rigid-links", 29, 1, "    4    1", "already has a line"),
    ("boundary-settlement", 23, 6, "    1", "no direction"),
    ("brick-small", 27, 6, "   11   14   13   10    2    5    4    1", "inverted"),
    ("brick-small", 16, 16, "       0.5", "between -1 and 0.5"),
    ("brick-small", 18, 31, "    5", "face 2, 4 or 6"),
    ("membrane-small", 17, 6, "    1    5    2    4", "inverted or degenerate"),
    ("membrane-small", 17, 61, "       0.0", "thickness"),
    ("plane-small", 24, 6, "    1    4    5    2", "counter-clockwise"),
    ("plane-small", 11, 41, "       0.9", "impossible"),
    ("plane-small", 13, 1, "     -60.0", "ascend"),
    ("shell-small", 20, 6, "    1    7    2    6", "inverted or degenerate"),
    ("shell-small", 14, 1, "       1.0", "impossible"),
    ("solid-transition", 65, 1, "   17   16    6    7   41   40   30   31", "inverted"),
    ("solid-small", 49, 6, "   16", "NDIS"),
    ("pipe-hovgaard", 30, 1, "     0.925", "tolerance"),
    ("pipe-hovgaard", 30, 14, "XX", "TI or CC"),
    ("pipe-hovgaard", 21, 16, "       0.1", "half the outer diameter"),
    ("pipe-hovgaard", 27, 66, "       1.0", "along the pipe"),
    ("truss-history-wilson", 21, 26, "       0.0", "time step"),
    ("truss-history-wilson", 22, 11, "    2", "time function 2"),
    ("truss-history-wilson", 26, 1, "   0.1", "must be 0"),
    ("truss-history-wilson", 32, 6, "    3", "no stress component 3"),
    ("truss-history-wilson", 32, 1, "    4", "element 4"),
    ("truss-history-wilson", 17, 11, "      -2.0", "must not be negative"),
    ("beam-spectrum-restart", 24, 16, "    6", "does not match the 5"),
    ("beam-spectrum-restart", 30, 1, "      0.01", "ascend"),
]


@pytest.mark.parametrize(("name", "line", "column", "text", "cause"), FAULTS)
def test_fault(name, line, column, text, cause):
    error = parse(typed(lines_of(name), line, column, text)).errors[0]
    assert cause in error.cause
    assert error.line == line
    assert error.span[0] < column <= error.span[1]


@pytest.mark.parametrize("name", NAMES)
def test_reference_decks_raise_no_false_alarm(name):
    deck = parse(lines_of(name))
    assert deck.data_sets and not deck.errors and not deck.warnings


def test_a_message_marks_the_columns():
    (error,) = parse(typed(FRAME, 15, 6, "     2.1X8")).errors
    assert str(error).splitlines() == [
        "test.dat, line 15, columns 6-15: Young's modulus on this beam material line must be a "
        "number, but is '2.1X8'",
        "     15 |     1     2.1X8       0.3      7.85      77.0",
        "        |      ^^^^^^^^^^",
    ]


def test_one_pass_finds_independent_faults_and_no_consequences():
    lines = FRAME
    for fault in [(4, 46, "       abc"), (16, 6, "      -1.0"), (24, 6, "   77"), (30, 1, "   55")]:
        lines = typed(lines, *fault)
    assert [error.line for error in parse(lines).errors] == [4, 16, 24, 30]


def test_a_missing_node_is_named():
    (error,) = parse(FRAME[:7] + FRAME[8:]).errors
    assert "node 6 is not defined" in error.cause


def test_a_deck_that_is_cut_off():
    (error,) = parse(FRAME[:24]).errors
    assert "the deck ends here" in error.cause


def test_earlier_data_sets_survive_a_fault():
    deck = parse(FRAME[:-2] + typed(FRAME, 23, 11, "   12"))
    assert (len(deck.data_sets), len(deck.errors)) == (1, 1)


def test_a_time_function_must_last():
    (error,) = parse(typed(lines_of("truss-history-wilson"), 26, 13, "   3.0")).errors
    assert "ends at time 3, before the run ends at 3.36" in error.cause


def test_a_temperature_outside_a_pipe_table():
    lines = typed(lines_of("pipe-hovgaard"), 19, 6, "    2")
    errors = parse([*lines[:20], row(100.0, 1e5, 0.3), *lines[20:]]).errors
    assert "spans 0 to 100" in errors[0].cause


def test_a_moment_on_a_truss_node():
    lines = typed(lines_of("truss-generation-cylindrical"), 18, 21, "    0")
    (error,) = parse(typed(lines, 46, 41, "       1.0")).errors
    assert "nothing resists its RX load" in error.cause


@pytest.mark.parametrize(
    ("line", "column", "text", "cause"),
    [
        (13, 6, "    0", "unconnected"),
        (8, 36, "       3.0       4.3      0.15", None),  # a master may lie anywhere
        (12, 36, "       3.0       4.3      0.15", "coincident with node 4"),
        (28, 1, "    1", "fixed direction"),
    ],
)
def test_likely_slips(line, column, text, cause):
    deck = parse(typed(FRAME, line, column, text))
    assert not deck.errors
    assert [(w.line, cause in w.cause) for w in deck.warnings] == [(line, True)] * bool(cause)


NODES = [row(1, 1, 1, 1, 1, 1, 1, 0.0), row(99999, 0, 1, 1, 1, 1, 1, 9.0, 0.0, 0.0, 1)]
BARS = [row(1, 99998, 1), row(1, 1.0, 0.0, 0.0, 1.0), *[""] * 4]
BARS += [row(1, 1, 2, 1), row(99998, 99998, 99999, 1)]


@pytest.mark.parametrize(
    "lines",
    [
        ["T", "99999" * 4, *NODES],
        ["T", row(99999, 1, 99999), *NODES, *BARS],
        ["T", row(99999, 1, 5000), *NODES, *BARS],
        ["T", row(99999, 2000, 1), *NODES, *BARS * 40],
        ["T", row(99999, 1, 1), *NODES * 40],
    ],
)
def test_limits(lines):
    assert "limit" in parse(lines).errors[0].cause


def test_reading_does_not_import_jax():
    code = "import legacy_io.listing.static, sys; assert not {'jax', 'sap4jax'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
