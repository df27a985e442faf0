"""`sap4jax run`: analyse every data set of a deck, or every step of a keyword file."""

import argparse
from pathlib import Path
from typing import Any

from sap4jax.cli import stability, startup
from sap4jax.cli.check import add_deck_argument
from sap4jax.cli.sources import DeckSource, Source
from sap4jax.extras import require

# The first choice is the default.
_CHOICES = {
    "solver": (("auto", "dense", "pardiso", "superlu", "device", "multigrid"), "the linear solver"),
    "eigensolver": (("lanczos", "subspace"), "how modes are found"),
    "integrator": (("newmark", "wilson", "hht"), "the rule of direct integration"),
    "directions": (("vector", "srss", "absolute"), "how a spectrum's directions combine"),
    "modes": (("srss", "cqc", "absolute"), "how a spectrum's modes combine"),
    "mass": (("lumped", "consistent"), "the mass matrix"),
    "shell": (("classic", "modern"), "the element for type 6"),
}


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "run",
        help="analyse a deck or keyword file and write its listing",
        description="Analyse every data set or step of a file, and write the listing beside it.",
    )
    add_deck_argument(parser)
    files = parser.add_argument_group("files")
    for flags, words in {
        ("-o", "--output"): "the listing (default: the deck's name with .out)",
        ("--json",): "the results as JSON",
        ("--vtu",): "the results for ParaView",
        ("--html",): "a report with a model that can be turned",
        ("--restart",): "where modes are saved and read (default: a file beside the deck)",
    }.items():
        files.add_argument(*flags, type=Path, metavar="FILE", help=words)
    add_analysis_options(parser)
    stability.add_options(parser)
    parser.add_argument("--no-cache", action="store_true", help="keep no compiled programs")
    parser.set_defaults(handler=run)


def add_analysis_options(parser: argparse.ArgumentParser) -> None:
    """The choices that a deck has no field for."""
    group = parser.add_argument_group("analysis")
    for name, (choices, words) in _CHOICES.items():
        words += f" (default: {choices[0]})"
        group.add_argument(f"--{name}", choices=choices, default=choices[0], help=words)


def analysis_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `Job.run`. The shell is chosen earlier, by `read_deck`."""
    return {name: getattr(arguments, name) for name in _CHOICES if name != "shell"}


def one_off_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The same, for a command that analyses each model once. This imports JAX."""
    from sap4jax.linalg.solvers import OneOffSolver

    solver = OneOffSolver() if arguments.solver == "auto" else arguments.solver
    return analysis_options(arguments) | {"solver": solver}


def run(arguments: argparse.Namespace) -> int:
    from sap4jax.cli.outputs import Outputs

    asked, source = stability.Stability.asked(arguments), Source.at(arguments.deck)
    source.show_warnings()
    if not source.parts:
        source.contents.raise_errors()
    asked.check((part.static for part in source.parts), source.noun)
    outputs = Outputs.named(source, arguments)
    outputs.check(source)
    if arguments.html:
        require("plotly", "--html")

    startup.compile_quickly_if_small(source.parts)
    with startup.without_collection():
        from sap4jax.analysis.base import Options
        from sap4jax.cli.runner import DeckRunner, KeywordRunner
    if not arguments.no_cache:
        startup.use_compilation_cache()
    runner = DeckRunner if isinstance(source, DeckSource) else KeywordRunner
    options = Options(**one_off_options(arguments))
    return runner(source, outputs, arguments.shell, options, asked).run()
