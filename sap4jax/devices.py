"""Which kind of device the analyses are made for, and how they run on several."""

import functools
from collections.abc import Callable
from typing import Any

import jax
from jax.sharding import PartitionSpec

from sap4jax.loops import varying_alike


def platform() -> str:
    """That of the default device: "cpu", "gpu" or "tpu". It heeds `jax.default_device`."""
    chosen = jax.default_device.value
    if chosen is None:
        return jax.default_backend()
    return chosen if isinstance(chosen, str) else chosen.platform


def on_cpu() -> bool:
    return platform() == "cpu"


def jit(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """`jax.jit`, for arguments that may be spread over devices in any way.

    On a mesh with explicit axes every operation must say where its result goes, so the choice is
    left to the compiler. Inside `shard_map`, an argument that all devices share is marked as
    varying here. Its derivative is then summed once, and not in a loop that only some devices run.
    """
    compiled = jax.jit(function, **options)

    @functools.wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        leaves, structure = jax.tree.flatten((arguments, keywords))
        traced = {i: leaf for i, leaf in enumerate(leaves) if isinstance(leaf, jax.core.Tracer)}
        if not traced:
            return compiled(*arguments, **keywords)

        def of_traced(traced: dict[int, Any]) -> Any:
            marked = varying_alike(traced)
            given = (marked.get(i, leaf) for i, leaf in enumerate(leaves))
            positional, named = jax.tree.unflatten(structure, given)
            return compiled(*positional, **named)

        meshes = (jax.typeof(leaf).sharding.mesh for leaf in traced.values())
        mesh = next((mesh for mesh in meshes if mesh.explicit_axes), None)
        if mesh is None:
            return of_traced(traced)
        with jax.sharding.use_abstract_mesh(mesh):
            axes, anywhere = mesh.explicit_axes, PartitionSpec()
            return jax.sharding.auto_axes(of_traced, axes=axes, out_sharding=anywhere)(traced)

    return call
