"""Compiled analyses that are kept on disk by name, so that a later run need not even trace them.

JAX's own cache spares the compiling. But it knows a program by what was traced, and tracing takes
as long again. A name is safe only if it settles all that tracing would have met. So a call that
involves any class or function from outside this package is left to JAX's cache.
"""

import functools
import hashlib
import io
import os
import pickle
import platform
import re
import subprocess
import sys
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import FunctionType
from typing import Any

import equinox as eqx
import jax
import jaxlib
import numpy as np

from legacy_io.files import atomic_path
from sap4jax import devices

LEAST_SECONDS = "jax_persistent_cache_min_compile_time_secs"

# The packages whose source or version is part of every name.
_NAMED_PACKAGES = {"sap4jax", "jax", "jaxlib", "equinox", "numpy", "builtins"}

folder: Path | None = None
"""Where programs are kept, if anywhere. They are code, so only the user may write there."""

Kept = tuple[Callable[..., Any], Any]
"""A program of flat lists, and its output with each array replaced by its position."""

loaded: dict[Path, Kept] = {}


def run(function: Callable[..., Any], arguments: Any, core: Any, options: Any, keep: bool) -> Any:
    """`function(*arguments)`, which is `core` compiled with its `options`, outside any transform.

    `keep` says that the program would serve other meshes too.
    """
    name = _name(core, options, arguments) if folder and keep else None
    if folder is None or name is None:
        return function(*arguments)
    path, leaves = folder / name, jax.tree.leaves(arguments)
    if path not in loaded:
        loaded[path] = _load(path, leaves) or _compile_and_keep(path, function, arguments)
    compiled, outputs = loaded[path]
    return jax.tree.map(compiled(*leaves).__getitem__, outputs)


def _name(core: Any, options: Any, arguments: Any) -> str | None:
    """A file name that settles the program, or None if there is no such name."""
    if not isinstance(core, FunctionType) or core.__closure__ or _is_foreign(core):
        return None
    leaves, structure = jax.tree.flatten(arguments)
    walk = _Walk()
    try:
        walk.dump((options, structure))
    except Exception:  # something is foreign, or cannot be looked into
        return None
    call = core.__module__, core.__qualname__, options, structure, walk.arrays
    shapes = [jax.typeof(leaf) for leaf in leaves]
    settings = sorted(item for item in jax.config.values.items() if item[0] != LEAST_SECONDS)
    machine = _processor(), _device().device_kind, os.environ.get("XLA_FLAGS")
    key = repr((call, shapes, settings, machine, _installation()))
    return f"analysis-{hashlib.sha256(key.encode()).hexdigest()}-cache"


class _Walk(pickle.Pickler):
    """Pickling is the one way to visit every object in a tree's static fields. Nothing is kept."""

    def __init__(self) -> None:
        super().__init__(io.BytesIO())
        self.fast = True  # an object is visited each time that it occurs
        self.arrays: list[bytes] = []  # which `repr` would abridge

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, type | FunctionType) and _is_foreign(thing):
            raise pickle.PicklingError(f"{thing} may change between runs")
        if isinstance(thing, np.ndarray):
            self.arrays.append(thing.tobytes())
        return NotImplemented


def _is_foreign(code: Any) -> bool:
    return str(code.__module__).partition(".")[0] not in _NAMED_PACKAGES


@functools.cache
def _installation() -> tuple[str, list[str]]:
    """The source by its contents, since some installers give all files one date, and versions."""
    sources = sorted(Path(devices.__file__).parent.rglob("*.py"))
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
    return digest, [sys.version, *(library.__version__ for library in (jax, jaxlib, eqx, np))]


@functools.cache
def _processor() -> Any:
    """Its model and features. XLA uses every instruction that it has, and another may lack some."""
    with suppress(OSError):
        if sys.platform == "darwin":
            query = ["/usr/sbin/sysctl", "machdep.cpu.brand_string", "hw.optional"]
            return platform.machine(), subprocess.run(query, capture_output=True).stdout
        fields = r"^(?:model name|flags|Features|CPU part|cpu|isa)\s*:.*"
        return sorted(set(re.findall(fields, Path("/proc/cpuinfo").read_text(), re.MULTILINE)))
    return platform.processor(), np.show_config(mode="dicts").get("SIMD Extensions")


def _device() -> Any:
    return jax.local_devices(backend=devices.platform())[0]


def _compile_and_keep(path: Path, function: Callable[..., Any], arguments: Any) -> Kept:
    (leaves, structure), outputs = jax.tree.flatten(arguments), None

    def kept_analysis(*leaves: Any) -> list[Any]:
        nonlocal outputs
        results, shape = jax.tree.flatten(function(*jax.tree.unflatten(structure, leaves)))
        outputs = jax.tree.unflatten(shape, range(len(results)))
        return results

    # A program that came out of JAX's own cache cannot be stored again, so none must go in.
    before = jax.config.values[LEAST_SECONDS]
    jax.config.update(LEAST_SECONDS, float("inf"))
    try:
        compiled = jax.jit(kept_analysis).lower(*leaves).compile()
    finally:
        jax.config.update(LEAST_SECONDS, before)
    # A program that calls back into Python cannot be stored, and the disk may be full.
    with suppress(Exception):
        from jax.experimental import serialize_executable  # a later JAX may lack it

        # JAX serialises a program as a pickle, so plain data around it would be no safer.
        stored = pickle.dumps((serialize_executable.serialize(compiled)[0], outputs))
        with atomic_path(path) as temporary:
            temporary.write_bytes(zlib.compress(stored, 1))
    return compiled, outputs


def _load(path: Path, leaves: list) -> Kept | None:
    try:
        from jax.experimental import serialize_executable

        code, outputs = pickle.loads(zlib.decompress(path.read_bytes()))
        if b"lapack_" in code:  # JAX connects to LAPACK only when it lowers a call to it
            jax.jit(jax.lax.linalg.cholesky).lower(np.eye(1))
        takes = jax.tree.structure((tuple(leaves), {}))
        gives = jax.tree.structure(jax.tree.leaves(outputs))
        compiled = serialize_executable.deserialize_and_load(
            code, takes, gives, backend=devices.platform(), execution_devices=[_device()]
        )
    except Exception:  # it is missing or damaged, and will be written anew
        return None
    return compiled, outputs
