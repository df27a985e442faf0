"""Running the function of one design on many: vmapped, within a memory budget, on every device."""

from collections.abc import Callable, Mapping
from typing import Any

import jax
import numpy as np
from jax import Array
from jax.sharding import Mesh, NamedSharding, PartitionSpec

Arrays = dict[str, Any]

# Designs vmapped at once on a CPU, beyond which they only crowd each other out of the cache.
_CPU_BATCH = 64


def batched(
    function: Callable[[Arrays], Arrays], design: Mapping[str, Any], count: int, memory: int
) -> Callable[[Arrays], Arrays]:
    """`function` for up to `count` designs shaped like `design`, as NumPy arrays.

    The designs are sharded over this process's devices. Each device works through its share in
    batches, as large as the compiler's own account of their working memory allows.
    """
    devices = jax.local_devices()[:count]
    mesh, spec = Mesh(np.array(devices), ("designs",)), PartitionSpec("designs")
    sharding = NamedSharding(mesh, spec)
    share = -(-count // len(devices))

    def compiled(batch: int) -> tuple[Any, int]:
        def on_one_device(designs: dict[str, Array]) -> dict[str, Array]:
            # Not lax.map's own batch_size, which fails on a result with an empty axis.
            batches = {k: v.reshape(-1, batch, *v.shape[1:]) for k, v in designs.items()}
            results = jax.lax.map(jax.vmap(function), batches)
            return {name: jax.lax.collapse(array, 0, 2) for name, array in results.items()}

        whole = jax.shard_map(
            on_one_device, mesh=mesh, in_specs=spec, out_specs=spec, check_vma=False
        )
        padded = len(devices) * (share + -share % batch)
        shapes = {
            name: jax.ShapeDtypeStruct((padded, *array.shape), array.dtype, sharding=sharding)
            for name, array in design.items()
        }
        return jax.jit(whole).lower(shapes).compile(), padded

    batch = min(share, _CPU_BATCH) if devices[0].platform == "cpu" else share
    program, padded = compiled(batch)
    while batch > 1 and (needed := len(devices) * _working_bytes(program)) > memory:
        batch = _power_of_two(batch * memory // needed)
        program, padded = compiled(batch)

    def run(designs: Arrays) -> Arrays:
        given = len(next(iter(designs.values())))
        rows = np.minimum(np.arange(padded), given - 1)
        results = program(jax.device_put({k: v[rows] for k, v in designs.items()}, sharding))
        return {name: np.asarray(array)[:given] for name, array in results.items()}

    return run


def designs_per_chunk(bytes_each: int, count: int, memory: int) -> int:
    """A chunk is computed and written as one. Two are in memory at a time, each perhaps twice."""
    return min(_power_of_two(min(memory // 8, 16 << 20) // bytes_each), 4096, count)


def _working_bytes(program: Any) -> int:
    analysis = program.memory_analysis()
    return analysis.temp_size_in_bytes if analysis else 0


def _power_of_two(most: int) -> int:
    return 1 << max(most.bit_length() - 1, 0)
