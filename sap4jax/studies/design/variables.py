"""Design variables, and the unit box in which the optimisers move."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int

from sap4jax.arrays import Numbers, broadcast, floats, integers, is_traced
from sap4jax.errors import ModelError, warn
from sap4jax.studies.design.parameters import Design, axes, named, updated

_WIDE = 1e4


@dataclass(frozen=True, eq=False)
class Variable:
    """What `optimize` may change: the entries of one parameter, between bounds.

    The unknowns are the entries themselves, unless you give `relative` or `along`.

    Args:
        parameter: A name from `model.parameters()`, such as "truss1.area", or a key of a dict
            of arrays. Inside nested dicts it is a path, such as "net.bias", or "net" for all of it.
        lower: The lower bound, as one number or (unknowns,). It must be finite.
        upper: The upper bound, likewise. Positive bounds with a ratio of 10,000 or more are
            searched on a logarithmic scale.
        groups: A whole number for each element, node or entry. Those with the same number share
            an unknown, and those with -1 stay as they are. The unknowns are in the order of these
            numbers. By default each entry has its own unknown, or with `along` each node or
            element has.
        along: A direction such as (0, 0, 1), or one for each node. The unknowns are then the
            distances moved along it.
        relative: Whether the unknowns are factors on the model's values.
        start: One number or (unknowns,). By default the search starts from the model as it is. A
            start outside the bounds moves onto them, with a warning.

    Example:
        ```python
        areas = sx.Variable("truss1.area", 0.1, 40, groups=[0, 0, 1, -1])  # the first two are alike
        heights = sx.Variable("coordinates", -0.5, 0.5, along=(0, 0, 1))
        ```
    """

    parameter: str
    lower: Numbers
    upper: Numbers
    _: KW_ONLY
    groups: Numbers = None
    along: Numbers = None
    relative: bool = False
    start: Numbers = None


class _Unknowns(NamedTuple):
    """A variable, checked against a model."""

    variable: Variable
    unknowns: Int[np.ndarray, "*entries"]
    """Which unknown each entry of the parameter follows, or -1."""
    lower: Float[np.ndarray, " unknowns"]
    upper: Float[np.ndarray, " unknowns"]
    start: Float[Numbers, " unknowns"]

    def applied(self, present: Array, values: Array) -> Array:
        in_order = np.array_equal(self.unknowns.ravel(), np.arange(present.size))
        own = values.reshape(present.shape) if in_order else values[self.unknowns]
        if self.variable.along is not None:
            own = present + own * jnp.asarray(self.variable.along)
        elif self.variable.relative:
            own = present * own
        return own if in_order else jnp.where(self.unknowns >= 0, own, present)


class DesignSpace:
    """All unknowns as one point between 0 and 1.

    An unknown whose bounds are decades apart is spread by its logarithm. Others are not, since a
    member that has become thin then has almost no slope left, and seldom grows back.
    """

    def __init__(self, model: Design, variables: Variable | Iterable[Variable]) -> None:
        variables = list(variables) if isinstance(variables, Iterable) else [variables]
        if not all(isinstance(v, Variable) and isinstance(v.parameter, str) for v in variables):
            raise ModelError(
                "variables must be a Variable or a list of them, each with one parameter's name, "
                'such as Variable("truss1.area", 0.1, 40)'
            )
        self.model = model
        self._original = named(model, [variable.parameter for variable in variables])
        self.names = list(self._original)
        self._blocks = [_block(one, self._original[one.parameter]) for one in variables]
        self._lower = np.concatenate([block.lower for block in self._blocks])
        self._upper = np.concatenate([block.upper for block in self._blocks])
        self._logarithmic = (self._lower > 0) & (self._upper >= _WIDE * self._lower)

    def description(self) -> Iterator[tuple[str, np.ndarray]]:
        """What defines the unknowns."""
        for block in self._blocks:
            for array in (block.unknowns, block.lower, block.upper):
                yield block.variable.parameter, array

    def start(self) -> Float[Array, " unknowns"]:
        values = jnp.concatenate([block.start for block in self._blocks])
        low, high = self._warped(self._lower), self._warped(self._upper)
        inside = self._warped(jnp.clip(values, self._lower, self._upper))
        return (inside - low) / jnp.where(high > low, high - low, 1.0)

    def values(self, point: Float[Array, " unknowns"]) -> list[Array]:
        """The unknowns of each variable, in its own units."""
        low, high = self._warped(self._lower), self._warped(self._upper)
        values = low + point * (high - low)
        if self._logarithmic.any():
            growth = jnp.exp(jnp.where(self._logarithmic, values - low, 0.0))
            values = jnp.where(self._logarithmic, self._lower * growth, values)
        return jnp.split(values, np.cumsum([len(block.lower) for block in self._blocks])[:-1])

    def model_at(self, point: Float[Array, " unknowns"], others: Mapping | None = None) -> Design:
        parameters = self._original | dict(others or {})
        for block, values in zip(self._blocks, self.values(point), strict=True):
            name = block.variable.parameter
            parameters[name] = block.applied(parameters[name], values)
        return updated(self.model, parameters)

    def movable(self) -> Iterator[tuple[str, Bool[np.ndarray, " unknowns"]]]:
        """The parameter and the unknowns of each variable whose bounds leave it room."""
        owners = np.repeat(range(len(self._blocks)), [len(block.lower) for block in self._blocks])
        for index, block in enumerate(self._blocks):
            if np.any(block.upper > block.lower):
                yield block.variable.parameter, owners == index

    def warn_of_slips(self) -> None:
        taken: dict[str, np.ndarray] = {}
        for block in self._blocks:
            variable, name = block.variable, block.variable.parameter
            _warn_of_start(block)
            if np.asarray(variable.groups).dtype == bool:
                warn(
                    f"the groups of {name} are flags, which make two groups that both vary: "
                    "give each unknown a number, and -1 to what stays"
                )
            varied, before = block.unknowns >= 0, taken.get(name, np.False_)
            taken[name] = varied | before
            if variable.along is not None or variable.relative:
                continue
            if np.any(varied & before):
                warn(
                    f"two variables set the same entries of {name}, and the later one wins: "
                    "part them with groups"
                )
            linked = variable.groups is not None and np.ndim(variable.groups) < varied.ndim
            if linked and axes(self.model, name)[-1] in ("axis", "direction"):
                warn(
                    f"the groups of {name} give all directions of a node the same value: "
                    "use along for one direction, or relative to scale them"
                )

    def _warped(self, values: Numbers) -> Numbers:
        if not self._logarithmic.any():
            return values
        logarithms = jnp.log(jnp.where(self._logarithmic, values, 1.0))
        return jnp.where(self._logarithmic, logarithms, values)


def _block(variable: Variable, present: Array) -> _Unknowns:
    name = variable.parameter
    if variable.relative not in (True, False):
        raise ModelError(f"relative must be True or False, not {variable.relative!r}")
    if variable.along is not None:
        if variable.relative:
            raise ModelError(f"the variable for {name} cannot be both relative and along a vector")
        broadcast(floats(variable.along, "along"), present.shape, f"`along` for {name}")
    unknowns = _unknowns(variable, present.shape)

    def for_each(values: Numbers, what: str) -> Numbers:
        label = f"the {what} of {name}"
        return broadcast(floats(values, label), (int(unknowns.max()) + 1,), label)

    lower, upper = for_each(variable.lower, "lower bound"), for_each(variable.upper, "upper bound")
    if is_traced((lower, upper)) or not np.isfinite([lower, upper]).all():
        raise ModelError(f"the bounds of {name} must be finite numbers, not traced ones")
    if np.any(lower > upper):
        raise ModelError(f"the lower bound of {name} is above its upper bound: swap them")
    start = _as_it_is(variable, unknowns, present) if variable.start is None else variable.start
    start = for_each(start, "start")
    if variable.start is not None and not is_traced(start) and np.isnan(start).any():
        raise ModelError(f"the start of {name} is NaN: give a number between its bounds")
    return _Unknowns(variable, unknowns, lower, upper, start)


def _warn_of_start(block: _Unknowns) -> None:
    variable, start = block.variable, block.start
    if is_traced(start):
        return
    inside = np.clip(start, block.lower, block.upper)
    for index in np.flatnonzero(np.abs(start - inside) > 1e-6 * np.abs(inside))[:1]:
        meaning = "factors on its values" if variable.relative else "in the model's units"
        meaning = meaning if variable.along is None else "distances from where it is"
        warn(
            f"{variable.parameter} starts at {start[index]:.6g}, outside its bounds of "
            f"{block.lower[index]:.6g} to {block.upper[index]:.6g}, and is moved onto them: "
            f"give a start between them, or check the bounds, which are {meaning}"
        )


def _unknowns(variable: Variable, shape: tuple[int, ...]) -> np.ndarray:
    name = variable.parameter
    if variable.groups is None:
        own = shape if variable.along is None else shape[: max(len(shape) - 1, 1)]
        labels = np.arange(np.prod(own)).reshape(own)
    else:
        labels = integers(variable.groups, f"the groups of {name}")
    if labels.shape != shape[: labels.ndim]:
        raise ModelError(
            f"the groups of {name} have shape {labels.shape}, but it has {shape}: "
            "give a label for each element or node, with -1 for those that stay"
        )
    used = np.unique(labels[labels >= 0])
    if not len(used):
        raise ModelError(f"the groups of {name} leave nothing to vary")
    unknowns = np.where(labels >= 0, np.searchsorted(used, labels), -1)
    aligned = unknowns.reshape(labels.shape + (1,) * (len(shape) - labels.ndim))
    return np.broadcast_to(aligned, shape)


def _as_it_is(variable: Variable, unknowns: np.ndarray, present: Array) -> Numbers:
    """The start that changes the model least. Linked entries meet at their mean."""
    if variable.along is not None or variable.relative:
        return float(variable.relative)
    varied = unknowns >= 0
    counts = np.bincount(unknowns[varied])
    if is_traced(present):
        return jnp.bincount(unknowns[varied], present[varied], length=len(counts)) / counts
    return np.bincount(unknowns[varied], np.asarray(present)[varied]) / counts
