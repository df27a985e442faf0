"""The largest von Mises stress of every element, wherever along a member it lies."""

import functools
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from sap4jax import devices, loops
from sap4jax.analysis.members.response import Response, frozen_unless
from sap4jax.analysis.members.span import Span, batches_of, each_span
from sap4jax.assembly.batches import Batch
from sap4jax.elements.base import ElementGroup
from sap4jax.elements.kernels.rod import Rod
from sap4jax.model import Model

# A stretch between load points runs from -1 to 1. A cubic moment has at most two peaks in it, and
# a search starts from the middle of each third. Every round halves its step.
_STARTS, _FIRST_STEP, _ROUNDS = np.array([-2, 0, 2]) / 3, 1 / 6, 22


def largest_stresses(model: Model, response: Response) -> dict[str, Float[Array, "*states e"]]:
    """By group. Only the members that may peak between their ends are searched."""
    searched = tuple(
        name
        for name, group in model.groups.items()
        if isinstance(group, Rod)
        and response.signed
        and (response.second_order or group.may_peak_between_ends(response.shares is not None))
    )
    batches = batches_of(model) if searched else ()
    return dict(_largest(model, batches, response, searched))


@functools.partial(devices.jit, static_argnames="searched")
def _largest(
    model: Model, batches: tuple[Batch, ...], response: Response, searched: tuple[str, ...]
) -> dict[str, Array]:
    assert response.stresses is not None
    found = each_span(_peak, model, batches, response, searched) if searched else {}
    others = (item for item in model.groups.items() if item[0] not in searched)
    return found | {name: _at_points(group, response.stresses[name]) for name, group in others}


def _at_points(group: ElementGroup, stresses: Array) -> Array:
    """A failed result is treated as in `each_span`."""
    sums = stresses.sum(axis=-1)
    sound = jnp.isfinite(sums)
    group = frozen_unless(jnp.isfinite(stresses).any(), group)
    of_group = jnp.vectorize(group.von_mises, signature="(e,c)->(e)")
    return jnp.where(sound, of_group(jnp.where(sound[..., None], stresses, 0.0)), sums)


def _peak(span: Span) -> Float[Array, ""]:
    """The search carries no derivative: at a smooth peak, moving the place changes nothing.

    A peak under a point load is the end of a stretch, which does move with the load.
    """
    rod = span.element
    assert isinstance(rod, Rod)
    count = rod.samples_needed()
    # The forces in a stretch are polynomials, fitted at Chebyshev's points and searched cheaply.
    samples = -np.cos(np.linspace(0, np.pi, count))
    forces = span.forces(*span.stretches((samples + 1) / 2)).reshape(-1, count, 6)
    terms = jnp.matmul(np.linalg.inv(np.vander(samples)), forces)

    def between(places: Float[Array, "... stretches 3"]) -> Float[Array, "... stretches 3 6"]:
        value = terms[:, :1]
        for power in range(1, count):
            value = value * places[..., None] + terms[:, power, None]
        return value

    places = _climb(lambda at: rod.section_stress(between(at)), np.tile(_STARTS, (len(forces), 1)))
    return rod.section_stress(jnp.hstack([forces[:, :: count - 1], between(places)])).max()


def _climb(height: Callable[[Array], Array], starts: np.ndarray) -> Array:
    """From each start, the highest place within two first steps of it."""

    def halve(round_: Array, places: Array) -> Array:
        trials = places + _FIRST_STEP / 2**round_ * np.array([0, -1, 1])[:, None, None]
        here, before, after = jax.lax.stop_gradient(height(trials))
        beside = jnp.where(before > after, trials[1], trials[2])
        return jnp.where(jnp.maximum(before, after) > here, beside, places)

    return jax.lax.stop_gradient(loops.fori_loop(0, _ROUNDS, halve, jnp.asarray(starts)))
