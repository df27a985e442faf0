"""The options that choose a response by name and by a file's own numbers."""

import argparse
from typing import TYPE_CHECKING

from sap4jax.cli import jobs
from sap4jax.cli.sources import Source
from sap4jax.cli.stability import Stability
from sap4jax.studies.design.selection import AXES, selection

if TYPE_CHECKING:
    from sap4jax.analysis.runtime.job import Job
    from sap4jax.studies.responses.quantities import Labelled, Quantity

_RESPONSES = (
    "displacement, stress, von-mises, nodal-von-mises, reaction, compliance, frequency, buckling, "
    "peak, weight, mass"
)


def add_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "the response",
        "Of the entries that match, the largest is taken, or the lowest buckling factor. Lists are "
        "like 1-4,9, and may name the sets of a keyword file.",
    ).add_argument
    add("--response", metavar="NAME", help=f"{_RESPONSES} (default: to suit the analysis)")
    add("--group", metavar="NAME", help="an element group, such as truss1")
    for axis in AXES:
        add(
            f"--{axis}", metavar="LIST", help="X, Y, Z, RX, RY, RZ" if axis == "direction" else None
        )


def chosen(source: Source, arguments: argparse.Namespace) -> tuple["Job", "Quantity"]:
    job = jobs.chosen(source, arguments)
    picked = selection(vars(arguments), job.model)
    case = picked["case"][0] + 1 if "case" in picked else None
    job = jobs.with_stability(job, Stability(arguments.buckling, arguments.p_delta, case), source)

    from sap4jax.studies.responses.quantities import Quantity

    return job, Quantity(arguments.response or job.analysis.usual_response, picked, arguments.group)


def label(quantity: "Quantity", entries: "Labelled", position: int) -> str:
    peak = "peak " if entries.peaks and quantity.name != "peak" else ""
    where = f" ({entries.name(position)})" if entries.places else ""
    return f"{peak}{quantity.name}{where}"
