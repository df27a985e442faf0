"""What you build on to add an element type, an analysis or a solver of your own."""

from sap4jax.linalg.backend import Backend, Pattern, Solver

__all__ = ["Backend", "Pattern", "Solver"]
