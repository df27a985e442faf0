"""The arrays that a store holds for one design, with their names and the names of their axes."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import PyTree

from sap4jax.errors import ModelError
from sap4jax.model import Model
from sap4jax.studies import parameters
from sap4jax.studies.derivatives import linearised

_OF_NODES = ("displacements", "reactions", "loads", "spring_reactions", "active")
_OF_MODES = ("frequencies", "eigenvalues", "residuals", "retained", "spectral_displacements")

# By a field's name and its number of axes. Any other array's axes are named after itself.
_AXES = {
    **{(name, 3): ("case", "node", "direction") for name in _OF_NODES},
    **{(name, 1): ("mode",) for name in _OF_MODES},
    **{(name, 2): ("node", "direction") for name in _OF_NODES},
    **{(name, 2): ("mode", "axis") for name in ("participation", "effective_masses")},
    ("shapes", 3): ("mode", "node", "direction"),
    ("total_mass", 1): ("axis",),
    ("stresses", 3): ("case", "element", "component"),
    ("stresses", 2): ("element", "component"),
}
_HISTORY_AXES = {
    ("times", 1): ("time",),
    **{(name, 2): ("time", "request") for name in ("displacements", "velocities", "accelerations")},
    ("stresses", 2): ("time", "stress_request"),
    ("displacement_histories", 2): ("request", "time"),
    ("displacement_histories", 1): ("request",),
    ("stress_histories", 2): ("stress_request", "time"),
    ("stress_histories", 1): ("stress_request",),
}
_SHARED_BY_GROUPS = ("case", "time")


class Column(NamedTuple):
    """One array of a store, without its leading axis of designs."""

    shape: tuple[int, ...]
    dtype: np.dtype
    axes: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Recorder:
    """What is kept of the analysis of one design."""

    analysis: Callable[[Model], PyTree]
    model: Model
    fields: Sequence[str] | None
    jacobians: Sequence[str]

    def __call__(self, design: dict[str, Array]) -> dict[str, Array]:
        if not self.jacobians:
            return self._kept(self._results(design))

        def differentiated(design: dict[str, Array]) -> tuple[dict[str, Array], dict[str, Array]]:
            results = self._results(design)
            return _chosen(_reals(results), self.jacobians), results

        linear = linearised(differentiated, design)
        ok = linear.extra["ok"]
        slopes = {
            _jacobian(field, name): jnp.where(ok, block, jnp.nan)
            for field, blocks in linear.jacobian.items()
            for name, block in blocks.items()
        }
        return self._kept(linear.extra) | slopes | {"ok": ok & _all(jnp.isfinite, slopes)}

    def _results(self, design: dict[str, Array]) -> dict[str, Array]:
        leaves = jax.tree.leaves_with_path(self.analysis(self.model.update(design)))
        results = {_name(path): jnp.asarray(leaf) for path, leaf in leaves}
        if not results:
            raise ModelError("the analysis returned no arrays: it must return its results")
        if len(results) < len(leaves):
            raise ModelError("two results have the same name in a store: rename one")
        for name in results:
            if name in (*design, "mesh", "written", "zarr.json") or not _is_plain(name):
                raise ModelError(f"a result cannot be called {name!r} in a store: rename it")
        verdicts = {name: results[name] for name in results if name.split(".")[-1] == "ok"}
        # A function that gives its own verdict may mean an infinity, but never a NaN.
        sound = (lambda values: ~jnp.isnan(values)) if "ok" in results else jnp.isfinite
        kept = _reals(self._kept(results | {"ok": jnp.array(True)}) if "ok" in results else results)
        return results | {"ok": _all(jnp.asarray, verdicts) & _all(sound, kept)}

    def _kept(self, results: dict[str, Array]) -> dict[str, Array]:
        return results if self.fields is None else _chosen(results, [*self.fields, "ok"])


def columns(
    model: Model, design: Mapping[str, Any], results: Mapping[str, Any]
) -> dict[str, Column]:
    """The layout of a store, from the shapes of one design and of what is recorded of it."""
    table = _HISTORY_AXES if "times" in results else _AXES
    axes = {name: _in_group(name.split(".")[0], parameters.axes(model, name)) for name in design}
    for name, array in results.items():
        field, _, part = name.partition(".")
        own = table.get((field, array.ndim), ("",) * array.ndim)
        axes[name] = _in_group(part, own) if part in model.groups else own
    for field in results:
        for name in design:
            if _jacobian(field, name) in results:
                inputs = tuple(f"{axis}.varied" for axis in axes[name])
                axes[_jacobian(field, name)] = axes[field] + inputs

    sizes = {"node": len(model.coordinates), "direction": 6, "axis": 3}

    def column(name: str, array: Any) -> Column:
        """An axis keeps its usual name unless an axis of another length has it."""
        names = tuple(
            axis if axis and sizes.setdefault(axis, size) == size else f"{name}.axis{position}"
            for position, (axis, size) in enumerate(zip(axes[name], array.shape, strict=True), 1)
        )
        return Column(array.shape, np.dtype(array.dtype), names)

    return {name: column(name, array) for name, array in {**design, **results}.items()}


def _in_group(group: str, axes: tuple[str, ...]) -> tuple[str, ...]:
    if "element" not in axes:
        return axes
    return tuple(axis if axis in _SHARED_BY_GROUPS else f"{group}.{axis}" for axis in axes)


def _jacobian(field: str, parameter: str) -> str:
    return f"jacobian.{field}.{parameter}"


def _name(path: tuple) -> str:
    return jax.tree_util.keystr(path, simple=True, separator=".") or "response"


def _is_plain(name: str) -> bool:
    """Whether `name` is safe as the name of a folder."""
    return name[0].isalnum() and all(letter.isalnum() or letter in "._- " for letter in name)


def _all(test: Callable[[Array], Array], arrays: Mapping[str, Array]) -> Array:
    return jnp.array([test(values).all() for values in arrays.values()], bool).all()


def _reals(results: Mapping[str, Array]) -> dict[str, Array]:
    return {name: array for name, array in results.items() if array.dtype.kind == "f"}


def _chosen(results: Mapping[str, Array], fields: Iterable[str]) -> dict[str, Array]:
    """The named fields. "stresses" stands for "stresses.truss1" and all others like it."""
    chosen: dict[str, Array] = {}
    for field in fields:
        found = {
            name: array for name, array in results.items() if f"{name}.".startswith(f"{field}.")
        }
        if not found:
            raise ModelError(f"there is no field {field!r} among {', '.join(results)}")
        chosen |= found
    return chosen
