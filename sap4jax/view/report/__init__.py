"""One HTML file that shows models and their results, and needs no network."""

import json
from html import escape
from importlib.resources import files
from string import Template

from legacy_io.files import StrPath, atomic_path
from sap4jax.analysis.results.base import states_of
from sap4jax.analysis.runtime.job import Pairs, runs_of
from sap4jax.extras import require
from sap4jax.view.report.payload import payload_of
from sap4jax.view.report.tables import summary, tables_of
from sap4jax.view.responses import Responses
from sap4jax.view.scene import Scene

FORMAT = 1


def write_html(path: StrPath, runs: Pairs) -> None:
    """Write a report with a model that can be turned, animated modes, charts and tables.

    The report is one file, which opens in a browser and needs no network.

    Args:
        path: The file to write.
        runs: Pairs of a job or model and its result. A result of None shows the model alone.

    Example:
        ```python
        jobs = sx.read_deck(sx.example("ten-bar"))
        sx.write_html("ten-bar.html", [(job, job.run()) for job in jobs])
        ```
    """
    require("plotly", "an HTML report")
    from plotly.offline import get_plotlyjs

    pairs = runs_of(runs)
    titles = [escape(job.title or f"Model {number}") for number, (job, _) in enumerate(pairs, 1)]
    sections, data = [], []
    for title, (job, result) in zip(titles, pairs, strict=True):
        responses = Responses(Scene(job.model), states_of(job.model, result).for_pictures())
        data.append(payload_of(job, result, responses))
        sections.append(
            Template(_asset("section.html")).substitute(
                title=title,
                summary=summary(result, responses),
                tables="".join(tables_of(result, responses.maps, data[-1]["indices"])),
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
