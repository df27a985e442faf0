"""Results as JSON. docs/files.md describes the format."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from legacy_io.files import StrPath, atomic_path
from sap4jax.analysis.results.base import exports_with_axes, states_of
from sap4jax.analysis.results.mesh_fields import real_parts
from sap4jax.analysis.runtime.job import Pairs, Run, runs_of
from sap4jax.model import Model
from sap4jax.writers import numerals

FORMAT = 1

# Python writes the shortest form of each number, but too slowly for an array larger than this.
_FEW = 2**15


def write_json(path: StrPath, runs: Pairs) -> None:
    """Write results to a JSON file, as `sap4jax run --json` does.

    The file has one entry for each run, with its title, the kind of analysis, the numbers of its
    nodes, and its arrays as nested lists. A complex array becomes NAME_real and NAME_imag.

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
    write_entries(path, checked)


def write_entries(path: StrPath, runs: Iterable[Run | str]) -> None:
    """Write one entry per run. A title alone stands for a data set that was only checked."""
    document = {"format": FORMAT, "jobs": [_entry(run) for run in runs]}
    with atomic_path(path) as temporary, temporary.open("wb") as file:
        file.writelines(_encoded(document))
        file.write(b"\n")


def _entry(run: Run | str) -> dict[str, Any]:
    if isinstance(run, str):
        return {"title": run, "analysis": "check"}
    job, result = run
    if result is None:
        return _entry(job.title)
    arrays = {
        name: _unpadded(values, axes, job.model)
        for name, (values, axes) in real_parts(exports_with_axes(result)).items()
    }
    heading = {"title": job.title, "analysis": result.kind}
    return heading | _names(job.model) | arrays | result.records()


def _names(model: Model) -> dict[str, Any]:
    names = model.names
    optional = {"element_numbers": dict(names.elements), "case_names": list(names.cases)}
    given = {key: value for key, value in optional.items() if value}
    return {"node_numbers": names.node_numbers(len(model.fixed)), **given}


def _unpadded(values: Any, axes: tuple[str, ...], model: Model) -> Any:
    if axes[-2:] != ("element", "component") or not isinstance(values, dict):
        return values
    return {
        name: _ragged(np.asarray(values[name]), group.stress_counts())
        for name, group in model.groups.items()
        if name in values
    }


def _ragged(values: np.ndarray, counts: np.ndarray) -> Any:
    """Rows without their padding, under any leading axes."""
    if np.all(counts == counts[0]):
        return values[..., : counts[0]]
    if values.ndim > 2:
        return [_ragged(part, counts) for part in values]
    return [row[:count] for row, count in zip(values.tolist(), counts.tolist(), strict=True)]


def _encoded(value: Any) -> Iterator[bytes]:
    """JSON in pieces. Dicts and lists are searched for large arrays."""
    is_large = isinstance(value, np.ndarray) and value.dtype.kind == "f" and value.size > _FEW
    has_dicts = isinstance(value, list) and all(isinstance(entry, dict) for entry in value)
    if is_large and value.ndim == 2:
        yield from _matrix(value)
    elif isinstance(value, dict):
        yield b"{"
        for position, (key, entry) in enumerate(value.items()):
            yield b"," * bool(position) + _plain(str(key)) + b":"
            yield from _encoded(entry)
        yield b"}"
    elif (is_large and value.ndim > 2) or has_dicts:
        yield b"["
        for position, entry in enumerate(value):
            yield b"," * bool(position)
            yield from _encoded(entry)
        yield b"]"
    else:
        yield _plain(value)


def _plain(value: Any) -> bytes:
    text = json.dumps(value, allow_nan=False, separators=(",", ":"), default=lambda x: x.tolist())
    return text.encode()


def _matrix(values: np.ndarray) -> Iterator[bytes]:
    """With 17 digits, from which every number is read back exactly."""
    if not np.isfinite(values).all():
        raise ValueError("JSON cannot hold a number that is not finite")
    step = max(_FEW // 4 // values.shape[1], 1)
    for start in range(0, len(values), step):
        rows = values[start : start + step]
        # Each number has two places before it and one after, for commas and brackets.
        text = np.empty((*rows.shape, 27), np.uint8)
        text[:] = numerals.codes(" ,0.0".ljust(27))
        given = ... if rows.all() else rows != 0  # a zero stays the short "0.0"
        text[..., 2:-1][given] = numerals.scientific(rows[given], 17)
        text[:, 0, :2], text[:, -1, -1] = numerals.codes(",["), ord("]")
        text[0, 0, 0] = ord("," if start else "[")
        yield text.tobytes().translate(None, b" ")
    yield b"]"
