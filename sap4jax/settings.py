"""What importing sap4jax changes about JAX. Nothing here imports JAX."""

import importlib.metadata
import os
import sys

# These crash on a CPU when they hand a sum over seven or more axes to the YNNPACK library
# (github.com/jax-ml/jax/issues/39257). Element kernels under `vmap` and `jacfwd` have that many.
_CRASHING_JAXLIBS = ("0.10.2", "0.11.0")
_LIBRARY_FUSIONS = "--xla_cpu_experimental_ynn_fusion_type"


def configure_jax() -> None:
    """Turn on 64-bit mode, since float32 ruins stiffness matrices, and steer clear of a crash."""
    if "jax" in sys.modules:
        sys.modules["jax"].config.update("jax_enable_x64", True)
    else:
        os.environ["JAX_ENABLE_X64"] = "1"
    flags = os.environ.get("XLA_FLAGS", "")
    if _LIBRARY_FUSIONS not in flags and installed_version("jaxlib") in _CRASHING_JAXLIBS:
        os.environ["XLA_FLAGS"] = f"{flags} {_LIBRARY_FUSIONS}=-reduce".strip()


def installed_version(package: str) -> str:
    try:
        return importlib.metadata.version(package)
    except importlib.metadata.PackageNotFoundError:
        return "(not installed)"
