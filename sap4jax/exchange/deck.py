"""Reading jobs from a deck, and writing them to one."""

import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import jax

import legacy_io
from legacy_io import DataSet, DeckError, DeckWarning, DoesNotFit, control
from legacy_io.files import RESTART_NAME, StrPath
from legacy_io.layout import Array
from sap4jax.errors import ModelError
from sap4jax.exchange import dynamics
from sap4jax.exchange.analyses import Analysis, ModalAnalysis, SpectrumAnalysis, StaticAnalysis
from sap4jax.exchange.history_analysis import HistoryAnalysis
from sap4jax.exchange.job import Job
from sap4jax.exchange.origins import Restarts
from sap4jax.exchange.restart import Restart
from sap4jax.exchange.structure import to_model, to_structure
from sap4jax.model import Model

__all__ = ["DeckError", "DeckWarning", "DoesNotFit", "read_deck", "write_deck"]


def read_deck(
    path: StrPath, *, shell: str = "classic", restart: StrPath | None = None
) -> list[Job]:
    """One job for each data set of a deck.

    Raises `DeckError` with every fault that was found. Likely slips give a `DeckWarning`.

    Args:
        shell: "classic" or "modern": the element for type 6.
        restart: The restart file, for a deck that lacks the data set that it builds on.
            A restart job holds that data set's model, and finds its modes afresh when it runs.
    """
    deck = legacy_io.read(path)
    for warning in deck.warnings:
        warnings.warn(str(warning), DeckWarning, stacklevel=2)
    deck.raise_errors()
    restarts = Restarts(deck, Path(restart or Path(path).with_name(RESTART_NAME)))
    jobs = []
    for data_set in deck.data_sets:
        origin = asked = Restart(data_set, shell=shell)
        if data_set.analysis.is_restart:
            origin = restarts.origin(data_set)
            for option in origin.options_unlike(asked):
                call = "read_deck" if option == "shell" else "job.run"
                restarts.warn(
                    data_set.master,
                    f"the modes in {restarts.source(origin)} were found with "
                    f'{option}="{getattr(origin, option)}"; give that to {call} to get the same',
                )
        start = None if data_set.check_only else restarts.starting_shapes(data_set)
        jobs.append(to_job(data_set, origin.data_set, shell, start))
        restarts.add(asked)
    return jobs


def to_job(data_set: DataSet, origin: DataSet, shell: str, start: Array | None) -> Job:
    """`origin` holds the structure and eigenvalue control. Only in a restart is it another."""
    assert origin.structure is not None
    modes = None if origin.eigen_control is None else dynamics.to_modal(origin, start)
    analysis: Analysis = modes or StaticAnalysis()
    if data_set.history is not None:
        analysis = dynamics.to_history(data_set.history, modes, list(origin.structure.groups))
    if data_set.spectrum is not None and modes is not None:
        analysis = dynamics.to_spectrum(data_set.spectrum, modes)
    model = to_model(origin.structure, shell=shell)
    return Job(model, analysis, title=data_set.title, saves_stresses=data_set.saves_stresses)


def write_deck(path: StrPath, jobs: Job | Model | Iterable[Job | Model]) -> None:
    """Write jobs as the data sets of a deck. A bare model stands for its static analysis.

    Raises `DoesNotFit` for what the format cannot express, and then leaves `path` as it was.
    """
    many = [jobs] if isinstance(jobs, Job | Model) else list(jobs)
    if not many or not all(isinstance(job, Job | Model) for job in many):
        raise ModelError("write_deck needs a Job or a Model, or a list of them")
    legacy_io.write(path, [_to_data_set(Job(x) if isinstance(x, Model) else x) for x in many])


def _to_data_set(job: Job) -> DataSet:
    analysis = jax.device_get(job.analysis)
    structure = to_structure(job.model, dynamic=not isinstance(analysis, StaticAnalysis))
    modes = analysis if isinstance(analysis, ModalAnalysis) else getattr(analysis, "modes", None)
    sections: dict[str, Any] = {}
    code = control.Analysis.STATIC
    if modes is not None:
        sections["eigen_control"], code = dynamics.eigen_records(modes), control.Analysis.MODAL
    if isinstance(analysis, SpectrumAnalysis):
        sections["spectrum"], code = dynamics.spectrum_records(analysis), control.Analysis.SPECTRUM
    if isinstance(analysis, HistoryAnalysis):
        sections["history"] = dynamics.history_records(analysis, list(structure.groups))
        code = control.Analysis.MODAL_HISTORY if modes else control.Analysis.DIRECT_HISTORY
    master = control.MASTER.table(
        nodes=len(structure.nodes),
        groups=len(structure.groups),
        load_cases=len(structure.multipliers),
        modes=modes.count if modes else 0,
        analysis=code,
        vectors=(modes and modes.vectors) or 0,
        save_stresses=job.saves_stresses,
    )
    return DataSet(job.title, master, structure, **sections)
