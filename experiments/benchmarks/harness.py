"""Rows of entrants, the processes that run them, and the checks on what comes back."""

import ctypes.util
import dataclasses
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

ROOT = Path(__file__).parents[2]
PEERS_PYTHON = "SAP4JAX_PEERS_PYTHON"
_IN_PEERS_PYTHON = ("opensees", "jax_sso", "torch_fem")
_TIMEOUT = 1800

Measurement = dict[str, Any]


@dataclasses.dataclass(frozen=True)
class Entrant:
    """`function`, as "module.name" under entrants/, on `model`: a generator's name and sizes."""

    label: str = dataclasses.field(compare=False)
    function: str
    model: tuple[Any, ...]
    options: tuple[Any, ...] = ()
    repeats: int = 7
    tolerance: float | None = dataclasses.field(default=1e-6, compare=False)
    """How far its answer may be from the first in its row; None if they do different work."""


class Target(NamedTuple):
    """A bound on the least `measure` among `of`, divided by the least among `over`, if any."""

    text: str
    of: list[Entrant]
    over: list[Entrant] | None = None
    measure: str = "warm"
    at_most: float | None = None
    at_least: float | None = None


class Row(NamedTuple):
    title: str
    entrants: list[Entrant]
    targets: list[Target]


class Session:
    """One run of the suite. An entrant that is in several rows is measured once."""

    def __init__(self) -> None:
        self._measured: dict[Entrant, Measurement] = {}

    def run(self, row: Row) -> dict[str, Any]:
        for entrant in row.entrants:
            if entrant not in self._measured:
                print(f"  {entrant.label}", file=sys.stderr, flush=True)
                self._measured[entrant] = _launch(entrant)
        reference = self._measured[row.entrants[0]].get("answer")
        records = {one: _checked(one, self._measured[one], reference) for one in row.entrants}
        return {
            "title": row.title,
            "entrants": list(records.values()),
            "targets": [_judged(target, records) for target in row.targets],
        }


def _launch(entrant: Entrant) -> Measurement:
    module = entrant.function.split(".")[0]
    python = os.environ.get(PEERS_PYTHON, sys.executable)
    # Installed programs start from bytecode, so they are allowed to write it.
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    if module == "calculix" and not shutil.which("ccx"):
        return {"skipped": "ccx is not installed"}
    if module == "opensees":
        # Its wheel carries the reference BLAS, on which it is several times slower.
        if not (blas := ctypes.util.find_library("openblas")):
            return {"skipped": "OpenBLAS is not installed, and OpenSees is not timed without it"}
        environment["LD_PRELOAD"] = blas
    if module == "pardiso" or "pardiso" in entrant.options:
        environment["JAX_PLATFORMS"] = "cpu"
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "measurement.json")
        file.write_text(json.dumps(dataclasses.asdict(entrant)))
        python = python if module in _IN_PEERS_PYTHON else sys.executable
        try:
            subprocess.run(
                [python, "-m", "experiments.benchmarks.worker", file],
                cwd=ROOT,
                env=environment | {"TMPDIR": folder},
                capture_output=True,
                text=True,
                check=True,
                timeout=_TIMEOUT,
            )
        except subprocess.TimeoutExpired:
            return {"failed": f"not done in {_TIMEOUT} s"}
        except subprocess.CalledProcessError as error:
            print(error.stderr[-3000:], file=sys.stderr)
            return {"failed": f"exit status {error.returncode}"}
        return json.loads(file.read_text())


def _checked(entrant: Entrant, measured: Measurement, reference: list[float] | None) -> Measurement:
    record = dataclasses.asdict(entrant) | measured
    answer = record.pop("answer", None)
    if answer is not None and not np.isfinite(answer).all():
        record["failed"] = "its answer is not finite"
    elif answer and reference and entrant.tolerance is not None:
        record["difference"] = (
            np.abs(np.subtract(answer, reference)).max() / np.abs(reference).max()
        )
        if not record["difference"] <= entrant.tolerance:
            record["failed"] = f"its answer differs by {record['difference']:.1e}"
    return record


def _judged(target: Target, records: dict[Entrant, Measurement]) -> dict[str, Any]:
    def least(entrants: list[Entrant]) -> float | None:
        sound = [records[one] for one in entrants if "failed" not in records[one]]
        return min((one[target.measure] for one in sound if target.measure in one), default=None)

    value, base = least(target.of), least(target.over) if target.over else 1
    value = None if value is None or base is None else value / base
    met = None
    if value is not None and target.at_most is not None:
        met = value <= target.at_most
    if value is not None and target.at_least is not None:
        met = value >= target.at_least
    return {
        "text": target.text,
        "measure": "ratio" if target.over else target.measure,
        "value": value,
        "at_most": target.at_most,
        "at_least": target.at_least,
        "met": met,
    }
