"""The model that each static result came from, so that a mix-up of two like models is noticed.

Forces along members and nodal stresses take a model and a result. With another design or other
loads on the same mesh, every shape fits and the answer is wrong.
"""

import weakref
from typing import Any

import numpy as np

from sap4jax.arrays import is_traced
from sap4jax.errors import warn
from sap4jax.model import Model, catalogue

# By the identity of a result's `loads`, for as long as that array lives. Kept in the result itself,
# a model would be batched, differentiated and stored with it.
_MODELS: dict[int, Model] = {}

_NODAL = ("coordinates", "temperatures", "load_multipliers")


def remember(model: Model, result: Any) -> None:
    """Note that a direct call gave this `result`."""
    if (loads := getattr(result, "loads", None)) is not None:
        _MODELS[id(loads)] = model
        weakref.finalize(loads, _MODELS.pop, id(loads), None)


def warn_if_another(model: Model, result: Any) -> None:
    """Warn if `result` is known to be that of a model whose elements act otherwise."""
    analysed = _MODELS.get(id(getattr(result, "loads", None)), model)
    if analysed is model:
        return
    given, used = catalogue(model).own, catalogue(analysed).own
    for name in given | used:
        pair: Any = given.get(name), used.get(name)
        matters = name in _NODAL or name.partition(".")[0] in model.groups
        if matters and not (pair[0] is pair[1] or is_traced(pair) or np.array_equal(*pair)):
            warn(
                f"the result is that of a model with other {name}, so what follows from the two "
                "together is true of neither: pass the model that was analysed"
            )
            return
