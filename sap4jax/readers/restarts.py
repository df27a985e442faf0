"""Which modes a restart builds on, and what its user must be told about them."""

import warnings
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from legacy_io import DataSet, Deck, DeckError, DeckWarning, DoesNotFit
from legacy_io.control import AnalysisType
from legacy_io.data_set import check_restart
from legacy_io.diagnostics import Diagnostic, Report, StopReading, literal
from legacy_io.layout import Array, Table
from sap4jax.records.restart import Restart, RestartError, load_restart


class Restarts:
    """Finds the modes that a data set builds on.

    They are those of the latest NDYN = 1 data set above it, else of the latest spectrum or modal
    history above it that it fits, and only else those of the restart file.
    """

    def __init__(self, deck: Deck, path: Path) -> None:
        self.deck, self.path = deck, path
        self._above: list[Restart] = []  # the nearest first

    def add(self, restart: Restart) -> None:
        """Take note of each data set in turn, with its modes if they have been found."""
        if restart.data_set.structure is not None:
            self._above.insert(0, restart)

    def origin(self, data_set: DataSet) -> Restart:
        """The data set and modes that a restart, with NDYN = -2 or -3, builds on."""
        fitting = [one for one in self._with_modes() if not self._mismatches(data_set, one)]
        origin = self._find(fitting, data_set.master, "analysis")
        if errors := self._mismatches(data_set, origin):
            raise DeckError(errors)
        if self._above and not _same_structure(self._above[0].data_set, origin.data_set):
            self.warn(
                data_set.master,
                f"this restart uses {self.source(origin)}, whose structure differs from that of "
                f"'{self._above[0].data_set.title}' above; to restart from that one, put it "
                "here with NDYN = 1",
            )
        return origin

    def settled(self, data_set: DataSet, shell: str, mass: str) -> Restart:
        """What to analyse. A restart keeps the shell and mass that its modes were found with."""
        asked = Restart(data_set, None, shell, mass)
        if not data_set.analysis.is_restart:
            return asked
        origin, default = self.origin(data_set), Restart(data_set)
        for option in origin.options_unlike(asked):
            found_with = f"its modes were found with --{option} {getattr(origin, option)}"
            if getattr(asked, option) != getattr(default, option):
                raise self._file_error(data_set.master, "analysis", f"does not match: {found_with}")
            self.warn(data_set.master, f"{found_with}, so this restart uses that too")
        return origin

    def starting_shapes(self, data_set: DataSet) -> Array | None:
        """The starting vectors that NFO asks for, or None if their data set has not been solved."""
        control = data_set.eigen_control
        if control is None or not (count := control.item("starting_vectors")):
            return None
        nodes = data_set.master.item("nodes")
        fitting = [
            one
            for one in self._with_modes()
            if one.data_set.master.item("nodes") == nodes and one.mode_count >= count
        ]
        origin = self._find(fitting, control, "starting_vectors")
        if origin.modes is None:
            return None
        shapes = np.asarray(origin.modes.shapes)
        if len(shapes) < count or shapes.shape[1] != nodes:
            cause = (
                f"{self.source(origin)} does not match: it holds {len(shapes)} modes of "
                f"{shapes.shape[1]} nodes"
            )
            raise self._error(control, "starting_vectors", cause)
        if origin not in self._above and not _same_structure(data_set, origin.data_set):
            self.warn(
                control,
                f"the starting vectors come from {self.source(origin)}, which has another "
                "structure; the modes themselves are found afresh",
            )
        return shapes[:count]

    def source(self, origin: Restart) -> str:
        """Where modes come from, in words."""
        place = "the data set above" if origin in self._above else f"the restart file {self.path}"
        return f"{place} ('{origin.data_set.title}')"

    def warn(self, line: Table, cause: str) -> None:
        report = Report(self.deck.file, self.deck.lines)
        report.add("warning", cause, line.item("line"))
        warnings.warn(str(report.warnings[0]), DeckWarning, stacklevel=4)

    def _with_modes(self) -> list[Restart]:
        return [one for one in self._above if one.data_set.analysis.finds_modes]

    def _find(self, fitting: list[Restart], line: Table, field: str) -> Restart:
        modal = [one for one in self._above if one.data_set.analysis is AnalysisType.MODAL]
        try:
            return next(iter(modal + fitting), None) or load_restart(self.path)
        except RestartError as error:
            raise self._file_error(line, field, str(error)) from error

    def _mismatches(self, data_set: DataSet, origin: Restart) -> list[Diagnostic]:
        source = "the modes above" if origin in self._above else f"the restart file {self.path}"
        found = None if origin.modes is None else origin.mode_count
        report = Report(self.deck.file, self.deck.lines)
        with suppress(StopReading):
            check_restart(data_set, origin.data_set, report, source=source, modes_found=found)
        return report.errors

    def _file_error(self, line: Table, field: str, cause: str) -> DeckError:
        return self._error(line, field, f"the restart file {self.path} {cause}")

    def _error(self, line: Table, field: str, cause: str) -> DeckError:
        report = Report(self.deck.file, self.deck.lines)
        report.reject(line, field, np.array([True]), literal(cause))
        return DeckError(report.errors)


def _same_structure(one: DataSet, other: DataSet) -> bool:
    """Whether the nodes, elements and masses agree. A static data set has no masses to compare."""
    first, second = one.structure, other.structure
    assert first is not None and second is not None
    if AnalysisType.STATIC in (one.analysis, other.analysis):
        first = replace(first, loads=second.loads, multipliers=second.multipliers)
    try:
        return one is other or first.lines() == second.lines()
    except DoesNotFit:
        return False
