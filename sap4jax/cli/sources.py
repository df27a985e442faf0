"""The input of a command: a SAP IV deck or a keyword file. Reading either needs no JAX."""

import abc
import functools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from sap4jax.cli.messages import UsageError, counted, warn
from sap4jax.cli.paths import check_outputs, find_deck

if TYPE_CHECKING:
    from legacy_io import DataSet, Deck
    from sap4jax.analysis.runtime.job import Job
    from sap4jax.model import Model
    from sap4jax.readers.keywords import KeywordFile


class Synopsis(NamedTuple):
    """What a command must know of a data set or a step before it loads JAX."""

    description: str
    size: int
    """Nodes and elements."""
    vectors: int
    """Roughly how many solves it takes."""
    static: bool
    solved: bool = True
    in_time: bool = False
    saves_stresses: bool = False
    saves_modes: bool = False


@dataclass(frozen=True)
class Source(abc.ABC):
    path: Path

    noun: ClassVar[str]
    """What its parts are called."""

    @staticmethod
    def at(given: Path) -> "Source":
        from sap4jax.readers import keywords

        path = find_deck(given)
        return KeywordSource(path) if keywords.recognises(path) else DeckSource(path)

    @property
    @abc.abstractmethod
    def contents(self) -> Any:
        """The file as it was read, with its `errors` and `warnings`."""

    @property
    @abc.abstractmethod
    def parts(self) -> list[Synopsis]: ...

    @property
    def files(self) -> dict[str, Path]:
        """All that no output may replace, as messages name them."""
        return {"the deck": self.path}

    @abc.abstractmethod
    def jobs(self, shell: str) -> "list[Job]":
        """A job for each part. The file's warnings are given, and its errors raised."""

    @abc.abstractmethod
    def write(
        self, path: Path, old: "Model", jobs: "Sequence[Job]", changed: Iterable[str]
    ) -> Path:
        """Write a file of this kind for `jobs`, a new design of the `old` model, and say where."""

    def overview(self) -> list[str]:
        """What `check` says of the file as a whole."""
        return []

    def show_warnings(self) -> None:
        for warning in self.contents.warnings:
            warn(warning)

    def check_number(self, number: int, count: int) -> None:
        if not 1 <= number <= count:
            raise UsageError(f"there is no {self.noun} {number}: {self.path} has {count}")


class DeckSource(Source):
    noun = "data set"

    @functools.cached_property
    def contents(self) -> "Deck":
        import legacy_io

        return legacy_io.read(self.path)

    @property
    def parts(self) -> list[Synopsis]:
        return [
            _synopsis(one, number) for number, one in enumerate(self.contents.data_sets, start=1)
        ]

    def jobs(self, shell: str) -> "list[Job]":
        from sap4jax.readers.deck import read_deck

        return read_deck(self.path, shell=shell)

    def write(
        self, path: Path, old: "Model", jobs: "Sequence[Job]", changed: Iterable[str]
    ) -> Path:
        from sap4jax.writers.deck import write_deck

        write_deck(path, jobs)
        return path


class KeywordSource(Source):
    noun = "step"

    @functools.cached_property
    def contents(self) -> "KeywordFile":
        from sap4jax.readers import keywords

        return keywords.read(self.path)

    @property
    def parts(self) -> list[Synopsis]:
        found = self.contents
        return [
            Synopsis(description, found.size, 1 + 10 * step.modes, step.kind == "static")
            for step, description in zip(found.steps, found.summary(), strict=True)
        ]

    @property
    def files(self) -> dict[str, Path]:
        included = enumerate(self.contents.files[1:], start=1)
        return {"the input": self.path} | {f"included file {n}": file for n, file in included}

    def overview(self) -> list[str]:
        from legacy_io.layout import printable

        found = self.contents
        rows = [*found.contents(), *(("note", note) for note in found.notes)]
        return [] if found.errors else [printable(f"{label}: {text}") for label, text in rows]

    def jobs(self, shell: str) -> "list[Job]":
        from sap4jax.readers.keywords.jobs import to_jobs

        self.show_warnings()
        self.contents.raise_errors()
        return to_jobs(self.contents)

    def write(
        self, path: Path, old: "Model", jobs: "Sequence[Job]", changed: Iterable[str]
    ) -> Path:
        from legacy_io.files import write_lines
        from sap4jax.cli.rewriting import rewritten
        from sap4jax.studies.sensitivity.ranking import write_values

        names = list(dict.fromkeys(changed))
        if (lines := rewritten(self.contents, old, jobs, names)) is not None:
            write_lines(path, lines)
            return path
        table = path.with_name(f"{path.stem}-values.csv")
        warn(
            f"{self.path.name} has no lines that could hold the new {', '.join(names)}, so the "
            "values go to a table instead"
        )
        check_outputs(self.files, {"the table of values": table})
        write_values(table, jobs[0].model, names)
        return table


def _synopsis(data_set: "DataSet", number: int) -> Synopsis:
    from legacy_io.control import AnalysisType

    master, structure, history = data_set.master, data_set.structure, data_set.history
    nodes, cases, modes = (master.item(name) for name in ("nodes", "load_cases", "modes"))
    elements = structure.element_count if structure else 0
    words = [data_set.analysis.name.lower().replace("_", " "), counted(nodes, "node")]
    if structure is not None:
        words.append(counted(elements, "element"))
    counts = {"load case": cases, "mode": modes}
    words += [counted(count, noun) for noun, count in counts.items() if count]
    return Synopsis(
        f"{number}. {data_set.title}\n   {', '.join(words)}",
        size=nodes + elements,
        vectors=cases + 10 * modes + (history.control.item("steps") // 10 if history else 0),
        static=data_set.analysis is AnalysisType.STATIC,
        solved=not data_set.check_only,
        in_time=history is not None,
        saves_stresses=data_set.saves_stresses,
        saves_modes=data_set.analysis is AnalysisType.MODAL,
    )
