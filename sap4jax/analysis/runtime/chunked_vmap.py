"""A `vmap` over many designs of a small model, worked through in chunks that stay in the cache."""

from collections.abc import Callable
from itertools import compress
from typing import Any

import jax
from jax import Array

from sap4jax.devices import on_cpu
from sap4jax.linalg.dense.banded import LANES, Banded, in_chunks_of

Core = Callable[..., Any]

# Fewer designs fit in the cache all together.
_FEWEST_DESIGNS = 256


def in_chunks(analysis: Core) -> Core:
    """`analysis`, with a faster `vmap` for small models on a CPU. Do not differentiate it."""
    chunked = jax.custom_batching.custom_vmap(analysis)

    @chunked.def_vmap
    def batch(size: int, batched: list[Any], *arguments: Any) -> tuple[Any, Any]:
        """The outputs for all designs, and which of them differ between designs."""
        (leaves, structure), flags = jax.tree.flatten(arguments), jax.tree.leaves(batched)
        varies: list[Any] = []

        def of_designs(batches: list[Array]) -> Any:
            rows = iter(batches)
            own = [next(rows) if flag else leaf for flag, leaf in zip(flags, leaves, strict=True)]
            outputs, varies[:] = _vmap(analysis, (*batched,), jax.tree.unflatten(structure, own))
            return outputs

        batches = list(compress(leaves, flags))
        if not isinstance(size, int) or size < _FEWEST_DESIGNS:
            return of_designs(batches), tuple(varies)

        def joined(flag: bool, chunks: Array) -> Array:
            return jax.lax.collapse(chunks, 0, 2)[:size] if flag else chunks[0]

        outputs = jax.lax.map(of_designs, [in_chunks_of(LANES, array) for array in batches])
        return jax.tree.map(joined, tuple(varies), outputs), tuple(varies)

    def call(*arguments: Any) -> Any:
        is_small = isinstance(arguments[0].backend, Banded)
        return (chunked if is_small and on_cpu() else analysis)(*arguments)

    return call


def _vmap(analysis: Core, batched: Any, arguments: Any) -> tuple[Any, Any]:
    """A `vmap` that gives no axis to an output which the designs share, and says which do differ.

    JAX tells that only to a batching rule.
    """
    varies: list[Any] = []
    noted = jax.custom_batching.custom_vmap(lambda outputs, _: outputs)

    @noted.def_vmap
    def note(_size: int, flags: list[Any], outputs: Any, _: Any) -> tuple[Any, Any]:
        varies.append(flags[0])
        return outputs, flags[0]

    axes = jax.tree.map(lambda flag: 0 if flag else None, batched)
    outputs = jax.vmap(lambda *own: noted(analysis(*own), own), axes)(*arguments)
    flags = jax.tree.map(lambda flag, leaf: flag or not len(leaf), varies[0], outputs)
    return jax.tree.map(lambda flag, leaf: leaf if flag else leaf[0], flags, outputs), flags
