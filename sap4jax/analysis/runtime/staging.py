"""What an analysis hands to its compiled core: the model as it is, or padded to a size class.

Inside a user's `jit`, `vmap` or `grad`, the program is made for that one mesh and wastes no work.
A direct call is padded instead, so that it seldom has to compile.
"""

import weakref
from collections.abc import Callable
from typing import Any, NamedTuple, Self, TypeVar

import jax
import numpy as np

from sap4jax.analysis.results.base import declared_axes
from sap4jax.analysis.results.ownership import fingerprinted
from sap4jax.arrays import Numbers, is_direct, replaced, to_device
from sap4jax.assembly.layout import Layout, numbering_of
from sap4jax.assembly.padding import filled, is_padded, padded_layout, padded_model
from sap4jax.devices import on_cpu
from sap4jax.linalg.backend import Backend, Pattern, Solver
from sap4jax.linalg.host.backend import Host
from sap4jax.linalg.solvers import AutoSolver, backend_for
from sap4jax.model import Model

T = TypeVar("T")

# With more unknowns than this, compiling is a small part of the time and memory matters more.
_MOST_PADDED = 200_000

_DRIFTING: weakref.WeakSet[Pattern] = weakref.WeakSet()


class Stage(NamedTuple):
    model: Model
    layout: Layout
    backend: Backend | None
    pattern: Pattern
    original: Model
    is_direct: bool

    @classmethod
    def of(
        cls,
        model: Model,
        solver: str | Solver | None,
        arguments: Any = (),
        *,
        few_solves: bool = False,
        may_pad: bool = True,
    ) -> Self:
        """`arguments` are all the other inputs of the analysis. Give no solver if none is used."""
        numbering = numbering_of(model)
        pattern = numbering.pattern
        may_pad &= 0 < pattern.size <= _MOST_PADDED and on_cpu()
        direct = is_direct((model, arguments))
        may_pad &= direct
        automatic = AutoSolver() if isinstance(solver, str) and solver == "auto" else solver
        if may_pad and isinstance(automatic, AutoSolver):
            solver = automatic.for_direct_call(pattern, few_solves=few_solves)
        backend = None if solver is None else backend_for(solver, pattern, few_solves=few_solves)
        if may_pad and isinstance(backend, Host | None):
            return cls(
                padded_model(model), padded_layout(numbering), backend, pattern, model, direct
            )
        return cls(model, numbering.on_device(), backend, pattern, model, direct)

    def run(self, core: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        """`core(model, layout, *arguments)`, which returns a result, its `Health` and any more.

        Few models need their solutions corrected, and the code for it takes long to compile. So
        a direct call does without it, until this mesh has once been found to need it.
        """
        arguments = (self.model, self.layout, *arguments)
        if self.is_direct and self.pattern not in _DRIFTING:
            result, (health, *more) = core(*arguments, corrects=False, **options)
            if not health.verdict.drifts:
                return self._finished(result), health, *more
            _DRIFTING.add(self.pattern)
        result, (health, *more) = core(*arguments, corrects=True, **options)
        return self._finished(result), health, *more

    def indices(self) -> Numbers:
        """The row and the column of each of the matrix's values."""
        if not is_padded(self.model):
            return self.pattern.indices
        spare = len(self.layout.directions) - 1
        return filled(self.pattern.indices, len(self.layout.sources), spare, axis=1)

    def on_nodes(self, field: Numbers) -> Numbers:
        """An argument whose last axes are (nodes, 6), as the core needs it."""
        return filled(field, len(self.model.fixed), axis=-2) if is_padded(self.model) else field

    def padded(self, result: T) -> T:
        """An earlier result without stresses, as the core needs it."""
        return _resized(result, self.on_nodes, None) if is_padded(self.model) else result

    def trimmed(self, result: T) -> T:
        """The core's result, for the user's own nodes and elements."""
        if not is_padded(self.model):
            return result
        nodes, groups = len(self.original.fixed), self.original.groups

        def of_elements(name: str, values: np.ndarray) -> np.ndarray:
            return values[..., : len(groups[name]), :]

        known = jax.device_get(result)
        return to_device(_resized(known, lambda field: field[..., :nodes, :], of_elements))

    def _finished(self, result: T) -> T:
        return fingerprinted(self.original, self.trimmed(result))


def _resized(result: Any, of_nodes: Any, of_elements: Any) -> Any:
    changes = {}
    for name, axes in declared_axes(type(result)).items():
        value = getattr(result, name)
        if name == "active" or axes[-2:] == ("node", "direction"):
            changes[name] = of_nodes(value)
        elif axes[-2:] == ("element", "component"):
            changes[name] = {group: of_elements(group, rows) for group, rows in value.items()}
        elif name == "fields" and value is not None:
            changes[name] = _resized(value, of_nodes, of_elements)
    return replaced(result, **changes)
