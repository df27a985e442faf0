"""Keeping the processes of `jax.distributed` in step, so that all succeed or all fail."""

from collections.abc import Iterator
from contextlib import contextmanager

import jax
import numpy as np

from sap4jax.errors import AnalysisError

_MESSAGE_BYTES = 400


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
