"""`sap4jax example`: list the bundled decks, or copy one out."""

import argparse
from pathlib import Path
from typing import Any

from sap4jax import examples
from sap4jax.cli.messages import UsageError


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "example",
        help="list the example decks, or copy one out",
        description="List the example decks, or copy the named one into the current folder.",
    )
    parser.add_argument("name", nargs="?", help="the example to copy")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="default: its own name")
    parser.set_defaults(handler=copy)


def copy(arguments: argparse.Namespace) -> None:
    if arguments.name is None:
        for name, description in examples.DESCRIPTIONS.items():
            print(f"{name:<14} {description}")
        print("\nCopy one out with: sap4jax example NAME")
        return
    from legacy_io.files import atomic_path, is_stream

    try:
        source = examples.example(arguments.name)
    except ValueError as error:
        raise UsageError(str(error)) from None
    target = arguments.output or Path(source.name)
    if target.is_dir():
        target /= source.name
    if not is_stream(target) and target.exists() and target.read_bytes() != source.read_bytes():
        raise UsageError(f"{target} exists and differs; name another file with -o")
    with atomic_path(target) as temporary:
        temporary.write_bytes(source.read_bytes())
    print(f"Wrote {target}. Run it with: sap4jax run {target}")
