"""Combinations of load cases, and envelopes over them."""

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any, overload

import equinox as eqx
import numpy as np
from jax import Array
from jaxtyping import Float, Int

from sap4jax.analysis.results.base import Result
from sap4jax.analysis.runtime.arguments import shaped
from sap4jax.arrays import (
    ArrayLike,
    Numbers,
    floats,
    is_traced,
    numpy_for,
    reals,
    replaced,
    to_device,
)
from sap4jax.errors import ModelError
from sap4jax.model import Model, warn_of_repeated_loads
from sap4jax.names import Names, close_names, spelled

_EXAMPLE = '{"ULS": {"dead": 1.35, "live": 1.5}}'


def combine(model: Model, combinations: Mapping[str, Mapping[Any, ArrayLike]]) -> Model:
    """A model whose load cases are factored sums of this model's load cases.

    The loads are combined, and not the results. So every analysis and every picture is right for
    a combination, even `p_delta` and `buckling`, whose results do not add up.

    Args:
        model: The structure and its load cases.
        combinations: For each new case by name, the factor on each of the model's cases. Give those
            by name, or by index from 0. The factors can be differentiated. JAX sorts the keys of a
            dict that passes through `jit` or `grad`, so find a case there by `case_names.index`.

    Returns:
        The same structure with a named load case for each combination, in order.

    Example:
        ```python
        bar = sx.Truss([[0, 1]], area=0.01, youngs_modulus=2e11)
        loads = np.zeros((2, 2, 6))
        loads[:, 1, 0] = 1e4, 3e4
        model = sx.Model(
            np.eye(2, 3), bar, fixed=[True, False], nodal_loads=loads, case_names=["dead", "live"]
        )
        design = sx.combine(model, {"ULS": {"dead": 1.35, "live": 1.5}, "SLS": {"live": 1}})
        print(design.case_names, design.nodal_loads[:, 1, 0])
        ```
    """
    if not isinstance(combinations, Mapping) or not combinations:
        raise ModelError(f"combinations must name one or more, as in {_EXAMPLE}")
    rows = [_factors(model, name, terms) for name, terms in combinations.items()]
    xp = numpy_for((rows, model.nodal_loads, model.load_multipliers))
    factors = xp.array(rows)
    warn_of_repeated_loads(model, factors)
    loads = {
        name: reals(xp.tensordot(factors, getattr(model, name), 1), name)
        for name in ("nodal_loads", "load_multipliers")
    }
    names = dataclasses.replace(model.names, cases=tuple(combinations))
    return replaced(model, **loads, names=names)


def _factors(model: Model, name: Any, terms: Any) -> list[Numbers]:
    """The factor on every load case."""
    if not (isinstance(name, str) and name.strip() and isinstance(terms, Mapping) and terms):
        raise ModelError(f"combination {name!r} needs a name and some factors, as in {_EXAMPLE}")
    factors = {}
    for case, factor in terms.items():
        index = _case_index(model, case, f"combination {name!r}")
        if index in factors:
            raise ModelError(f"combination {name!r} has {model.names.case(index)} twice")
        factors[index] = shaped(f"the factor on {case!r} in combination {name!r}", factor)
    return [factors.get(index, 0.0) for index in range(len(model.load_multipliers))]


def _case_index(model: Model, case: Any, user: str) -> int:
    known = model.case_names
    if isinstance(case, str) and spelled(case, known) is None:
        if close := close_names(case, known):
            cure = f"Did you mean {' or '.join(map(repr, close))}?"
        elif known:
            cure = f"It has {', '.join(known)}"
        else:
            cure = "Give the model case_names, or use indices from 0"
        raise ModelError(f"{user} names {case!r}, but the model has no such load case. {cure}")
    return model.names.case_index(case, len(model.load_multipliers))


