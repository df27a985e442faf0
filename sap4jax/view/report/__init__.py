"""One HTML file that shows models and their results, and needs no network."""

import json
from collections.abc import Iterable
from html import escape
from importlib.resources import files
from string import Template
from typing import Any

from legacy_io.files import StrPath, atomic_path
from sap4jax.analysis.job import Job
from sap4jax.analysis.states import states_of
from sap4jax.extras import require
from sap4jax.model import Model
from sap4jax.view.report.payload import payload_of
from sap4jax.view.report.tables import summary, tables_of

FORMAT = 1


def write_html(path: StrPath, runs: Iterable[tuple[Job | Model, Any]]) -> None:
    """Write a report with a model that can be turned, animated modes, charts and tables.

    Args:
        runs: Pairs of a job or model and its result, which may be None.
    """
    require("plotly", "an HTML report")
    from plotly.offline import get_plotlyjs

    pairs = list(runs) if isinstance(runs, Iterable) else []
    if not pairs or not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs):
        raise TypeError("runs must be a list of one or more (job or model, result) pairs")
    jobs = [Job(job) if isinstance(job, Model) else job for job, _ in pairs]
    titles = [escape(job.title or f"Model {number}") for number, job in enumerate(jobs, start=1)]
    sections, data = [], []
    for job, title, (_, result) in zip(jobs, titles, pairs, strict=True):
        states = None if result is None else states_of(job.model, result)
        data.append(payload_of(job, result, states))
        sections.append(
            Template(_asset("section.html")).substitute(
                title=title,
                summary=summary(job.model, result, states),
                tables="".join(tables_of(job.model, result, states, data[-1]["indices"])),
            )
        )
    page = Template(_asset("page.html")).substitute(
        format=FORMAT,
        title=titles[0],
        style=_asset("report.css"),
        options="".join(f"<option>{n}. {title}</option>" for n, title in enumerate(titles, 1)),
        sections="".join(sections),
        data=json.dumps(data, allow_nan=False).replace("<", "\\u003c"),
        plotly=get_plotlyjs(),
        script=_asset("traces.js") + _asset("report.js"),
    )
    with atomic_path(path) as temporary:
        temporary.write_text(page, encoding="utf-8", errors="replace")


def _asset(name: str) -> str:
    return files(__name__).joinpath(name).read_text(encoding="utf-8")
