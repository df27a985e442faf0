"""Conjugate gradients, preconditioned by aggregation multigrid, in JAX operations alone."""

from sap4jax.linalg.multigrid.solver import MultigridSolver

__all__ = ["MultigridSolver"]
