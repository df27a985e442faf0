"""--buckling and --p-delta, which take the place of a static analysis."""

import argparse
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple, Self

from sap4jax.cli.messages import UsageError, warn
from sap4jax.cli.options import counting_number

if TYPE_CHECKING:
    from sap4jax.analysis.runtime.job import Job


def add_options(parser: argparse.ArgumentParser, *, has_case: bool = False) -> None:
    """`has_case` says that the command has a --case of its own."""
    group = parser.add_argument_group("stability, in place of a static analysis")
    add = group.add_mutually_exclusive_group().add_argument
    add("--buckling", type=counting_number, metavar="N", help="the lowest N buckling factors")
    add("--p-delta", action="store_true", help="statics with the stiffness of the stresses")
    if not has_case:
        words = "the load case that --buckling scales (default: 1)"
        group.add_argument("--case", type=counting_number, metavar="N", help=words)


class Stability(NamedTuple):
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
