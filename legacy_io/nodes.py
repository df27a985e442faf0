"""Node lines: any order, generation, cylindrical coordinates, restraints and masters."""

import re
from dataclasses import dataclass

import numpy as np

from legacy_io.cards import Cards
from legacy_io.diagnostics import Report
from legacy_io.layout import Array, CardLayout, Table, integer, real, text
from legacy_io.line_reader import LAST_DATA_COLUMN, LOST_LINE

DIRECTIONS = ("X", "Y", "Z", "RX", "RY", "RZ")


def _layout(name: str, system_width: int, axes: tuple[str, ...]) -> CardLayout:
    return CardLayout(
        name,
        text("system", width=system_width),
        integer("number", "node", width=5 - system_width),
        integer("codes", *(f"{direction} code" for direction in DIRECTIONS)),
        real("coordinates", *axes),
        integer("step", "increment"),
        real("temperature"),
        integer("generated", width=0),
        subject="node {number}",
    )


NODE = _layout("node", 0, ("X", "Y", "Z"))
CYLINDRICAL_NODE = _layout("cylindrical node", 1, ("R", "Y", "theta"))

_NUMBER, _STEP = 1, 11  # places in a row as read
_SURELY_NODE = re.compile(r"[Cc\d ][\d ]{34} {0,9}[-+]?\d{0,9}\.")
_GROUP_CONTROL = re.compile(r" *([1-8]|12) +[1-9][\d ]*$")
_NOT_CODES = re.compile(r"[^,]{5}[\d ]{0,29}[^\d ,\t][^,]*$")


@dataclass(frozen=True, eq=False)
class DeckNodes:
    """Every node in order, in X, Y and Z, and the cylindrical lines as they were typed."""

    table: Table
    cylindrical: Table

    def __len__(self) -> int:
        return len(self.table)

    def at(self, numbers: Array) -> Array:
        """Coordinates by node number, and NaN where there is no such node."""
        return self.table.lookup("coordinates", numbers)

    def temperatures(self, numbers: Array) -> Array:
        return self.table.lookup("temperature", numbers)

    @property
    def fixed(self) -> Array:
        return self.table["codes"] == 1

    @property
    def slaved(self) -> Array:
        return self.table["codes"] > 1


def read_nodes(cards: Cards, count: int) -> DeckNodes:
    cards.spend(count)
    rows, is_cylindrical = _read_lines(cards, count)
    given = NODE.from_rows(rows)
    cylindrical = Table(CYLINDRICAL_NODE, given.data[is_cylindrical].astype(CYLINDRICAL_NODE.dtype))
    given["coordinates"][is_cylindrical] = _cartesian(cylindrical["coordinates"])
    given["system"] = ""
    cause = (
        f"{{label}} is {{value}}, but must be 0 (free), 1 (fixed) or a master node up to {count}"
    )
    cards.report.reject(given, "codes", (given["codes"] < 0) | (given["codes"] > count), cause)
    table = _latest(_generate(given), cards.report)
    _check_masters(table, cards.report)
    return DeckNodes(table, cylindrical)


def _read_lines(cards: Cards, count: int) -> tuple[list[tuple], Array]:
    """Read until every node is defined, and on while lines that can only be nodes follow."""
    defined = bytearray(count + 1)
    missing, previous = count, 0
    rows, is_cylindrical = [], []
    while missing or _SURELY_NODE.match(cards.peek()):
        line = cards.peek()
        hint = LOST_LINE if "." in line else _expect_node(cards, defined)
        is_cylindrical.append(line[:1] in ("C", "c"))
        row = cards.read(CYLINDRICAL_NODE if is_cylindrical[-1] else NODE, hint)
        number, step = row[_NUMBER], row[_STEP]
        if not 1 <= number <= count:
            cause = f"node {number} is outside the 1 to {count} of the master control line"
            cards.stop(cause + f"; {_undefined(defined)}" * bool(missing), (0, 5))
        if step and previous:
            missing -= _define_series(cards, defined, previous, number, step)
        missing -= not defined[number]
        defined[number] = True
        rows.append(row)
        previous = number
    return rows, np.array(is_cylindrical)


