"""Results as JSON. docs/files.md describes the format."""

import json
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from legacy_io.files import StrPath, write_text
from sap4jax.analysis.job import Job, Run

FORMAT = 1

Entry = dict[str, Any]


def write_json(path: StrPath, runs: Iterable[Run | str]) -> None:
    """Write one entry per run. A title alone stands for a data set that was only checked."""
    document = {"format": FORMAT, "jobs": [_entry(run) for run in runs]}
    write_text(path, json.dumps(document, allow_nan=False, separators=(",", ":")) + "\n")


def _entry(run: Run | str) -> Entry:
    if isinstance(run, str):
        return {"title": run, "analysis": "check"}
    kind = run.job.analysis.kind
    return {"title": run.job.title, "analysis": kind, **_FIELDS[kind](*run)}


def _lists(result: Any, *names: str) -> Entry:
    return {name: np.asarray(getattr(result, name)).tolist() for name in names}


def _stresses(job: Job, result: Any) -> Entry:
    groups = job.model.groups
    return {
        name: _ragged(np.asarray(result.stresses[name]), group.stress_counts().tolist())
        for name, group in groups.items()
    }


def _ragged(values: np.ndarray, counts: list[int]) -> list:
    """Rows without their padding, under any leading axes."""
    if values.ndim > 2:
        return [_ragged(part, counts) for part in values]
    return [row[:count] for row, count in zip(values.tolist(), counts, strict=True)]


def _static(job: Job, result: Any) -> Entry:
    return _lists(result, "displacements", "reactions") | {"stresses": _stresses(job, result)}


def _modal(job: Job, result: Any) -> Entry:
    return _lists(result, "frequencies", "shapes", "participation", "effective_masses")


def _spectrum(job: Job, result: Any) -> Entry:
    fields = _lists(result, "frequencies", "displacements", "reactions")
    return fields | {"stresses": _stresses(job, result)}


def _history(job: Job, result: Any) -> Entry:
    return _lists(result, "times") | {
        "displacement_histories": _series(result.displacement_histories, "node", "component"),
        "stress_histories": _series(result.stress_histories, "group", "element", "component"),
    }


def _series(histories: Any, *keys: str) -> list[Entry]:
    """One entry per request, with the deck's own numbers."""
    columns = _lists(histories, "values", "peak", "peak_time")
    return [
        {key: x if isinstance(x, str) else x + 1 for key, x in zip(keys, request, strict=True)}
        | {name: column[row] for name, column in columns.items()}
        for row, request in enumerate(histories.requests)
    ]


_FIELDS: dict[str, Callable[[Job, Any], Entry]] = {
    "static": _static,
    "modal": _modal,
    "spectrum": _spectrum,
    "history": _history,
}
