"""How the peaks of the modes combine into an estimate of the peak response."""

import functools
from typing import NamedTuple, Self

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Bool, Float

from sap4jax.numerics import safe_divide, safe_sqrt

MODE_RULES = ("srss", "cqc", "absolute")
DIRECTION_RULES = ("vector", "srss", "absolute")


class Rules(NamedTuple):
    modes: str
    directions: str


class Shaking(NamedTuple):
    """How far the ground's motion along each axis moves each mode."""

    amplitudes: Float[Array, "3 modes"]
    mixing: Float[Array, "3 modes"]
    """All zeros. Its derivative carries the mixing of modes of equal frequency."""
    missing: Float[Array, "3 3"] | None
    """The factors on the static responses of the mass that the modes miss."""


class Combination(eqx.Module):
    """The rule that turns the values of a quantity in some parts into its peak.

    The parts are the modes, and then any static responses of the missing mass. Each array has a
    row for each motion of the ground that is taken alone.
    """

    amplitudes: Float[Array, "motions modes"]
    weights: Float[Array, "motions modes modes"] | None
    """The products of the amplitudes and their correlations, for CQC."""
    in_phase: Float[Array, "motions parts"] | None
    """The amplitudes of the parts that move with the ground, and so add with their signs."""
    rules: Rules = eqx.field(static=True)

    @classmethod
    def of(
        cls,
        shaking: Shaking,
        eigenvalues: Float[Array, " modes"],
        is_rigid: Bool[Array, " modes"] | None,
        damping: Array,
        rules: Rules,
    ) -> Self:
        if rules.directions == "vector":
            shaking = jax.tree.map(lambda rows: rows.sum(axis=0, keepdims=True), shaking)
        amplitudes, mixing, missing = shaking
        in_phase, weights = None, None
        if is_rigid is not None:
            in_phase = amplitudes * is_rigid
            amplitudes, mixing = amplitudes * ~is_rigid, mixing * ~is_rigid
        if missing is not None:
            in_phase = jnp.hstack([0 * amplitudes if in_phase is None else in_phase, missing])
        if rules.modes == "cqc":
            correlate = functools.partial(_correlation, damping, eigenvalues)
            correlation, slopes = jax.jvp(correlate, (eigenvalues,), (jnp.ones_like(eigenvalues),))
            # Mixing changes the rows and the columns alike, so the rows take twice their share.
            rows = amplitudes[..., None] * correlation + 2 * mixing[..., None] * slopes
            weights = rows * amplitudes[:, None]
        return cls(amplitudes, weights, in_phase, rules)

    def __call__(self, values: Float[Array, "parts *shape"]) -> Float[Array, "*shape"]:
        """The peak of any quantity, from its value in each part."""
        flat = jax.lax.collapse(values, 1)
        modal = flat[: self.amplitudes.shape[1]]
        rigid = jnp.zeros(()) if self.in_phase is None else self.in_phase @ flat
        if self.rules.modes == "absolute":
            each = _magnitude(self.amplitudes) @ _magnitude(modal) + _magnitude(rigid)
        elif self.weights is None:
            each = safe_sqrt(self.amplitudes**2 @ modal**2 + rigid**2)
        else:
            each = safe_sqrt(jnp.sum(modal * (self.weights @ modal), axis=1) + rigid**2)
        by_squares = self.rules.directions == "srss"
        total = safe_sqrt(jnp.sum(each**2, axis=0)) if by_squares else each.sum(axis=0)
        return total.reshape(values.shape[1:])


class Parts(eqx.Module):
    """What a spectrum's result keeps of its modes, to find the peaks of sums and differences."""

    combination: Combination
    translations: Float[Array, "parts node 3"]
    on_ground: Float[Array, "parts 6"]
    """The resultant that each part puts on the ground, about the origin."""
    base_shear: Float[Array, "6"]
    """The peaks of those."""
    mass_shares: Float[Array, "modes 3"]


def _magnitude(x: Array) -> Array:
    """`abs`, with derivative zero at zero."""
    return x * jnp.sign(x)


def _correlation(damping: Array, columns: Array, rows: Array) -> Float[Array, "modes modes"]:
    """Der Kiureghian's coefficient for white noise and equal damping, between eigenvalues.

    With damping z and r = a / b, it is 8 z^2 (1 + r) r^1.5 / ((1 - r^2)^2 + 4 z^2 r (1 + r)^2).
    Here that is multiplied through by b^4, so that no frequency is a divisor.
    """
    a, b = safe_sqrt(rows)[:, None], safe_sqrt(columns)
    shared = 4 * damping**2 * a * b * (a + b)
    spread = (a + b) * ((a - b) ** 2 * (a + b) + shared)
    return jnp.where(spread == 0, 1.0, safe_divide(2 * shared * safe_sqrt(a * b), spread))
