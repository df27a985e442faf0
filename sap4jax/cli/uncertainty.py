"""`sap4jax sobol` and `sap4jax propagate`: how much a response scatters, and because of what."""

import argparse
import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import Any

from sap4jax.cli import cautions, jobs, responses, variations
from sap4jax.cli.messages import DONE, UsageError, counted
from sap4jax.cli.options import analysis_options
from sap4jax.cli.paths import check_outputs
from sap4jax.cli.progress import progress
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
    parser.set_defaults(handler=sobol)
    _parser(
        subparsers,
        "propagate",
        "estimate a response's scatter from its derivatives",
        "Find a response's mean and standard deviation, and each input's share, to first order.",
    ).set_defaults(handler=propagate)


def _parser(subparsers: Any, name: str, summary: str, description: str) -> argparse.ArgumentParser:
    parser = subparsers.add_parser(name, help=summary, description=description)
    variations.add_option(parser, required=True)
    responses.add_options(parser)
    add = parser.add_argument
    add("--each", action="store_true", help="take every entry that matches, not only the largest")
    words = "count these parameters, with all their entries, as one input"
    add("--together", action="append", default=[], metavar="NAME,NAME", help=words)
    add("--top", type=int, default=10, metavar="N", help="inputs in each table (default: 10)")
    add("--csv", type=Path, metavar="FILE", help="every entry and input")
    jobs.add_arguments(parser, has_case=True)
    return parser


def sobol(arguments: argparse.Namespace) -> int:
    def study(response: Any, job: Any, vary: Any, groups: Any) -> Any:
        from sap4jax.studies.uncertainty import variance

        settings = {name: getattr(arguments, name) for name in ("count", "seed", "confidence")}
        found = variance.sobol(response, job, vary, groups=groups, **settings)
        print(
            f"Sobol indices from {counted(found.evaluations, 'design')}, with "
            f"{100 * arguments.confidence:g}% confidence intervals"
        )
        return found

    return _report(arguments, study)


def propagate(arguments: argparse.Namespace) -> int:
    def study(response: Any, job: Any, vary: Any, groups: Any) -> Any:
        from sap4jax.studies.uncertainty import variance

        with progress("Differentiating"):
            found = variance.propagate(response, job, vary, groups=groups)
        print("Shares of the variance, to first order")
        return found

    return _report(arguments, study)


def _report(arguments: argparse.Namespace, study: Callable[..., Any]) -> int:
    if arguments.top < 1:
        raise UsageError("--top must be at least 1")
    variations.check(arguments.vary)
    source = Source.at(arguments.deck)
    check_outputs(source.files, {"--csv": arguments.csv})
    job, quantity = responses.chosen(source, arguments)
    vary, options = variations.laws(arguments.vary, job), analysis_options(arguments)

    import numpy as np

    from sap4jax.studies.responses.quantities import Analyses

    def entries_of(job: Any) -> Any:
        return quantity.of(Analyses(job, job.model, options), compared=not arguments.each)

    cautions.show_each_once()
    cautions.warn_of_unused(vars(arguments), [(job, quantity.name)])
    entries = entries_of(job)
    rows = np.arange(len(entries.values))
    rows = rows if arguments.each else rows[[int(quantity.worst(entries.values))]]
    print(job.title)
    groups = {names: [name.strip() for name in names.split(",")] for names in arguments.together}
    found = study(lambda job: entries_of(job).values[rows], job, vary, groups)
    labels = [responses.label(quantity, entries, row) for row in rows.tolist()]
    found = dataclasses.replace(found, outputs=found.outputs._replace(labels=labels))
    print(f"\n{found.table(top=arguments.top)}")
    if arguments.csv:
        found.write_csv(arguments.csv)
        print(f"Wrote {arguments.csv}")
    return DONE
