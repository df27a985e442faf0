"""Writes the results into the manual's page, between its markers."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from experiments.benchmarks import report, rows
from experiments.benchmarks.results import Rows, conditions
from legacy_io.files import write_text

_SECTION = re.compile(r"(<!-- benchmarks: ([a-z ]+) -->\n).*?(<!-- end -->)", re.DOTALL)


def fill(page: Path, measured: Rows) -> None:
    sections = {"conditions": conditions(measured)}
    for group, planned in rows.groups(rows.FULL).items():
        chosen = [measured[name] for name in planned if name in measured]
        sections[f"{group} ratios"] = report.table(
            ["Work", "Figure", "Measured"], _titled(chosen, _figures)
        )
        sections[f"{group} times"] = report.table(
            ["Work", "Program", *report.HEADINGS], _titled(chosen, _entrants)
        )
    text = _SECTION.sub(lambda old: f"{old[1]}\n{sections[old[2]]}\n{old[3]}", page.read_text())
    write_text(page, text)


def _titled(chosen: list[dict[str, Any]], lines_of: Any) -> Iterator[list[str]]:
    for row in chosen:
        for index, cells in enumerate(lines_of(row)):
            yield ["" if index else row["title"], *cells]


def _figures(row: dict[str, Any]) -> Iterator[list[str]]:
    for figure in row["figures"]:
        if figure["value"] is not None:
            yield [figure["text"], report.quantity(figure["measure"], figure["value"])]


def _entrants(row: dict[str, Any]) -> Iterator[list[str]]:
    for one in row["entrants"]:
        if "failed" in one and not one["baseline"]:
            yield [f"{one['label']}: {one['failed']}", *[""] * len(report.HEADINGS)]
        elif "first" in one and not one["baseline"]:
            yield report.entrant_cells(one)
