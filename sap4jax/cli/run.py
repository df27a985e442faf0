"""`sap4jax run`: analyse every data set of a deck, or every step of a keyword file."""

import argparse
import os
from pathlib import Path
from typing import Any, NamedTuple, Self

from sap4jax.cli.messages import warn
from sap4jax.cli.options import (
    StabilityOptions,
    add_analysis_options,
    add_deck_argument,
)
from sap4jax.cli.paths import check_outputs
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
    outputs = OutputFiles.named(source, arguments)
    outputs.check(source)
    if arguments.html:
        require("plotly", "--html")

    load_jax(arguments, source.parts)
    from sap4jax.cli.runner import DeckRunner, KeywordRunner

    runner = DeckRunner if isinstance(source, DeckSource) else KeywordRunner
    return runner(source, outputs, arguments).run()


class OutputFiles(NamedTuple):
    listing: Path
    json: Path | None
    html: Path | None
    vtu: dict[int, Path]  # by data set, from 1
    stresses: Path | None
    restart: Path
    saves_restart: bool
    series: tuple[Path, ...]  # what --vtu adds for a history

    @classmethod
    def named(cls, source: Source, arguments: argparse.Namespace) -> Self:
        from legacy_io.files import RESTART_NAME, is_stream

        path, parts = source.path, source.parts
        solved = {number: part for number, part in enumerate(parts, start=1) if part.solved}
        listing = arguments.output or path.with_suffix(".OUT" if path.suffix.isupper() else ".out")
        # Other files go beside the listing, unless that is a device such as /dev/null.
        beside = path if is_stream(listing) else listing
        saves_stresses = any(one.saves_stresses for one in solved.values())
        vtu = _grid_files(arguments.vtu, len(parts), list(solved)) if arguments.vtu else {}
        histories = [vtu[number] for number, one in solved.items() if vtu and one.in_time]
        saves_restart = any(one.saves_modes for one in solved.values())
        if saves_restart and not arguments.restart and not os.access(path.parent, os.W_OK):
            warn("the deck's folder is read-only, so the modes are not saved; see --restart")
            saves_restart = False
        return cls(
            listing=listing,
            json=arguments.json,
            html=arguments.html,
            vtu=vtu,
            stresses=beside.with_name(f"{beside.stem}-stresses.npz") if saves_stresses else None,
            restart=arguments.restart or path.with_name(RESTART_NAME),
            saves_restart=saves_restart,
            series=tuple(file.with_suffix(".pvd") for file in histories),
        )

    def check(self, source: Source) -> None:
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
        check_outputs(inputs, outputs | {f"the series {file}": file for file in self.series})


def _grid_files(file: Path, count: int, solved: list[int]) -> dict[int, Path]:
    """A numbered file for each data set. The only one, or the only one solved, keeps the name."""
    files = {number: file.with_stem(f"{file.stem}-{number}") for number in range(1, count + 1)}
    chief = solved or list(files)
    return files | {chief[0]: file} if len(chief) == 1 else files
