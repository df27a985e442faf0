"""The arguments that several commands share."""

import argparse
from pathlib import Path
from typing import Any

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
ANALYSIS_DEFAULTS = {name: choices[0] for name, (choices, _) in _CHOICES.items()}


def add_deck_argument(parser: argparse.ArgumentParser) -> None:
    words = "a SAP IV deck, or an Abaqus or CalculiX keyword file (default: SAP4.DAT)"
    parser.add_argument("deck", nargs="?", type=Path, default=Path("SAP4.DAT"), help=words)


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


def counting_number(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 up")
    return int(text)
