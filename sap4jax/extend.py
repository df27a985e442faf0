"""What you build on to add an element type, an analysis or a solver of your own."""

from sap4jax import cells
from sap4jax.analysis.dynamics.matrices import Dynamics
from sap4jax.analysis.results.base import Result
from sap4jax.analysis.results.charts import Chart, Curve
from sap4jax.analysis.results.states import States
from sap4jax.analysis.runtime.analysis import Analysis, Options
from sap4jax.analysis.runtime.assembly import Assembly
from sap4jax.analysis.runtime.health import Findings, Health
from sap4jax.analysis.runtime.run import run_core
from sap4jax.analysis.runtime.staging import OnNodes, Stage
from sap4jax.cells import Cell
from sap4jax.cells.shapes import Shapes
from sap4jax.elements.base import (
    ALL_DIRECTIONS,
    SECTION_FORCES,
    STRESSES_IN_SPACE,
    ElementGroup,
    Matrices,
    Nodes,
    State,
)
from sap4jax.elements.doubts import Setting
from sap4jax.elements.fields import Values, flag, per_element, per_set, variant
from sap4jax.elements.kernels.jacobian import mapping
from sap4jax.elements.kernels.tensors import strain_matrix
from sap4jax.linalg.backend import Backend, Pattern, Solver

__all__ = [
    "ALL_DIRECTIONS",
    "SECTION_FORCES",
    "STRESSES_IN_SPACE",
    "Analysis",
    "Assembly",
    "Backend",
    "Cell",
    "Chart",
    "Curve",
    "Dynamics",
    "ElementGroup",
    "Findings",
    "Health",
    "Matrices",
    "Nodes",
    "OnNodes",
    "Options",
    "Pattern",
    "Result",
    "Setting",
    "Shapes",
    "Solver",
    "Stage",
    "State",
    "States",
    "Values",
    "cells",
    "flag",
    "mapping",
    "per_element",
    "per_set",
    "run_core",
    "strain_matrix",
    "variant",
]
