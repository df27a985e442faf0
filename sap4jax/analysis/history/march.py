"""The loop over time, checkpointed so that reverse mode stores about 2 sqrt(steps) states."""

import math
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from sap4jax import loops
from sap4jax.analysis.history.watch import reported

State = Float[Array, "3 n"]
"""Displacement, velocity and acceleration, of the equations or of the modes."""


class Excitation(NamedTuple):
    """Everything that drives a history. The load at step i is `factors[i] @ patterns`."""

    time_step: Float[Array, ""]
    factors: Float[Array, "steps+1 patterns"]
    patterns: Float[Array, "patterns nodes 6"]
    initial: tuple[Float[Array, "nodes 6"], ...] | None
    """Displacements and velocities."""
    rayleigh: Float[Array, "2"]


class Stepper(NamedTuple):
    start: State
    step: Callable[[State, Float[Array, "2 patterns"]], State]
    """The next state, from the load factors at both ends of the step."""
    to_nodes: Callable[[Float[Array, "k n"]], Float[Array, "k nodes 6"]]
    read: Callable[[State], Float[Array, "3 requests"]]


def march(
    stepper: Stepper,
    factors: Float[Array, "steps+1 patterns"],
    every: int,
    keep_states: bool,
    is_watched: bool,
) -> tuple[Float[Array, "steps 3 requests"], Float[Array, "printed 3 n"] | None, State]:
    """The readings after each step, the states after every `every` steps, and the last state."""
    steps = len(factors) - 1
    root = math.isqrt(steps)
    # Of the chunk lengths near the root, that which leaves the fewest spare steps in the last.
    length = min(range(root, 2 * root + 1), key=lambda length: -steps % length)
    chunks, slots = -(-steps // length), -(-length // every)
    ends = jnp.stack([factors[:-1], factors[1:]], axis=1)
    ends = jnp.pad(ends, ((0, chunks * length - steps), (0, 0), (0, 0)))
    starts = np.arange(chunks) * length
    first_printed = -(starts + 1) % every

    def step(state: State, inputs: tuple[Array, Array]) -> tuple[State, tuple[Array, Array | None]]:
        ends, done = inputs
        state = stepper.step(reported(state, done, steps) if is_watched else state, ends)
        return state, (stepper.read(state), state if keep_states else None)

    def chunk(
        state: State, inputs: tuple[Array, Array, Array]
    ) -> tuple[State, tuple[Array, Array | None]]:
        ends, done, first = inputs
        state, kept = loops.scan(step, state, (ends, done + jnp.arange(length)))
        readings, states = kept
        if states is not None:
            states = states.at[first + every * jnp.arange(slots)].get(mode="clip")
        return state, (readings, states)

    inputs = (ends.reshape(chunks, length, *ends.shape[1:]), starts, first_printed)
    last, (readings, states) = loops.scan(
        jax.checkpoint(chunk, prevent_cse=False), stepper.start, inputs
    )
    if states is not None:
        owner, offset = np.divmod(np.arange(every - 1, steps, every), length)
        states = states[owner, offset // every]
    return jax.lax.collapse(readings, 0, 2)[:steps], states, last
