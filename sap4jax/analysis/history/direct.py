"""Direct integration: Newmark, HHT and Wilson as one scheme with one factorisation."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from sap4jax.analysis.dynamics.matrices import Dynamics
from sap4jax.analysis.history.audit import Audit
from sap4jax.analysis.history.march import Excitation, State, Stepper
from sap4jax.arrays import Numbers
from sap4jax.linalg.system import Verdict
from sap4jax.numerics import conjugate_gradients, safe_divide

# Each scheme balances forces at one instant, with the unknown displacement X there. With a time
# step of 1, everything is a combination of X and the state U, V, A at the start of the step.
_U, _V, _A, _X = np.eye(4)

# The lowest mode is taken to turn through a radian in at most this many steps.
_STEPS_PER_RADIAN = 1000
# Solves are corrected if, even so, round-off might cost the response more than this share.
_ALLOWED_ERROR = 1e-5

Marched = tuple[Array, Array | None, State]


class Scheme(NamedTuple):
    """An integrator. Each row of four holds the weights on U, V, A and X.

    `velocity` and `acceleration` are those at the instant of balance, and `load_weights` mix the
    loads at both ends of the step for that instant.
    """

    velocity: Float[np.ndarray, "4"]
    acceleration: Float[np.ndarray, "4"]
    load_weights: tuple[float, float]
    next_state: Float[np.ndarray, "3 4"]


def _hht(alpha: float) -> Scheme:
    """Newmark's rule, balanced at X = (1 + alpha) u - alpha U. An alpha of zero is Newmark's own.

    The new state u, v, a obeys u = U + V + (1/2 - beta) A + beta a, which is solved for a.
    """
    beta, gamma = (1 - alpha) ** 2 / 4, 0.5 - alpha
    u = (_X + alpha * _U) / (1 + alpha)
    a = (u - _U - _V - (0.5 - beta) * _A) / beta
    v = _V + (1 - gamma) * _A + gamma * a
    return Scheme((1 + alpha) * v - alpha * _V, a, (-alpha, 1 + alpha), np.stack([u, v, a]))


def _wilson(theta: float) -> Scheme:
    """A linear acceleration, so X = U + theta V + theta^2 (2 A + ahead) / 6 after theta steps."""
    ahead = 6 * (_X - _U - theta * _V) / theta**2 - 2 * _A
    a = _A + (ahead - _A) / theta
    state = np.stack([_U + _V + (2 * _A + a) / 6, _V + (_A + a) / 2, a])
    return Scheme(_V + theta * (_A + ahead) / 2, ahead, (1 - theta, theta), state)


INTEGRATORS = {"newmark": _hht(0.0), "wilson": _wilson(1.4), "hht": _hht(-0.1)}


def multipliers(scheme: Scheme, time_step: Any, rayleigh: Any) -> tuple[Any, Any]:
    """What M and what K multiply in the balance of forces, with damping folded in."""
    velocity = scheme.velocity / time_step
    return scheme.acceleration / time_step**2 + rayleigh[0] * velocity, _X + rayleigh[1] * velocity


def integrate(
    dynamics: Dynamics,
    scheme: Scheme,
    excitation: Excitation,
    read: Callable[[Array], Array],
    march: Callable[[Stepper], Marched],
    stressed: bool,
) -> tuple[Marched, Verdict, Bool[Array, ""]]:
    """What `march` gives, how accurate that is, and whether the energy stayed in bounds.

    The unknown of each step is all that K multiplies, so no step needs a product with K.
    """
    equations, mass = dynamics.equations, dynamics.mass_operator()
    on_mass, on_stiffness = multipliers(scheme, excitation.time_step, excitation.rayleigh)
    # With y = on_stiffness . (U, V, A, X), a step solves (K + ratio M) y = F - M carried . state.
    ratio = on_mass[3] / on_stiffness[3]
    patterns, factors = equations.from_nodes(excitation.patterns), excitation.factors
    units = excitation.time_step ** jnp.arange(3.0)
    carried, known = (on_mass - ratio * on_stiffness)[:3] * units, on_stiffness[:3] * units
    advance = scheme.next_state * jnp.append(units, 1.0) / units[:, None]

    def combine(weights: Numbers, rows: Array) -> Numbers:
        return sum(weights[..., i, None] * rows[i] for i in range(3))

    def unbalanced(state: State, factors: Array) -> Array:
        load = (jnp.array(scheme.load_weights) @ factors) @ patterns
        return load - mass(combine(carried, state)[None])

    def advanced(state: State, solution: Array) -> State:
        balanced = (solution[0] - combine(known, state)) / on_stiffness[3]
        return combine(advance, state) + advance[:, 3:] * balanced

    def step(state: State, factors: Array) -> State:
        return advanced(state, system.solve(unbalanced(state, factors)))

    def read_with_work(state: State) -> Array:
        along_loads = jax.lax.stop_gradient(patterns @ state[0])
        return jnp.hstack([read(equations.to_nodes(state)), jnp.stack([along_loads] * 3)])

    # An error in each solve builds up with the square of the steps, until the motion swings back.
    steps = len(factors) - 1
    growth = steps * min(steps, _STEPS_PER_RADIAN)
    start = _initial_state(dynamics, excitation, factors[:1] @ patterns)
    first, _, verdict, system = dynamics.factorise(ratio).checked_solve(
        jax.lax.stop_gradient(unbalanced(start, factors[:2])),
        _ALLOWED_ERROR / growth,
        dynamics.stage.corrects,
    )
    readings, states, last = march(Stepper(start, step, equations.to_nodes, read_with_work))
    readings, along_loads = jnp.split(readings, [readings.shape[2] - len(patterns)], axis=2)

    audited = jnp.stack([start, advanced(start, first), last])
    audit = Audit.of(dynamics, audited, factors, patterns, along_loads[:, 0])
    error = jnp.maximum(growth * verdict.error, stressed * system.is_corrected * audit.stress_error)
    return (readings, states, last), verdict._replace(error=error), audit.is_stable


def _initial_state(dynamics: Dynamics, excitation: Excitation, load: Array) -> State:
    motion = jnp.zeros((2, load.shape[1]))
    if excitation.initial is not None:
        motion = dynamics.equations.pick(jnp.stack(excitation.initial))
        (u, v), (alpha, beta) = motion[:, None], excitation.rayleigh
        elastic = dynamics.elastic_forces(u + beta * v)
        load = load - elastic - alpha * dynamics.mass_operator()(v)
    return jnp.concatenate([motion, _acceleration(dynamics, load)])


def _acceleration(dynamics: Dynamics, force: Float[Array, "1 n"]) -> Float[Array, "1 n"]:
    """M^+ times `force`: the massless directions get none."""
    if dynamics.mass_is_diagonal or not force.size:
        return safe_divide(force, dynamics.mass_diagonal())
    scale = safe_divide(1.0, jnp.sqrt(_typical_masses(dynamics)))
    mass = dynamics.mass_operator()

    def scaled(x: Array) -> Array:
        return scale * mass(scale * x)

    def least_squares(_: Any, rhs: Array) -> Array:
        """M is singular and `rhs` may lie outside its range, so solve M M x = M rhs."""
        return conjugate_gradients(lambda x: scaled(scaled(x)), scaled(rhs), 1e-13, 5000)

    return scale * jax.lax.custom_linear_solve(scaled, scale * force, least_squares, symmetric=True)


def _typical_masses(dynamics: Dynamics) -> Float[Array, " n"]:
    """The diagonal, evened out over each master's translations and over its rotations.

    A mass on an arm leaves some skew motions massless. How a load is split between those and the
    rest must not depend on how the axes are turned.
    """
    layout, masses = dynamics.equations.layout, jax.lax.stop_gradient(dynamics.mass_diagonal())
    triples, count = layout.directions // 3, 2 * len(layout.fixed)
    totals = jnp.zeros(count).at[triples].add(masses)
    of_master = jnp.zeros(count, bool).at[layout.links.masters // 3].set(True)
    return jnp.where(of_master[triples] & (masses > 0), totals[triples], masses)
