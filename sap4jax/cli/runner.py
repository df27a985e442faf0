"""The work of `sap4jax run`: solve the data sets or steps in turn, then write the files."""

import abc
import argparse
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain
from pathlib import Path

import jax

from legacy_io import DataSet, DeckError, DeckWarning
from legacy_io.control import AnalysisType
from legacy_io.files import write_lines
from legacy_io.listing.echo import echo, equations
from legacy_io.listing.tables import settings, title
from sap4jax.analysis.runtime.analysis import Options
from sap4jax.analysis.runtime.job import Run
from sap4jax.cli.messages import DONE, explain, progress, report_failure, warn, warnings_to
from sap4jax.cli.options import StabilityOptions, one_off_options
from sap4jax.cli.run import OutputFiles
from sap4jax.cli.sources import Source
from sap4jax.cli.steps import Steps
from sap4jax.errors import AnalysisWarning
from sap4jax.readers.deck import to_job
from sap4jax.readers.restarts import Restarts
from sap4jax.records.restart import Restart, save_restart
from sap4jax.writers.json_file import write_entries
from sap4jax.writers.listing import mode_lines, pipe_dumps, result_lines, sentences
from sap4jax.writers.result_listing import described
from sap4jax.writers.stress_file import write_stresses

# The most nodes times printed steps that the HTML report animates.
_ANIMATED_VALUES = 2_000_000


class Runner(abc.ABC):
    """What decks and keyword files share. An error before `run` leaves no file written."""

    def __init__(self, source: Source, outputs: OutputFiles, arguments: argparse.Namespace) -> None:
        self.source, self.outputs, self.shell = source, outputs, arguments.shell
        self.options = Options(**one_off_options(arguments))
        self.stability = StabilityOptions.asked(arguments)
        # By part, from 1. One that was only checked has no result, or just a title if not drawn.
        self.runs: dict[int, Run | str] = {}
        self.to_save: Restart | None = None
        self.listing: list[Iterable[str]] = [["sap4jax: linear structural analysis"]]

    def run(self) -> int:
        """Stop at the first failure, but keep what came before it."""
        status = DONE
        try:
            for number, part in enumerate(self.source.parts, start=1):
                print(part.description, flush=True)
                print(f"   {self._handle(number)}")
            self.source.contents.raise_errors()
        except BrokenPipeError:
            raise
        except Exception as error:
            self._note("THE RUN STOPPED", explain(error)[1])
            status = report_failure(error)
        with progress("Writing the results"):
            written = list(self._write())
        print(f"Wrote {', '.join(map(str, written))}")
        return status

    @abc.abstractmethod
    def _handle(self, number: int) -> str:
        """Analyse and list one part, from 1, and say what came of it."""

    @contextmanager
    def _warnings(self) -> Iterator[None]:
        """Send the warnings of an analysis to the terminal and the listing alike."""
        caught: list[str] = []
        with warnings_to(caught.append):
            warnings.simplefilter("always", AnalysisWarning)
            warnings.simplefilter("always", DeckWarning)
            try:
                yield
            finally:
                messages = list(dict.fromkeys(caught))
                self._note("WARNINGS", messages)
                for message in messages:
                    warn(message)

    def _note(self, heading: str, messages: Sequence[object]) -> None:
        if messages:
            self.listing += [title(heading, "="), [str(message) for message in messages]]

    def _write(self) -> Iterator[Path]:
        outputs = self.outputs
        drawn = {number: run for number, run in self.runs.items() if isinstance(run, Run)}
        write_lines(outputs.listing, chain.from_iterable(self.listing))
        yield outputs.listing
        if outputs.saves_restart and self.to_save:
            save_restart(outputs.restart, self.to_save)
            yield outputs.restart
        if outputs.json and self.runs:
            write_entries(outputs.json, self.runs.values())
            yield outputs.json
        saved = {n: x for n, x in drawn.items() if x.result is not None and x.job.saves_stresses}
        if outputs.stresses and saved:
            write_stresses(outputs.stresses, saved)
            yield outputs.stresses
        if outputs.vtu:
            from sap4jax.writers.vtu import write_vtu

            for number, (job, result) in drawn.items():
                yield from write_vtu(outputs.vtu[number], job.model, result)
        if outputs.html and drawn:
            from sap4jax.view.report import write_html

            write_html(outputs.html, list(drawn.values()))
            yield outputs.html


class KeywordRunner(Runner):
    def __init__(self, source: Source, outputs: OutputFiles, arguments: argparse.Namespace) -> None:
        from sap4jax.readers.keywords.jobs import to_jobs

        super().__init__(source, outputs, arguments)
        found = source.contents
        heading = [("file", found.file), ("heading", found.title)]
        self.listing += [title("MODEL", "="), settings([*heading, *found.contents()])]
        if found.notes:
            self.listing += [title("NOTES", "="), sentences(found.notes)]
        self._note("WARNINGS ABOUT THE FILE", found.warnings)
        with self._warnings():
            jobs = [self.stability.applied(job) for job in to_jobs(found)]
            self.steps = Steps(jobs, self.options)

    def _handle(self, number: int) -> str:
        job = self.steps.jobs[number - 1]
        self.listing.append(title(f"STEP {number}: {job.title}", "="))
        with self._warnings(), progress("Analysing"):
            result = self.steps.result(number - 1)
            lines, summary = described(job.model, result, name=f"step {number}")
        self.listing.append(lines)
        self.runs[number] = Run(job, result)
        return "\n   ".join(summary)


class DeckRunner(Runner):
    def __init__(self, source: Source, outputs: OutputFiles, arguments: argparse.Namespace) -> None:
        super().__init__(source, outputs, arguments)
        self.restarts = Restarts(source.contents, outputs.restart)
        self._note("WARNINGS ABOUT THE DECK", source.contents.warnings)

    def _handle(self, number: int) -> str:
        data_set = self.source.contents.data_sets[number - 1]
        self.listing.append(echo(data_set, number))
        if data_set.check_only:
            self._check(data_set, number)
            return "checked, not solved (MODEX = 1)"
        with self._warnings(), progress("Analysing"):
            origin = self.restarts.settled(data_set, self.shell, self.options.mass)
            self.runs[number] = run = self._analyse(data_set, origin)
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
        self.runs[number] = data_set.title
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
                self.runs[number] = Run(job, None)

    def _analyse(self, data_set: DataSet, origin: Restart) -> Run:
        structure, restarted = origin.data_set.structure, origin.modes is not None
        assert structure is not None
        options = replace(self.options, mass=origin.mass, fields=self._needs_fields(data_set))
        job = to_job(
            data_set, origin.data_set, origin.shell, self.restarts.starting_shapes(data_set)
        )
        job = self.stability.applied(job)
        if not restarted:
            self.listing.append(list(pipe_dumps(structure, job.model)))
        modes = origin.modes or job.analysis.find_modes(job.model, options)
        modes, result = jax.device_get((modes, job.analysis.respond(job.model, modes, options)))
        self.listing.append(equations(structure, ~result.active))
        if modes is not None:
            self.listing.append(mode_lines(origin.data_set, modes, options, restart=restarted))
        self.listing.append(result_lines(data_set, structure, Run(job, result), options))
        if data_set.analysis is AnalysisType.MODAL:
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
