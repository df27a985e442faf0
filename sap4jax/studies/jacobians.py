"""Whole Jacobians, by whichever mode needs fewer passes, in bounded memory."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.flatten_util import ravel_pytree
from jaxtyping import PyTree

from sap4jax.errors import check_choice

MODES = ("auto", "forward", "reverse")

# Rows or columns computed at once. Each holds as much memory as one analysis.
_PASSES_AT_ONCE = 32


class Linearised(NamedTuple):
    value: PyTree
    jacobian: PyTree
    """The tree of `value`, with a tree like the input's for each leaf, as `jax.jacobian` has."""
    extra: Any
    mode: str


def linearised(
    function: Callable[[PyTree], tuple[PyTree, Any]], at: PyTree, mode: str = "auto"
) -> Linearised:
    """Differentiate the first result of `function`; the second is only passed on."""
    check_choice("mode", mode, MODES)
    point, as_inputs = ravel_pytree(at)
    # The mode depends on the size of the result, and jit keeps the trace that tells it.
    traced = jax.jit(lambda flat: function(as_inputs(flat)))
    size = sum(leaf.size for leaf in jax.tree.leaves(traced.eval_shape(point)[0]))
    if mode == "auto":
        mode = "forward" if point.size < size else "reverse"

    def flattened(flat: Array) -> tuple[Array, Any]:
        value, extra = traced(flat)
        return ravel_pytree(value)[0], (value, extra)

    if mode == "forward":
        _, push, (value, extra) = jax.linearize(flattened, point, has_aux=True)
        matrix = _on_unit_vectors(push, point.size).T
    else:
        _, pull, (value, extra) = jax.vjp(flattened, point, has_aux=True)
        matrix = _on_unit_vectors(lambda row: pull(row)[0], size)
    blocks = jax.tree.map(lambda rows: _split(rows, at, rows.ndim - 1), _split(matrix, value, 0))
    return Linearised(value, blocks, extra, mode)


def _on_unit_vectors(linear: Callable[[Array], Array], size: int) -> Array:
    def apply(index: Array) -> Array:
        return linear(jnp.where(jnp.arange(size) == index, 1.0, 0.0))

    if size == 1:
        return linear(jnp.ones(1))[None]
    if size <= 4 * _PASSES_AT_ONCE:
        return jax.vmap(apply)(jnp.arange(size))
    # Padded to whole batches, since a remainder would be compiled a second time.
    indices = jnp.arange(size + -size % _PASSES_AT_ONCE)
    return jax.lax.map(apply, indices, batch_size=_PASSES_AT_ONCE)[:size]


def _split(array: Array, like: PyTree, axis: int) -> PyTree:
    """Undo `ravel_pytree(like)` along one axis of `array`."""
    leaves, structure = jax.tree.flatten(like)
    parts = jax.lax.split(array, [jnp.size(leaf) for leaf in leaves], axis)
    before, after = array.shape[:axis], array.shape[axis + 1 :]
    shapes = [before + jnp.shape(leaf) + after for leaf in leaves]
    return jax.tree.unflatten(structure, map(jnp.reshape, parts, shapes))
