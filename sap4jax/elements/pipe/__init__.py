"""Type 12: straight pipes and circular bends."""

from sap4jax.elements.pipe.group import Pipe

__all__ = ["Pipe"]
