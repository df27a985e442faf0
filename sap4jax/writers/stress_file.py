"""The stresses that N10SV asks to save. docs/files.md describes the format."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from legacy_io.files import StrPath, atomic_path
from sap4jax.analysis.runtime.job import Run

FORMAT = 1


def write_stresses(path: StrPath, runs: Mapping[int, Run]) -> None:
    """Save runs by the number of their data set. A history must have been run with `fields`."""
    arrays: dict[str, Any] = {"format": FORMAT}
    for number, (job, result) in runs.items():
        entry = {"title": job.title, "analysis": result.kind}
        if (states := result.states(job.model)).in_time:
            entry["times"] = states.marks
        for name, group in job.model.groups.items():
            entry[f"{name}/stresses"] = result.whole.stresses[name]
            entry[f"{name}/counts"] = group.stress_counts()
        arrays |= {f"{number}/{name}": value for name, value in entry.items()}
    with atomic_path(path) as temporary, temporary.open("wb") as file:
        np.savez_compressed(file, allow_pickle=False, **arrays)
