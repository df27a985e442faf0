"""The arrays that a store holds for one design, with their names and the names of their axes."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import PyTree

from sap4jax.analysis.history.result import HistoryResult
from sap4jax.analysis.modal import ModalResult
from sap4jax.analysis.results.base import Axes, Result
from sap4jax.analysis.spectrum import SpectrumResult
from sap4jax.analysis.static import StaticResult
from sap4jax.errors import ModelError
from sap4jax.studies.design import subjects
from sap4jax.studies.design.subjects import Subject
from sap4jax.studies.jacobians import linearised
from sap4jax.studies.sampling.location import is_plain


def _usual(*results: type[Result]) -> dict[tuple[str, int], Axes]:
    return {
        (name.partition(".")[0], len(axes)): axes
        for result in results
        for name, axes in result.axes().items()
    }


# An array that no result declares, as in a plain dict, borrows the axes of the usual array with
# its name and number of axes. Failing that, its axes are named after itself.
_USUAL = _usual(StaticResult, ModalResult, SpectrumResult) | {
    (name, count): ("case", "node", "direction")[-count:]
    for name in ("loads", "spring_reactions", "active")
    for count in (2, 3)
}
_USUAL["nodal_von_mises", 2] = ("case", "node")
_USUAL_IN_TIME = _usual(HistoryResult)
_SHARED_BY_GROUPS = ("case", "time")


class Column(NamedTuple):
    """One array of a store, without its leading axis of designs."""

    shape: tuple[int, ...]
    dtype: np.dtype
    axes: tuple[str, ...]


@jax.tree_util.register_pytree_node_class
class NamedArrays(dict[str, Any]):
    """Arrays by name. The axes that their result declares pass through `jit` with them."""

    def __init__(self, arrays: Mapping[str, Any], axes: Mapping[str, Axes]) -> None:
        super().__init__(arrays)
        self.axes = axes

    def tree_flatten(self) -> tuple[list[Any], Any]:
        names = tuple(sorted(self))
        return [self[name] for name in names], (names, tuple(self.axes.items()))

    @classmethod
    def tree_unflatten(cls, fixed: Any, arrays: Iterable[Any]) -> "NamedArrays":
        return cls(dict(zip(fixed[0], arrays, strict=True)), dict(fixed[1]))


@dataclass(frozen=True, eq=False)
class Recorder:
    """What is kept of the analysis of one design."""

    analysis: Callable[[Any], PyTree]
    model: Subject
    fields: Sequence[str] | None
    jacobians: Sequence[str]

    def __call__(self, design: dict[str, Array]) -> dict[str, Array]:
        if not self.jacobians:
            results = self._results(design)
            return NamedArrays(self._kept(results), results.axes)

        def differentiated(design: dict[str, Array]) -> tuple[PyTree, NamedArrays]:
            results = self._results(design)
            chosen = _chosen(_inexact(results), self.jacobians)
            # Reverse mode gives the slopes of real numbers only.
            return {name: _as_reals(array) for name, array in chosen.items()}, results

        linear = linearised(differentiated, design)
        ok = linear.extra["ok"]
        slopes = {
            _jacobian(field, name): jnp.where(ok, block, jnp.nan)
            for field, parts in linear.jacobian.items()
            for name, block in jax.tree.map(_from_reals, *parts).items()
        }
        kept = self._kept(linear.extra) | slopes | {"ok": ok & _all(jnp.isfinite, slopes)}
        return NamedArrays(kept, linear.extra.axes)

    def of(self, found: PyTree, design: Mapping[str, Any]) -> NamedArrays:
        """What is kept of a direct call. It is in NumPy, since JAX would compile for each mesh."""
        results = self._judged(found, design, np)
        return NamedArrays(self._kept(results), results.axes)

    def _results(self, design: dict[str, Array]) -> NamedArrays:
        return self._judged(self.analysis(subjects.changed(self.model, design)), design, jnp)

    def _judged(self, found: PyTree, design: Mapping[str, Any], numpy: Any) -> NamedArrays:
        leaves = list(self._leaves(found))
        results = {_name(path): numpy.asarray(leaf) for path, leaf in leaves}
        if not results:
            raise ModelError("the analysis returned no arrays: it must return its results")
        if len(results) < len(leaves):
            raise ModelError("two results have the same name in a store: rename one")
        for name in results:
            if name in design or not is_plain(name):
                raise ModelError(f"a result cannot be called {name!r} in a store: rename it")
        verdicts = {name: results[name] for name in results if name.split(".")[-1] == "ok"}
        # A function that gives its own verdict may mean an infinity, but never a NaN.
        sound = (lambda values: ~numpy.isnan(values)) if "ok" in results else numpy.isfinite
        kept = _inexact(self._kept(results) if "ok" in results else results)
        results["ok"] = _all(numpy.asarray, verdicts, numpy) & _all(sound, kept, numpy)
        return NamedArrays(results, found.axes() if isinstance(found, Result) else {})

    def _leaves(self, tree: PyTree, stem: tuple = ()) -> Iterator[tuple[tuple, Any]]:
        """A result gives its public arrays, but its `digits` only if they are asked for."""
        if isinstance(tree, Result):
            tree, asked = tree.arrays(), [*(self.fields or ()), *self.jacobians]
            if _name((*stem, jax.tree_util.DictKey("digits"))) not in asked:
                tree.pop("digits", None)
        for path, leaf in jax.tree.leaves_with_path(tree, lambda node: isinstance(node, Result)):
            if isinstance(leaf, Result):
                yield from self._leaves(leaf, stem + path)
            else:
                yield stem + path, leaf

    def _kept(self, results: dict[str, Array]) -> dict[str, Array]:
        return results if self.fields is None else _chosen(results, [*self.fields, "ok"])


def columns(subject: Subject, design: Mapping[str, Any], results: NamedArrays) -> dict[str, Column]:
    """The layout of a store, from the shapes of one design and of what is recorded of it."""
    usual = _USUAL_IN_TIME if "times" in results else _USUAL
    model = subjects.model_of(subject)
    axes = {name: _parameter_axes(subject, name, values.ndim) for name, values in design.items()}
    for name, array in results.items():
        field, _, part = name.partition(".")
        own = results.axes.get(name, results.axes.get(field, ()))
        if len(own) != array.ndim:
            own = usual.get((field, array.ndim), ("",) * array.ndim)
        axes[name] = (
            _in_group(part, own) if part and (model is None or part in model.groups) else own
        )
    for field in results:
        for name in design:
            if _jacobian(field, name) in results:
                inputs = tuple(f"{axis}.varied" for axis in axes[name])
                axes[_jacobian(field, name)] = axes[field] + inputs

    sizes = {"direction": 6, "axis": 3} | ({} if model is None else {"node": len(model.fixed)})

    def column(name: str, array: Any) -> Column:
        """An axis keeps its usual name unless an axis of another length has it."""
        names = tuple(
            axis if axis and sizes.setdefault(axis, size) == size else f"{name}.axis{position}"
            for position, (axis, size) in enumerate(zip(axes[name], array.shape, strict=True), 1)
        )
        return Column(array.shape, np.dtype(array.dtype), names)

    return {name: column(name, array) for name, array in {**design, **results}.items()}


def _parameter_axes(subject: Subject, name: str, rank: int) -> Axes:
    if subjects.model_of(subject) is None or subjects.is_setting(subject, name):
        return tuple(f"{name}.axis{position + 1}" for position in range(rank))
    return _in_group(name.rpartition(".")[0], subjects.axes_of(subject, name, rank))


def _in_group(group: str, axes: tuple[str, ...]) -> tuple[str, ...]:
    if "element" not in axes:
        return axes
    return tuple(axis if axis in _SHARED_BY_GROUPS else f"{group}.{axis}" for axis in axes)


def _jacobian(field: str, parameter: str) -> str:
    return f"jacobian.{field}.{parameter}"


def _name(path: tuple) -> str:
    return jax.tree_util.keystr(path, simple=True, separator=".") or "response"


def _all(test: Callable[[Array], Array], arrays: Mapping[str, Array], numpy: Any = jnp) -> Array:
    return numpy.array([test(values).all() for values in arrays.values()], bool).all()


def _inexact(results: Mapping[str, Array]) -> dict[str, Array]:
    return {name: array for name, array in results.items() if array.dtype.kind in "fc"}


def _as_reals(array: Array) -> tuple[Array, ...]:
    return (array.real, array.imag) if jnp.iscomplexobj(array) else (array,)


def _from_reals(real: Array, imag: Array | None = None) -> Array:
    return real if imag is None else jax.lax.complex(real, imag)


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
