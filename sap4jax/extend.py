"""What you build on to add an element type, an analysis or a solver of your own."""

from sap4jax.analysis.base import Analysis, Options
from sap4jax.analysis.charts import Chart, Curve
from sap4jax.analysis.result import Result
from sap4jax.analysis.states import States
from sap4jax.linalg.backend import Backend, Pattern, Solver

__all__ = [
    "Analysis",
    "Backend",
    "Chart",
    "Curve",
    "Options",
    "Pattern",
    "Result",
    "Solver",
    "States",
]
