"""Compile for an NVIDIA H100 on a machine without one, and count what the program would ask of it.

XLA needs only its CUDA plugin and a description of the device. The program cannot be run.
docs/gpus.md says how to install the plugin.
"""

import dataclasses
import functools
import importlib.util
import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple, Self
from unittest import mock

import jax
from jax.experimental import topologies

_TARGET = """
gpu_device_info {
  cuda_compute_capability { major: 9 }
  core_count: 132
  fpus_per_core: 128
  clock_rate_ghz: 1.98
  threads_per_warp: 32
  threads_per_block_limit: 1024
  threads_per_core_limit: 2048
  block_dim_limit_x: 2147483647
  block_dim_limit_y: 65535
  block_dim_limit_z: 65535
  registers_per_block_limit: 65536
  registers_per_core_limit: 65536
  shared_memory_per_block: 49152
  shared_memory_per_block_optin: 232448
  shared_memory_per_core: 233472
  l2_cache_size: 52428800
  device_memory_size: 84942979072
  memory_bandwidth: 3352320000000
}
platform_name: "CUDA"
device_description_str: "H100"
dnn_version_info { major: 9 minor: 7 }
runtime_version { major: 12 minor: 8 patch: 0 }
"""

# The kernels are never run, so no time goes into their machine code. The last option undoes the
# flags of the tests, which skip some of XLA's passes and so would change the counts.
_OPTIONS: dict[str, Any] = {
    "xla_backend_optimization_level": 0,
    "xla_gpu_disable_gpuasm_optimizations": True,
    "xla_disable_hlo_passes": "",
}

MISSING = "XLA's CUDA plugin is not installed: see docs/gpus.md"

# These instructions only name memory that holds its values already.
_WITHOUT_KERNEL = {"parameter", "constant", "tuple", "get-tuple-element", "bitcast"}
_WITHOUT_KERNEL |= {"opt-barrier", "after-all", "add-dependency", "async-done", "copy-done"}
_TRANSFERS = {"infeed", "outfeed", "send", "recv"}
# The names of cuBLAS's and cuSOLVER's routines, CUB's sort, and XLA's own kernels for CUDA.
_ON_DEVICE = ("__cublas", "cusolver", "cu_", "__cub$", "xla.gpu.", "__gpu$")


def has_compiler() -> bool:
    return importlib.util.find_spec("jax_cuda12_plugin") is not None


@functools.cache
def _device() -> jax.Device:
    topology = topologies.get_topology_desc(
        platform="cuda", target_config=_TARGET, topology="1x1x1"
    )
    return topology.devices[0]


def compiled(function: Callable[..., Any], *arguments: Any) -> jax.stages.Compiled:
    """`function` as it would be compiled for arguments of these shapes on an H100."""
    there = jax.sharding.SingleDeviceSharding(_device())
    shapes = jax.tree.map(
        lambda one: jax.ShapeDtypeStruct(one.shape, one.dtype, sharding=there), arguments
    )
    # JAX's cache of traces does not know of the patch, so none may pass into it or out of it.
    jax.clear_caches()
    with mock.patch.object(jax, "default_backend", return_value="gpu"):
        lowered = jax.jit(function).lower(*shapes)
    jax.clear_caches()
    return lowered.compile(_OPTIONS)


class _Instruction(NamedTuple):
    shape: str
    operation: str
    details: str

    def callees(self, key: str) -> list[str]:
        """The computations that an attribute names, as in `body=%a` or `branches={%a, %b}`."""
        found = re.search(rf"\b{key}=(\{{[^}}]*|\S+)", self.details)
        return re.findall(r"%([\w.-]+)", found[1]) if found else []


@dataclasses.dataclass
class Program:
    """XLA's optimised program, as the instructions of each computation."""

    computations: dict[str, list[_Instruction]]

    @classmethod
    def of(cls, text: str) -> Self:
        computations: dict[str, list[_Instruction]] = {}
        for line in text.splitlines():
            if heading := re.match(r"(ENTRY) |%([\w.-]+) \(", line):
                current = computations[heading[1] or heading[2]] = []
            elif parts := re.match(r" +(?:ROOT )?%\S+ = (.*?) ([a-z][a-z-]*)\((.*)", line):
                current.append(_Instruction(*parts.groups()))
        return cls(computations)

    def kernels(self, computation: str = "ENTRY") -> int:
        """How many kernels, copies and calls of libraries it launches.

        A loop of fixed length counts by its trips, any other loop once, and a choice as its
        cheaper branch.
        """
        return sum(map(self._kernels_of, self.computations[computation]))

    def _kernels_of(self, one: _Instruction) -> int:
        match one.operation:
            case "while":
                body, test = (self.kernels(*one.callees(key)) for key in ("body", "condition"))
                trips = re.search(r'"known_trip_count":\{"n":"(\d+)"', one.details)
                return int(trips[1]) * body if trips else body + test
            case "conditional":
                keys = ("branch_computations", "true_computation", "false_computation")
                return min(self.kernels(branch) for key in keys for branch in one.callees(key))
            case "call":
                return self.kernels(*one.callees("to_apply"))
        return one.operation not in _WITHOUT_KERNEL

    def host_calls(self) -> set[str]:
        """Every transfer, and every call of anything that is not known to run on the device."""
        operations = {one.operation for one in self._instructions()}
        targets = {
            target
            for one in self._instructions()
            for target in re.findall(r'custom_call_target="([^"]+)"', one.details)
        }
        return operations & _TRANSFERS | {one for one in targets if not one.startswith(_ON_DEVICE)}

    def open_loops(self) -> int:
        """The loops whose length depends on data. The GPU waits for the host at each trip."""
        loops = (one for one in self._instructions() if one.operation == "while")
        return sum("known_trip_count" not in loop.details for loop in loops)

    def constant_bytes(self) -> int:
        total = 0
        for one in self._instructions():
            if one.operation == "constant":
                (bits, sides), *_ = re.findall(r"(\d*)\[([\d,]*)\]", one.shape)
                total += int(bits or 8) // 8 * math.prod(map(int, re.findall(r"\d+", sides)))
        return total

    def _instructions(self) -> list[_Instruction]:
        return [one for computation in self.computations.values() for one in computation]


class Counts(NamedTuple):
    kernels: int
    open_loops: int
    memory: int
    """The bytes of the arguments, outputs, temporaries and constants."""
    host_calls: set[str]


def count(function: Callable[..., Any], *arguments: Any) -> Counts:
    executable = compiled(function, *arguments)
    text, sizes = executable.as_text(), executable.memory_analysis()
    assert text is not None and sizes is not None
    program = Program.of(text)
    buffers = sizes.argument_size_in_bytes + sizes.output_size_in_bytes + sizes.temp_size_in_bytes
    memory = buffers + program.constant_bytes()
    return Counts(program.kernels(), program.open_loops(), memory, program.host_calls())
