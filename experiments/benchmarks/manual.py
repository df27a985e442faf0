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
        sections[f"{group} ratios"] = "".join(map(_figures, chosen))
        sections[f"{group} times"] = report.table(
            ["Work", "Program", *report.HEADINGS[1:]],
            (line for row in chosen for line in _times(row)),
        )
    text = _SECTION.sub(lambda old: f"{old[1]}\n{sections[old[2]]}\n{old[3]}", page.read_text())
    write_text(page, text)


def _figures(row: dict[str, Any]) -> str:
    """An item of a list, or nothing if the row has no figures."""
    figures = [
        f"{figure['text']} **{report.quantity(figure['measure'], figure['value'])}**"
        for figure in row["figures"]
        # A peak memory is in the table of times already.
        if figure["value"] is not None and figure["measure"] != "memory"
    ]
    return f"- {row['title']}: {'; '.join(figures)}.\n" if figures else ""


def _times(row: dict[str, Any]) -> Iterator[list[str]]:
    """The number of unknowns follows the title, or each program if theirs differ."""
    lines = list(_entrants(row))
    sizes = {unknowns for _, unknowns, *_ in lines if unknowns}
    title = row["title"] + (f" ({min(sizes)})" if len(sizes) == 1 else "")
    for index, (program, unknowns, *cells) in enumerate(lines):
        size = f" ({unknowns})" if unknowns and len(sizes) > 1 else ""
        yield ["" if index else title, program + size, *cells]


def _entrants(row: dict[str, Any]) -> Iterator[list[str]]:
    for one in row["entrants"]:
        if "failed" in one and not one["baseline"]:
            yield [f"{one['label']}: {one['failed']}", *[""] * len(report.HEADINGS)]
        elif "first" in one and not one["baseline"]:
            yield report.entrant_cells(one)
