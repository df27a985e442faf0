"""Runs the entrants of a row in turns, and checks what comes back."""

import statistics
import time
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import numpy as np

from experiments.benchmarks.plan import Entrant, Figure, Row
from experiments.benchmarks.process import Process

Record = dict[str, Any]


def run(row: Row, packages: Path, baseline: Path | None, all_settings: bool) -> Record:
    """Measure `row` with the sap4jax in `packages`, and with that in `baseline` beside it."""
    start = time.monotonic()
    with ExitStack() as stack:
        processes: dict[Entrant, Process] = {}

        def enter(entrant: Entrant, folder: Path) -> None:
            processes[entrant] = stack.enter_context(closing(Process(entrant, folder)))

        for entrant in row.entrants:
            if all_settings or not entrant.spare:
                enter(entrant, packages)
            if baseline and entrant.with_baseline:
                enter(entrant.on_baseline(), baseline)
        _take_turns(list(processes.values()))

    records = {
        entrant: _record(process, processes[entrant.baseline_of or row.entrants[0]])
        for entrant, process in processes.items()
    }
    changes = [
        Figure(f"{one.baseline_of.label}, over the baseline", [one.baseline_of], [one], at_most=1)
        for one in records
        if one.baseline_of
    ]
    return {
        "title": row.title,
        "seconds": round(time.monotonic() - start),
        "entrants": list(records.values()),
        "figures": [_evaluated(figure, records) for figure in row.figures],
        "changes": [_evaluated(figure, records) for figure in changes],
    }


def _take_turns(processes: list[Process]) -> None:
    """First calls come first. Each entrant's other calls are spread evenly over the same time."""
    for process in processes:
        process.await_set_up()
    for process in processes:
        for _ in range(1 + process.entrant.uncounted):
            process.call()
    turns = []
    for process in processes:
        left = process.entrant.calls - 1 - process.entrant.uncounted
        turns += [((call + 0.5) / left, process) for call in range(left)]
    for _, process in sorted(turns, key=lambda turn: turn[0]):
        process.call()
    for process in processes:
        process.finish()


def _record(process: Process, reference: Process) -> Record:
    entrant = process.entrant
    record = {"label": entrant.label, "baseline": bool(entrant.baseline_of), **process.record}
    if not process.is_sound:
        return record
    record["first"] = process.calls[0]["whole"]
    if entrant.repeats:
        record["calls"] = [call["net"] for call in process.calls[-entrant.repeats :]]
        record["warm"] = statistics.median(record["calls"])
        if record["unknowns"]:
            record["per_unknown"] = record["warm"] / record["unknowns"]
    if not all(np.isfinite(call["answer"]).all() for call in process.calls):
        record["failed"] = "its answer is not finite"
    elif entrant.tolerance is not None and process is not reference:
        pairs = zip(process.calls, reference.calls, strict=False)
        answers = [(own["answer"], other["answer"]) for own, other in pairs]
        if differences := [_difference(*pair) for pair in answers if all(pair)]:
            record["difference"] = max(differences)
            if record["difference"] > entrant.tolerance:
                record["failed"] = f"its answer differs by {record['difference']:.1e}"
    return record


def _difference(answer: list[float], reference: list[float]) -> float:
    return float(np.abs(np.subtract(answer, reference)).max() / np.abs(reference).max())


def _evaluated(figure: Figure, records: dict[Entrant, Record]) -> Record:
    def least(entrants: list[Entrant]) -> float:
        entered = (records.get(one, {}) for one in entrants)
        sound = (one for one in entered if figure.measure in one and "failed" not in one)
        return min((one[figure.measure] for one in sound), default=np.nan)

    value = least(figure.of) - (least([figure.less]) if figure.less else 0)
    value /= least(figure.over) if figure.over else 1
    return {
        "text": figure.text,
        "measure": "ratio" if figure.over else figure.measure,
        "value": None if np.isnan(value) else value,
        "at_most": figure.at_most,
        "at_least": figure.at_least,
    }
