"""Keeping compiled programs from one run to the next."""

import functools
import os
import sys
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

from legacy_io.files import remove

CACHE_BYTES = 500_000_000


def use_compilation_cache() -> None:
    """Turn JAX's cache on, unless SAP4JAX_NO_CACHE is set. JAX's own settings come first."""
    import jax
    from platformdirs import user_cache_path

    from sap4jax.analysis.runtime import programs

    settings = jax.config.values
    if os.environ.get("SAP4JAX_NO_CACHE") or not settings["jax_enable_compilation_cache"]:
        return
    folder = None
    if settings["jax_compilation_cache_dir"] is None:
        folder, limit = user_cache_path("sap4jax") / "compiled", "jax_compilation_cache_max_size"
        if settings[limit] == 0:
            return
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            trim(folder, settings[limit] if settings[limit] > 0 else CACHE_BYTES)
        except OSError:
            return
        jax.config.update("jax_compilation_cache_dir", str(folder))
        jax.config.update(limit, -1)  # JAX can trim only a folder that it has always trimmed
        warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation")
    least = programs.LEAST_SECONDS
    if least.upper() not in os.environ and settings[least] == 1:  # which is JAX's default
        jax.config.update(least, 0)
    if folder is not None and not jax.config.values[least]:
        programs.folder = folder
    _drop_damaged_entries()


def trim(folder: Path, limit: int) -> None:
    """Delete the programs used longest ago, down to `limit` bytes."""
    found = {}
    for entry in folder.iterdir():
        with suppress(FileNotFoundError):  # another run is trimming too
            found[entry] = entry.stat()
    total = 0
    for entry in sorted(found, key=lambda entry: found[entry].st_atime, reverse=True):
        total += found[entry].st_size
        if total > limit:
            remove(entry)


@functools.cache
def _drop_damaged_entries() -> None:
    """Delete an entry that cannot be loaded, so that it is written anew.

    JAX would compile the program on every run and never replace the entry. It has no public hook
    for this, so a release without the private one is left as it is.
    """
    import jax

    module: Any = sys.modules.get("jax._src.compilation_cache")
    load = getattr(module, "get_executable_and_time", None)
    if load is None:
        return

    def load_or_drop(key: str, *arguments: Any, **options: Any) -> Any:
        try:
            return load(key, *arguments, **options)
        except Exception:
            settings = jax.config.values
            entry = Path(settings["jax_compilation_cache_dir"] or "", f"{key}-cache")
            if settings["jax_raise_persistent_cache_errors"] or not entry.exists():
                raise
            remove(entry)
            return None, None

    module.get_executable_and_time = load_or_drop
