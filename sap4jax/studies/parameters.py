"""Looking up a model's parameters, and what their entries belong to."""

from collections.abc import Iterable

from jax import Array

from sap4jax.elements.fields import inputs
from sap4jax.errors import ModelError
from sap4jax.model import Model, checked_update

_NODAL_AXES = {
    "coordinates": ("node", "axis"),
    "temperatures": ("node",),
    "nodal_loads": ("case", "node", "direction"),
    "nodal_masses": ("node", "direction"),
    "load_multipliers": ("case", "set"),
}


def named(model: Model, names: Iterable[str]) -> dict[str, Array]:
    """The parameters called `names`, of which there must be at least one."""
    known = model.parameters()
    chosen = checked_update(known, {name: known.get(name) for name in names})
    if not chosen:
        raise ModelError("name at least one parameter")
    return {name: known[name] for name in chosen}


def axes(model: Model, name: str) -> tuple[str, ...]:
    """What each axis of a parameter runs over: "element", "node", "case" and so on."""
    group, _, field = name.rpartition(".")
    if not group:
        return _NODAL_AXES[name]
    shape = inputs(model.groups[group])[field].shape
    return tuple(size.removesuffix("s") if isinstance(size, str) else "entry" for size in shape)
