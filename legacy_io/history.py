"""The lines of a response history: loads, time functions and output requests."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from legacy_io import limits
from legacy_io.cards import Cards
from legacy_io.diagnostics import Report
from legacy_io.layout import Array, CardLayout, Field, Table, integer, numbered, real, text
from legacy_io.line_reader import LOST_LINE


class Output(IntEnum):
    """The values of KKK. Maxima come with all three."""

    TABLE = 1
    PLOT = 2
    MAXIMA = 3


def _control(*damping: list[Field]) -> CardLayout:
    return CardLayout(
        "history control",
        integer("functions", "number of time functions (NFN)"),
        integer("ground_motion", "ground motion flag (NGM)"),
        integer("arrival_times", "number of arrival times (NAT)"),
        integer("steps", "number of time steps (NT)"),
        integer("interval", "print interval (NOT)"),
        real("time_step", "time step (DT)"),
        *damping,
    )


def _requests(name: str, owner: str, count: int) -> CardLayout:
    components = integer("components", *numbered("request", count))
    subject = f"{{group}} {owner} {{number}}"
    return CardLayout(name, integer("number", owner), components, subject=subject, optional=True)


MODAL_CONTROL = _control(real("damping", "damping ratio (DAMP)"))
DIRECT_CONTROL = _control(real("damping", "mass damping (ALPHA)", "stiffness damping (BETA)"))
LOAD = CardLayout(
    "time-varying load",
    integer("node"),
    integer("direction"),
    integer("function"),
    integer("arrival"),
    real("scale"),
    subject="load on node {node}",
    optional=True,
)
GROUND = CardLayout(
    "ground motion",
    integer("function", "X function", "Y function", "Z function"),
    integer("arrival", "X arrival", "Y arrival", "Z arrival"),
    optional=True,
)
ARRIVALS = CardLayout("arrival time", real("times", *["arrival time"] * 8), optional=True)
FUNCTION = CardLayout(
    "time function",
    integer("points", "number of points (NLP)"),
    real("scale", "scale factor (SFTR)"),
    text("title", width=60),
    integer("number", "function", width=0),
    subject="time function {number}",
)
POINTS = CardLayout("time function point", real("pairs", *["time", "value"] * 6, width=6))
OUTPUT = CardLayout(
    "output control",
    integer("style", "output type (KKK)"),
    integer("spacing", "plot spacing (ISP)"),
)
DISPLACEMENT_REQUEST = _requests("displacement request", "node", 6)
STRESS_REQUEST = _requests("stress request", "element", 12)


@dataclass(frozen=True, eq=False)
class DeckFunction:
    header: Table
    times: Array
    values: Array  # before the header's scale factor

    def lines(self) -> list[str]:
        pairs = np.stack([self.times, self.values], axis=1).ravel()
        return self.header.lines() + POINTS.packed_lines(pairs)


@dataclass(frozen=True, eq=False)
class History:
    control: Table
    loads: Table
    ground: Table  # one record, or none
    arrival_times: Array
    functions: tuple[DeckFunction, ...]
    displacement_output: Table
    displacement_requests: Table
    stress_output: Table
    stress_requests: tuple[Table, ...]  # one table per element group

    @classmethod
    def read(cls, cards: Cards, master: Table, *, direct: bool) -> "History":
        control = _read_control(cards, direct)
        loads = cards.until_blank(LOAD)
        ground = cards.table(GROUND, control.item("ground_motion"))
        arrival_times = _read_arrival_times(cards, control.item("arrival_times"))
        functions = [_read_function(cards, n + 1) for n in range(control.item("functions"))]
        history = cls(
            control,
            loads,
            ground,
            arrival_times,
            tuple(functions),
            _read_output(cards),
            _read_requests(cards, DISPLACEMENT_REQUEST),
            _read_output(cards),
            tuple(_read_requests(cards, STRESS_REQUEST) for _ in range(master.item("groups"))),
        )
        history._check(cards.report, master.item("nodes"))
        return history

    def lines(self) -> list[str]:
        lines = [*self.control.lines(), *self.loads.lines(), "", *self.ground.lines()]
        lines += ARRIVALS.packed_lines(self.arrival_times) or [""]
        lines += [line for function in self.functions for line in function.lines()]
        lines += [*self.displacement_output.lines(), *self.displacement_requests.lines(), ""]
        lines += self.stress_output.lines()
        return lines + [line for table in self.stress_requests for line in [*table.lines(), ""]]

    def _check(self, report: Report, node_count: int) -> None:
        errors = len(report.errors)
        report.refers(self.loads, "node", "node", node_count)
        report.within(self.loads, "direction", 1, 6)
        for table in (self.loads, self.ground):
            count, optional = len(self.functions), table is self.ground
            report.refers(table, "function", "time function", count, optional=optional)
            report.refers(table, "arrival", "arrival time", len(self.arrival_times), optional=True)
        if len(report.errors) == errors:
            self._check_durations(report)
        report.refers(self.displacement_requests, "number", "node", node_count)
        report.within(self.displacement_requests, "components", 0, 6)
        requests = (self.displacement_requests, *self.stress_requests)
        series = len(self.functions) + len(self.loads)
        series += sum(len(requested(table)) for table in requests)
        cause = f"{{value}} steps of {series} series exceed the limit of {limits.HISTORY_VALUES:,}"
        large = self.control["steps"] * series > limits.HISTORY_VALUES
        report.reject(self.control, "steps", large, cause)

    def _check_durations(self, report: Report) -> None:
        end = self.control.item("steps") * self.control.item("time_step")
        delays = np.append(0.0, self.arrival_times)  # by their numbers, where 0 is none
        earliest = np.full(len(self.functions) + 1, np.inf)
        for table in (self.loads, self.ground):
            np.minimum.at(earliest, table["function"], delays[table["arrival"]])
        for function, delay in zip(self.functions, earliest[1:], strict=True):
            last = delay + function.times[-1]
            cause = f"it ends at time {last:g}, before the run ends at {end:g}; add a later point"
            report.reject(function.header, "points", np.array([last < end * (1 - 1e-9)]), cause)


def requested(requests: Table) -> Array:
    """The (node or element, component) pairs that request lines ask for, in their order."""
    row, place = np.nonzero(requests["components"])
    return np.stack([requests["number"][row], requests["components"][row, place]], axis=1)


def _read_control(cards: Cards, direct: bool) -> Table:
    report = cards.report
    control = cards.table(DIRECT_CONTROL if direct else MODAL_CONTROL)
    for name, least in (("functions", 1), ("arrival_times", 0), ("steps", 1)):
        cause = f"{{label}} is {{value}}, but must be at least {least}; {LOST_LINE}"
        report.require(control, name, control[name] < least, cause)
    unknown = ~np.isin(control["ground_motion"], (0, 1))
    report.require(control, "ground_motion", unknown, "{label} is {value}, but must be 0 or 1")
    control.default("interval", 1)
    report.within(control, "interval", 1, control.item("steps"))
    report.positive(control, "time_step")
    report.not_negative(control, "damping")
    if not direct:
        cause = "{label} is {value:g}, but is a fraction of critical damping and at most 1"
        report.reject(control, "damping", control["damping"] > 1, cause)
    return control


def _read_arrival_times(cards: Cards, count: int) -> Array:
    table = cards.packed(ARRIVALS, count or len(ARRIVALS.fields))
    if not count:
        cause = f"with no arrival times (NAT = 0) this line must be blank; {LOST_LINE}"
        cards.report.require(table, "times", table["times"] != 0, cause)
    cards.report.not_negative(table, "times")
    return table["times"].ravel()[:count]


def _read_function(cards: Cards, number: int) -> DeckFunction:
    report = cards.report
    header = cards.table(FUNCTION)
    header["number"] = number
    header.default("scale", 1.0)
    cause = "{label} is {value}, but must be 2 or more"
    report.require(header, "points", header["points"] < 2, cause)
    count = header.item("points")
    table = cards.packed(POINTS, 2 * count)
    times, values = table["pairs"].reshape(-1, 2)[:count].T

    def reject(points: Array, cause: str) -> None:
        bad = np.zeros(table["pairs"].shape, bool)
        bad.flat[2 * points] = True
        report.reject(table, "pairs", bad, f"time function {number}: {cause}")

    reject(np.flatnonzero(times[:1]), "its first time is {value:g}, but must be 0")
    reject(np.flatnonzero(np.diff(times) < 0) + 1, "times must ascend, but {value:g} does not")
    return DeckFunction(header, times, values)


def _read_output(cards: Cards) -> Table:
    output = cards.table(OUTPUT)
    cause = f"{{label}} is {{value}}, but must be 1 (table), 2 (plot) or 3 (maxima); {LOST_LINE}"
    cards.report.require(output, "style", ~np.isin(output["style"], list(Output)), cause)
    cards.report.within(output, "spacing", 0, 99)
    return output


def _read_requests(cards: Cards, layout: CardLayout) -> Table:
    table = cards.until_blank(layout)
    table["components"] *= np.cumprod(table["components"] != 0, axis=1)
    cause = "requests must ascend and not repeat; the blank line that closes them may be missing"
    cards.report.reject(table, "number", np.diff(table["number"], prepend=0) <= 0, cause)
    cause = "it asks for no component; the blank line that closes the requests may be missing"
    cards.report.warn(table, "components", table["components"][:, 0] == 0, cause)
    return table
