"""`sap4jax sobol` and `sap4jax propagate`: how much a response scatters, and because of what."""

import argparse
import dataclasses
from pathlib import Path
from typing import Any

import sap4jax
from sap4jax.cli import jobs, variations
from sap4jax.cli.messages import UsageError, counted, progress
from sap4jax.cli.options import analysis_options
from sap4jax.cli.paths import check_outputs
from sap4jax.cli.sources import Source


def register(subparsers: Any) -> None:
    parser = _parser(
        subparsers,
        "sobol",
        "share a response's variance among uncertain inputs",
        "Find the Sobol indices of a response, with confidence intervals, from many designs.",
    )
    add = parser.add_argument
    words = "a power of two; N x (inputs + 2) designs are analysed (default: 1024)"
    add("--count", type=int, default=1024, metavar="N", help=words)
    add("--seed", type=int, default=0, metavar="S", help="default: 0")
    add("--confidence", type=float, default=0.95, metavar="P", help="default: 0.95")
    parser.set_defaults(handler=_report, study=_sobol)
    _parser(
        subparsers,
        "propagate",
        "estimate a response's scatter from its derivatives",
        "Find a response's mean and standard deviation, and each input's share, to first order.",
    ).set_defaults(handler=_report, study=_propagate)


def _parser(subparsers: Any, name: str, summary: str, description: str) -> argparse.ArgumentParser:
    parser = subparsers.add_parser(name, help=summary, description=description)
    variations.add_option(parser, required=True)
    jobs.add_response_options(parser)
    add = parser.add_argument
    add("--each", action="store_true", help="take every entry that matches, not only the largest")
    words = "count these parameters, with all their entries, as one input"
    add("--together", action="append", default=[], metavar="NAME,NAME", help=words)
    add("--top", type=int, default=10, metavar="N", help="inputs in each table (default: 10)")
    add("--csv", type=Path, metavar="FILE", help="every entry and input")
    jobs.add_job_options(parser, has_case=True)
    return parser


def _sobol(arguments: argparse.Namespace, *problem: Any, groups: Any) -> Any:
    settings = {name: getattr(arguments, name) for name in ("count", "seed", "confidence")}
    found = sap4jax.sobol(*problem, groups=groups, **settings)
    designs, level = counted(found.evaluations, "design"), 100 * arguments.confidence
    print(f"Sobol indices from {designs}, with {level:g}% confidence intervals")
    return found


def _propagate(_: argparse.Namespace, *problem: Any, groups: Any) -> Any:
    with progress("Differentiating"):
        found = sap4jax.propagate(*problem, groups=groups)
    print("Shares of the variance, to first order")
    return found


def _report(arguments: argparse.Namespace) -> None:
    if arguments.top < 1:
        raise UsageError("--top must be at least 1")
    variations.check(arguments.vary)
    source = Source.at(arguments.deck)
    check_outputs(source.files, {"--csv": arguments.csv})
    job, quantity = jobs.chosen_response(source, arguments)
    vary, options = variations.laws(arguments.vary, job), analysis_options(arguments)

    import numpy as np

    from sap4jax.studies.responses.quantities import Analyses

    def entries_of(job: Any) -> Any:
        return quantity.of(Analyses(job, job.model, options), compared=not arguments.each)

    jobs.warn_of_unused(vars(arguments), [(job, quantity.name)])
    entries = entries_of(job)
    rows = np.arange(len(entries.values))
    rows = rows if arguments.each else rows[[int(quantity.worst(entries.values))]]

    def response(job: Any) -> Any:
        return entries_of(job).values[rows]

    print(job.title)
    groups = {names: [name.strip() for name in names.split(",")] for names in arguments.together}
    found = arguments.study(arguments, response, job, vary, groups=groups)
    labels = [jobs.label(quantity, entries, row) for row in rows.tolist()]
    found = dataclasses.replace(found, outputs=found.outputs._replace(labels=labels))
    print(f"\n{found.table(top=arguments.top)}")
    if arguments.csv:
        found.write_csv(arguments.csv)
        print(f"Wrote {arguments.csv}")
