"""Reference decks with a few random slips in them."""

from hypothesis import settings
from hypothesis import strategies as st

from tests.legacy_io.support import NAMES, lines_of, typed

SEEDED = settings(derandomize=True, deadline=None, database=None)
SMALL = [name for name in NAMES if len(lines_of(name)) < 100]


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


DAMAGED = st.builds(damaged, st.sampled_from(SMALL), st.lists(EDITS, min_size=1, max_size=3))
