"""What every result provides. Files, pictures, stores and commands know no more of it than this."""

import dataclasses
import functools
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, NamedTuple, get_args, get_type_hints

import equinox as eqx
import jax
import numpy as np
from jax import Array
from jaxtyping import AbstractArray, Float, Int
from numpy.typing import ArrayLike

from sap4jax.analysis.results.charts import Chart, largest_translation, motion_chart
from sap4jax.analysis.results.ownership import Variants, check_belongs
from sap4jax.analysis.results.states import States
from sap4jax.errors import AnalysisError, ModelError
from sap4jax.model import DIRECTIONS, Model

Axes = tuple[str, ...]
Table = Mapping[str, ArrayLike]
"""Columns of numbers or text, by their headings."""

_CHECKS = ("active", "ok", "digits")
_hints: Callable[[type], dict[str, Any]] = functools.cache(get_type_hints)


class Entries(NamedTuple):
    """Numbers in a row, and the index of each along named axes such as "node"."""

    values: Float[Array, " n"]
    places: dict[str, Int[np.ndarray, " n"]]
    peaks: bool = False
    """Whether they are the peaks in time of the components that were requested."""

    @classmethod
    def of(cls, values: Array, axes: Axes) -> "Entries":
        indices = np.indices(values.shape).reshape(values.ndim, values.size)
        return cls(values.ravel(), dict(zip(axes, indices, strict=True)))


class Result(eqx.Module):
    """What an analysis found: arrays whose axes have names.

    To add your own, subclass this and list the arrays as fields. The annotation of each names its
    axes. Files, pictures and stores then need nothing more, and these names have a meaning:

    - `displacements`, `reactions` and `loads` end in the axes "node direction".
    - `stresses` is a dict with an array for each element group, ending in "element component".
    - One axis in front of those, such as "case" or "time", makes several states to draw. The
      first array that has only this axis labels them.
    - `ok` is false if the analysis failed.

    Override `states`, `tables`, `charts` or `summary` to show more.

    Example:
        ```python
        from jaxtyping import Float


        class EnvelopeResult(sx.extend.Result):
            displacements: Float[jax.Array, "node direction"]
            signed = False


        model = sx.read_deck(sx.example("ten-bar"))[0].model
        result = EnvelopeResult(abs(sx.static(model).displacements).max(axis=0))
        sx.write_vtu("envelope.vtu", model, result)
        ```
    """

    _fingerprint: Int[Array, " _sums"] | None = eqx.field(default=None, kw_only=True)

    heading: ClassVar[str] = ""
    """What a report calls the analysis, if not by its `kind`."""
    signed: ClassVar[bool] = True
    """False if the numbers are magnitudes, which are then coloured but not drawn as a shape."""
    exported: ClassVar[tuple[str, ...] | None] = None
    """The fields that JSON and VTU files hold. By default, all but the checks such as `ok`."""
    _in_repr: ClassVar[tuple[str, ...]] = ()

    @property
    def kind(self) -> str:
        """The name in files: "static" for a `StaticResult`."""
        return type(self).__name__.removesuffix("Result").lower()

    @property
    def whole(self) -> Any:
        """The part with the `displacements` and `stresses` of the whole model."""
        return self

    @classmethod
    def axes(cls) -> dict[str, Axes]:
        """The names of each field's axes. One that is declared with a leading "_" has none."""
        return declared_axes(cls)

    def arrays(self) -> dict[str, Any]:
        """The public fields that hold arrays, by name."""
        found = {name: getattr(self, name) for name in declared_axes(type(self))}
        return {name: value for name, value in found.items() if value is not None}

    def exports(self) -> dict[str, Any]:
        """The arrays that JSON and VTU files hold."""
        arrays = self.arrays()
        names = self.exported or [name for name in arrays if name not in _CHECKS]
        return {name: arrays[name] for name in names}

    def records(self) -> dict[str, list[dict[str, Any]]]:
        """What a JSON file holds besides arrays: lists of records, by name."""
        return {}

    def entries(self, name: str, group: str | None = None) -> Entries | None:
        """The numbers of a field that a study chooses from, or None if there is no such field."""
        values = self.arrays().get(name)
        if values is None:
            return None
        return Entries.of(values if group is None else values[group], self.axes()[name])

    def states(self, model: Model) -> States:
        """The states of the whole model that can be drawn, such as load cases."""
        arrays, axes = jax.device_get(self.arrays()), self.axes()
        nodal = [name for name in self.exports() if axes[name][-2:] == ("node", "direction")]
        if not nodal:
            return States.none(model)
        motion = "displacements" if "displacements" in nodal else nodal[0]
        leading = axes[motion][:-2]
        if len(leading) > 1:
            raise ModelError(f"{motion} can be drawn with only one axis in front of its nodes")
        axis = "".join(leading)

        def by_state(name: str) -> Any:
            if name not in arrays or axes[name][:-2] != leading:
                return None
            return arrays[name] if leading else jax.tree.map(lambda x: x[None], arrays[name])

        marks = next((arrays[name] for name in arrays if axis and axes[name] == leading), None)
        counted = np.arange(len(by_state(motion))) + 1 if marks is None else marks
        noun = "Load case" if axis == "case" else axis.capitalize()
        labels = [f"{noun} {mark:.6g}" for mark in counted] if axis else ["Response"]
        if axis == "case" and marks is None and len(model.case_names) == len(labels):
            labels = [f"{noun} {name}" for name in model.case_names]
        others = {name: by_state(name) for name in nodal if name not in (motion, "reactions")}
        return States(
            model,
            labels,
            by_state(motion),
            by_state("stresses") or {},
            by_state("reactions"),
            by_state("loads"),
            {name: values for name, values in others.items() if values is not None},
            axis=axis,
            marks=counted if axis == "time" else marks,
            signed=self.signed,
        )

    def tables(self, model: Model) -> dict[str, Table]:
        """Tables for the report, by heading. By default, the arrays that have one axis."""
        tables: dict[str, dict[str, ArrayLike]] = {}
        for name, values in self.exports().items():
            if len(axes := self.axes()[name]) == 1 and not isinstance(values, dict):
                numbers = np.arange(len(values)) + 1
                tables.setdefault(f"By {axes[0] or name}", {"number": numbers})[name] = values
        return dict(tables)

    def facts(self) -> dict[str, str]:
        """Figures for the head of the report. By default, the arrays that are single numbers."""
        return {
            name.replace("_", " ").capitalize(): f"{float(value):.6g}"
            for name, value in self.exports().items()
            if np.isscalar(value) or getattr(value, "shape", None) == ()
        }

    def charts(self, model: Model) -> list[Chart]:
        """Charts for plots and the report. By default, the largest motion through the states."""
        states = self.states(model)
        if len(states) < 2 or states.marks is None:
            return []
        return [motion_chart(f"Displacement by {states.axis}", states.marks, states)]

    def summary(self, model: Model) -> str:
        """One line for the terminal."""
        if not (states := self.states(model)):
            return repr(self)
        state, node, direction = place = largest_translation(states.displacements)
        label, number = states.labels[state], model.names.label("node", node)
        lone = states.axis == "case" and len(states) == 1 and model.names.nodes is not None
        where = f", {label[:1].lower()}{label[1:]}" if states.axis and not lone else ""
        return (
            f"largest displacement {states.displacements[place]:.6g} at node {number} in "
            f"{DIRECTIONS[direction]}{where}"
        )

    def __repr__(self) -> str:
        arrays, names = self.arrays(), ("ok", *(self._in_repr or self.exports()))
        parts = [f"{name}: {_shape_and_range(arrays[name])}" for name in names if name in arrays]
        return f"{type(self).__name__}({', '.join(parts)})"


