"""A `vmap` over many designs of a small model, worked through in chunks that stay in the cache."""

from collections.abc import Callable
from itertools import compress
from typing import Any

import jax
from jax import Array

from sap4jax.devices import on_cpu
from sap4jax.linalg.dense.banded import Banded
from sap4jax.linalg.lanes import Varying, map_chunks, staged

Core = Callable[..., Any]

# With fewer designs, the time saved would not pay for tracing the analysis a second time.
_FEWEST_DESIGNS = 256


def in_chunks(analysis: Core) -> Core:
    """`analysis`, with a faster `vmap` for small models on a CPU. Do not differentiate it."""
    chunked = jax.custom_batching.custom_vmap(analysis)

    @chunked.def_vmap
    def batch(size: int, batched: list[Any], *arguments: Any) -> tuple[Any, Any]:
        varying = compress(jax.tree.leaves(arguments), jax.tree.leaves(batched))
        # Inside `cond` even the index arrays are batched, and then lanes gain nothing.
        one_mesh = all(leaf.dtype.kind == "f" for leaf in varying)
        many = isinstance(size, int) and size >= _FEWEST_DESIGNS
        return (_in_lanes if many and one_mesh else _all_at_once)(analysis, (*batched,), arguments)

    def call(*arguments: Any) -> Any:
        small = isinstance(arguments[0].backend, Banded)
        return (chunked if small and on_cpu() else analysis)(*arguments)

    return call


def _in_lanes(analysis: Core, batched: Any, arguments: Any) -> tuple[Any, Any]:
    """The outputs for all designs, and which of them differ between designs."""
    first = jax.tree.map(_first_if, batched, arguments)
    function, shapes = jax.make_jaxpr(analysis, return_shape=True)(*first)
    flags, leaves = jax.tree.leaves(batched), jax.tree.leaves(arguments)
    program = staged(function, [Varying() if f else x for f, x in zip(flags, leaves, strict=True)])
    varies = [isinstance(output, Varying) for output in program.outputs]

    def run(*chunks: Array) -> list[Array]:
        return [lanes.array for lanes in compress(program(*chunks), varies)]

    results = iter(map_chunks(run, *compress(leaves, flags)))
    outputs = [next(results) if isinstance(x, Varying) else x for x in program.outputs]
    structure = jax.tree.structure(shapes)
    return jax.tree.unflatten(structure, outputs), jax.tree.unflatten(structure, varies)


def _all_at_once(analysis: Core, batched: Any, arguments: Any) -> tuple[Any, Any]:
    """The same by a plain `vmap`, which tells only a batching rule what it has batched."""
    varies: list[Any] = []
    noted = jax.custom_batching.custom_vmap(lambda outputs, _: outputs)

    @noted.def_vmap
    def note(_size: int, flags: list[Any], outputs: Any, _: Any) -> tuple[Any, Any]:
        varies.append(flags[0])
        return outputs, flags[0]

    axes = jax.tree.map(lambda flag: 0 if flag else None, batched)
    outputs = jax.vmap(lambda *own: noted(analysis(*own), own), axes)(*arguments)
    flags = jax.tree.map(lambda flag, leaf: flag or not len(leaf), varies[0], outputs)
    return jax.tree.map(lambda flag, leaf: _first_if(not flag, leaf), flags, outputs), flags


def _first_if(needed: bool, leaf: Array) -> Array:
    return leaf[0] if needed else leaf
