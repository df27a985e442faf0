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

from sap4jax.analysis.results.charts import Chart, Curve, largest_translation, motion_chart
from sap4jax.analysis.results.mesh_fields import MeshField, WithAxes, mesh_axis, sorted_out
from sap4jax.analysis.results.ownership import Variants, check_belongs
from sap4jax.analysis.results.states import States
from sap4jax.errors import AnalysisError, ModelError
from sap4jax.model import DIRECTIONS, Model

Axes = tuple[str, ...]
Table = Mapping[str, ArrayLike]
"""Columns of numbers or text, by their headings."""

_CHECKS = ("active", "ok", "digits")
_hints: Callable[[type], dict[str, Any]] = functools.cache(get_type_hints)


class IndexedValues(NamedTuple):
    """Numbers in a row, and the index of each along named axes such as "node"."""

    values: Float[Array, " n"]
    places: dict[str, Int[np.ndarray, " n"]]
    peaks: bool = False
    """Whether they are the peaks in time of the components that were requested."""

    @classmethod
    def of(cls, values: Array, axes: Axes) -> "IndexedValues":
        indices = np.indices(values.shape).reshape(values.ndim, values.size)
        return cls(values.ravel(), dict(zip(axes, indices, strict=True)))


class Result(eqx.Module):
    """What an analysis found: arrays whose axes have names.

    To add your own, subclass this and list the arrays as fields. The annotation of each names its
    axes. Files, pictures and stores then need nothing more, and these names have a meaning:

    - `displacements`, `reactions` and `loads` end in the axes "node direction".
    - `stresses` is a dict with an array for each element group, ending in "element component".
    - Any other array with the axis "node", such as "time node", is a field on the nodes. A dict
      by group with the axis "element" is a field on the elements. There need be no motion.
    - One axis in front of those, such as "case" or "time", makes several states to draw. The
      first array that has only this axis labels them.
    - Any array may be complex. Files then hold NAME_real and NAME_imag.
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

    def entries(self, name: str, group: str | None = None) -> IndexedValues | None:
        """The numbers of a field that a study chooses from, or None if there is no such field."""
        values = self.arrays().get(name)
        if values is None:
            return None
        return IndexedValues.of(values if group is None else values[group], self.axes()[name])

    def states(self, model: Model) -> States:
        """The states of the whole model that can be drawn, such as load cases."""
        arrays, axes, motion = jax.device_get(self.arrays()), self.axes(), _motion_of(self)
        if motion is not None and len(axes[motion]) > 3:
            raise ModelError(f"{motion} can be drawn with only one axis in front of its nodes")
        places = {name: mesh_axis(model, arrays[name], axes[name]) for name in self.exports()}
        if motion is None and set(places.values()) <= {None}:
            return States.none(model)
        # The axis of the states is that of the motion, or else of the first field that has one.
        first = motion or next((name for name in places if places[name] == 1), None)
        leading = () if first is None else axes[first][: -2 if motion else 1]
        count = len(jax.tree.leaves(arrays[first])[0]) if first and leading else 1
        axis = "".join(leading)

        def by_state(name: str) -> Any:
            if not motion or name not in arrays or axes[name][:-2] != leading:
                return None
            return arrays[name] if leading else jax.tree.map(lambda x: x[None], arrays[name])

        along = (x for name, x in arrays.items() if axis and axes[name] == leading)
        marks = next((x for x in along if isinstance(x, np.ndarray) and np.isrealobj(x)), None)
        counted = np.arange(count) + 1 if marks is None else marks
        noun = "Load case" if axis == "case" else axis.capitalize()
        labels = [f"{noun} {mark:.6g}" for mark in counted] if axis else ["Response"]
        if axis == "case" and marks is None and len(model.case_names) == len(labels):
            labels = [f"{noun} {name}" for name in model.case_names]
        return States(
            model,
            labels,
            by_state(motion) if motion else np.broadcast_to(0.0, (count, *model.fixed.shape)),
            by_state("stresses") or {},
            by_state("reactions"),
            by_state("loads"),
            axis=axis,
            marks=counted if axis == "time" else marks,
            signed=self.signed,
            has_motion=motion is not None,
        )

    def tables(self, model: Model) -> dict[str, Table]:
        """Tables for the report, by heading. By default, the arrays that have one axis."""
        tables: dict[str, dict[str, Any]] = {}
        shapes = {}
        for name, (values, axes) in off_mesh(model, self).items():
            if values.ndim == 1:
                numbers = {"number": np.arange(len(values)) + 1}
                tables.setdefault(f"By {''.join(axes) or name}", numbers)[name] = values
            elif values.ndim:
                shapes[name] = str(values.shape)
        if shapes:
            tables["Only in JSON and VTU files"] = {"array": [*shapes], "shape": [*shapes.values()]}
        return dict(tables)

    def facts(self) -> dict[str, str]:
        """Figures for the head of the report. By default, the arrays that are single numbers."""
        return {
            name.replace("_", " ").capitalize(): f"{np.asarray(value).item():.6g}"
            for name, value in self.exports().items()
            if np.isscalar(value) or getattr(value, "shape", None) == ()
        }

    def charts(self, model: Model) -> list[Chart]:
        """Charts for plots and the report. By default, the largest motion through the states."""
        states = self.states(model)
        if len(states) < 2 or states.marks is None:
            return []
        if states.has_motion:
            return [motion_chart(f"Displacement by {states.axis}", states.marks, states)]
        charts = []
        for name, values in _nodal_scalars(self, states).items():
            node = int(np.ptp(values, axis=0).argmax())  # where it changes most
            curve = Curve(f"node {model.names.label('node', node)}", states.marks, values[:, node])
            charts.append(
                Chart(f"{name} by {states.axis}", states.axis.capitalize(), name, [curve])
            )
        return charts

    def summary(self, model: Model) -> str:
        """One line for the terminal."""
        if not (states := self.states(model)):
            return repr(self)
        if not states.has_motion:
            scalars = _nodal_scalars(self, states).items()
            ranges = (f"{name} from {x.min():.6g} to {x.max():.6g}" for name, x in scalars)
            return "; ".join(ranges) or repr(self)
        state, node, direction = place = largest_translation(states.displacements)
        label, number = states.labels[state], model.names.label("node", node)
        lone = states.axis == "case" and len(states) == 1 and model.names.nodes is not None
        where = f", {label[:1].lower()}{label[1:]}" if states.axis and not lone else ""
        value = states.displacements[place]
        noun, value = ("amplitude", abs(value)) if states.is_complex else ("displacement", value)
        return f"largest {noun} {value:.6g} at node {number} in {DIRECTIONS[direction]}{where}"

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


def exports_with_axes(result: Result) -> WithAxes:
    axes = result.axes()
    return {name: (values, axes[name]) for name, values in result.exports().items()}


def off_mesh(model: Model, result: Result) -> WithAxes:
    """The real arrays, or parts of complex ones, that lie on neither the nodes nor the elements."""
    exports = exports_with_axes(result).items()
    return sorted_out(model, {name: x for name, x in exports if mesh_axis(model, *x) is None})[1]


def _motion_of(result: Result) -> str | None:
    """The name of the array that is drawn as the displacements."""
    axes = result.axes()
    nodal = [name for name in result.exports() if axes[name][-2:] == ("node", "direction")]
    return "displacements" if "displacements" in nodal else next(iter(nodal), None)


def _fields(result: Result, states: States) -> dict[str, MeshField]:
    """The arrays on the mesh for which `states` have no place of their own."""
    arrays = exports_with_axes(result)
    placed = {"stresses": bool(states.stresses), "reactions": states.reactions is not None}
    for name in (_motion_of(result), *filter(placed.get, placed)):
        arrays.pop(name or "", None)
    for name, values in states.others.items():
        arrays[name] = values, (states.axis, "node", "direction")[: np.ndim(values)]
    return sorted_out(states.model, arrays, states.axis, len(states))[0]


def _nodal_scalars(result: Result, states: States) -> dict[str, Float[np.ndarray, "states nodes"]]:
    return {
        name: np.broadcast_to(field.values.astype(float), states.displacements.shape[:2])
        for name, field in _fields(result, states).items()
        if field.on_nodes and field.is_scalar
    }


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
    result = jax.device_get(result)
    states = result.states(model)
    shares, springs = states.load_shares(), getattr(result, "spring_reactions", ())
    loaded = shares is not None and states.signed and np.any(np.asarray(shares))
    return dataclasses.replace(
        states,
        fields=_fields(result, states),
        spring_reactions=np.asarray(springs)
        if np.shape(springs) == states.displacements.shape
        else None,
        shares=np.asarray(shares) if loaded else None,
        second_order=getattr(result, "second_order", False),
        gravity_case=getattr(result, "gravity_case", None),
    )
