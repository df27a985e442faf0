"""The work of `sap4jax run`: solve the data sets in turn, then write the files."""

import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import jax

from legacy_io import DataSet, Deck, DeckError, DeckWarning
from legacy_io.control import Analysis
from legacy_io.files import write_lines
from legacy_io.listing.echo import echo, equations
from legacy_io.listing.tables import title
from sap4jax.analysis.base import Options
from sap4jax.analysis.job import Run
from sap4jax.cli.check import describe
from sap4jax.cli.messages import DONE, explain, report_failure, warn
from sap4jax.cli.outputs import Outputs
from sap4jax.cli.progress import progress
from sap4jax.errors import AnalysisWarning
from sap4jax.readers.deck import to_job
from sap4jax.readers.origins import Restarts
from sap4jax.records.restart import Restart, save_restart
from sap4jax.writers.json_file import write_entries
from sap4jax.writers.listing import mode_lines, result_lines
from sap4jax.writers.pipe_dumps import pipe_dumps
from sap4jax.writers.stress_file import write_stresses

# The most nodes times printed steps that the HTML report animates.
_ANIMATED_VALUES = 2_000_000


class Runner:
    def __init__(
        self, deck: Deck, outputs: Outputs, shell: str, options: Mapping[str, Any]
    ) -> None:
        self.deck, self.outputs = deck, outputs
        self.shell, self.options = shell, Options(**options)
        self.restarts = Restarts(deck, outputs.restart)
        self.runs: list[Run | str] = []  # just the title, for a data set that was only checked
        self.drawn: dict[int, Run] = {}  # by data set; one that was only checked has no result
        self.to_save: Restart | None = None
        self.listing: list[Iterable[str]] = [["sap4jax: linear structural analysis"]]

    def run(self) -> int:
        """Stop at the first failure, but keep what came before it."""
        self._note("WARNINGS ABOUT THE DECK", self.deck.warnings)
        status = DONE
        try:
            for number, data_set in enumerate(self.deck.data_sets, start=1):
                print(describe(data_set, number), flush=True)
                self.listing.append(echo(data_set, number))
                print(f"   {self._handle(data_set, number)}")
            self.deck.raise_errors()
        except BrokenPipeError:
            raise
        except Exception as error:
            self._note("THE RUN STOPPED", explain(error)[1])
            status = report_failure(error)
        with progress("Writing the results"):
            written = list(self._write())
        print(f"Wrote {', '.join(map(str, written))}")
        return status

    def _handle(self, data_set: DataSet, number: int) -> str:
        if data_set.check_only:
            self._check(data_set, number)
            return "checked, not solved (MODEX = 1)"
        with self._warnings(), progress("Analysing"):
            origin = self.restarts.settled(data_set, self.shell, self.options.mass)
            run = self._analyse(data_set, origin)
        self.runs.append(run)
        self.drawn[number] = run
        summary: str = run.result.summary(run.job.model)
        if not data_set.analysis.is_restart:
            return summary
        source = f"modes from {self.restarts.source(origin)}"
        self._note("RESTART", [source])
        return f"{source}\n   {summary}"

    def _check(self, data_set: DataSet, number: int) -> None:
        if data_set.structure is not None:
            self.listing.append(equations(data_set.structure, ~data_set.structure.stiffened()))
        self.listing.append(title("DATA CHECK ONLY: NOT SOLVED", "="))
        self.runs.append(data_set.title)
        self.restarts.add(Restart(data_set, None, self.shell, self.options.mass))
        if not (self.outputs.vtu or self.outputs.html):
            return
        with self._warnings():
            try:
                origin = self.restarts.settled(data_set, self.shell, self.options.mass)
            except DeckError as error:  # checking a restart needs no restart file
                warn(f"data set {number} has no structure to draw: {error}")
            else:
                job = to_job(data_set, origin.data_set, origin.shell, None)
                self.drawn[number] = Run(job, None)

    def _analyse(self, data_set: DataSet, origin: Restart) -> Run:
        structure, restarted = origin.data_set.structure, origin.modes is not None
        assert structure is not None
        options = replace(self.options, mass=origin.mass, fields=self._needs_fields(data_set))
        job = to_job(
            data_set, origin.data_set, origin.shell, self.restarts.starting_shapes(data_set)
        )
        if not restarted:
            self.listing.append(list(pipe_dumps(structure, job.model)))
        modes = origin.modes or job.analysis.find_modes(job.model, options)
        modes, result = jax.device_get((modes, job.analysis.respond(job.model, modes, options)))
        self.listing.append(equations(structure, ~result.active))
        if modes is not None:
            self.listing.append(mode_lines(origin.data_set, modes, options, restart=restarted))
        self.listing.append(result_lines(data_set, structure, Run(job, result), options))
        if data_set.analysis is Analysis.MODAL:
            self.to_save = replace(origin, modes=modes)
        self.restarts.add(replace(origin, data_set=data_set, modes=modes))
        return Run(job, result)

    def _needs_fields(self, data_set: DataSet) -> bool:
        if data_set.history is None:
            return False
        control = data_set.history.control
        values = control.item("steps") // control.item("interval") * data_set.master.item("nodes")
        animated = self.outputs.html is not None and values <= _ANIMATED_VALUES
        return animated or bool(self.outputs.vtu) or data_set.saves_stresses

    @contextmanager
    def _warnings(self) -> Iterator[None]:
        """Send the warnings of an analysis to the terminal and the listing alike."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", AnalysisWarning)
            warnings.simplefilter("always", DeckWarning)
            try:
                yield
            finally:
                messages = list(dict.fromkeys(str(warning.message) for warning in caught))
                self._note("WARNINGS", messages)
                for message in messages:
                    warn(message)

    def _note(self, heading: str, messages: Sequence[object]) -> None:
        if messages:
            self.listing += [title(heading, "="), [str(message) for message in messages]]

    def _write(self) -> Iterator[Path]:
        outputs = self.outputs
        solved = {n: run for n, run in enumerate(self.runs, start=1) if isinstance(run, Run)}
        write_lines(outputs.listing, chain.from_iterable(self.listing))
        yield outputs.listing
        if outputs.saves_restart and self.to_save:
            save_restart(outputs.restart, self.to_save)
            yield outputs.restart
        if outputs.json and self.runs:
            write_entries(outputs.json, self.runs)
            yield outputs.json
        saved = {number: run for number, run in solved.items() if run.job.saves_stresses}
        if outputs.stresses and saved:
            write_stresses(outputs.stresses, saved)
            yield outputs.stresses
        if outputs.vtu:
            from sap4jax.writers.vtu import write_vtu

            for number, (job, result) in self.drawn.items():
                yield from write_vtu(outputs.vtu[number], job.model, result)
        if outputs.html and self.drawn:
            from sap4jax.view.report import write_html

            write_html(outputs.html, list(self.drawn.values()))
            yield outputs.html