class Envelope(eqx.Module):
    """What `envelope` returns. Each array has the shape of one load case's values.

    Attributes:
        least: The least value in any case, with its sign.
        greatest: The greatest value.
        largest: The largest absolute value.
        least_case: The index of the case that gives `least`. Of equal ones, it is the first.
        greatest_case: The same for `greatest`.
        largest_case: The same for `largest`.
        case_names: The name of every case. Without names, they are numbers from 1.
    """

    least: Float[Array, "*shape"]
    greatest: Float[Array, "*shape"]
    largest: Float[Array, "*shape"]
    least_case: Int[Array, "*shape"]
    greatest_case: Int[Array, "*shape"]
    largest_case: Int[Array, "*shape"]
    case_names: tuple[str, ...] = eqx.field(static=True, kw_only=True)

    def named(self, cases: ArrayLike) -> np.ndarray:
        """The names of `cases`, such as `largest_case`, in an array of the same shape."""
        return np.asarray(np.array(self.case_names)[np.asarray(cases)])


Cases = Iterable[int | str] | str | None


@overload
def envelope(
    values: Mapping[str, ArrayLike], model: Model | None = None, cases: Cases = None
) -> dict[str, Envelope]: ...
@overload
def envelope(values: ArrayLike, model: Model | None = None, cases: Cases = None) -> Envelope: ...
def envelope(values: Any, model: Model | None = None, cases: Cases = None) -> Any:
    """The least and the greatest of some results over the load cases, and the cases that govern.

    Args:
        values: An array whose first axis is load cases, such as reactions or drifts; or a dict of
            them, such as `member_forces` gives. The axis may also be times or records.
        model: The model that was analysed, for the names of its cases.
        cases: The cases to include, by name or by index from 0. The default is all.

    Returns:
        An `Envelope`, or a dict with one for each array. Its `least`, `greatest` and `largest`
        (in absolute value) lack the first axis. Its `least_case`, `greatest_case` and
        `largest_case` are indices of cases, which its method `named` turns into names.

    Example:
        ```python
        model = sx.read_deck(sx.example("tower"))[0].model
        bars = sx.envelope(sx.static(model).stresses, model)["truss1"]
        print(bars.least[:4, 0], bars.named(bars.least_case[:4, 0]))  # the worst compression
        ```
    """
    if isinstance(values, Result | Model) or not isinstance(model, Model | None):
        raise ModelError(
            "envelope takes arrays and then the model: envelope(result.reactions, model)"
        )
    if isinstance(cases, str | int):
        cases = [cases]
    chosen = None if cases is None else list(cases)
    if isinstance(values, Mapping):
        return {name: envelope(own, model, chosen) for name, own in values.items()}
    if hasattr(values, "dtype") and np.iscomplexobj(values):
        raise ModelError("complex values have no least or greatest: pass their amplitudes")
    array = floats(values, "the values of an envelope")
    count = (*array.shape, 0)[0] if model is None else len(model.load_multipliers)
    if not count or array.shape[:1] != (count,):
        wanted = "one or more" if model is None else f"the model's {count}"
        raise ModelError(
            f"the values have shape {array.shape}, but their first axis must be {wanted} load cases"
        )
    rows = np.arange(count) if chosen is None else _rows(model, chosen, count)
    xp = numpy_for(array)
    kept, indices = array[rows], xp.asarray(rows)
    sizes = kept * xp.sign(kept)
    extremes = kept.min(axis=0), kept.max(axis=0), sizes.max(axis=0)
    places = kept.argmin(axis=0), kept.argmax(axis=0), sizes.argmax(axis=0)
    found = (*extremes, *(indices[at] for at in places))
    names = (model and model.case_names) or tuple(str(case + 1) for case in range(count))
    arrays: Any = found if is_traced(array) else to_device(found)
    return Envelope(*arrays, case_names=names)


def _rows(model: Model | None, cases: list[Any], count: int) -> Int[np.ndarray, " some"]:
    if not cases:
        raise ModelError("cases is empty: leave it out to include them all")
    if model is not None:
        return np.array([_case_index(model, case, "the envelope") for case in cases])
    if any(isinstance(case, str) for case in cases):
        raise ModelError("give envelope the model too, so that it knows the names of the cases")
    return np.array([Names().case_index(case, count) for case in cases])
