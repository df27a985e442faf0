"""The usual objectives and constraints, all differentiable."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.flatten_util import ravel_pytree
from jaxtyping import Float, PyTree

from sap4jax import devices
from sap4jax.analysis.members.peaks import largest_stresses
from sap4jax.analysis.members.response import Response
from sap4jax.analysis.static import StaticResult
from sap4jax.arrays import Numbers, floats, is_traced, opaque
from sap4jax.assembly.layout import Layout, layout_of
from sap4jax.assembly.structure import per_element
from sap4jax.errors import ModelError, warn
from sap4jax.model import Model
from sap4jax.numerics import safe_divide, safe_sqrt
from sap4jax.studies.arguments import NO_COMPARISON, check_model, flat_numbers, numbers_in


def weight(model: Model) -> Float[Array, ""]:
    """The weight of all the elements, from their weight densities.

    Shells and point masses have no weight density. Each counts as its mass times its largest
    acceleration. In other elements a `body_acceleration` adds nothing.

    Args:
        model: The structure.

    Returns:
        One number, as an array of shape ().

    Example:
        ```python
        model = sx.read_deck(sx.example("ten-bar"))[0].model
        print(sx.weight(model))
        ```
    """
    return _total(_weight, model, "weight", "give weight densities, or use structural_mass")


def structural_mass(model: Model) -> Float[Array, ""]:
    """The mass of all the elements, from their mass densities. Nodal masses do not count.

    Args:
        model: The structure.

    Returns:
        One number, as an array of shape ().

    Example:
        ```python
        bar = sx.Truss([[0, 1]], area=0.01, youngs_modulus=2e11, mass_density=7850)
        print(sx.structural_mass(sx.Model([[0, 0, 0], [2, 0, 0]], bar)))  # 157
        ```
    """
    return _total(_mass, model, "mass", "give mass densities, or use weight")


def compliance(result: StaticResult) -> Float[Array, " cases"]:
    """The sum of each load times its displacement. A stiffer structure has less.

    It is twice the strain energy, if nothing is heated and no support settles. A load along a beam
    counts by its forces on the nodes, which leaves out the energy that it has between fixed ends.

    Args:
        result: The result of `static`.

    Returns:
        An array of shape (cases,).

    Example:
        ```python
        model = sx.read_deck(sx.example("ten-bar"))[0].model
        print(sx.compliance(sx.static(model)))
        ```
    """
    try:
        loads, displacements = result.loads, result.displacements
    except AttributeError:
        raise ModelError(
            f"compliance needs a static result, not a {type(result).__name__}: pass static(model)"
        ) from None
    return _compliance(loads, displacements)


def von_mises(model: Model, result: Any) -> dict[str, Float[Array, "*cases elements"]]:
    """The largest von Mises stress in each element.

    In a beam or a pipe it is the peak along the whole span. In other elements it is the largest
    over the output points. It is an estimate for a beam without a `Section`, which is taken as a
    rectangle. It is one for a spectrum too, whose stresses have no signs.

    Args:
        model: The design that was analysed. Its sections turn forces into stresses.
        result: A static or spectrum result, or the `fields` of a history.

    Returns:
        An array for each element group, by its name. The shape is (cases, elements) for statics,
        (elements,) for a spectrum, and (times, elements) for a history.

    Example:
        ```python
        model = sx.read_deck(sx.example("ten-bar"))[0].model
        print(sx.von_mises(model, sx.static(model))["truss1"].max())
        ```
    """
    check_model(model, "the first argument of von_mises")
    if not isinstance(getattr(result, "stresses", None), dict):
        raise ModelError(
            "von_mises needs the stresses of whole groups: a static or spectrum result, "
            "or the fields of a history"
        )
    response = Response.of(model, result)
    for name, group in model.groups.items():
        has_body = group.cells[0].dimension > 0
        for element in np.flatnonzero(has_body & (group.stress_counts() == 0))[:1]:
            warn(
                f"{model.names.element(name, element)} (index {element}) reports no stresses, so "
                "its von Mises stress reads zero: ask for stress output in every element that "
                "matters"
            )
    return largest_stresses(model, response)


def smooth_max(values: PyTree, *, sharpness: float = 50.0) -> Float[Array, ""]:
    """A smooth stand-in for the largest of some numbers. It is never below the true largest.

    The slope of a true maximum jumps when another number takes the lead, which hinders an
    optimiser. This is the Kreisselmeier-Steinhauser function, made free of units. For n numbers
    it is too high by at most log(n) / sharpness times their root mean square.

    Args:
        values: An array of any shape, or a list or dict of arrays.
        sharpness: A larger value follows the true maximum more closely, but less smoothly.

    Returns:
        One number, as an array of shape ().

    Example:
        ```python
        print(sx.smooth_max(np.array([1.0, 2.9, 3.0])))  # a little over 3
        ```
    """
    if not is_traced(sharpness) and not 0 < sharpness < np.inf:
        raise ModelError(
            f"sharpness must be positive and finite, not {sharpness}; "
            "for a smooth minimum use -smooth_max(-values)"
        )
    flat = flat_numbers(values, "smooth_max")
    width = safe_sqrt(jnp.mean(flat**2)) / sharpness
    return width * jax.nn.logsumexp(safe_divide(flat, width))


def within(values: PyTree, lower: Numbers = None, upper: Numbers = None) -> Float[Array, " n"]:
    """Constraints for `optimize` that keep values between limits.

    Each constraint says how far a value is past its limit, as a share of that limit. So 0.1 is 10%
    over, and a negative number is safe. A limit of zero has no size, so there the constraint keeps
    the units of the value. An infinite limit is always met.

    Args:
        values: An array of any shape, or a list or dict of arrays. They keep their signs, so give
            both limits to bound a magnitude.
        lower: The least value allowed, as one number or one for each value.
        upper: The greatest value allowed, likewise.

    Returns:
        An array of shape (n,), with an entry for each value and each limit that was given. Those
        for the lower limit come first.

    Example:
        ```python
        print(sx.within(np.array([10.0, 30.0]), upper=25))  # [-0.6, 0.2]
        ```
    """
    leaves = numbers_in(values, "the values of within", NO_COMPARISON)
    given = {-1: (lower, "the lower limit"), 1: (upper, "the upper limit")}
    limits = {sign: floats(*named) for sign, named in given.items() if named[0] is not None}
    if not limits:
        raise ModelError("within needs a lower limit, an upper limit or both")
    if not leaves:
        raise ModelError("within was given no values to limit")
    excesses = [_excess(leaf, *side) for side in limits.items() for leaf in leaves]
    if not is_traced(limits):
        if not all(np.all(sign * limit > -np.inf) for sign, limit in limits.items()):
            raise ModelError("a limit is NaN, or an infinity that nothing can meet: give a number")
        if len(limits) == 2 and np.any(limits[-1] > limits[1]):
            raise ModelError("the lower limit is above the upper limit: swap them")
    return jnp.concatenate(excesses)


def _excess(values: Array, sign: int, limit: Numbers) -> Array:
    shapes = f"limits of shape {limit.shape} do not fit values of shape {np.shape(values)}"
    cure = "give one limit, or one array of values with a limit for each"
    try:
        spread = np.broadcast_shapes(np.shape(values), limit.shape)
    except ValueError:
        raise ModelError(f"{shapes}: {cure}") from None
    if np.prod(spread) > np.size(values):
        warn(f"{shapes}, so each value must meet several limits: {cure}")
    absent = jnp.isinf(limit)
    limit = jnp.where(absent, 0.0, limit)
    excess = sign * (values - limit) / jnp.where(limit == 0, 1.0, jnp.abs(limit))
    return jnp.ravel(jnp.where(absent & ~jnp.isnan(excess), -1.0, excess))


def _total(add_up: Callable[[Model, Layout], Array], model: Model, noun: str, cure: str) -> Array:
    check_model(model)
    total = add_up(*opaque((model, layout_of(model)[0])))
    if not is_traced(total) and total == 0:
        warn(f"the elements have no {noun}: {cure}")
    return total


@devices.jit
def _weight(model: Model, layout: Layout) -> Array:
    weights = per_element(model, layout, lambda element: element.weight(model.nodes))
    return ravel_pytree(weights)[0].sum()


@devices.jit
def _mass(model: Model, layout: Layout) -> Array:
    masses = per_element(model, layout, lambda element: element.lumped_mass(model.nodes).sum())
    return ravel_pytree(masses)[0].sum()


@devices.jit
def _compliance(loads: Array, displacements: Array) -> Array:
    # A failed result is all NaN, and zero times NaN would spoil the gradient of a loss that masks
    # it. So this computes on zeros in its place, and hands on the NaN by a sum, whose slope is
    # finite.
    sound = jnp.isfinite(loads + displacements)
    work = jnp.where(sound, loads, 0.0) * jnp.where(sound, displacements, 0.0)
    return jnp.where(sound, work, loads + displacements).sum(axis=(-2, -1))
