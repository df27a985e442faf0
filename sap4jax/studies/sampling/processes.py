"""Several processes, joined by `jax.distributed`: each has its own GPUs, and all fail together."""

import hashlib
import os
import platform
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib.metadata import entry_points
from pathlib import Path

import jax
import numpy as np

from legacy_io.files import cleaned_up
from sap4jax.errors import AnalysisError, ModelError

_MESSAGE_BYTES = 400
_VISIBLE = "jax_cuda_visible_devices"


@contextmanager
def joined(coordinator: str, count: int, number: int) -> Iterator[None]:
    """Be process `number` of `count`. Those that see the same GPUs share them out.

    They must find each other before JAX opens a device, so they cannot ask through JAX. Each
    leaves a temporary file instead, and all those are there once every process has connected.
    """
    place = repr((coordinator, platform.node(), os.environ.get("CUDA_VISIBLE_DEVICES")))
    prefix = f"sap4jax-{hashlib.sha256(place.encode()).hexdigest()[:16]}-"
    with ExitStack() as undo:
        mark = undo.enter_context(tempfile.NamedTemporaryFile(prefix=f"{prefix}{number}-"))
        undo.enter_context(cleaned_up(mark.close))
        undo.callback(jax.config.update, _VISIBLE, jax.config.values[_VISIBLE])
        jax.distributed.initialize(
            coordinator,
            count,
            number,
            cluster_detection_method="deactivate",
            coordinator_bind_address=coordinator,
        )
        # Here, and not at exit, Ctrl-C can end its wait for the others.
        undo.callback(jax.distributed.shutdown)
        marks = Path(mark.name).parent.glob(f"{prefix}*")
        neighbours = {int(one.name.split("-")[2]) for one in marks} & set(range(count))
        _take_gpus(sorted(neighbours).index(number), len(neighbours))
        yield


def _take_gpus(rank: int, sharers: int) -> None:
    """The shares are equal, since `process_allgather` needs as many devices in every process."""
    if sharers == 1 or jax.config.values[_VISIBLE] != "all" or not (gpus := _gpu_count()):
        return
    if not (share := gpus // sharers):
        raise ModelError(
            f"{sharers} processes on this machine need a GPU each, but it has {gpus}: start "
            "fewer, or set JAX_PLATFORMS=cpu"
        )
    jax.config.update(_VISIBLE, ",".join(str(rank * share + gpu) for gpu in range(share)))


def _gpu_count() -> int:
    """How many JAX would take. Asking JAX would take them, and most of their memory."""
    has_plugin = any("cuda" in plugin.name for plugin in entry_points(group="jax_plugins"))
    if not has_plugin or jax.config.values["jax_platforms"] == "cpu":
        return 0
    if (visible := os.environ.get("CUDA_VISIBLE_DEVICES")) is not None:
        return sum(name not in ("", "-1") for name in visible.split(","))
    with suppress(OSError):
        listed = subprocess.run(["nvidia-smi", "--list-gpus"], capture_output=True, text=True)
        return sum(line.startswith("GPU ") for line in listed.stdout.splitlines())
    return 0


@contextmanager
def in_step() -> Iterator[None]:
    """No process leaves this block until all have reached its end. If one raises, all do."""
    try:
        yield
    except Exception as error:
        _exchange(str(error) or type(error).__name__)
        raise
    for process, message in enumerate(_exchange("")):
        if message:
            raise AnalysisError(f"process {process} failed: {message}")


def _exchange(message: str) -> list[str]:
    """The messages of all processes."""
    if jax.process_count() == 1:
        return [message]
    from jax.experimental.multihost_utils import process_allgather

    padded = message.encode(errors="replace")[:_MESSAGE_BYTES].ljust(_MESSAGE_BYTES)
    gathered = process_allgather(np.frombuffer(padded, np.uint8))
    return [row.tobytes().decode(errors="ignore").strip() for row in gathered]
