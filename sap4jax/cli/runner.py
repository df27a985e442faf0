"""The work of `sap4jax run`: solve the data sets in turn, then write the files."""

import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain

import jax

from legacy_io import DataSet, Deck
from legacy_io.files import atomic_path
from legacy_io.listing.echo import echo
from legacy_io.listing.tables import title
from sap4jax.cli.check import describe
from sap4jax.cli.messages import DONE, explain, report_failure, warn
from sap4jax.cli.outputs import Outputs
from sap4jax.cli.progress import progress
from sap4jax.cli.summary import summary
from sap4jax.errors import AnalysisWarning
from sap4jax.exchange.job import Job, Run
from sap4jax.exchange.json_file import write_json
from sap4jax.exchange.listing import result_lines
from sap4jax.exchange.pipe_dumps import pipe_dumps
from sap4jax.exchange.stress_file import write_stresses
from sap4jax.exchange.structure import to_model


class Runner:
    def __init__(
        self, deck: Deck, outputs: Outputs, shell: str, options: Mapping[str, str]
    ) -> None:
        self.deck, self.outputs, self.shell, self.options = deck, outputs, shell, options
        self.runs: dict[int, Run] = {}
        self.listing: list[Iterable[str]] = [["sap4jax: linear structural analysis"]]

    def run(self) -> int:
        """Stop at the first failure, but keep what came before it."""
        self._note("WARNINGS ABOUT THE DECK", self.deck.warnings)
        status = DONE
        try:
            for number, data_set in enumerate(self.deck.data_sets, start=1):
                self._analyse(number, data_set)
            self.deck.raise_errors()
        except Exception as error:
            self._note("THE RUN STOPPED", explain(error)[1])
            status = report_failure(error)
        with progress("Writing the results"):
            written = self._write()
        print(f"Wrote {', '.join(written)}")
        return status

    def _analyse(self, number: int, data_set: DataSet) -> None:
        print(describe(data_set, number), flush=True)
        self.listing.append(echo(data_set, number))
        structure = data_set.structure
        job = Job(to_model(structure, shell=self.shell), title=data_set.title)
        if data_set.check_only:
            self.listing.append(title("DATA CHECK ONLY: NOT SOLVED", "="))
            print("   checked, not solved (MODEX = 1)")
            self.runs[number] = Run(job, None)
            return
        self.listing.append(list(pipe_dumps(structure, job.model)))
        with self._warnings(), progress(f"Analysing data set {number}"):
            result = jax.device_get(job.run(**self.options))
        self.listing.append(result_lines(structure, result))
        self.runs[number] = Run(job, result)
        print(f"   {summary(job, result)}")

    @contextmanager
    def _warnings(self) -> Iterator[None]:
        """Send the warnings of an analysis to the terminal and the listing alike."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", AnalysisWarning)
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

    def _write(self) -> list[str]:
        outputs, written = self.outputs, [self.outputs.listing]
        with (
            atomic_path(outputs.listing) as path,
            path.open("w", encoding="utf-8", errors="replace") as file,
        ):
            file.writelines(f"{line}\n" for line in chain.from_iterable(self.listing))
        solved = {number: run for number, run in self.runs.items() if run.result is not None}
        if outputs.json and self.runs:
            write_json(outputs.json, self.runs.values())
            written.append(outputs.json)
        saved = {n: run for n, run in solved.items() if self.deck.data_sets[n - 1].saves_stresses}
        if outputs.stresses and saved:
            write_stresses(outputs.stresses, saved)
            written.append(outputs.stresses)
        return list(map(str, written))
