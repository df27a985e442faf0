"""One data set: a heading, a structure and what to do with it, and the checks across those."""

from dataclasses import dataclass

import numpy as np

from legacy_io.cards import Cards
from legacy_io.control import HEADING, AnalysisType, read_eigen_control, read_master
from legacy_io.diagnostics import Report, literal
from legacy_io.history import History
from legacy_io.layout import Array, Table, printable
from legacy_io.spectrum import Spectrum
from legacy_io.structure import DeckStructure

_COINCIDENT = 1e-9  # of the size of the structure
_UNRESISTED = "no element at this node has stiffness in that direction"


@dataclass(frozen=True, eq=False)
class DataSet:
    """The sections that an analysis does not have are None. A restart has no structure."""

    title: str
    master: Table
    structure: DeckStructure | None = None
    eigen_control: Table | None = None
    history: History | None = None
    spectrum: Spectrum | None = None
    source: tuple[str, ...] = ()  # the lines that it was read from

    @classmethod
    def read(cls, cards: Cards) -> "DataSet":
        first = cards.position
        title = printable(cards.table(HEADING).item("title")).strip()
        master = read_master(cards)
        analysis = AnalysisType(master.item("analysis"))
        structure = None if analysis.is_restart else DeckStructure.read(cards, master)
        eigen_control = history = None
        if analysis.finds_modes:
            eigen_control = read_eigen_control(cards, master.item("modes"))
        if analysis.has_history:
            history = History.read(cards, master, direct=analysis is AnalysisType.DIRECT_HISTORY)
        spectrum = Spectrum.read(cards) if analysis.has_spectrum else None
        source = tuple(cards.lines[first : cards.position])
        return cls(title, master, structure, eigen_control, history, spectrum, source)

    @property
    def analysis(self) -> AnalysisType:
        return AnalysisType(self.master.item("analysis"))

    @property
    def check_only(self) -> bool:
        return bool(self.master.item("check_only"))

    @property
    def saves_stresses(self) -> bool:
        """Whether N10SV is set, on an analysis that has stresses."""
        return self.master.item("save_stresses") > 0 and self.analysis is not AnalysisType.MODAL

    def lines(self) -> list[str]:
        lines = HEADING.table(title=self.title).lines() + self.master.lines()
        for section in (self.structure, self.eigen_control, self.history, self.spectrum):
            if section is not None:
                lines += section.lines()
        return lines


def check_structure(structure: DeckStructure, report: Report) -> None:
    """Look for likely slips in a structure whose numbers all refer to something."""
    nodes, connected, linked = structure.nodes, structure.connected(), structure.linked()
    loose = ~connected & ~linked & ~nodes.fixed.all(axis=1)
    cause = "it is unconnected: no element joins it, so its free directions are restrained"
    report.warn(nodes.table, "number", loose, cause)
    _check_coincident(nodes.table.take(connected & ~linked), report)
    table = structure.loads
    given = np.abs(table["values"]) > 0
    fixed = nodes.fixed[table["node"] - 1]
    unresisted = given & ~fixed & ~structure.stiffened()[table["node"] - 1]
    if len(structure.multipliers):
        cause = "its {label} is on a fixed direction, and goes straight into the reaction"
        report.warn(table, "values", given & fixed, cause)
        report.reject(table, "values", unresisted, f"nothing resists its {{label}}: {_UNRESISTED}")
        _check_cases_are_loaded(structure, report)
    else:
        report.warn(table, "values", unresisted, f"its {{label}} is dropped: {_UNRESISTED}")


def _check_coincident(nodes: Table, report: Report) -> None:
    if len(nodes) < 2:
        return
    points = nodes["coordinates"] - nodes["coordinates"].min(axis=0)
    cells = np.round(points / (_COINCIDENT * points.max() or 1))
    order = np.lexsort(cells.T)
    same = np.flatnonzero((np.diff(cells[order], axis=0) == 0).all(axis=1))
    for place in same[:10]:
        cause = f"it is coincident with node {nodes['number'][order[place]]}, but not joined to it"
        if len(same) > 10 and place == same[9]:
            cause += f" (and likewise {len(same) - 10} more nodes)"
        report.warn(nodes.take(order[[place + 1]]), "coordinates", np.array([True]), cause)


def _check_cases_are_loaded(structure: DeckStructure, report: Report) -> None:
    multipliers, loads = structure.multipliers, structure.loads
    loaded = np.isin(multipliers["number"], loads["case"][loads["values"].any(axis=1)])
    empty = ~loaded & ~multipliers["factors"].any(axis=1)
    for row in np.flatnonzero(empty)[:10]:
        cause = f"load case {row + 1} has no concentrated load and no multiplier, so it is empty"
        report.add("warning", cause, min(multipliers["line"][row], len(report.lines)))


def check_history(history: History, structure: DeckStructure, report: Report) -> None:
    loads = history.loads
    place = (loads["node"] - 1, loads["direction"] - 1)
    acting: Array = loads["scale"] != 0
    fixed = structure.nodes.fixed[place]
    cause = "direction {value} is fixed, so the load has no effect"
    report.warn(loads, "direction", acting & fixed, cause)
    unresisted = acting & ~fixed & ~structure.stiffened()[place]
    report.reject(loads, "direction", unresisted, f"nothing resists it: {_UNRESISTED}")
    for (name, group), table in zip(structure.groups.items(), history.stress_requests, strict=True):
        report.group = name
        report.refers(table, "number", "element", len(group.elements))
        counts = group.component_counts().take(table["number"] - 1, mode="clip")[:, None]
        missing = (table["components"] < 0) | (table["components"] > counts)
        cause = "it has no stress component {value} at the points that its element line asks for"
        report.reject(table, "components", missing, cause)
    report.group = ""


def check_restart(
    restart: DataSet,
    origin: DataSet,
    report: Report,
    *,
    source: str = "the modes above",
    modes_found: int | None = None,
) -> None:
    """A restart must describe the structure and the modes of the NDYN = 1 data set before it.

    Under a cut-off frequency it may give the number of modes found, if that is known yet.
    """
    assert origin.structure is not None and origin.eigen_control is not None
    errors = len(report.errors)
    for name in ("nodes", "groups", "modes"):
        given, saved = restart.master[name], origin.master.item(name)
        differs = given != saved
        if name == "modes" and origin.eigen_control.item("cutoff"):
            differs &= given > saved if modes_found is None else given != modes_found
        cause = literal(f"does not match the {saved} of {source} ('{origin.title}')")
        report.reject(restart.master, name, differs, f"{{label}} is {{value}}, which {cause}")
    if restart.history is not None and len(report.errors) == errors:
        check_history(restart.history, origin.structure, report)
