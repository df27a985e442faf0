"""The arguments that several commands share."""

import argparse
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from sap4jax.cli.messages import UsageError, warn

if TYPE_CHECKING:
    from sap4jax.analysis.runtime.job import Job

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


def add_analysis_options(parser: argparse.ArgumentParser, *, has_case: bool = False) -> None:
    """The choices that a deck has no field for. `has_case` says that --case is there already."""
    group = parser.add_argument_group("analysis")
    for name, (choices, words) in _CHOICES.items():
        words += f" (default: {choices[0]})"
        group.add_argument(f"--{name}", choices=choices, default=choices[0], help=words)
    group = parser.add_argument_group("stability, in place of a static analysis")
    add = group.add_mutually_exclusive_group().add_argument
    add("--buckling", type=counting_number, metavar="N", help="the lowest N buckling factors")
    add("--p-delta", action="store_true", help="statics with the stiffness of the stresses")
    if not has_case:
        words = "the load case that --buckling scales (default: 1)"
        group.add_argument("--case", type=counting_number, metavar="N", help=words)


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


class StabilityOptions(NamedTuple):
    """--buckling and --p-delta, which take the place of a static analysis."""

    buckling: int | None = None
    """How many factors to find."""
    p_delta: bool = False
    case: int | None = None
    """The load case to buckle under, from 1."""

    @classmethod
    def asked(cls, arguments: argparse.Namespace) -> Self:
        """For a command whose --case serves only --buckling."""
        if arguments.case and not arguments.buckling:
            raise UsageError("--case chooses the load case for --buckling: give that too")
        return cls(arguments.buckling, arguments.p_delta, arguments.case)

    def check(self, static: Iterable[bool], noun: str) -> None:
        """`static` has a flag for each data set or step, true if it is static."""
        if (self.buckling or self.p_delta) and not any(static):
            option = "--buckling" if self.buckling else "--p-delta"
            raise UsageError(f"{option} needs a static {noun}, whose loads it takes")

    def applied_to_all(self, jobs: "list[Job]", noun: str) -> "list[Job]":
        self.check((job.analysis.kind == "static" for job in jobs), noun)
        return [self.applied(job) for job in jobs]

    def applied(self, job: "Job") -> "Job":
        if job.analysis.kind != "static" or not (self.buckling or self.p_delta):
            return job
        from sap4jax.analysis.buckling import BucklingAnalysis
        from sap4jax.analysis.p_delta import PDeltaAnalysis
        from sap4jax.analysis.runtime.job import check_stands_alone

        check_stands_alone(job, "--buckling" if self.buckling else "--p-delta")
        if not self.buckling:
            return replace(job, analysis=PDeltaAnalysis())
        cases = len(job.model.load_multipliers)
        if self.case is None and cases > 1:
            warn(f"--buckling takes load case 1 of {cases}: choose another with --case")
        if (case := self.case or 1) > cases:
            raise UsageError(f"there is no load case {case}: '{job.title}' has {cases}")
        analysis = BucklingAnalysis(self.buckling, case - 1)
        return replace(job, analysis=analysis, saves_stresses=False)
