"""Whether a result belongs to a model.

Member forces, nodal stresses, pictures and files take a model and a result. With another design
or other loads on the same mesh, every shape fits and the answer is wrong. So a result carries a
fingerprint of its model: a short array, which is copied, batched and compiled like its others.

Each input x of the model has the signature log|x| + w.x / |x|, where the weights w are fixed. That
is free of units, and round-off in x barely moves it, which could not be said of a hash. Each input
also has a direction, which follows from its name. The fingerprint is the sum of the signatures
along their directions. So it has one shape for all models, and if a single input has changed, the
direction of the difference names it.
"""

import functools
import hashlib
import re
from collections.abc import Callable, Iterator
from typing import Any, Literal, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Int

from sap4jax import devices
from sap4jax.arrays import Numbers, is_traced, replaced, to_device
from sap4jax.elements.fields import inputs
from sap4jax.errors import ModelError, warn
from sap4jax.model import Model

R = TypeVar("R")
Variants = Literal["accept", "warn", "refuse"]
Inputs = dict[tuple[str, bool], Numbers]
"""Arrays by their names, and by whether they are loads."""

# A fingerprint is a 1, then sums for the structure, and sums for its element loads. The 1 shows
# that no arithmetic has been done on it, as by `jax.tree.map`.
_LENGTH, _STRUCTURE, _LOADS = 9, slice(1, 5), slice(5, 9)
# It counts in whole units of this size, so that it has no derivative and is never NaN.
_UNIT = 1e-12
# An input that was worked out in single precision may differ by 1e-7 inside and outside `jit`.
_TOLERANCE = 1e-6
# Larger numbers have no square. They count as -1, and so do infinities and NaN.
_LARGEST = 1e150

# Besides the factors of load sets, these inputs are loads. Modes do not depend on them.
_LOAD_NAMES = re.compile(
    "load|span_|forces|pressure|fluid|temperature|thermal|expansion|weight|acceleration|spin"
    "|^displacement$|^rotation$"
)
_FOREIGN = "the result belongs to another model, since {}: pass the model that was analysed"
# For what does not declare its axes, such as a `SimpleNamespace` of arrays.
_ON_NODES, _ON_ELEMENTS = ("node", "direction"), ("element", "component")
_USUAL_AXES = {"displacements": _ON_NODES, "shapes": _ON_NODES, "stresses": _ON_ELEMENTS}


def fingerprinted(model: Model, result: R) -> R:
    """`result` with the fingerprint of the user's own `model`, if it is a `Result`."""
    if not hasattr(result, "_fingerprint"):
        return result
    batch = np.shape(getattr(result, "ok", True))  # a history may be of many records
    return replaced(result, _fingerprint=_fingerprint(_inputs(model), batch))


def check_belongs(model: Model, result: Any, variants: Variants = "accept") -> None:
    """Refuse the result of another mesh, and warn of that of another design.

    `variants` says what to do if the result has other load cases, or moves where the model is
    fixed. Nodal loads and masses may always differ, since nothing is worked out from them again.
    """
    check_mesh(model, result)
    if variants != "accept" and (cause := _variation(model, result)):
        if variants == "refuse":
            raise ModelError(_FOREIGN.format(cause))
        warn(_FOREIGN.format(cause))
    elif changed := _changed_input(model, result):
        warn(
            f"the result is that of a model with other {changed}, so what follows from the two "
            "together is true of neither: pass the model that was analysed"
        )


def check_mesh(model: Model, result: Any) -> None:
    """The part of `check_belongs` that looks at shapes alone.

    A result may leave out groups. Beside a motion, it may have arrays on only some of the nodes.
    """
    groups, of_motions, of_others = set[tuple[str, int]](), set[int](), set[int]()
    for values, axes in _arrays(result):
        if isinstance(values, dict) and axes[-2:] == _ON_ELEMENTS:
            groups |= {(name, rows.shape[-2]) for name, rows in values.items()}
        elif "node" in axes and len(shape := getattr(values, "shape", ())) >= len(axes):
            nodes = shape[axes.index("node") - len(axes)]
            (of_motions if axes[-2:] == _ON_NODES else of_others).add(nodes)
    other_groups = groups - {(name, len(group)) for name, group in model.groups.items()}
    if other_groups or (of_motions or of_others) - {len(model.fixed)}:
        raise ModelError(_FOREIGN.format("their nodes or elements differ"))


def _arrays(result: Any) -> Iterator[tuple[Any, tuple[str, ...]]]:
    """The arrays of a result, and of its part for the whole model, with the names of their axes."""
    yield getattr(result, "active", None), _ON_NODES
    for part in (result, getattr(result, "whole", ())):
        for name, axes in (part.axes() if hasattr(part, "axes") else _USUAL_AXES).items():
            yield getattr(part, name, None), axes


def _variation(model: Model, result: Any) -> str | None:
    cases = np.shape(getattr(result, "loads", ()))[-3:-2]
    if cases and cases != model.load_multipliers.shape[:1]:
        return "their load cases differ"
    active = getattr(result, "active", False)
    if not is_traced(active) and np.any(np.asarray(active) & model.fixed.value):
        return "it moves where this model is fixed"
    return None


