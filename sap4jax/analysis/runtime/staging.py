"""What an analysis hands to its compiled core: the model as it is, or padded to a size class.

Inside a user's `jit`, `vmap` or `grad`, the program is made for that one mesh and wastes no work.
A direct call is padded instead, so that it seldom has to compile.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, Self, TypeVar

import equinox as eqx
import jax
import numpy as np
from jaxtyping import Int

from sap4jax.analysis.results.base import Result, declared_axes
from sap4jax.arrays import Numbers, is_direct, replaced, to_device
from sap4jax.assembly.layout import Layout, numbering_of
from sap4jax.assembly.padding import filled, is_padded, padded_layout, padded_model
from sap4jax.devices import on_cpu
from sap4jax.linalg.backend import Backend, Solver
from sap4jax.linalg.host.backend import Host
from sap4jax.linalg.solvers import AutoSolver, backend_for
from sap4jax.model import Model

T = TypeVar("T")

# With more unknowns than this, compiling is a small part of the time and memory matters more.
_MOST_PADDED = 200_000


class OnNodes(NamedTuple):
    """Marks an argument of `run_core` that has a row for each node, and so is padded with zeros.

    Args:
        values: An array, or any pytree of them. The core receives these, without the mark.
        axis: The axis of the nodes.
    """

    values: Any
    axis: int = -2


class OnElements(NamedTuple):
    """The same for arrays by group, whose first axis is that of the elements."""

    values: dict[str, Numbers]


class Stage(eqx.Module):
    """The first argument of a core. Hand it to `Assembly.of` or `Dynamics.of`.

    Attributes:
        model: The model, which may be padded with fixed nodes and unattached elements.
    """

    model: Model
    layout: Layout
    backend: Any
    """The `Backend` of the solver, or None if the analysis uses none."""
    indices: Int[Numbers, "2 entries"]
    """The row and the column of each of the matrix's values, or None unless the core `counts`."""
    nodes: Int[Numbers, ""]
    """How many nodes the model had before it was padded."""
    corrects: bool = eqx.field(default=True, static=True)
    """Whether the program can correct solutions, or only tells that they need it."""

    @classmethod
    def of(
        cls,
        model: Model,
        solver: str | Solver | None,
        arguments: Any = (),
        *,
        few_solves: bool = False,
        counts: bool = False,
        pad: bool = True,
    ) -> Self:
        """`arguments` are all the other inputs of the analysis. See `run_core` for the rest."""
        numbering, nodes = numbering_of(model), np.int64(len(model.fixed))
        pattern = numbering.pattern
        pad = pad and 0 < pattern.size <= _MOST_PADDED and on_cpu()
        pad = pad and is_direct((model, arguments))
        automatic = AutoSolver() if isinstance(solver, str) and solver == "auto" else solver
        if pad and isinstance(automatic, AutoSolver):
            solver = automatic.for_direct_call(pattern, few_solves=few_solves)
        backend: Backend | None = None
        if solver is not None:
            backend = backend_for(solver, pattern, few_solves=few_solves)
        indices: Numbers = pattern.indices if counts else None
        # The program of a solver that is written in JAX depends on the mesh, padded or not.
        if not (pad and isinstance(backend, Host | None)):
            return cls(model, numbering.on_device(), backend, indices, nodes)
        layout = padded_layout(numbering)
        if counts:  # the spare values are zeros on the diagonal of a spare equation
            indices = filled(indices, len(layout.sources), len(layout.directions) - 1, axis=1)
        return cls(padded_model(model), layout, backend, indices, nodes)

    def on_nodes(self, values: Numbers, axis: int = -2) -> Numbers:
        if not is_padded(self.model):
            return values
        return filled(values, len(self.model.fixed), axis=axis)

    def padded(self, arguments: T) -> T:
        """`arguments` as the core needs them. A result among them must have no stresses."""

        def pad(part: Any) -> Any:
            if isinstance(part, OnNodes):
                return jax.tree.map(lambda array: self.on_nodes(array, part.axis), part.values)
            if isinstance(part, OnElements):
                groups = self.model.groups
                return {name: filled(rows, len(groups[name])) for name, rows in part.values.items()}
            if isinstance(part, Result) and is_padded(self.model):
                return _resized(part, lambda array, axis, _: self.on_nodes(array, axis))
            return part

        def is_marked(part: Any) -> bool:
            return isinstance(part, OnNodes | OnElements | Result)

        return jax.tree.map(pad, arguments, is_leaf=is_marked)

    def trimmed(self, result: T, model: Model) -> T:
        """The core's result, for the nodes and elements of the user's own `model`."""
        if not is_padded(self.model):
            return result

        def cut(array: np.ndarray, axis: int, group: str | None) -> np.ndarray:
            count = len(model.fixed if group is None else model.groups[group])
            return array.swapaxes(axis, 0)[:count].swapaxes(axis, 0)

        # In NumPy, since JAX would compile a slice for every new size.
        return to_device(_resized(jax.device_get(result), cut))


def _resized(result: Any, resize: Callable[[Any, int, str | None], Any]) -> Any:
    """`resize(array, axis, group)` of every axis that is declared as "node" or "element".

    Axes count from the end, since a batch has more in front. The group is None for nodes.
    """
    changes = {
        name: _resized(part, resize)
        for name, part in vars(result).items()
        if isinstance(part, eqx.Module)
    }
    for name, axes in declared_axes(type(result)).items():
        value = getattr(result, name)
        if name == "active":  # a history's has no names for its axes
            axes = ("node", "direction")
        for axis, kind in enumerate(axes, -len(axes)):
            if kind == "node":
                value = changes[name] = jax.tree.map(lambda x, at=axis: resize(x, at, None), value)
            elif kind == "element" and value is not None:
                value = changes[name] = {key: resize(x, axis, key) for key, x in value.items()}
    return replaced(result, **changes)
