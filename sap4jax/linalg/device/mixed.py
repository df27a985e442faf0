"""Mixed precision: a float32 factor, whose solutions are refined to float64 accuracy.

This wraps any back end that is written in JAX and works in the precision of its arguments, so
`System` sees an ordinary float64 solver.
"""

from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float, Int, PyTree

from sap4jax import loops
from sap4jax.arrays import Numbers
from sap4jax.linalg.backend import Backend, Pattern, instead
from sap4jax.numerics import safe_divide

# Refinement aims at the first backward error, and has stalled if it ends above the second.
AIM, ACCEPTABLE = 4e-16, 4e-15
# A step that gains less than this factor ends it: a float64 factor is then quicker.
LEAST_GAIN = 5.0


class _Factor(NamedTuple):
    values: Float[Array, " entries"]
    """Scaled to a unit diagonal, so that units and stiff springs fit into float32."""
    scale: Float[Array, " n"]
    rough: PyTree


class Mixed(Backend):
    fallback: Backend
    """It makes the float32 factor, and a float64 one for each solve whose refinement stalls."""
    indices: Int[Numbers, "2 entries"]
    diagonal: Int[Numbers, " n"]

    @classmethod
    def around(cls, backend: Backend, pattern: Pattern) -> Self:
        return cls(backend, pattern.indices, pattern.starts[:-1])

    def factor(self, values: Array) -> _Factor:
        scale, (rows, columns) = jax.lax.rsqrt(values[self.diagonal]), self.indices
        scaled = values * scale[rows] * scale[columns]
        return _Factor(scaled, scale, self.fallback.factor(scaled.astype(jnp.float32)))

    def solve(self, factor: _Factor, rhs: Array) -> Array:
        loads = rhs * factor.scale

        def refine(state: tuple[Any, ...]) -> tuple[Any, ...]:
            _, solution, residual, before = state
            # Scaled to one, a small residual does not underflow in float32.
            size = jnp.abs(residual).max(axis=1, keepdims=True)
            rough = safe_divide(residual, size).astype(jnp.float32)
            solution += size * self.fallback.solve(factor.rough, rough)
            residual = loads - self._product(factor.values, solution)
            # The backward error is |r| / (|A| |x| + |b|), and |A| is about one.
            terms = jnp.abs(solution).max(axis=1) + jnp.abs(loads).max(axis=1)
            error = safe_divide(jnp.abs(residual).max(axis=1), terms).max()
            return (error > AIM) & (error < before / LEAST_GAIN), solution, residual, error

        def in_float64() -> Array:
            return self.fallback.solve(self.fallback.factor(factor.values), loads)

        start = (jnp.array(True), jnp.zeros_like(loads), loads, jnp.inf)
        _, solution, _, error = loops.while_loop(lambda state: state[0], refine, start)
        return factor.scale * instead(jnp.logical_not(error <= ACCEPTABLE), in_float64, solution)

    def count_negative(self, values: Array) -> Array:
        return self.fallback.count_negative(values)

    def _product(self, values: Array, vectors: Array) -> Array:
        rows, columns = self.indices
        mirrored = jnp.where(rows == columns, 0.0, values)
        upper = jnp.zeros_like(vectors.T).at[rows].add(values[:, None] * vectors.T[columns])
        return upper.at[columns].add(mirrored[:, None] * vectors.T[rows]).T
