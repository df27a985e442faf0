"""`sap4jax run`: analyse every data set of a deck, or every step of a keyword file."""

import argparse
import os
from pathlib import Path
from typing import Any

from sap4jax.cli.messages import warn
from sap4jax.cli.options import StabilityOptions, add_analysis_options, add_deck_argument
from sap4jax.cli.paths import check_outputs, numbered_files
from sap4jax.cli.sources import DeckSource, Source
from sap4jax.cli.startup import load_jax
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
    parser.add_argument("--no-cache", action="store_true", help="keep no compiled programs")
    parser.set_defaults(handler=run)


def run(arguments: argparse.Namespace) -> int:
    asked, source = StabilityOptions.asked(arguments), Source.at(arguments.deck)
    source.show_warnings()
    if not source.parts:
        source.contents.raise_errors()
    asked.check((part.static for part in source.parts), source.noun)
    outputs = OutputFiles(source, arguments)
    if arguments.html:
        require("plotly", "--html")

    load_jax(arguments, source.parts)
    from sap4jax.cli.runner import DeckRunner, KeywordRunner

    runner = DeckRunner if isinstance(source, DeckSource) else KeywordRunner
    return runner(source, outputs, arguments).run()


class OutputFiles:
    """Where a run writes. Files that cannot be written, or that clash, are refused."""

    def __init__(self, source: Source, arguments: argparse.Namespace) -> None:
        from legacy_io.files import RESTART_NAME, is_stream

        path, parts = source.path, source.parts
        solved = {number: part for number, part in enumerate(parts, start=1) if part.solved}
        suffix = ".OUT" if path.suffix.isupper() else ".out"
        self.listing: Path = arguments.output or path.with_suffix(suffix)
        self.json, self.html = arguments.json, arguments.html
        self.vtu = numbered_files(arguments.vtu, len(parts), list(solved)) if arguments.vtu else {}
        self.stresses = None
        if any(part.saves_stresses for part in solved.values()):
            # They go beside the listing, unless that is a device such as /dev/null.
            beside = path if is_stream(self.listing) else self.listing
            self.stresses = beside.with_name(f"{beside.stem}-stresses.npz")
        self.restart: Path = arguments.restart or path.with_name(RESTART_NAME)
        self.saves_restart = any(part.saves_modes for part in solved.values())
        if self.saves_restart and not arguments.restart and not os.access(path.parent, os.W_OK):
            warn("the deck's folder is read-only, so the modes are not saved; see --restart")
            self.saves_restart = False
        self._check(source, [number for number, part in solved.items() if part.in_time])

    def _check(self, source: Source, histories: list[int]) -> None:
        inputs = source.files
        if not self.saves_restart:
            inputs["the restart file"] = self.restart
        outputs = {
            "the restart file": self.restart if self.saves_restart else None,
            "the listing": self.listing,
            "--json": self.json,
            "--html": self.html,
            "the stress file": self.stresses,
        }
        outputs |= {f"--vtu for {source.noun} {number}": file for number, file in self.vtu.items()}
        series = [self.vtu[number].with_suffix(".pvd") for number in histories if self.vtu]
        check_outputs(inputs, outputs | {f"the series {file}": file for file in series})
