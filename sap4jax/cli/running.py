"""The work of `sap4jax run`: solve the data sets or steps in turn, then write the files."""

import abc
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from pathlib import Path

from legacy_io import DeckWarning
from legacy_io.files import write_lines
from legacy_io.listing.tables import title
from sap4jax.analysis.runtime import programs
from sap4jax.analysis.runtime.analysis import Options
from sap4jax.analysis.runtime.job import Run
from sap4jax.cli.messages import DONE, explain, report_failure, warn
from sap4jax.cli.outputs import Outputs
from sap4jax.cli.progress import progress
from sap4jax.cli.rehearsal import rehearse
from sap4jax.cli.sources import Source
from sap4jax.cli.stability import Stability
from sap4jax.cli.startup import is_small
from sap4jax.errors import AnalysisWarning
from sap4jax.records.restart import Restart, save_restart
from sap4jax.writers.json_file import write_entries
from sap4jax.writers.stress_file import write_stresses


class Runner(abc.ABC):
    """What decks and keyword files share. Each kind of file says how to `_handle` one part."""

    def __init__(
        self, source: Source, outputs: Outputs, shell: str, options: Options, stability: Stability
    ) -> None:
        self.source, self.outputs = source, outputs
        self.shell, self.options, self.stability = shell, options, stability
        self.runs: list[Run | str] = []  # just the title, for a data set that was only checked
        self.drawn: dict[int, Run] = {}  # by data set; one that was only checked has no result
        self.to_save: Restart | None = None
        self.listing: list[Iterable[str]] = [["sap4jax: linear structural analysis"]]

    def run(self) -> int:
        """Stop at the first failure, but keep what came before it."""
        self._begin()
        self._compile_ahead()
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
    def _begin(self) -> None:
        """Open the listing. An error here ends the run with no file written."""

    @abc.abstractmethod
    def _rehearse(self, number: int) -> None:
        """Analyse one part as `_handle` is likely to, but keep and list nothing."""

    @abc.abstractmethod
    def _handle(self, number: int) -> str:
        """Analyse and list one part, from 1, and say what came of it."""

    def _compile_ahead(self) -> None:
        parts = self.source.parts
        if programs.folder is None or not is_small(parts):
            return
        # Dynamics compile longest, so they start first.
        numbers = sorted(range(1, len(parts) + 1), key=lambda number: parts[number - 1].static)
        with progress("Compiling"):
            rehearse(self._rehearse, numbers)

    def _keep(self, number: int, run: Run) -> None:
        self.runs.append(run)
        self.drawn[number] = run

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
