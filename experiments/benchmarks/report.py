"""Measurements as Markdown, for the terminal."""

from collections.abc import Iterable
from typing import Any

_COLUMNS = {
    "unknowns": "Unknowns",
    "first": "First call",
    "warm": "Warm call",
    "memory": "Peak memory",
}
HEADINGS = list(_COLUMNS.values())


def row_table(name: str, row: dict[str, Any]) -> str:
    lines = (
        [*entrant_cells(one), _range(one), quantity("difference", one.get("difference"))]
        for one in row["entrants"]
    )
    entrants = table(["Entrant", *HEADINGS, "Range", "Differs by"], lines)
    notes = [
        f"{one['label']} {outcome}: {one[outcome]}.\n\n"
        for one in row["entrants"]
        for outcome in ("skipped", "failed")
        if outcome in one
    ]
    return f"## {name} ({row['seconds']} s): {row['title']}\n\n{entrants}\n{''.join(notes)}"


def target_table(rows: dict[str, dict[str, Any]]) -> str:
    lines = (
        [name, *_target_cells(figure)]
        for kind in ("figures", "changes")
        for name, row in rows.items()
        for figure in row[kind]
    )
    return "## Targets\n\n" + table(["Row", "Figure", "Measured", "Target", "Result"], lines)


def entrant_cells(record: dict[str, Any]) -> list[str]:
    cells = {measure: quantity(measure, record.get(measure)) for measure in _COLUMNS}
    if "device_memory" in record:
        cells["memory"] += f" + {quantity('memory', record['device_memory'])} on the device"
    device = record.get("device", "cpu")
    return [record["label"] + ("" if device == "cpu" else f" ({device})"), *cells.values()]


def quantity(measure: str, value: float | None) -> str:
    if value is None:
        return ""
    if measure in ("first", "warm"):
        return f"{value:.3g} s" if abs(value) >= 0.1 else f"{1000 * value:.3g} ms"
    if "memory" in measure:
        return f"{value / 1e6:,.0f} MB"
    return format(value, {"ratio": ".2f", "difference": ".0e"}.get(measure, ",.0f"))


def table(head: list[str], lines: Iterable[list[str]]) -> str:
    return "".join(f"| {' | '.join(cells)} |\n" for cells in [head, ["---"] * len(head), *lines])


def _range(record: dict[str, Any]) -> str:
    if not (calls := record.get("calls")):
        return ""
    return f"{quantity('warm', min(calls))} to {quantity('warm', max(calls))} in {len(calls)}"


def _target_cells(figure: dict[str, Any]) -> list[str]:
    measure, value = figure["measure"], figure["value"]
    target = verdict = ""
    for key, sign in (("at_most", 1), ("at_least", -1)):
        if figure[key] is not None:
            target = f"{key.replace('_', ' ')} {quantity(measure, figure[key])}"
            if value is not None:
                verdict = "met" if sign * value <= sign * figure[key] else "missed"
    return [figure["text"], quantity(measure, value) or "not measured", target, verdict]
