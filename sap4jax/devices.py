"""Which kind of device the analyses are made for, and how they run on several."""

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


def call_sharded(function: Callable[..., Any], *arguments: Any) -> Any:
    """`function(*arguments)` inside a transform, however they are spread over devices.

    On a mesh with explicit axes every operation must say where its result goes, so the choice is
    left to the compiler. Inside `shard_map`, an argument that all devices share is marked as
    varying here. Its derivative is then summed once, and not in a loop that only some devices run.
    """
    meshes = [jax.typeof(leaf).sharding.mesh for leaf in jax.tree.leaves(arguments)]
    mesh = next((mesh for mesh in meshes if mesh.explicit_axes), None)
    if mesh is None:
        return function(*varying_alike(arguments))
    with jax.sharding.use_abstract_mesh(mesh):
        automatic = jax.sharding.auto_axes(
            function, axes=mesh.explicit_axes, out_sharding=PartitionSpec()
        )
        return automatic(*varying_alike(arguments))
