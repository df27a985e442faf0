"""What sap4jax raises. Under `jit` or `vmap` an analysis sets `ok = False` instead."""

import inspect
import warnings

_OURS = ("sap4jax.", "equinox.")  # a module's constructor is called through Equinox


class ModelError(ValueError):
    """The input cannot be analysed. It has a wrong shape, a missing node or an impossible property.

    The message names the input, node or element. Under `jit` or `vmap` a wrong shape is still
    raised, but a wrong value gives a result with `ok` false instead.
    """


class AnalysisError(RuntimeError):
    """The input is well formed, but the analysis has no answer that can be trusted.

    For example, the modes did not converge, or round-off left fewer than three correct digits.
    Under `jit` or `vmap` the result has `ok` false instead.
    """


class MechanismError(AnalysisError):
    """Part of the structure can move without straining any element.

    The message names a node and a direction that need a support or an element.

    Example:
        ```python
        bar = sx.Truss([[0, 1]], area=0.01, youngs_modulus=2e11)
        try:
            sx.static(sx.Model([[0, 0, 0], [2, 0, 0]], bar))  # nothing holds the bar
        except sx.MechanismError as error:
            print(error)
        ```
    """


class AnalysisWarning(UserWarning):
    """The work went on, but the input holds a likely slip or the result has lost digits.

    To stop at each, call `warnings.simplefilter("error", sx.AnalysisWarning)`. A warning that
    depends on values cannot be given under `jit` or `vmap`, where they are not known yet.
    """


def warn(message: str) -> None:
    """Give an `AnalysisWarning` that points at the user's own line."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith(_OURS):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AnalysisWarning, stacklevel=level)


def check_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ModelError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
