"""SAP IV, the linear structural finite element program, rebuilt in JAX.

Importing this package turns on JAX's 64-bit mode; see `sap4jax.settings`. The public names are
listed in `__init__.pyi`. They load on first use, so that checking a deck does not import JAX.
"""

import lazy_loader

from sap4jax.settings import configure_jax

configure_jax()

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
