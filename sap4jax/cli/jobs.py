"""The job that a design command works on: one data set of a deck, or one step of a keyword file."""

import argparse
from typing import TYPE_CHECKING

from sap4jax.cli import stability, startup
from sap4jax.cli.options import add_analysis_options, add_deck_argument
from sap4jax.cli.sources import Source

if TYPE_CHECKING:
    from sap4jax.analysis.runtime.job import Job


def add_arguments(parser: argparse.ArgumentParser, *, has_case: bool = False) -> None:
    add_deck_argument(parser)
    parser.add_argument(
        "--data-set", "--step", type=int, default=1, metavar="N", help="default: the first"
    )
    add_analysis_options(parser)
    stability.add_options(parser, has_case=has_case)


def read(source: Source, shell: str) -> "list[Job]":
    with startup.without_collection():
        import sap4jax.readers.deck  # noqa: F401
    startup.use_compilation_cache()
    return source.jobs(shell)


def chosen(source: Source, arguments: argparse.Namespace) -> "Job":
    jobs = read(source, arguments.shell)
    source.check_number(arguments.data_set, len(jobs))
    return jobs[arguments.data_set - 1]


def with_stability(job: "Job", asked: stability.Stability, source: Source) -> "Job":
    asked.check([job.analysis.kind == "static"], source.noun)
    return asked.applied(job)
