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
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import equinox as eqx
import jax
import jaxlib
import numpy as np
from jax.experimental import serialize_executable

from legacy_io.files import atomic_path

folder: Path | None = None
"""Where programs are kept, if anywhere. They are code, so only the user may write there."""

LEAST_SECONDS = "jax_persistent_cache_min_compile_time_secs"

_loaded: dict[Path, tuple[Callable[..., Any], Any]] = {}


def run(function: Callable[..., Any], name: str, arguments: Any) -> Any:
    """`function(*arguments)`. Its `name` and the arguments' shapes must determine the program."""
    if folder is None or jax.config.values[LEAST_SECONDS]:
        return function(*arguments)
    leaves, structure = jax.tree.flatten(arguments)
    key = repr((_installation(), name, structure, [jax.typeof(leaf) for leaf in leaves]))
    path = folder / f"analysis-{hashlib.sha256(key.encode()).hexdigest()}-cache"
    if path not in _loaded:
        _loaded[path] = _load(path, leaves) or _compile(path, function, structure, leaves)
    program, outputs = _loaded[path]
    results = program(*leaves)
    return jax.tree.map(results.__getitem__, outputs)


@functools.cache
def _installation() -> Any:
    """Everything else that a program depends on: the source, the libraries and the machine."""
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    return (
        [(str(path), path.stat().st_mtime_ns, path.stat().st_size) for path in sources],
        [library.__version__ for library in (jax, jaxlib, eqx, np)],
        (platform.node(), platform.machine(), os.environ.get("XLA_FLAGS")),
        sorted(jax.config.values.items()),
    )


def _compile(path: Path, function: Callable[..., Any], structure: Any, leaves: list) -> Any:
    """The program, and its output with the position of each array in place of that array."""
    outputs = []

    def kept_analysis(*leaves: Any) -> list[Any]:
        results, shape = jax.tree.flatten(function(*jax.tree.unflatten(structure, leaves)))
        outputs.append(jax.tree.unflatten(shape, range(len(results))))
        return results

    # A program that came out of JAX's own cache cannot be stored again, so it must never go in.
    before = jax.config.values[LEAST_SECONDS]
    jax.config.update(LEAST_SECONDS, float("inf"))
    try:
        program = jax.jit(kept_analysis).lower(*leaves).compile()
    finally:
        jax.config.update(LEAST_SECONDS, before)
    # A program that calls back into Python cannot be stored, and the disk may be full.
    with suppress(Exception):
        stored = pickle.dumps((serialize_executable.serialize(program)[0], outputs[0]))
        with atomic_path(path) as temporary:
            temporary.write_bytes(zlib.compress(stored, 1))
    return program, outputs[0]


def _load(path: Path, leaves: list) -> Any:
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
        return None
    return program, outputs
