"""Type 6: thin plates and shells, made of flat facets that each join a membrane to a plate."""

from sap4jax.elements.shell.group import Shell

__all__ = ["Shell"]
