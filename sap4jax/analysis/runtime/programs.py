"""Compiled analyses that are kept on disk, so that a later run need not even trace them.

JAX's own cache spares the compiling. But to look a program up there, it must first be traced and
lowered, which takes as long again. The command line turns this on, for models that are padded.
"""

import functools
import hashlib
import os
import pickle
import platform
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple, Self

import equinox as eqx
import jax
import jaxlib
import numpy as np
from jax.experimental import serialize_executable

from legacy_io.files import atomic_path

folder: Path | None = None
"""Where programs are kept, if anywhere. They are code, so only the user may write there."""

stand_in: Callable[["Call"], Any] | None = None
"""If it is set, it answers every call in place of the program."""

LEAST_SECONDS = "jax_persistent_cache_min_compile_time_secs"

_loaded: dict[Path, tuple[Callable[..., Any], Any]] = {}


class Call(NamedTuple):
    """A direct call of an analysis, and the file of its program if that can be kept."""

    function: Callable[..., Any]
    arguments: Any
    path: Path | None

    @classmethod
    def of(cls, function: Callable[..., Any], arguments: Any, name: str | None) -> Self:
        """The `name`, if there is one, and the arguments' shapes must determine the program."""
        if name is None or folder is None:
            return cls(function, arguments, None)
        leaves, structure = jax.tree.flatten(arguments)
        key = repr((_installation(), name, structure, [jax.typeof(leaf) for leaf in leaves]))
        digest = hashlib.sha256(key.encode()).hexdigest()
        return cls(function, arguments, folder / f"analysis-{digest}-cache")

    def run(self) -> Any:
        if stand_in is not None:
            return stand_in(self)
        if self.path is None:
            return self.function(*self.arguments)
        leaves = jax.tree.leaves(self.arguments)
        if self.path not in _loaded and not _load(self.path, leaves):
            with kept_from_jax():
                compile_and_keep(self.path, *self.lowered())
        program, outputs = _loaded[self.path]
        return jax.tree.map(program(*leaves).__getitem__, outputs)

    def lowered(self) -> tuple[jax.stages.Lowered, Any]:
        """The program, and its output with the position of each array in place of that array."""
        (leaves, structure), outputs = jax.tree.flatten(self.arguments), []

        def kept_analysis(*leaves: Any) -> list[Any]:
            results, shape = jax.tree.flatten(self.function(*jax.tree.unflatten(structure, leaves)))
            outputs.append(jax.tree.unflatten(shape, range(len(results))))
            return results

        return jax.jit(kept_analysis).lower(*leaves), outputs[0]


@functools.cache
def _installation() -> Any:
    """Everything else that a program depends on: the source, the libraries and the machine."""
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    return (
        [(str(path), path.stat().st_mtime_ns, path.stat().st_size) for path in sources],
        [library.__version__ for library in (jax, jaxlib, eqx, np)],
        (platform.node(), platform.machine(), os.environ.get("XLA_FLAGS")),
        sorted(item for item in jax.config.values.items() if item[0] != LEAST_SECONDS),
    )


@contextmanager
def kept_from_jax() -> Iterator[None]:
    """A program that came out of JAX's own cache cannot be stored again, so none must go in."""
    before = jax.config.values[LEAST_SECONDS]
    jax.config.update(LEAST_SECONDS, float("inf"))
    try:
        yield
    finally:
        jax.config.update(LEAST_SECONDS, before)


def compile_and_keep(path: Path, lowered: jax.stages.Lowered, outputs: Any) -> None:
    program = lowered.compile()
    _loaded[path] = program, outputs
    # A program that calls back into Python cannot be stored, and the disk may be full.
    with suppress(Exception):
        stored = pickle.dumps((serialize_executable.serialize(program)[0], outputs))
        with atomic_path(path) as temporary:
            temporary.write_bytes(zlib.compress(stored, 1))


def _load(path: Path, leaves: list) -> bool:
    try:
        code, outputs = pickle.loads(zlib.decompress(path.read_bytes()))
        if b"lapack_" in code:  # JAX connects to LAPACK only when it lowers a call to it
            jax.jit(jax.lax.linalg.cholesky).lower(np.eye(1))
        takes = jax.tree.structure((tuple(leaves), {}))
        gives = jax.tree.structure(jax.tree.leaves(outputs))
        devices = jax.local_devices()[:1]
        program = serialize_executable.deserialize_and_load(
            code, takes, gives, execution_devices=devices
        )
    except Exception:  # it is missing or damaged, and will be written anew
        return False
    _loaded[path] = program, outputs
    return True
