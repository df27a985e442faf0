"""Shape optimisation: a few smooth moves carry all the nodes of a mesh with them."""

from sap4jax.studies.optimize.shape.free_form import FreeForm
from sap4jax.studies.optimize.shape.surface_filter import ShapeFilter

__all__ = ["FreeForm", "ShapeFilter"]
