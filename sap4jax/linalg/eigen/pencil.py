"""The eigenproblem K x = lambda M x, with K positive definite and M possibly singular."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jaxtyping import Bool, Float, Int

from sap4jax.arrays import Numbers
from sap4jax.linalg.system import Operator, System, noise
from sap4jax.numerics import safe_divide

# Eigenvalues closer than this share of their size count as repeated.
REPEATED = 1e-8


class Pencil(NamedTuple):
    stiffness: System
    mass: Operator
    mass_diagonal: Float[Array, " n"]
    origin: Float[Array, ""] | float = 0.0
    """What was taken off the eigenvalues by a shift. Repeats are judged with it put back."""
    rank: Int[Array, ""] | None = None
    """That of M, where it is plain to see."""

    def solve(self, forces: Float[Array, "k n"]) -> Float[Array, "k n"]:
        """K^-1 times each row, without derivatives."""
        return self.stiffness.solve_values(forces)

    def random_vectors(self, count: int, seed: Array | int) -> Float[Array, "count n"]:
        """Random vectors that put about the same energy into every mass."""
        scale = safe_divide(1.0, jnp.sqrt(self.mass_diagonal))
        return noise(count, len(scale), seed) * scale


class Target(NamedTuple):
    """Which eigenpairs must converge, and how well."""

    modes: Int[Numbers, ""]
    cutoff: Float[Numbers, ""]
    tolerance: Float[Numbers, ""]
    max_iterations: Int[Numbers, ""]

    def wanted(self, values: Float[Array, " k"]) -> Bool[Array, " k"]:
        """The lowest, up to the first beyond the cutoff, and all that repeat the last of them."""
        last = jnp.minimum(self.modes - 1, jnp.sum(values < self.cutoff))
        labels = clusters(values)
        return labels <= labels[last]


class Pairs(NamedTuple):
    """Ascending eigenvalues, infinite where unknown, and their M-orthonormal vectors."""

    values: Float[Array, " k"]
    vectors: Float[Array, "k n"]


def clusters(values: Float[Array, " k"]) -> Int[Array, " k"]:
    """A label that ascending values share exactly if they are repeats."""
    same = values[1:] - values[:-1] <= REPEATED * values[:-1]
    return jnp.cumsum(jnp.append(False, ~same))