def _changed_input(model: Model, result: Any) -> str | None:
    """What differs between `model` and the one that was analysed, if that can be known."""
    carried = getattr(result, "_fingerprint", None)
    if carried is None or is_traced((model, carried)):
        return None
    carried = np.asarray(carried)
    if carried.dtype != np.int64 or carried.shape[-1:] != (_LENGTH,):
        return None
    given, rows = _inputs(model), carried.reshape(-1, _LENGTH)
    differences = rows[rows[:, 0] == 1] * _UNIT - _known_sum(given)
    parts = {"coordinates or element properties": _STRUCTURE}
    if result.axes().get("displacements") == ("case", *_ON_NODES):
        parts["element loads or temperatures"] = _LOADS
    for words, part in parts.items():
        for difference in differences[np.abs(differences[:, part]).max(axis=1) > _TOLERANCE][:1]:
            along = difference[part] / np.linalg.norm(difference[part])
            names = (key[0] for key in given if abs(_direction(*key)[part] @ along) > 1 - 1e-6)
            return next(names, words)
    return None


def _inputs(model: Model) -> Inputs:
    found: Inputs = {
        ("coordinates", False): model.coordinates,
        ("temperatures", True): model.temperatures,
        ("load_multipliers", True): model.load_multipliers,
    }
    for label, group in model.groups.items():
        found[f"{label}.connectivity", False] = group.connectivity.value
        for name, spec in inputs(group).items():
            if spec.role == "real":
                is_load = "sets" in spec.shape or bool(_LOAD_NAMES.search(name))
                found[f"{label}.{name}", is_load] = getattr(group, name)
    return found


@functools.cache
def _direction(name: str, is_load: bool) -> Float[np.ndarray, " length"]:
    """A unit vector that is as good as random, and is the same in every process."""
    draws = np.frombuffer(hashlib.sha256(name.encode()).digest(), "<i4")[:4].astype(float)
    direction = np.zeros(_LENGTH)
    direction[_LOADS if is_load else _STRUCTURE] = draws / np.linalg.norm(draws)
    return direction


def _fingerprint(given: Inputs, batch: tuple[int, ...]) -> Int[Array, "*batch length"]:
    """NumPy sums the inputs that are known, so that a program holds only those that it varies."""
    traced = {key: x for key, x in given.items() if isinstance(x, jax.core.Tracer)}
    given = given | jax.lax.stop_gradient(traced)  # under `grad` alone, that makes them known
    traced = {key: given[key] for key in traced if is_traced(given[key])}
    known = _known_sum({key: x for key, x in given.items() if key not in traced})
    if not traced:
        return to_device(_in_units(known, batch, np))
    return _with_traced(known, traced, batch=batch)


def _known_sum(given: Inputs) -> Float[np.ndarray, " length"]:
    arrays = {key: np.asarray(x).ravel() for key, x in given.items() if x.size}
    if not arrays:
        return np.zeros(_LENGTH)
    sizes = [len(x) for x in arrays.values()]
    longest, starts = _weights(max(sizes).bit_length()), np.cumsum([0, *sizes[:-1]])
    weights = np.concatenate([longest[:size] for size in sizes])
    return _summed(arrays, weights, lambda terms: np.add.reduceat(terms, starts), np)


@functools.cache
def _weights(bits: int) -> Float[np.ndarray, " count"]:
    return np.cos(np.arange(2**bits))


@functools.partial(devices.jit, static_argnames="batch")
def _with_traced(known: Array, given: Inputs, batch: tuple[int, ...]) -> Array:
    sizes = [x.size for x in given.values()]
    starts, places = jnp.array(np.cumsum([0, *sizes[:-1]])), jnp.arange(sum(sizes))
    owners = jnp.searchsorted(starts, places, side="right", method="compare_all") - 1

    def by_input(terms: Array) -> Array:
        return jax.ops.segment_sum(terms, owners, len(sizes), indices_are_sorted=True)

    traced = _summed(given, jnp.cos(places - starts[owners]), by_input, jnp)
    return _in_units(known + traced, batch, jnp)


def _summed(given: Inputs, weights: Numbers, by_input: Callable[[Any], Any], xp: Any) -> Numbers:
    """The inputs are joined, so that the number of operations does not grow with theirs."""
    flat = xp.concatenate([x.ravel() for x in given.values()], dtype=float)
    flat = xp.where(abs(flat) < _LARGEST, flat, -1.0)
    squares = by_input(flat * flat)
    norms = xp.sqrt(xp.where(squares > 0, squares, 1.0))  # so zeros count like no input at all
    signatures = xp.log(norms) + by_input(flat * weights) / norms
    return signatures @ np.array([_direction(*key) for key in given])


def _in_units(sums: Numbers, batch: tuple[int, ...], xp: Any) -> Numbers:
    whole = xp.where(np.arange(_LENGTH) == 0, 1, (sums / _UNIT).astype(np.int64))
    return xp.broadcast_to(whole, (*batch, _LENGTH))
