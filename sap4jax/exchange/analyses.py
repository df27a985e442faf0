"""The settings of each analysis that a deck can ask for."""

import abc
from dataclasses import dataclass
from typing import Any, ClassVar

import equinox as eqx

from sap4jax.analysis.static import StaticResult, static
from sap4jax.model import Model


@dataclass(frozen=True)
class Options:
    """The choices that a deck has no field for."""

    solver: str = "auto"
    eigensolver: str = "lanczos"
    integrator: str = "newmark"
    directions: str = "vector"
    modes: str = "srss"
    mass: str = "lumped"


class Analysis(eqx.Module):
    kind: ClassVar[str]
    """"static", "modal", "history" or "spectrum"."""

    @abc.abstractmethod
    def run(self, model: Model, options: Options) -> Any: ...


class StaticAnalysis(Analysis):
    kind: ClassVar[str] = "static"

    def run(self, model: Model, options: Options) -> StaticResult:
        return static(model, solver=options.solver)
