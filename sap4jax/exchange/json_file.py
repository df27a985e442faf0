"""Results as JSON. docs/files.md describes the format."""

import json
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from legacy_io.files import StrPath, write_text
from sap4jax.exchange.job import Job, Run

FORMAT = 1

Entry = dict[str, Any]


def write_json(path: StrPath, runs: Iterable[Run]) -> None:
    """Write one entry per run. A run without a result was only checked."""
    document = {"format": FORMAT, "jobs": [_entry(*run) for run in runs]}
    write_text(path, json.dumps(document, allow_nan=False, separators=(",", ":")) + "\n")


def _entry(job: Job, result: Any) -> Entry:
    if result is None:
        return {"title": job.title, "analysis": "check"}
    kind = job.analysis.kind
    return {"title": job.title, "analysis": kind, **_FIELDS[kind](job, result)}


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


_FIELDS: dict[str, Callable[[Job, Any], Entry]] = {"static": _static}
