"""The settings of each analysis that a deck can ask for. Indices count from 0."""

import abc
from dataclasses import dataclass
from typing import Any, ClassVar

import equinox as eqx
from jaxtyping import Float

from sap4jax.analysis.modal import ModalResult, modal
from sap4jax.analysis.spectrum import SpectrumResult, spectrum
from sap4jax.analysis.static import StaticResult, static
from sap4jax.arrays import Numbers
from sap4jax.errors import AnalysisError
from sap4jax.linalg.backend import Solver
from sap4jax.model import Model


@dataclass(frozen=True)
class Options:
    """The choices that a deck has no field for."""

    solver: str | Solver = "auto"
    eigensolver: str = "lanczos"
    integrator: str = "newmark"
    directions: str = "vector"
    modes: str = "srss"
    mass: str = "lumped"
    fields: bool = False


class Analysis(eqx.Module):
    """An analysis takes two steps, so that a restart can supply the first from a file."""

    kind: ClassVar[str]

    def find_modes(self, model: Model, options: Options) -> ModalResult | None:
        return None

    @abc.abstractmethod
    def respond(self, model: Model, modes: Any, options: Options) -> Any:
        """The result, given that of `find_modes`."""


class StaticAnalysis(Analysis):
    kind: ClassVar[str] = "static"

    def respond(self, model: Model, modes: None, options: Options) -> StaticResult:
        return static(model, solver=options.solver)


class ModalAnalysis(Analysis):
    """The fields are the arguments of `modal`."""

    count: int = eqx.field(static=True)
    cutoff: Float[Numbers, ""] | None = None
    tolerance: float = eqx.field(default=1e-9, static=True)
    max_iterations: int = eqx.field(default=100, static=True)
    vectors: int | None = eqx.field(default=None, static=True)
    sturm: bool = eqx.field(default=True, static=True)
    start: Float[Numbers, "given nodes 6"] | None = None

    kind: ClassVar[str] = "modal"

    def find_modes(self, model: Model, options: Options) -> ModalResult:
        return modal(
            model,
            self.count,
            solver=options.solver,
            eigensolver=options.eigensolver,
            mass=options.mass,
            cutoff=self.cutoff,
            tolerance=self.tolerance,
            max_iterations=self.max_iterations,
            vectors=self.vectors,
            sturm=self.sturm,
            start=self.start,
        )

    def respond(self, model: Model, modes: ModalResult, options: Options) -> ModalResult:
        return modes


class SpectrumAnalysis(Analysis):
    modes: ModalAnalysis
    periods: Float[Numbers, " points"]
    values: Float[Numbers, " points"]
    direction: Float[Numbers, "3"]
    acceleration: bool = eqx.field(default=True, static=True)
    """Whether the values are accelerations rather than displacements."""

    kind: ClassVar[str] = "spectrum"

    def find_modes(self, model: Model, options: Options) -> ModalResult:
        return self.modes.find_modes(model, options)

    def respond(self, model: Model, modes: ModalResult, options: Options) -> SpectrumResult:
        return spectrum(
            model,
            self.periods,
            self.values,
            modes=some_modes(modes),
            direction=self.direction,
            kind="acceleration" if self.acceleration else "displacement",
            combine_modes=options.modes,
            combine_directions=options.directions,
            mass=options.mass,
            solver=options.solver,
        )


def some_modes(modes: ModalResult) -> ModalResult:
    if not len(modes.frequencies):
        raise AnalysisError("no mode lies below the cut-off frequency, so there is no response")
    return modes
