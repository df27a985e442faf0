"""What a design command works on: one data set or step of a file, and one of its responses."""

import argparse
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from sap4jax.cli.messages import warn
from sap4jax.cli.options import (
    ANALYSIS_DEFAULTS,
    StabilityOptions,
    add_analysis_options,
    add_deck_argument,
)
from sap4jax.cli.sources import Source
from sap4jax.cli.startup import load_jax
from sap4jax.studies.design.selection import AXES, selection

if TYPE_CHECKING:
    from sap4jax.analysis.runtime.job import Job
    from sap4jax.studies.responses.quantities import Labelled, Quantity

_RESPONSES = (
    "displacement, stress, von-mises, nodal-von-mises, reaction, compliance, frequency, buckling, "
    "peak, weight, mass"
)


def add_job_options(parser: argparse.ArgumentParser, *, has_case: bool = False) -> None:
    add_deck_argument(parser)
    words = "default: the first"
    parser.add_argument("--data-set", "--step", type=int, default=1, metavar="N", help=words)
    add_analysis_options(parser, has_case=has_case)


def add_response_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "the response",
        "Of the entries that match, the largest is taken, or the lowest buckling factor. Lists are "
        "like 1-4,9, and may name the sets of a keyword file.",
    ).add_argument
    add("--response", metavar="NAME", help=f"{_RESPONSES} (default: to suit the analysis)")
    add("--group", metavar="NAME", help="an element group, such as truss1")
    for axis in AXES:
        words = "X, Y, Z, RX, RY, RZ" if axis == "direction" else None
        add(f"--{axis}", metavar="LIST", help=words)


def chosen_job(source: Source, arguments: argparse.Namespace) -> "Job":
    load_jax(arguments)
    jobs = source.jobs(arguments.shell)
    source.check_number(arguments.data_set, len(jobs))
    return jobs[arguments.data_set - 1]


def chosen_response(source: Source, arguments: argparse.Namespace) -> tuple["Job", "Quantity"]:
    job = chosen_job(source, arguments)
    picked = selection(vars(arguments), job.model)
    case = picked["case"][0] + 1 if "case" in picked else None
    stability = StabilityOptions(arguments.buckling, arguments.p_delta, case)
    job = stability.applied_to_all([job], source.noun)[0]

    from sap4jax.studies.responses.quantities import Quantity

    return job, Quantity(arguments.response or job.analysis.usual_response, picked, arguments.group)


def label(quantity: "Quantity", entries: "Labelled", position: int) -> str:
    peak = "peak " if entries.peaks and quantity.name != "peak" else ""
    where = f" ({entries.name(position)})" if entries.places else ""
    return f"{peak}{quantity.name}{where}"


def warn_of_unused(options: Mapping[str, str], responses: Iterable[tuple["Job", str]]) -> None:
    """Name each analysis option that was changed, but that none of these responses uses."""
    used = {name for job, response in responses for name in _used(job, response)}
    for name, default in ANALYSIS_DEFAULTS.items():
        if options.get(name, default) != default and name not in used:
            warn(
                f"the option {name} = {options[name]} has no effect on these responses of this "
                "deck: leave it out, or choose another response or data set"
            )


def _used(job: "Job", response: str) -> set[str]:
    from sap4jax.analysis.modal import MODAL_OPTIONS

    shell = {"shell"} & {group.kind for group in job.model.elements}
    if response in ("weight", "mass"):
        return shell
    if response == "buckling":
        return shell | {"solver"}
    return shell | (MODAL_OPTIONS if response == "frequency" else job.analysis.options_used())
