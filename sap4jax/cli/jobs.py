"""The job that a design command works on: one data set of a deck."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from sap4jax.cli.check import add_deck_argument
from sap4jax.cli.messages import UsageError
from sap4jax.cli.paths import find_deck
from sap4jax.cli.run import add_analysis_options

if TYPE_CHECKING:
    from sap4jax.analysis.job import Job


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_deck_argument(parser)
    parser.add_argument("--data-set", type=int, default=1, metavar="N", help="default: the first")
    add_analysis_options(parser)


def read(deck: Path, shell: str) -> "list[Job]":
    from sap4jax.cli import startup

    deck = find_deck(deck)
    with startup.without_collection():
        from sap4jax.readers.deck import read_deck
    startup.use_compilation_cache()
    return read_deck(deck, shell=shell)


def chosen(arguments: argparse.Namespace) -> "Job":
    jobs = read(arguments.deck, arguments.shell)
    if not 1 <= arguments.data_set <= len(jobs):
        raise UsageError(f"there is no data set {arguments.data_set}: the deck has {len(jobs)}")
    return jobs[arguments.data_set - 1]
