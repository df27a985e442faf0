"""The stresses that N10SV asks to save. docs/files.md describes the format."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from legacy_io.files import StrPath, atomic_path
from sap4jax.analysis.results.base import Result
from sap4jax.analysis.runtime.job import Job, Run

FORMAT = 1


def write_stresses(path: StrPath, runs: Mapping[int, Run]) -> None:
    """Save the stresses of runs, given by the number of their data set."""
    arrays: dict[str, Any] = {"format": FORMAT}
    for number, (job, result) in runs.items():
        entry = {"title": job.title, "analysis": result.kind, **_stresses(job, result)}
        arrays |= {f"{number}/{name}": value for name, value in entry.items()}
    with atomic_path(path) as temporary, temporary.open("wb") as file:
        np.savez_compressed(file, allow_pickle=False, **arrays)


def _stresses(job: Job, result: Result) -> dict[str, Any]:
    """A history must have been run with `fields`. Modes have no stresses."""
    states = result.states(job.model)
    arrays = {"times": states.marks} if states.in_time else {}
    for name, group in job.model.groups.items():
        arrays[f"{name}/stresses"] = result.whole.stresses[name]
        arrays[f"{name}/counts"] = group.stress_counts()
    return arrays
