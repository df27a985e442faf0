"""`sap4jax run`: analyse every data set of a deck."""

from typing import Any


def register(subparsers: Any) -> None:
    subparsers.add_parser("run")
