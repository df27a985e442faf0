"""Settings that make JAX quick to start. Most decks are small, and compiling them takes longest."""

import os
import warnings

CACHE_BYTES = 500_000_000


def use_compilation_cache() -> None:
    """Keep compiled programs in the user's cache folder, unless SAP4JAX_NO_CACHE is set."""
    import jax
    from platformdirs import user_cache_path

    if os.environ.get("SAP4JAX_NO_CACHE"):
        return
    folder = user_cache_path("sap4jax") / "compiled"
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        _trim(folder)
    except OSError:
        return
    jax.config.update("jax_compilation_cache_dir", str(folder))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
    warnings.filterwarnings("ignore", message="Error (reading|writing) persistent compilation")


def _trim(folder: os.PathLike[str]) -> None:
    """Delete the programs used longest ago, down to the size limit."""
    with os.scandir(folder) as scan:
        entries = sorted(scan, key=lambda entry: entry.stat().st_atime, reverse=True)
    total = 0
    for entry in entries:
        total += entry.stat().st_size
        if total > CACHE_BYTES:
            os.remove(entry)  # noqa: PTH107