def _expect_node(cards: Cards, defined: bytearray) -> str:
    """Stop at what looks like the first element group, else give the hint for a blank line."""
    line = cards.peek()
    if _GROUP_CONTROL.match(line[:55]) and _NOT_CODES.match(cards.peek(1)):
        cause = f"the elements seem to start here, but {_undefined(defined)}"
        cards.stop(cause, line=cards.position + 1)
    is_blank = not line[:LAST_DATA_COLUMN].strip()
    return f"{_undefined(defined)}, and {LOST_LINE}" if is_blank else LOST_LINE


def _define_series(cards: Cards, defined: bytearray, previous: int, number: int, step: int) -> int:
    """Mark the nodes between two lines as defined, and count those that are new."""
    if (number - previous) * step <= 0:
        return 0
    if (number - previous) % step:
        cause = f"node {number} cannot be reached from node {previous} in steps of {step}"
        cards.stop(cause, (65, 70))
    series = slice(previous, number, step)
    before = defined[series]
    cards.spend(before.count(1))
    defined[series] = b"\1" * len(before)
    return before.count(0)


def _undefined(defined: bytearray) -> str:
    numbers = np.flatnonzero(np.frombuffer(defined, np.uint8) == 0)[1:]
    listed = ", ".join(map(str, numbers[:8]))
    if len(numbers) > 8:
        listed += f" and {len(numbers) - 8} more"
    subject = f"node {listed} is" if len(numbers) == 1 else f"nodes {listed} are"
    return f"{subject} not defined"


def _cartesian(cylindrical: Array) -> Array:
    """X = R sin(theta) and Z = R cos(theta), with exact zeros at multiples of 90 degrees."""
    radius, y, degrees = cylindrical.T
    degrees = degrees % 360
    sine = np.where(degrees % 180 == 0, 0.0, np.sin(np.radians(degrees)))
    cosine = np.where(degrees % 180 == 90, 0.0, np.cos(np.radians(degrees)))
    return np.stack([radius * sine, y, radius * cosine], axis=-1)


def _generate(given: Table) -> Table:
    """Put before each line with an increment the nodes between it and the line above."""
    step = given["step"]
    gaps = np.diff(given["number"], prepend=given["number"][0])
    counts = np.maximum(np.where(step != 0, gaps // np.where(step != 0, step, 1), 1), 1)
    last = np.repeat(np.arange(len(given)), counts)
    steps_short = np.repeat(np.cumsum(counts), counts) - np.arange(len(last)) - 1
    table = given.take(last)
    new = steps_short > 0
    last, fraction = last[new], 1 - steps_short[new] / counts[last[new]]
    table["number"][new] -= steps_short[new] * step[last]
    table["codes"][new] = given["codes"][last - 1]
    for name in ("coordinates", "temperature"):
        start, end = given[name][last - 1], given[name][last]
        table[name][new] = start + (fraction * (end - start).T).T
    table["generated"], table["step"] = new, 0
    return table


def _latest(table: Table, report: Report) -> Table:
    """One record per node. A later definition replaces an earlier one."""
    table = table.take(np.argsort(table["number"], kind="stable"))
    earlier, later = table.take(slice(-1)), table.take(slice(1, None))
    repeated = earlier["number"] == later["number"]
    differs = (earlier["coordinates"] != later["coordinates"]).any(axis=1)
    differs |= (earlier["codes"] != later["codes"]).any(axis=1)
    differs |= earlier["temperature"] != later["temperature"]
    # Typing over a generated node is the usual way to make an exception.
    overrides = earlier["generated"] > later["generated"]
    cause = "it was defined differently above, and this line replaces that"
    report.warn(later, "number", repeated & differs & ~overrides, cause)
    return table.take(np.append(~repeated, True))


def _check_masters(table: Table, report: Report) -> None:
    codes, own = table["codes"], table["number"][:, None]
    slaved = (codes > 1) & (codes <= len(table))
    if not slaved.any():
        return
    report.reject(table, "codes", slaved & (codes == own), "{label} makes it its own master")
    root = np.where(slaved, codes, own) - 1
    # Each pass doubles the links followed, so a chain that has not ended by then is a circle.
    for _ in range(len(table).bit_length()):
        root = np.take_along_axis(root, root, axis=0)
    cause = "{label} names master {value}, and that chain of masters runs in a circle"
    report.reject(table, "codes", np.take_along_axis(slaved, root, axis=0), cause)
