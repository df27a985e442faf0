"""Looking up and changing a design's parameters, and what their entries belong to."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias

import jax.numpy as jnp
import numpy as np
from jax import Array

from sap4jax.analysis.results.base import declared_axes
from sap4jax.arrays import Numbers, is_traced, to_device
from sap4jax.elements.fields import inputs
from sap4jax.errors import ModelError
from sap4jax.model import Model, catalogue, named_constraints
from sap4jax.names import Rows
from sap4jax.names.catalogue import Catalogue
from sap4jax.studies.arguments import not_a_model
from sap4jax.studies.design.trees import ArrayTree, of_reals

Design: TypeAlias = Model | Mapping[str, Any]
"""What a study varies: a model, or a dict of arrays from which the user's functions make one."""

_NODAL_AXES = {
    "coordinates": ("node", "axis"),
    "temperatures": ("node",),
    "nodal_loads": ("case", "node", "direction"),
    "nodal_masses": ("node", "direction"),
    "load_multipliers": ("case", "set"),
}
# A constraint has values only for its own nodes, so that axis is not the model's "node".
_CONSTRAINT_AXES = {"nodes": "at node", "sets": "set", "equations": "equation"}


def as_design(model: Any, name: str = "model") -> Design:
    """What a user gave to a study, checked."""
    if isinstance(model, Model):
        return model
    if isinstance(model, Mapping):
        return of_reals(model)
    raise not_a_model(model, name, ', or else a dict of arrays such as {"x": start}')


def index_of(model: Design) -> Catalogue | ArrayTree:
    """The design's parameters by name. `partition()` lists the names of them all."""
    return catalogue(model) if isinstance(model, Model) else ArrayTree(model)


def updated(model: Design, values: Mapping[str, Numbers]) -> Design:
    """A copy of the design with new values for some `named` parameters."""
    return model.update(values) if isinstance(model, Model) else ArrayTree(model).updated(values)


def named(model: Design, names: Iterable[str], *, by_element: bool = False) -> dict[str, Array]:
    """The parameters called `names`, of which there must be at least one.

    A file's name has the one value that its elements share, unless they differ or it is asked
    for `by_element`.
    """
    known = index_of(model)
    chosen = {name: known.values(name) if by_element else _shared(known, name) for name in names}
    if not chosen:
        raise ModelError("name at least one parameter")
    known.refuse_overlaps(chosen)
    return chosen


def _shared(known: Catalogue | ArrayTree, name: str) -> Array:
    values = known.values(name)
    if known.spelled(name) not in known.covers:
        return values
    if is_traced(values):  # the shape cannot depend on the values, so a difference gives NaN
        first = values[0] if values[0].size > 1 else values.ravel()[0]
        return first + jnp.where(jnp.all(values == first), 0.0, jnp.nan)
    numbers = np.asarray(values)
    for first in (numbers.ravel()[0], numbers[0]):
        if np.all(numbers == first):
            return to_device(np.array(first))
    return values


def axes(model: Design, name: str, *, by_element: bool = False) -> tuple[str, ...]:
    """What each axis of a `named` parameter runs over: "element", "node", "case" and so on."""
    if not isinstance(model, Model):
        return ("entry",) * ArrayTree(model).values(name).ndim
    known = catalogue(model)
    name = known.spelled(name)
    if name not in known.own:
        pieces, rank = known.covers[name], named(model, [name], by_element=by_element)[name].ndim
        alike = len({piece.each for piece in pieces}) == 1
        whole = axes(model, pieces[0].input) if alike else ("entry",)
        return whole[len(whole) - rank :]
    owner, _, field = name.rpartition(".")
    if not owner:
        return _NODAL_AXES[name]
    if (constraint := named_constraints(model).get(owner)) is not None:
        declared, rank = declared_axes(type(constraint)).get(field, ()), known.own[name].ndim
        declared = declared if len(declared) == rank else ("",) * rank
        return tuple(_CONSTRAINT_AXES.get(axis, "entry") for axis in declared)
    shape = inputs(model.groups[owner])[field].shape
    return tuple(size.removesuffix("s") if isinstance(size, str) else "entry" for size in shape)


def elements(model: Model, name: str) -> list[tuple[str, Rows]]:
    """The groups and rows along a parameter's "element" axis."""
    known = catalogue(model)
    name = known.spelled(name)
    if name in known.own:
        group = name.rpartition(".")[0]
        return [(group, np.arange(len(model.groups[group])))]
    return [(piece.group, piece.rows) for piece in known.covers[name]]


def element_indices(model: Model, name: str) -> Rows:
    """Those elements as a selection counts them."""
    parts = [model.names.start(group) + rows for group, rows in elements(model, name)]
    return np.concatenate(parts)


def labeller(model: Design, name: str, own: tuple[str, ...]) -> Callable[[str, int], int | str]:
    """How the user knows an index along each of a parameter's `own` axes."""
    if not isinstance(model, Model):
        return lambda axis, index: index + 1
    places = {}
    if "element" in own:
        places["element"] = element_indices(model, name)
    if "at node" in own:
        constraint: Any = named_constraints(model)[catalogue(model).spelled(name).partition(".")[0]]
        places["at node"] = np.asarray(constraint.nodes)

    def label(axis: str, index: int) -> int | str:
        index = places[axis][index] if axis in places else index
        return model.names.label(axis.removeprefix("at "), index)

    return label
