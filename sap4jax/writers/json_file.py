"""Results as JSON. docs/files.md describes the format."""

import json
from collections.abc import Iterable
from typing import Any

import jax
import numpy as np

from legacy_io.files import StrPath, write_text
from sap4jax.analysis.job import Pairs, Run, runs_of
from sap4jax.analysis.result import states_of
from sap4jax.model import Model

FORMAT = 1


def write_json(path: StrPath, runs: Pairs) -> None:
    """Write results to a JSON file, as `sap4jax run --json` does.

    The file has one entry for each run, with its title, the kind of analysis and its arrays as
    nested lists.

    Args:
        path: The file to write.
        runs: Pairs of a job or model and its result. A result of None gives only the title.

    Example:
        ```python
        jobs = sx.read_deck(sx.example("ten-bar"))
        sx.write_json("ten-bar.json", [(job, job.run()) for job in jobs])
        ```
    """
    checked = runs_of(runs)
    for job, result in checked:
        states_of(job.model, result)
    write_entries(path, [run.job.title if run.result is None else run for run in checked])


def write_entries(path: StrPath, runs: Iterable[Run | str]) -> None:
    """Write one entry per run. A title alone stands for a data set that was only checked."""
    document = {"format": FORMAT, "jobs": [_entry(run) for run in runs]}
    write_text(path, json.dumps(document, allow_nan=False, separators=(",", ":")) + "\n")


def _entry(run: Run | str) -> dict[str, Any]:
    if isinstance(run, str):
        return {"title": run, "analysis": "check"}
    job, result = run
    arrays = {
        name: _lists(values, result.axes()[name], job.model)
        for name, values in result.exports().items()
    }
    return {"title": job.title, "analysis": result.kind, **arrays, **result.records()}


def _lists(values: Any, axes: tuple[str, ...], model: Model) -> Any:
    if axes[-2:] != ("element", "component") or not isinstance(values, dict):
        return jax.tree.map(lambda array: np.asarray(array).tolist(), values)
    return {
        name: _ragged(np.asarray(values[name]), group.stress_counts().tolist())
        for name, group in model.groups.items()
        if name in values
    }


def _ragged(values: np.ndarray, counts: list[int]) -> list:
    """Rows without their padding, under any leading axes."""
    if values.ndim > 2:
        return [_ragged(part, counts) for part in values]
    return [row[:count] for row, count in zip(values.tolist(), counts, strict=True)]
