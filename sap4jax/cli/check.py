"""`sap4jax check`: read a file and report all that is wrong with it, without JAX."""

import argparse
import sys
from typing import Any

from sap4jax.cli.messages import BAD_INPUT, DONE, counted
from sap4jax.cli.options import add_deck_argument
from sap4jax.cli.sources import Source


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "check",
        help="report the errors and likely slips in a deck or keyword file",
        description="Read a file without running it, and report its errors and likely slips.",
    )
    add_deck_argument(parser)
    parser.set_defaults(handler=check)


def check(arguments: argparse.Namespace) -> int:
    source = Source.at(arguments.deck)
    found = source.contents
    findings = [*found.errors, *found.warnings]
    for finding in sorted(findings, key=lambda one: (one.file, one.line or sys.maxsize)):
        print(f"{finding.severity}: {finding}", file=sys.stderr)
    for part in source.parts:
        print(part.description)
    for line in source.overview():
        print(line)
    totals = f"{counted(len(found.errors), 'error')}, {counted(len(found.warnings), 'warning')}"
    print(f"{found.file}: {totals}")
    return BAD_INPUT if found.errors else DONE
