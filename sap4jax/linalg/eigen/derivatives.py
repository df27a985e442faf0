"""Derivatives of eigenpairs, from the eigenproblem itself.

The eigenvalues are returned as a matrix. Its value is diagonal, but a change that splits a
repeated eigenvalue couples the copies, and that shows off the diagonal of its derivative.
Whatever is a smooth function of the matrix then has the right derivative, although single
eigenvalues and vectors within the cluster have none.
"""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from sap4jax import loops
from sap4jax.linalg.eigen.pencil import Pairs, Pencil, clusters
from sap4jax.numerics import safe_divide

_MOST_ITERATIONS = 1000


@jax.custom_jvp
def differentiable(pencil: Pencil, pairs: Pairs) -> tuple[Float[Array, "k k"], Float[Array, "k n"]]:
    """The converged `pairs` as functions of `pencil`. Unknown rows come back as zeros."""
    return jnp.diag(jnp.where(jnp.isinf(pairs.values), 0.0, pairs.values)), pairs.vectors


@differentiable.defjvp
def _rule(primals: tuple[Pencil, Pairs], tangents: Any) -> tuple[Any, Any]:
    """Differentiating K x = lambda M x gives (K - lambda M) dx = dlambda M x - r.

    Here r = (dK - lambda dM) x is the `unbalance`. Multiply that for mode i by mode j:

    - If they share an eigenvalue, x_j' r_i is the change in the matrix of eigenvalues. Keeping
      them M-orthonormal then gives dx_i the share -x_j' dM x_i / 2 of x_j.
    - Otherwise dx_i has the share x_j' r_i / (lambda_i - lambda_j) of x_j.

    The rest of dx_i lies among the modes that were not computed.
    """
    pencil, pairs = primals
    matrix, vectors = differentiable(pencil, pairs)
    _, (stiffness_change, mass_change) = jax.jvp(
        lambda p: (p.stiffness.multiply(vectors), p.mass(vectors)), (pencil,), (tangents[0],)
    )
    unbalance = stiffness_change - matrix @ mass_change
    overlaps = jnp.inner(unbalance, vectors)

    labels, values = clusters(pairs.values + pencil.origin), jnp.diag(matrix)
    together = labels[:, None] == labels
    gaps = jnp.where(together, 0.0, values[:, None] - values)
    mixes = safe_divide(1.0, gaps) * overlaps - together * jnp.inner(mass_change, vectors) / 2
    vector_change = mixes @ vectors - _other_modes(pencil, values, vectors, unbalance)
    return (matrix, vectors), (together * (overlaps + overlaps.T) / 2, vector_change)


def _other_modes(pencil: Pencil, values: Array, vectors: Array, forces: Array) -> Array:
    """Solve (K - value M) x = force for each row, among the modes that were not computed."""
    momenta = pencil.mass(vectors)

    def deflated(forces: Array) -> Array:
        return forces - jnp.inner(forces, vectors) @ momenta

    def multiply(x: Array) -> Array:
        # The identity among the computed modes makes the operator regular.
        along = jnp.inner(x, momenta)
        rest = x - along @ vectors
        shifted = pencil.stiffness.multiply(rest) - values[:, None] * pencil.mass(rest)
        return deflated(shifted) + along @ momenta

    def solve(_: Any, rhs: Array) -> Array:
        rest = _conjugate_gradients(pencil, values, vectors, momenta, rhs)
        return rest + jnp.inner(rhs, vectors) @ vectors

    return jax.lax.custom_linear_solve(multiply, deflated(forces), solve, symmetric=True)


def _conjugate_gradients(
    pencil: Pencil, values: Array, vectors: Array, momenta: Array, rhs: Array
) -> Array:
    """Without the lower modes K - value M is definite, and K's factor preconditions it well."""

    def dot(a: Array, b: Array) -> Array:
        return jnp.sum(a * b, axis=1, keepdims=True)

    def step(state: tuple[Array, ...]) -> tuple[Array, ...]:
        count, going, x, residual, direction, force, previous, first = state
        residual = jnp.where(going, residual - jnp.inner(residual, vectors) @ momenta, 0.0)
        image = pencil.solve(residual)
        image = image - jnp.inner(image, momenta) @ vectors
        size = dot(residual, image)
        first = jnp.where(count == 0, size, first)
        carried = safe_divide(size, previous)
        direction, force = image + carried * direction, residual + carried * force
        response = force - values[:, None] * pencil.mass(direction)
        curvature = dot(direction, response)
        # `size` is a square, so the residual falls to 1e-11 of the first.
        # No curvature means another copy of this eigenvalue, along which x is undetermined.
        going = (size > 1e-22 * first) & (curvature > 1e-9 * dot(direction, force))
        length = jnp.where(going, size / curvature, 0.0)
        x, residual = x + length * direction, residual - length * response
        return count + 1, going, x, residual, direction, force, size, first

    zeros, none = jnp.zeros_like(rhs), jnp.zeros((len(rhs), 1))
    start: tuple[Array, ...] = (jnp.array(0), none == 0, zeros, rhs, zeros, zeros, none, none)
    _, going, x, *_ = loops.while_loop(
        lambda state: state[1].any() & (state[0] < _MOST_ITERATIONS), step, start
    )
    return jnp.where(going, jnp.nan, x)
