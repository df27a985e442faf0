"""A model together with the analysis that its deck asks for."""

from collections.abc import Iterable
from typing import Any, Generic, NamedTuple, Self, TypeAlias

import equinox as eqx

from sap4jax.analysis.results.base import Result
from sap4jax.analysis.runtime.analysis import Analysis, Options, R_co
from sap4jax.analysis.static import StaticAnalysis
from sap4jax.arrays import replaced
from sap4jax.errors import ModelError
from sap4jax.linalg.backend import Solver
from sap4jax.model import Model


class Job(eqx.Module, Generic[R_co]):
    """A model together with the analysis to run on it. `read_deck` gives one for each data set.

    A job cannot be changed; `with_model` makes a new one. The real numbers of its analysis, such
    as a time step, damping or a spectrum, are inputs like those of the model. So `jax.grad` of a
    function of a job gives the derivatives by both.

    Args:
        model: The structure and its loads.
        analysis: What to do with it. The default is a static analysis.
        title: The heading in files and pictures.
        saves_stresses: Whether `sap4jax run` writes the stress file for this job's deck.

    Example:
        ```python
        job = sx.read_deck(sx.example("ten-bar"))[0]
        print(job.title, job.run().displacements.shape)
        slopes = jax.grad(lambda model: sx.compliance(job.run(model))[0])(job.model)
        print(slopes.groups["truss1"].area)  # the derivative by the area of each bar
        ```
    """

    model: Model
    analysis: Analysis[R_co] = eqx.field(default_factory=StaticAnalysis)
    title: str = eqx.field(default="", static=True, kw_only=True)
    saves_stresses: bool = eqx.field(default=False, static=True, kw_only=True)

    def run(
        self,
        model: Model | None = None,
        *,
        solver: str | Solver = "auto",
        eigensolver: str = "lanczos",
        integrator: str = "newmark",
        directions: str = "vector",
        modes: str = "srss",
        mass: str = "lumped",
        fields: bool = False,
    ) -> R_co:
        """Run the analysis. It ignores the options that it has no use for.

        Args:
            model: A model to analyse in place of the job's own.
            solver: The linear solver, by name or as an object.
            eigensolver: "lanczos" or "subspace".
            integrator: "newmark", "wilson" or "hht", for direct integration.
            directions: How a spectrum's directions combine: "vector", "srss" or "absolute".
            modes: How a spectrum's modes combine: "srss", "cqc" or "absolute".
            mass: "lumped" or "consistent".
            fields: Whether a history keeps the motion and stresses of the whole model.

        Returns:
            The result of the job's analysis. For a deck, that is a `StaticResult`, a
            `ModalResult`, a `HistoryResult` or a `SpectrumResult`.
        """
        options = Options(
            solver, eigensolver, integrator, directions, modes, mass, fields, self.saves_stresses
        )
        return self.analysis.run(self.model if model is None else model, options)

    def with_model(self, model: Model) -> Self:
        """The same job for another model."""
        return replaced(self, model=model)

    def __repr__(self) -> str:
        return f"Job({self.title!r}, {self.analysis.kind}, {self.model!r})"


def check_stands_alone(job: Job, purpose: str) -> None:
    """Refuse to take the loads of a job whose analysis adds to those of its model."""
    if getattr(job.analysis, "earlier", None):
        raise ModelError(
            f"{purpose} cannot take the loads of '{job.title}', which holds nodes where an earlier "
            "step left them: give those displacements as numbers"
        )


class Run(NamedTuple):
    """A job and its result, as the writers of result files take them."""

    job: Job
    result: Any


Pairs: TypeAlias = Iterable[tuple[Job | Model, Result | None]]


def runs_of(pairs: Pairs) -> list[Run]:
    """A bare model stands for a job without a title."""
    given = list(pairs) if isinstance(pairs, Iterable) else []
    if not given or not all(
        isinstance(pair, tuple | list) and len(pair) == 2 and isinstance(pair[0], Job | Model)
        for pair in given
    ):
        raise TypeError("runs must be a list of one or more (job or model, result) pairs")
    return [Run(Job(job) if isinstance(job, Model) else job, result) for job, result in given]
