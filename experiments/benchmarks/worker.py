"""Times one entrant, in a process of its own: `python -m experiments.benchmarks.worker FILE`.

The file holds the request as JSON, and is replaced by the measurement.
"""

import importlib
import json
import resource
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from experiments import models
from experiments.benchmarks.task import peak_bytes

PATIENCE = 4.0  # seconds of warm calls after which no further one is started


def measure(request: dict[str, Any]) -> dict[str, Any]:
    (name, function), (family, *sizes) = request["function"].split("."), request["model"]
    problem = getattr(models, family)(*sizes)
    try:
        module = importlib.import_module(f"experiments.benchmarks.entrants.{name}")
        setup, task = _timed(lambda: getattr(module, function)(problem, *request["options"]))
    except ModuleNotFoundError as error:
        return {"skipped": f"{error.name} is not installed"}
    first, result = _timed(task.run)
    answer = np.ravel(task.answer(result)).tolist()
    del result
    calls = _repeated(task.run, request["repeats"])
    figures: dict[str, Any] = {"setup": setup, "first": first, "calls": calls}
    if calls:
        overhead = min(_repeated(task.overhead, request["repeats"])) if task.overhead else 0
        figures |= {"warm": (min(calls) - overhead) / task.units, "compile": first - min(calls)}
    figures["memory"] = peak_bytes(resource.getrusage(resource.RUSAGE_SELF))
    return figures | task.figures() | module.describe() | {"answer": answer}


def _timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def _repeated(work: Callable[[], Any], most: int) -> list[float]:
    seconds: list[float] = []
    while len(seconds) < most and sum(seconds) < PATIENCE:
        seconds.append(_timed(work)[0])
    return seconds


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.write_text(json.dumps(measure(json.loads(path.read_text()))))
