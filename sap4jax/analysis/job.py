"""A model together with the analysis that its deck asks for."""

from typing import Any, NamedTuple, Self

import equinox as eqx

from sap4jax.analysis.settings import Analysis, Options, StaticAnalysis
from sap4jax.arrays import replaced
from sap4jax.linalg.backend import Solver
from sap4jax.model import Model


class Job(eqx.Module):
    """One data set of a deck, as an immutable pytree.

    The real numbers of `analysis` (a time step, damping, load samples, a spectrum) are leaves like
    those of `model`, so `jax.grad` of a function of a job gives derivatives for both.
    """

    model: Model
    analysis: Analysis = eqx.field(default_factory=StaticAnalysis)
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
    ) -> Any:
        """Run the analysis on the job's own model, or on `model`.

        The options are those of `sap4jax run`. An analysis ignores those that it has no use for.
        With `fields`, a history keeps the motion and stresses of the whole model.
        """
        options = Options(solver, eigensolver, integrator, directions, modes, mass, fields)
        model = self.model if model is None else model
        return self.analysis.respond(model, self.analysis.find_modes(model, options), options)

    def with_model(self, model: Model) -> Self:
        """The same job for another model."""
        return replaced(self, model=model)

    def __repr__(self) -> str:
        return f"Job({self.title!r}, {self.analysis.kind}, {self.model!r})"


class Run(NamedTuple):
    """A job and its result, as the writers of result files take them."""

    job: Job
    result: Any
