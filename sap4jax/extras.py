"""The libraries that are installed only on request."""

from importlib.util import find_spec

_EXTRAS = {
    "matplotlib": "plot",
    "plotly": "plot",
    "meshio": "mesh",
    "xarray": "data",
    "zarr": "data",
}


def require(module: str, purpose: str) -> None:
    """Raise an error that says how to install `module`, if it is missing."""
    if find_spec(module) is None:
        raise ModuleNotFoundError(
            f'{purpose} needs {module}: run `pip install ".[{_EXTRAS[module]}]"` in a checkout '
            f"of sap4jax, or `pip install {module}`",
            name=module,
        )
