"""One data set: a heading, a structure and what to do with it."""

from dataclasses import dataclass

from legacy_io.cards import Cards
from legacy_io.control import HEADING, Analysis, read_master
from legacy_io.history import History
from legacy_io.layout import Table, printable
from legacy_io.modes import read_eigen_control
from legacy_io.spectrum import Spectrum
from legacy_io.structure import Structure


@dataclass(frozen=True, eq=False)
class DataSet:
    """The sections that an analysis does not have are None. A restart has no structure."""

    title: str
    master: Table
    structure: Structure | None = None
    eigen_control: Table | None = None
    history: History | None = None
    spectrum: Spectrum | None = None
    source: tuple[str, ...] = ()  # the lines that it was read from

    @classmethod
    def read(cls, cards: Cards) -> "DataSet":
        first = cards.position
        title = printable(cards.table(HEADING).item("title")).strip()
        master = read_master(cards)
        analysis = Analysis(master.item("analysis"))
        structure = None if analysis.is_restart else Structure.read(cards, master)
        eigen_control = history = None
        if analysis.finds_modes:
            eigen_control = read_eigen_control(cards, master.item("modes"))
        if analysis.has_history:
            history = History.read(
                cards,
                direct=analysis is Analysis.DIRECT_HISTORY,
                node_count=master.item("nodes"),
                group_count=master.item("groups"),
            )
        spectrum = Spectrum.read(cards) if analysis.has_spectrum else None
        source = tuple(cards.lines[first : cards.position])
        return cls(title, master, structure, eigen_control, history, spectrum, source)

    @property
    def analysis(self) -> Analysis:
        return Analysis(self.master.item("analysis"))

    @property
    def check_only(self) -> bool:
        return bool(self.master.item("check_only"))

    @property
    def saves_stresses(self) -> bool:
        """Whether N10SV is set, on an analysis that has stresses."""
        return self.master.item("save_stresses") > 0 and self.analysis is not Analysis.MODAL

    def lines(self) -> list[str]:
        lines = HEADING.table(title=self.title).lines() + self.master.lines()
        for section in (self.structure, self.eigen_control, self.history, self.spectrum):
            if section is not None:
                lines += section.lines()
        return lines
