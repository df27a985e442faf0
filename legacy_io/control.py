"""The heading, the master and eigenvalue control lines, and where a run ends."""

import re
from enum import IntEnum

import numpy as np

from legacy_io import limits
from legacy_io.cards import Cards
from legacy_io.layout import CardLayout, Table, integer, real, text
from legacy_io.line_reader import LAST_DATA_COLUMN, LOST_LINE
from legacy_io.rulers import is_closing, is_ruler

EIGEN_CONTROL = CardLayout(
    "eigenvalue control",
    integer("verbose", "print flag (IFPF)"),
    integer("skip_sturm", "flag to skip the Sturm check (IFSS)"),
    integer("iterations", "iteration limit (NITEM)"),
    real("tolerance", "convergence tolerance (RTOL)"),
    real("cutoff", "cut-off frequency (COFQ)"),
    integer("starting_vectors", "number of starting vectors (NFO)"),
    optional=True,
)


class AnalysisType(IntEnum):
    """The values of NDYN."""

    STATIC = 0
    MODAL = 1
    MODAL_HISTORY = 2
    SPECTRUM = 3
    DIRECT_HISTORY = 4
    RESTART_HISTORY = -2
    RESTART_SPECTRUM = -3

    @property
    def is_restart(self) -> bool:
        return self < 0

    @property
    def finds_modes(self) -> bool:
        return self in (1, 2, 3)

    @property
    def has_history(self) -> bool:
        return abs(self) in (2, 4)

    @property
    def has_spectrum(self) -> bool:
        return abs(self) == 3


HEADING = CardLayout("heading", text("title", width=72), optional=True)
MASTER = CardLayout(
    "master control",
    integer("nodes", "number of nodes (NUMNP)"),
    integer("groups", "number of element groups (NELTYP)"),
    integer("load_cases", "number of load cases (LL)"),
    integer("modes", "number of modes (NF)"),
    integer("analysis", "analysis type (NDYN)"),
    integer("check_only", "data check flag (MODEX)"),
    integer("vectors", "number of iteration vectors (NAD)"),
    integer("block_size", "equations per block (KEQB)"),
    integer("save_stresses", "stress file flag (N10SV)"),
)

_TWO_COUNTS = re.compile(r"(?:[ 0-9]{5}|[ 0-9]{1,4},){2}")
_NUMBERS = re.compile(r"[-+., ]*[0-9][-+.,0-9 EDed]*")


def read_master(cards: Cards) -> Table:
    report = cards.report
    if not re.match(r"[-+0-9 ]{5}|[-+0-9 ]*(,|\t|$)", cards.peek()):
        cause = f"a master control line is due here, starting with the node count; {LOST_LINE}"
        cards.stop(cause, (0, 5), line=cards.position + 1)
    master = cards.table(MASTER)
    code = master["analysis"]
    cause = "{label} is {value}, but must be 0, 1, 2, 3, 4, -2 or -3"
    report.require(master, "analysis", ~np.isin(code, list(AnalysisType)), cause)
    analysis = AnalysisType(code.item())
    _count(cards, master, "nodes", 99_999)
    _count(cards, master, "groups", limits.GROUPS)
    if analysis is AnalysisType.STATIC:
        _count(cards, master, "load_cases", limits.LOAD_CASES)
        _unused(cards, master, "modes", "a static analysis")
    elif analysis is AnalysisType.DIRECT_HISTORY:
        master["modes"] = 0
    else:
        _count(cards, master, "modes", limits.MODES)
    if analysis is not AnalysisType.STATIC:
        _unused(cards, master, "load_cases", "a dynamic analysis")
    report.within(master, "check_only", 0, 1)
    report.within(master, "vectors", 0, 2 * limits.MODES)
    few = (master["vectors"] > 0) & (master["vectors"] < master["modes"])
    report.reject(master, "vectors", few, "{label} is {value}, fewer than the modes asked for")
    return master


def _count(cards: Cards, master: Table, name: str, limit: int) -> None:
    cause = "{label} is {value}, but must be at least 1"
    cards.report.require(master, name, master[name] < 1, cause)
    cause = f"{{label}} is {{value}}, above the limit of {limit:,}"
    cards.report.require(master, name, master[name] > limit, cause)


def _unused(cards: Cards, master: Table, name: str, analysis: str) -> None:
    cause = f"{{label}} is {{value}}, but {analysis} has none; it is ignored"
    cards.report.warn(master, name, master[name] != 0, cause)
    master[name] = 0


def read_eigen_control(cards: Cards, mode_count: int) -> Table:
    report = cards.report
    control = cards.table(EIGEN_CONTROL)
    report.within(control, "verbose", 0, 1)
    report.within(control, "skip_sturm", 0, 1)
    report.not_negative(control, "iterations", "tolerance", "cutoff")
    report.within(control, "starting_vectors", 0, mode_count)
    control.default("iterations", 16)
    control.default("tolerance", 1e-5)
    return control


def run_ends(cards: Cards) -> bool:
    """Whether the next two lines close the run rather than open a data set."""
    control = cards.peek(1)[:LAST_DATA_COLUMN]
    has_nodes = control[:5].partition(",")[0].strip(" 0")
    if not has_nodes or is_ruler(control):
        return True
    return is_closing(control) and not _TWO_COUNTS.match(control)  # a comment may follow counts


def check_remainder(cards: Cards) -> None:
    """Data after the end of the run means that a blank line too many has shifted something."""
    for number, line in enumerate(cards.lines[cards.position :], start=cards.position + 1):
        line = line[:LAST_DATA_COLUMN]
        if is_closing(line):
            continue
        if number <= cards.position + 2 and holds_only_numbers(line):
            cause = (
                "the data set above is complete, so these numbers are left over; it may have an "
                "extra blank line, or a count that is too small"
            )
            cards.stop(cause, line=number)
        if number == len(cards.lines) == cards.position + 1:
            cards.stop("the deck ends here, but a master control line must follow", line=number)
        cause = (
            f"the run ends at line {cards.position + 2}, where the master control line is blank "
            "or has no nodes, so this line and the rest are not read"
        )
        cards.report.add("warning", cause, number)
        return


def holds_only_numbers(line: str) -> bool:
    return bool(_NUMBERS.fullmatch(line[:LAST_DATA_COLUMN]))
