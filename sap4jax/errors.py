"""What sap4jax raises. Under `jit` or `vmap` an analysis sets `ok = False` instead."""

import inspect
import warnings

_OURS = ("sap4jax.", "equinox.")  # a module's constructor is called through Equinox


class ModelError(ValueError):
    """The input cannot be analysed: a wrong shape, a missing node, an impossible property."""


class AnalysisError(RuntimeError):
    """The input is well formed, but the analysis has no trustworthy answer."""


class MechanismError(AnalysisError):
    """Part of the structure can move without straining any element."""


class AnalysisWarning(UserWarning):
    """The analysis went on, with an assumption that the user should know of."""


def warn(message: str) -> None:
    """Give an `AnalysisWarning` that points at the user's own line."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith(_OURS):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AnalysisWarning, stacklevel=level)


def check_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ModelError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
