"""What every analysis provides, so that a `Job` can run it."""

import abc
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, ClassVar, Generic

import equinox as eqx
from typing_extensions import TypeVar

from sap4jax.analysis.results.base import Result
from sap4jax.analysis.results.charts import Chart
from sap4jax.linalg.backend import Solver
from sap4jax.model import Model

if TYPE_CHECKING:
    from sap4jax.analysis.modal import ModalResult

R_co = TypeVar("R_co", bound=Result, covariant=True, default=Any)


@dataclass(frozen=True)
class Options:
    """The choices that `Job.run` was given, which it hands on to its analysis.

    `Job.run` describes each of them. An analysis reads those that it has a use for.
    """

    solver: str | Solver = "auto"
    eigensolver: str = "lanczos"
    integrator: str = "newmark"
    directions: str = "vector"
    modes: str = "srss"
    mass: str = "lumped"
    fields: bool = False
    saves_stresses: bool = False
    """Whether the job's deck asks for the stress file."""


class Analysis(eqx.Module, Generic[R_co]):
    """The settings of an analysis, and the way to run it.

    To add your own, subclass this, list the settings as fields, and write `run`. Fields that
    hold real numbers are inputs like those of the model, so `jax.grad` gives derivatives by them.
    Declare any other field with `equinox.field(static=True)`.

    Example:
        ```python
        class FactoredAnalysis(sx.extend.Analysis[sx.StaticResult]):
            factor: float

            def run(self, model, options):
                loads = {"nodal_loads": self.factor * model.nodal_loads}
                return sx.static(model.update(loads), solver=options.solver)


        model = sx.read_deck(sx.example("ten-bar"))[0].model
        result = sx.Job(model, FactoredAnalysis(1.5)).run()
        ```
    """

    usual_response: ClassVar[str] = "displacement"
    """What `sap4jax sensitivity` ranks unless it is told otherwise."""
    gives_frequencies: ClassVar[bool] = False
    """Whether the result holds the natural frequencies, as `frequencies`."""

    @property
    def kind(self) -> str:
        """The name in messages and stores: "static" for a `StaticAnalysis`."""
        return type(self).__name__.removesuffix("Analysis").lower()

    @abc.abstractmethod
    def run(self, model: Model, options: Options) -> R_co:
        """Analyse `model`."""

    def options_used(self) -> set[str]:
        """The names of the options that have an effect. The commands warn of any other."""
        return {field.name for field in fields(Options)}

    def charts(self, model: Model, result: Result) -> list[Chart]:
        """The charts of a result. An analysis may add what only its settings know."""
        return result.charts(model)

    # An analysis that builds on modes takes two steps, so that a restart can skip the first.

    def find_modes(self, model: Model, options: Options) -> "ModalResult | None":
        """The modes that `respond` needs, or None if it needs none."""
        return None

    def respond(self, model: Model, modes: Any, options: Options) -> R_co:
        """The result, given that of `find_modes`."""
        return self.run(model, options)
