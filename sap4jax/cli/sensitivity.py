"""`sap4jax sensitivity`: rank what one response of a deck or keyword file depends on."""

import argparse
import contextlib
import functools
from pathlib import Path
from typing import TYPE_CHECKING, Any

import sap4jax
from sap4jax.cli import jobs
from sap4jax.cli.messages import UsageError, progress, warn
from sap4jax.cli.options import analysis_options
from sap4jax.cli.paths import check_outputs
from sap4jax.cli.sources import Source
from sap4jax.errors import AnalysisError, ModelError
from sap4jax.extras import require

if TYPE_CHECKING:
    from sap4jax.model import Model
    from sap4jax.studies.responses.quantities import Analyses


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "sensitivity",
        help="rank what a response depends on",
        description="Rank the derivatives and elasticities of one response of a deck.",
    )
    jobs.add_response_options(parser)
    add = parser.add_argument
    words = "such as truss1.area or STEEL.youngs_modulus (default: all)"
    add("--parameter", action="append", metavar="NAME", help=words)
    add("--top", type=int, default=10, metavar="N", help="rows in each ranking (default: 10)")
    add("--csv", type=Path, metavar="FILE", help="every entry that has an effect")
    add("--vtu", type=Path, metavar="FILE", help="the sensitivities as fields on the mesh")
    words = "a picture of what adding material does, on the surface of the solids"
    add("--plot", type=Path, metavar="FILE", help=words)
    jobs.add_job_options(parser, has_case=True)
    parser.set_defaults(handler=rank)


def rank(arguments: argparse.Namespace) -> None:
    if arguments.top < 1:
        raise UsageError("--top must be at least 1")
    outputs = {"--csv": arguments.csv, "--vtu": arguments.vtu, "--plot": arguments.plot}
    source = Source.at(arguments.deck)
    check_outputs(source.files, outputs)
    job, quantity = jobs.chosen_response(source, arguments)
    options = analysis_options(arguments)
    if arguments.plot:
        _check_plot(arguments, job.model)

    from sap4jax.studies.design.parameters import named
    from sap4jax.studies.responses.quantities import Analyses, Quantity
    from sap4jax.studies.sensitivity.derivatives import derivatives_by
    from sap4jax.studies.sensitivity.ranking import on_surface

    names = named(job.model, arguments.parameter) if arguments.parameter else None
    jobs.warn_of_unused(vars(arguments), [(job, quantity.name)])
    with progress("Differentiating"):
        analyses = Analyses(job, job.model, options)
        entries = quantity.of(analyses)
        position = int(quantity.worst(entries.values))
        place = {axis: int(at[position]) for axis, at in entries.places.items()}
        if "mode" in place:
            _warn_if_repeated(analyses, place)
        picked = position
        if quantity.name == "buckling":  # the other load cases need not be solved again
            quantity = Quantity("buckling", {axis: [index] for axis, index in place.items()})
            picked = 0
        found = derivatives_by(
            lambda model: quantity.of(Analyses(job, model, options)).values[picked],
            job.model,
            names,
            by_element=True,
        )
    print(f"{job.title}\n{jobs.label(quantity, entries, position)} = {found.value:.6g}\n")
    print(found.table(top=arguments.top))
    if arguments.csv:
        found.write_csv(arguments.csv)
    if arguments.vtu:
        found.write_vtu(arguments.vtu)
    if arguments.plot:
        slopes: Any = found.derivatives["coordinates"]
        per_volume: Any = on_surface(job.model, slopes)
        point_data = {f"{quantity.name} per volume added": per_volume}
        sap4jax.plot(job, point_data=point_data, path=arguments.plot)
    if written := [str(path) for path in outputs.values() if path]:
        print(f"Wrote {', '.join(written)}")


def _check_plot(arguments: argparse.Namespace, model: "Model") -> None:
    require("matplotlib", "--plot")
    from sap4jax.view.figure.sheet import check_format

    check_format(arguments.plot)
    if all(group.cells[0].dimension < 3 for group in model.elements):
        raise UsageError("--plot draws the surface of solids, and the model has none: use --vtu")
    if arguments.parameter and "coordinates" not in arguments.parameter:
        raise UsageError("--plot needs the derivatives by the shape: add --parameter coordinates")


def _warn_if_repeated(analyses: "Analyses", place: dict[str, int]) -> None:
    mode, noun, lowest = place["mode"], "frequency", analyses.frequencies
    if "case" in place:
        noun, lowest = "factor", functools.partial(analyses.buckling_factors, case=place["case"])
    values = lowest(mode + 1).tolist()
    with contextlib.suppress(ModelError, AnalysisError):  # there may be no higher mode
        values = lowest(mode + 2).tolist()
    for other, value in enumerate(values):
        if other != mode and abs(value - values[mode]) <= 1e-7 * value:
            warn(
                f"modes {mode + 1} and {other + 1} have the same {noun}: a derivative holds "
                "only for changes that keep them equal"
            )