def _shape_and_range(value: Any) -> str:
    if isinstance(value, dict):
        return " ".join(value) or "none"
    if isinstance(value, jax.core.Tracer) or not hasattr(value, "shape"):
        return repr(value)
    array = np.asarray(value)
    if array.dtype == bool:
        return f"{array.sum()} of {array.size}" if array.ndim else str(array)
    words, array = (" amplitudes", np.abs(array)) if np.iscomplexobj(array) else ("", array)
    span = f"{words} from {array.min():.4g} to {array.max():.4g}" if array.size else ""
    return f"{array.shape}{span}"


def declared_axes(module: type) -> dict[str, Axes]:
    """The axes of each public field of a class, read from its jaxtyping annotations."""
    hints = _hints(module)
    return {
        field.name: _axes_in(hints[field.name])
        for field in dataclasses.fields(module)
        if not field.name.startswith("_") and not field.metadata.get("static")
    }


def _axes_in(hint: Any) -> Axes:
    if isinstance(hint, type) and issubclass(hint, AbstractArray):
        return tuple(name if name[0].isalpha() else "" for name in hint.dim_str.split())
    return next(filter(None, map(_axes_in, get_args(hint))), ())


def states_of(model: Model, result: Result | None, variants: Variants = "accept") -> States:
    """The states of `result`, once it is known to be one sound result of this model."""
    if result is None:
        return States.none(model)
    if not isinstance(result, Result):
        raise TypeError(f"expected the result of an analysis, not a {type(result).__name__}")
    arrays, axes = result.arrays(), result.axes()
    if np.ndim(arrays.get("ok", True)) or any(
        np.ndim(leaf) > len(axes[name]) > 0
        for name, value in arrays.items()
        for leaf in jax.tree.leaves(value)
    ):
        raise ModelError("the result is a batch: pick one design, as with jax.tree.map")
    if not arrays.get("ok", True):
        raise AnalysisError("the analysis failed (ok is false), so there is nothing to show")
    check_belongs(model, result, variants)
    return jax.device_get(result).states(model)
