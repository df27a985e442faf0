"""Reading jobs from a deck."""

import warnings
from pathlib import Path

import legacy_io
from legacy_io import DataSet, DeckError, DeckWarning
from legacy_io.files import RESTART_NAME, StrPath
from legacy_io.layout import Array
from sap4jax.analysis.runtime.analysis import Analysis
from sap4jax.analysis.runtime.job import Job
from sap4jax.analysis.static import StaticAnalysis
from sap4jax.readers import keywords
from sap4jax.readers.restarts import Restarts
from sap4jax.records import dynamics
from sap4jax.records.restart import Restart
from sap4jax.records.structure import to_model

__all__ = ["DeckError", "DeckWarning", "read_deck", "to_job"]


def read_deck(
    path: StrPath, *, shell: str = "classic", restart: StrPath | None = None
) -> list[Job]:
    """Read a SAP IV deck, or an Abaqus or CalculiX keyword file. The content tells which it is.

    Nothing is solved until you run a job. A likely slip in the file gives a `DeckWarning`.

    Args:
        path: The deck or keyword file.
        shell: "classic" or "modern", the element to use for a SAP IV deck's type 6.
        restart: The restart file, for a deck that lacks the data set that it builds on. By default
            it is `sap4jax-restart.npz` beside the deck. A restart job takes its model from there,
            and finds the modes afresh when it runs.

    Returns:
        A list with one `Job` for each data set, or for each `*STEP`. A job holds the `model` and
        the `analysis`.

    Raises:
        DeckError: The deck has errors. The message gives the line and the cause of each.

    Example:
        ```python
        job = sx.read_deck(sx.example("ten-bar"))[0]
        print(job.title, job.model)
        result = job.run()
        ```
    """
    deck = keywords.read(path) if keywords.recognises(path) else legacy_io.read(path)
    for warning in deck.warnings:
        warnings.warn(str(warning), DeckWarning, stacklevel=2)
    deck.raise_errors()
    if isinstance(deck, keywords.KeywordFile):
        from sap4jax.readers.keywords.jobs import to_jobs  # a SAP IV deck needs few of its elements

        return to_jobs(deck)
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
    """The job of a data set.

    `origin` gives the structure and the eigenvalue control. It is `data_set` itself, except in a
    restart. `start` holds the shapes that the search for modes starts from, if any.
    """
    assert origin.structure is not None
    modes = None if origin.eigen_control is None else dynamics.to_modal(origin, start)
    analysis: Analysis = modes or StaticAnalysis()
    if data_set.history is not None:
        analysis = dynamics.to_history(data_set.history, modes, list(origin.structure.groups))
    if data_set.spectrum is not None and modes is not None:
        analysis = dynamics.to_spectrum(data_set.spectrum, modes)
    model = to_model(origin.structure, shell=shell)
    return Job(model, analysis, title=data_set.title, saves_stresses=data_set.saves_stresses)
