"""Reading jobs from a deck, and writing them to one."""

import warnings
from collections.abc import Iterable

import legacy_io
from legacy_io import DeckError, DeckWarning, DoesNotFit
from legacy_io.control import MASTER
from legacy_io.files import StrPath
from sap4jax.exchange.job import Job
from sap4jax.exchange.structure import to_model, to_structure
from sap4jax.model import Model

__all__ = ["DeckError", "DeckWarning", "DoesNotFit", "read_deck", "write_deck"]


def read_deck(path: StrPath, *, shell: str = "classic") -> list[Job]:
    """One job for each data set of a deck."""
    deck = legacy_io.read(path)
    for warning in deck.warnings:
        warnings.warn(str(warning), DeckWarning, stacklevel=2)
    deck.raise_errors()
    return [Job(to_model(one.structure, shell=shell), title=one.title) for one in deck.data_sets]


def write_deck(path: StrPath, jobs: Job | Model | Iterable[Job | Model]) -> None:
    """Write jobs as the data sets of a deck. A bare model stands for its static analysis."""
    many = [jobs] if isinstance(jobs, Job | Model) else jobs
    data_sets = []
    for job in many:
        job = Job(job) if isinstance(job, Model) else job
        s = to_structure(job.model, dynamic=False)
        master = MASTER.table(
            nodes=len(s.nodes), groups=len(s.groups), load_cases=len(s.multipliers)
        )
        data_sets.append(legacy_io.DataSet(job.title, master, s))
    legacy_io.write(path, data_sets)
