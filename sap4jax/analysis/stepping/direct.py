"""Direct integration: Newmark, HHT and Wilson as one scheme with one factorisation."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from sap4jax.analysis.dynamics import Dynamics
from sap4jax.analysis.stepping.march import Excitation, State, Stepper
from sap4jax.arrays import Numbers
from sap4jax.linalg.backend import Backend
from sap4jax.numerics import safe_divide

# Each scheme balances forces at one instant, with the unknown displacement X there. With a time
# step of 1, everything is a combination of X and the state U, V, A at the start of the step.
_U, _V, _A, _X = np.eye(4)


class Scheme(NamedTuple):
    velocity: Float[np.ndarray, "4"]
    acceleration: Float[np.ndarray, "4"]
    load_weights: tuple[float, float]
    next_state: Float[np.ndarray, "3 4"]


def _hht(alpha: float) -> Scheme:
    beta, gamma = (1 - alpha) ** 2 / 4, 0.5 - alpha
    u = (_X + alpha * _U) / (1 + alpha)
    a = (u - _U - _V - (0.5 - beta) * _A) / beta
    v = _V + (1 - gamma) * _A + gamma * a
    return Scheme((1 + alpha) * v - alpha * _V, a, (-alpha, 1 + alpha), np.stack([u, v, a]))


def _wilson(theta: float) -> Scheme:
    ahead = 6 * (_X - _U - theta * _V) / theta**2 - 2 * _A
    a = _A + (ahead - _A) / theta
    state = np.stack([_U + _V + (2 * _A + a) / 6, _V + (_A + a) / 2, a])
    return Scheme(_V + theta * (_A + ahead) / 2, ahead, (1 - theta, theta), state)


INTEGRATORS = {"newmark": _hht(0.0), "wilson": _wilson(1.4), "hht": _hht(-0.1)}


def multipliers(scheme: Scheme, time_step: Any, rayleigh: Any) -> tuple[Any, Any]:
    """What M and what K multiply in the balance of forces, with damping folded in."""
    velocity = scheme.velocity / time_step
    return scheme.acceleration / time_step**2 + rayleigh[0] * velocity, _X + rayleigh[1] * velocity


def direct_stepper(
    dynamics: Dynamics,
    backend: Backend,
    scheme: Scheme,
    excitation: Excitation,
    read: Callable[[Array], Array],
) -> Stepper:
    """The unknown of each step is all that K multiplies, so no step needs a product with K."""
    equations, mass = dynamics.equations, dynamics.mass_operator()
    on_mass, on_stiffness = multipliers(scheme, excitation.time_step, excitation.rayleigh)
    ratio = on_mass[3] / on_stiffness[3]
    blocks = dynamics.structure.stiffness + ratio * dynamics.mass.blocks()
    system = equations.factorise(backend, blocks)
    patterns = equations.from_nodes(excitation.patterns)
    units = excitation.time_step ** jnp.arange(3.0)
    carried, known = (on_mass - ratio * on_stiffness)[:3] * units, on_stiffness[:3] * units
    advance = scheme.next_state * jnp.append(units, 1.0) / units[:, None]

    def combine(weights: Numbers, rows: Array) -> Numbers:
        return sum(weights[..., i, None] * rows[i] for i in range(3))

    def step(state: State, factors: Array) -> State:
        load = (jnp.array(scheme.load_weights) @ factors) @ patterns
        solution = system.solve(load - mass(combine(carried, state)[None]))[0]
        balanced = (solution - combine(known, state)) / on_stiffness[3]
        return combine(advance, state) + advance[:, 3:] * balanced

    start = _initial_state(dynamics, excitation, excitation.factors[:1] @ patterns)
    to_nodes = equations.to_nodes
    return Stepper(start, step, to_nodes, lambda state: read(to_nodes(state)), system.is_regular())


def _initial_state(dynamics: Dynamics, excitation: Excitation, load: Array) -> State:
    motion = jnp.zeros((2, load.shape[1]))
    if excitation.initial is not None:
        motion = dynamics.equations.pick(jnp.stack(excitation.initial))
        (u, v), (alpha, beta) = motion[:, None], excitation.rayleigh
        elastic = dynamics.equations.multiply(dynamics.structure.stiffness, u + beta * v)
        load = load - elastic - alpha * dynamics.mass_operator()(v)
    return jnp.concatenate([motion, _acceleration(dynamics, load)])


def _acceleration(dynamics: Dynamics, force: Float[Array, "1 n"]) -> Float[Array, "1 n"]:
    """M^+ times `force`: the massless directions get none."""
    if dynamics.mass_is_diagonal or not force.size:
        return safe_divide(force, dynamics.mass_diagonal())
    scale = safe_divide(1.0, jnp.sqrt(jax.lax.stop_gradient(dynamics.mass_diagonal())))
    mass = dynamics.mass_operator()

    def scaled(x: Array) -> Array:
        return scale * mass(scale * x)

    def least_squares(_: Any, rhs: Array) -> Array:
        normal = jax.scipy.sparse.linalg.cg(
            lambda x: scaled(scaled(x)), scaled(rhs), tol=1e-13, maxiter=5000
        )
        return normal[0]

    return scale * jax.lax.custom_linear_solve(scaled, scale * force, least_squares, symmetric=True)
