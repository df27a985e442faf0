"""Mode superposition, exact for a load that is linear within each step."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from sap4jax import loops
from sap4jax.analysis.dynamics.matrices import Dynamics
from sap4jax.analysis.history.march import Excitation, State, Stepper
from sap4jax.analysis.modal import ModalResult
from sap4jax.numerics import safe_sqrt

# A step is halved so many times, after which three terms of its exponential series are enough.
_HALVINGS = 48


def modal_stepper(
    dynamics: Dynamics,
    modes: ModalResult,
    damping: Float[Array, "#modes"],
    excitation: Excitation,
    read: Callable[[Array], Array],
) -> Stepper:
    shapes = modes.shapes * modes.retained[:, None, None]
    eigenvalues, (alpha, beta) = modes.eigenvalues, excitation.rayleigh

    def project(field: Array) -> Array:
        return jnp.tensordot(field, shapes, ((1, 2), (1, 2)))

    def coefficients(eigenvalues: Array) -> Float[Array, "2 modes 3 4"]:
        viscosity = 2 * damping * safe_sqrt(eigenvalues) + alpha + beta * eigenvalues
        each = jax.vmap(_transitions, (0, 0, None), 1)
        return each(eigenvalues, viscosity, excitation.time_step)

    values = coefficients(eigenvalues)
    frozen = jax.lax.stop_gradient(eigenvalues)
    slopes = jax.lax.stop_gradient(jax.jvp(coefficients, (frozen,), (jnp.ones_like(frozen),))[1])
    patterns, readings = project(excitation.patterns), read(shapes)

    def apply(which: int, motion: Array, factors: Array) -> State:
        # Written as a sum: for a GPU, XLA 0.10 fails on a matrix product that is concatenated here.
        loads = jnp.sum(factors[:, :, None] * patterns, axis=1)
        terms = jnp.concatenate([motion, loads]).T
        # `coupling` is zero. Its derivative carries the mixing of modes of equal frequency.
        coupled = modes.coupling @ terms
        return jnp.sum(values[which] * terms[:, None] + slopes[which] * coupled[:, None], axis=2).T

    motion = jnp.zeros((2, len(shapes)))
    if excitation.initial is not None:
        equations = dynamics.equations
        initial = equations.to_nodes(equations.pick(jnp.stack(excitation.initial)))
        motion = project(dynamics.mass.multiply(initial))
    return Stepper(
        start=apply(0, motion, excitation.factors[:2]),
        step=lambda state, factors: apply(1, state[:2], factors),
        to_nodes=lambda rows: jnp.tensordot(rows, shapes, 1),
        read=lambda state: state @ readings,
    )


def _transitions(eigenvalue: Array, viscosity: Array, time_step: Array) -> Float[Array, "2 3 4"]:
    """One oscillator's state at both ends of a step, from its motion and the loads at both ends.

    A matrix exponential stays exact and smooth at zero frequency and at critical damping, where
    the closed forms divide by zero. It is squared up as exp - 1, which loses no digits.
    """
    unit = np.eye(4)
    acceleration = -eigenvalue * unit[0] - viscosity * unit[1] + unit[2]
    rates = jnp.stack([unit[1], acceleration, unit[3] / time_step, 0 * unit[0]])
    small = rates * time_step / 2**_HALVINGS

    def product(a: Array, b: Array) -> Array:
        return jnp.sum(a[:, :, None] * b, axis=1)

    series = small + product(small, small / 2 + product(small, small) / 6)
    # Doubling the step: (1 + e)^2 - 1 = 2 e + e^2.
    growth = loops.fori_loop(0, _HALVINGS, lambda _, e: 2 * e + product(e, e), series)
    outputs = jnp.stack([unit[0], unit[1], acceleration])
    from_loads = unit - np.outer(unit[3], unit[2])  # the last unknown is the load's increment
    return jnp.stack([outputs, outputs + outputs @ growth]) @ from_loads
