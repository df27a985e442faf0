"""How `sap4jax run` handles a data set of a deck, and a step of a keyword file."""

import functools
from dataclasses import replace

import jax

from legacy_io import DataSet, DeckError
from legacy_io.control import AnalysisType
from legacy_io.listing.echo import echo, equations
from legacy_io.listing.tables import settings, title
from sap4jax.analysis.runtime.job import Run
from sap4jax.cli.messages import warn
from sap4jax.cli.progress import progress
from sap4jax.cli.running import Runner
from sap4jax.cli.steps import Steps
from sap4jax.readers.deck import to_job
from sap4jax.readers.restarts import Restarts
from sap4jax.records.restart import Restart
from sap4jax.writers.listing import mode_lines, result_lines, sentences
from sap4jax.writers.pipe_dumps import pipe_dumps
from sap4jax.writers.result_listing import described

# The most nodes times printed steps that the HTML report animates.
_ANIMATED_VALUES = 2_000_000


class KeywordRunner(Runner):
    steps: Steps

    def _begin(self) -> None:
        from sap4jax.readers.keywords.jobs import to_jobs

        found = self.source.contents
        heading = [("file", found.file), ("heading", found.title)]
        self.listing += [title("MODEL", "="), settings([*heading, *found.contents()])]
        if found.notes:
            self.listing += [title("NOTES", "="), sentences(found.notes)]
        self._note("WARNINGS ABOUT THE FILE", found.warnings)
        with self._warnings():
            self.steps = Steps(
                [self.stability.applied(job) for job in to_jobs(found)], self.options
            )

    def _rehearse(self, number: int) -> None:
        job = self.steps.jobs[number - 1]
        job.analysis.run(job.model, self.options)

    def _handle(self, number: int) -> str:
        job = self.steps.jobs[number - 1]
        self.listing.append(title(f"STEP {number}: {job.title}", "="))
        with self._warnings(), progress("Analysing"):
            result = self.steps.result(number - 1)
            lines, summary = described(job.model, result, name=f"step {number}")
        self.listing.append(lines)
        self._keep(number, Run(job, result))
        return "\n   ".join(summary)


class DeckRunner(Runner):
    @functools.cached_property
    def restarts(self) -> Restarts:
        return Restarts(self.source.contents, self.outputs.restart)

    def _begin(self) -> None:
        self._note("WARNINGS ABOUT THE DECK", self.source.contents.warnings)

    def _rehearse(self, number: int) -> None:
        data_set = self.source.contents.data_sets[number - 1]
        if not (data_set.check_only or data_set.analysis.is_restart):
            options = replace(self.options, fields=self._needs_fields(data_set))
            job = self.stability.applied(to_job(data_set, data_set, self.shell, None))
            job.analysis.respond(job.model, job.analysis.find_modes(job.model, options), options)

    def _handle(self, number: int) -> str:
        data_set = self.source.contents.data_sets[number - 1]
        self.listing.append(echo(data_set, number))
        if data_set.check_only:
            self._check(data_set, number)
            return "checked, not solved (MODEX = 1)"
        with self._warnings(), progress("Analysing"):
            origin = self.restarts.settled(data_set, self.shell, self.options.mass)
            run = self._analyse(data_set, origin)
        self._keep(number, run)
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
