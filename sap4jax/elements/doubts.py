"""What the element types share in finding input that is valid, but probably not what was meant.

All of it is NumPy on a whole group. A traced value arrives as NaN, which is neither `given` nor
`absent` and fails every comparison, so no doubt rests on it.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from jaxtyping import Bool, Float

from sap4jax.arrays import Numbers, is_traced

Doubts: TypeAlias = dict[str, Numbers]
"""Each doubt with its cure, and whether it applies: one flag for the group, or one per element.

It is worded to follow "truss1 " or "element 3 of truss1 ".
"""

# The acceleration of gravity in m, cm, mm, ft and in, per second squared.
_STANDARD_GRAVITY = 9.81 / np.array([1, 0.01, 0.001, 0.3048, 0.0254])

# A deck always has this many load sets, and often keeps some of them spare.
_DECK_SETS = 4

ACTS_TWICE = "in several load sets that one case adds up, so it acts more than once"


class Setting(NamedTuple):
    """The new model around a group, for `ElementGroup.doubts`. A traced value is NaN.

    Attributes:
        coordinates: (nodes, 3).
        temperatures: (nodes,).
        fixed: (nodes, 6), the directions that are fixed or prescribed.
        multipliers: (cases, sets), the model's `load_multipliers`.
        still: (nodes, 6), the model's own `fixed`, less what a prescribed support may move.
    """

    coordinates: Float[np.ndarray, "nodes 3"]
    temperatures: Float[np.ndarray, " nodes"]
    fixed: Bool[np.ndarray, "nodes 6"]
    multipliers: Float[np.ndarray, "cases sets"]
    still: Bool[np.ndarray, "nodes 6"]

    def applied(self, factors: Float[np.ndarray, "sets *shape"]) -> Float[np.ndarray, "..."]:
        """The rows of `factors` for the load sets that some case uses."""
        used = given(self.multipliers, axis=0)
        return np.broadcast_to(factors, (len(used), *factors.shape[1:]))[used]

    def applies(self, factors: Float[np.ndarray, "sets *shape"]) -> Numbers:
        return given(self.applied(factors))


def known(value: Numbers) -> np.ndarray:
    """`value` in NumPy, or NaN in its shape if it is traced."""
    return np.broadcast_to(np.nan, value.shape) if is_traced(value) else np.asarray(value)


def given(values: Numbers, axis: int | tuple[int, ...] | None = None) -> Numbers:
    """Whether some value is known not to be zero."""
    return np.any(np.abs(values) > 0, axis=axis)


def absent(values: Numbers, axis: int | None = None) -> Numbers:
    """Whether every value is known to be zero."""
    return np.all(values == 0, axis=axis)


def all_zero(*inputs: Numbers) -> bool:
    """Whether each input was left out, or is known to be zero."""
    return all(values is None or absent(known(values)) for values in inputs)


def length(vectors: Float[np.ndarray, "*batch 3"]) -> Float[np.ndarray, "*batch"]:
    return np.asarray(np.sqrt(np.einsum("...i,...i", vectors, vectors)))


def set_doubts(setting: Setting, load: str, factors: Float[np.ndarray, "sets *shape"]) -> Doubts:
    """Whether the load cases leave out a `load`, or count it twice. Zero `factors` are no load."""
    multipliers = setting.multipliers
    if not given(multipliers) or not given(factors):
        return {}
    rows = factors.reshape(len(factors), -1)
    rows = np.broadcast_to(rows, (multipliers.shape[1], rows.shape[1]))
    loaded = np.flatnonzero(given(rows, axis=1)).tolist()
    alike: dict[bytes, list[int]] = {}
    for index in loaded:
        alike.setdefault(rows[index].tobytes(), []).append(index)
    shares = [multipliers[:, sets] for sets in alike.values()]
    unused = np.array([absent(share) for share in shares])
    # Shares that add up to one, give or take rounding, only split the load between its sets.
    twice = any(np.any((np.sum(s > 0, axis=1) > 1) & (s.sum(axis=1) > 1.01)) for s in shares)
    return {
        f"has {load} in a load set that no case uses: give that set a share in load_multipliers": (
            unused.all() if len(rows) == _DECK_SETS else unused.any()
        ),
        f"has the same {load} {ACTS_TWICE}: give it or its factor for each set, with zero in all "
        "but one": twice,
    }


def gravity_doubts(group: Any, setting: Setting, per: str = "density") -> Doubts:
    """For a group with the inputs `gravity`, `weight_{per}` and `mass_{per}`."""
    weight, mass = getattr(group, f"weight_{per}"), getattr(group, f"mass_{per}")
    sizes = length(setting.applied(group.gravity))
    # The tolerance takes in a g that is rounded to 10.
    is_acceleration = np.isclose(sizes[:, None], _STANDARD_GRAVITY, rtol=0.021, atol=0).any()
    is_weight = given(weight) & (absent(mass) | np.any(np.abs(weight) > 2 * mass))
    return {
        f"has gravity but no weight_{per}, so it weighs nothing: give weight_{per} = mass_{per} "
        "x g, and gravity in units of g, such as [0, 0, -1]": given(sizes) & absent(weight),
        f"has a gravity as large as g itself, which multiplies a weight_{per} that should "
        "include g: give gravity in units of g, such as [0, 0, -1]": is_acceleration & is_weight,
        **set_doubts(setting, "gravity", group.gravity * given(weight)),
    }


def inertia_doubts(group: Any, setting: Setting) -> Doubts:
    """The doubts about `body_acceleration` and `spin`, which every type of group has.

    A group's mass is the one of its inputs whose name starts with "mass".
    """
    doubts: Doubts = {}
    inputs = group.parameters()
    mass = next((name for name in inputs if name.startswith("mass")), None)
    for load in ("body_acceleration", "spin"):
        if load in inputs:
            doubts |= set_doubts(setting, load, inputs[load].swapaxes(0, 1))
        if load in inputs and mass is not None:
            unloaded = given(inputs[load]) & absent(inputs[mass])
            doubts[f"has a {load} but no {mass}, so nothing is loaded: give its {mass}"] = unloaded
    return doubts


def expansions(group: Any) -> list[np.ndarray]:
    """The coefficients of thermal expansion that the group has, along any axes."""
    return [x for name, x in group.parameters().items() if name.startswith("thermal_expansion")]


def thermal_doubts(group: Any, setting: Setting) -> Doubts:
    """For a group that the nodes' temperatures strain, if it has a `reference_temperature`."""
    nodes, reference = group.connectivity.value, group.reference_temperature
    expands = np.any([given(x.reshape(len(group), -1), axis=1) for x in expansions(group)], axis=0)
    if reference is None or not np.any(expands):
        return {}
    factor = group.thermal_factor
    rises = np.where(nodes >= 0, setting.temperatures[nodes] - reference[:, None], 0.0)
    forgotten = absent(setting.temperatures) & np.all(reference > 0) & setting.applies(factor)
    return {
        "has a reference_temperature in a model without temperatures, so it is cooled to zero: "
        "give the model temperatures, or the group thermal_factor=0": forgotten,
        **set_doubts(setting, "thermal load", factor * given(rises[expands])),
    }
