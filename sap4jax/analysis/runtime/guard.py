"""What a failed design gives under `jit` and `vmap`: NaN, which stays within that design."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.custom_derivatives import SymbolicZero, zero_from_primal
from jaxtyping import Bool

from sap4jax import devices
from sap4jax.analysis.runtime import programs
from sap4jax.analysis.runtime.chunked_vmap import in_chunks
from sap4jax.arrays import is_direct, opaque
from sap4jax.assembly.padding import is_padded

Core = Callable[..., Any]


@functools.lru_cache(maxsize=256)
def guarded(core: Core, **options: Any) -> Core:
    """The compiled `core` of an analysis, which returns its result and a tuple of its checks.

    If the result is not `ok`, its numbers and their derivatives become NaN. A loss may mask that
    design with `jnp.where(ok, ...)`. It then adds zero to a gradient, whatever NaN arose before.
    """

    def analysis(*arguments: Any) -> tuple[Any, Any]:
        result, *checks = core(*arguments, **options)
        return _poisoned(result), tuple(checks)

    analysis.__name__ = getattr(core, "__name__", "analysis")
    traced_once = jax.jit(analysis)
    contained = jax.custom_jvp(in_chunks(traced_once))
    contained.defjvp(functools.partial(_derivative, traced_once), symbolic_zeros=True)
    compiled = devices.jit(contained)

    def call(*arguments: Any) -> tuple[Any, Any]:
        if not is_direct(arguments):
            return compiled(*opaque(arguments))
        return programs.run(compiled, arguments, core, options, is_padded(arguments[0].model))

    return call


def _poisoned(result: Any) -> Any:
    def spoil(leaf: Array) -> Array:
        return jnp.where(result.ok, leaf, _nan_like(leaf)) if _is_inexact(leaf) else leaf

    return jax.tree.map(spoil, result)


def _derivative(analysis: Callable[..., Any], primals: Any, tangents: Any) -> tuple[Any, Any]:
    leaves, structure = jax.tree.flatten(primals)
    changes = dict(enumerate(jax.tree.leaves(tangents)))
    changes = {i: change for i, change in changes.items() if not isinstance(change, SymbolicZero)}

    def of_changing(changing: dict[int, Array]) -> tuple[list[Array], Any]:
        outputs = analysis(
            *jax.tree.unflatten(structure, [changing.get(*x) for x in enumerate(leaves)])
        )
        return list(filter(_is_inexact, jax.tree.leaves(outputs[0]))), outputs

    _, linear, outputs = jax.linearize(of_changing, {i: leaves[i] for i in changes}, has_aux=True)
    result, record = outputs
    # Run backwards, this `where` is what stops the NaN of a failed design.
    slopes = iter(linear({i: jnp.where(result.ok, change, 0.0) for i, change in changes.items()}))
    any_change = jnp.asarray(sum(jnp.sum(change).real for change in changes.values()))

    def unchanged(leaf: Array) -> Any:
        return zero_from_primal(leaf, symbolic_zeros=True)

    def slope(leaf: Array) -> Any:
        if not _is_inexact(leaf):
            return unchanged(leaf)
        return jnp.where(result.ok, next(slopes), _undefined(any_change, leaf))

    return outputs, (jax.tree.map(slope, result), jax.tree.map(unchanged, record))


def _undefined(change: Array, like: Array) -> Array:
    """The derivative of a failed result. Forwards it is NaN; backwards, NaN unless it is masked.

    A mask sends back zero, or NaN if the loss squared the result first. A linear solve is how
    JAX lets a function have a backward rule of its own and still compose with every transform.
    """

    def backwards(_: Any, weights: Array) -> Array:
        return jnp.where(jnp.abs(weights) > 0, _nan_like(like), 0.0)

    spread = jnp.broadcast_to(change, like.shape).astype(like.dtype)
    return jax.lax.custom_linear_solve(lambda x: x, spread, lambda _, x: x * jnp.nan, backwards)


def _is_inexact(leaf: Array) -> bool:
    return leaf.dtype.kind in "fc"


def _nan_like(leaf: Array) -> complex:
    return complex(jnp.nan, jnp.nan) if leaf.dtype.kind == "c" else jnp.nan


def failed(ok: Bool[Array, ""]) -> bool:
    """Whether an analysis is known to have failed. Under `jit` or `vmap` it is not known yet."""
    return not isinstance(ok, jax.core.Tracer) and not ok


def all_finite(tree: Any) -> Bool[Array, ""]:
    return jnp.isfinite(sum(jnp.sum(leaf) for leaf in jax.tree.leaves(tree)))
