"""`sap4jax run`: analyse every data set of a deck, or every step of a keyword file."""

import argparse
from pathlib import Path
from typing import Any

from sap4jax.cli import stability, startup
from sap4jax.cli.options import add_analysis_options, add_deck_argument, one_off_options
from sap4jax.cli.sources import DeckSource, Source
from sap4jax.extras import require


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
        from sap4jax.analysis.runtime.analysis import Options
        from sap4jax.cli.runner import DeckRunner, KeywordRunner
    if not arguments.no_cache:
        startup.use_compilation_cache()
    runner = DeckRunner if isinstance(source, DeckSource) else KeywordRunner
    options = Options(**one_off_options(arguments))
    return runner(source, outputs, arguments.shell, options, asked).run()
