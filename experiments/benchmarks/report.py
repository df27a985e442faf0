"""Measurements as Markdown."""

from collections.abc import Iterable
from typing import Any


def row_tables(name: str, row: dict[str, Any]) -> str:
    head = ["Entrant", "Unknowns", "Set-up", "First call", "Warm call", "Peak memory", "Differs by"]
    entrants = _table(head, map(_entrant_cells, row["entrants"]))
    notes = [
        f"{one['label']} {outcome}: {one[outcome]}.\n\n"
        for one in row["entrants"]
        for outcome in ("skipped", "failed")
        if outcome in one
    ]
    return f"## {name}: {row['title']}\n\n{entrants}\n{''.join(notes)}"


def target_table(rows: dict[str, dict[str, Any]]) -> str:
    lines = ([name, *_target_cells(one)] for name, row in rows.items() for one in row["targets"])
    return "## Targets\n\n" + _table(["Row", "Figure", "Measured", "Target", "Result"], lines)


def _entrant_cells(record: dict[str, Any]) -> list[str]:
    measures = ("unknowns", "setup", "first", "warm", "memory", "difference")
    cells = {measure: _quantity(measure, record.get(measure)) for measure in measures}
    if "device_memory" in record:
        cells["memory"] += f" + {_quantity('memory', record['device_memory'])} on the device"
    device = record.get("device", "cpu")
    return [record["label"] + ("" if device == "cpu" else f" ({device})"), *cells.values()]


def _target_cells(target: dict[str, Any]) -> list[str]:
    bounds = [
        f"{key.replace('_', ' ')} {_quantity(target['measure'], target[key])}"
        for key in ("at_most", "at_least")
        if target[key] is not None
    ]
    verdict = {True: "met", False: "missed", None: ""}[target["met"]]
    measured = _quantity(target["measure"], target["value"]) or "not measured"
    return [target["text"], measured, ", ".join(bounds), verdict]


def _quantity(measure: str, value: float | None) -> str:
    if value is None:
        return ""
    if measure in ("setup", "first", "warm", "compile"):
        return f"{value:.3g} s" if abs(value) >= 0.1 else f"{1000 * value:.3g} ms"
    if "memory" in measure:
        return f"{value / 1e6:,.0f} MB"
    return format(value, {"ratio": ".2f", "difference": ".0e"}.get(measure, ",.0f"))


def _table(head: list[str], lines: Iterable[list[str]]) -> str:
    return "".join(f"| {' | '.join(cells)} |\n" for cells in [head, ["---"] * len(head), *lines])
