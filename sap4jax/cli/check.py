"""`sap4jax check`: read a deck and report all that is wrong with it, without JAX."""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sap4jax.cli.messages import BAD_INPUT, DONE, counted
from sap4jax.cli.paths import find_deck

if TYPE_CHECKING:
    from legacy_io import DataSet


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "check",
        help="report the errors and likely slips in a deck",
        description="Read a deck without running it, and report its errors and likely slips.",
    )
    add_deck_argument(parser)
    parser.set_defaults(handler=check)


def add_deck_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "deck", nargs="?", type=Path, default=Path("SAP4.DAT"), help="default: SAP4.DAT"
    )


def check(arguments: argparse.Namespace) -> int:
    import legacy_io

    deck = legacy_io.read(find_deck(arguments.deck))
    for finding in sorted([*deck.errors, *deck.warnings], key=lambda f: f.line or sys.maxsize):
        print(f"{finding.severity}: {finding}", file=sys.stderr)
    for number, data_set in enumerate(deck.data_sets, start=1):
        print(describe(data_set, number))
    totals = f"{counted(len(deck.errors), 'error')}, {counted(len(deck.warnings), 'warning')}"
    print(f"{deck.file}: {totals}")
    return BAD_INPUT if deck.errors else DONE


def describe(data_set: "DataSet", number: int) -> str:
    master = data_set.master
    parts = [
        data_set.analysis.name.lower().replace("_", " "),
        counted(master.item("nodes"), "node"),
    ]
    if data_set.structure is not None:
        parts.append(counted(data_set.structure.element_count, "element"))
    counts = {"load case": master.item("load_cases"), "mode": master.item("modes")}
    parts += [counted(count, noun) for noun, count in counts.items() if count]
    return f"{number}. {data_set.title}\n   {', '.join(parts)}"
