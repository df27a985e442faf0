"""The folder in which compiled programs are kept from one run to the next.

It holds two kinds: whole analyses, which `analysis.runtime.programs` names, and JAX's own entries
for everything else. JAX names those by the traced program and by the device, which for a CPU
includes its features. So machines of different kinds may share a home folder.
"""

import os
import re
import stat
import sys
import warnings
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

CACHE_BYTES = 500_000_000

_FOLDER, _LIMIT = "jax_compilation_cache_dir", "jax_compilation_cache_max_size"
_ENABLED = "jax_enable_compilation_cache"
_DAMAGED = r"Error (?:reading|writing) persistent compilation cache entry for '([\w.-]+)'"


def use_cache(undo: ExitStack) -> None:
    """Keep programs until `undo` is closed. JAX's own settings come first."""
    import jax
    from platformdirs import user_cache_path

    from sap4jax.analysis.runtime import programs

    settings = jax.config.values
    chosen, limit, least = settings[_FOLDER], settings[_LIMIT], programs.LEAST_SECONDS
    if os.environ.get("SAP4JAX_NO_CACHE") or not settings[_ENABLED] or limit == 0:
        return
    folder = Path(chosen or user_cache_path("sap4jax") / "compiled").absolute()
    is_remote = "://" in (chosen or "")
    if not (is_remote or _make_private(folder)):
        _configure(undo, {_ENABLED: False})
        return
    warnings.filterwarnings("always", _DAMAGED)  # for `drops_damaged`; `main` restores the filters
    if least.upper() not in os.environ and settings[least] == 1:  # which is JAX's default
        _configure(undo, {least: 0})
    if chosen:
        return
    trim(folder, limit if limit > 0 else CACHE_BYTES)
    # JAX can trim only a folder that it has always trimmed, so it is given no limit.
    _configure(undo, {_FOLDER: str(folder), _LIMIT: -1})
    if not jax.config.values[least]:
        programs.folder = folder
        undo.callback(setattr, programs, "folder", None)
        undo.callback(programs.loaded.clear)


def _configure(undo: ExitStack, changes: dict[str, Any]) -> None:
    import jax
    from jax.experimental.compilation_cache.compilation_cache import reset_cache

    reset_cache()  # JAX reads these settings only when it opens its cache
    undo.callback(reset_cache)
    for name, value in changes.items():
        undo.callback(jax.config.update, name, jax.config.values[name])
        jax.config.update(name, value)


def _make_private(folder: Path) -> bool:
    """Make the folder, and say whether it is safe. Whoever can write there can run code as us."""
    try:
        for path in (*reversed(folder.parents), folder):
            if not os.path.lexists(path):
                path.mkdir(mode=0o700, exist_ok=True)
            if exposed := _exposed(path, is_parent=path != folder):
                break
        else:
            exposed = next(filter(None, map(_exposed, folder.iterdir())), None)
    except OSError:
        return False
    if exposed:
        print(f"note: no programs are kept, since others can change {exposed}", file=sys.stderr)
    return not exposed


def _exposed(path: Path, is_parent: bool = False) -> Path | None:
    """`path`, or a place that it links to, if anyone but the user and root could change it."""
    if sys.platform == "win32":  # there, access lists keep a user's profile private
        return None
    try:
        status = path.lstat()
    except FileNotFoundError:  # another run is trimming
        return None
    if status.st_uid not in (0, os.geteuid()):
        return path
    if stat.S_ISLNK(status.st_mode):
        path.stat()  # which raises on a circle of links
        target = path.parent / path.readlink()
        found = [_exposed(target, is_parent), *(_exposed(one, True) for one in target.parents)]
        return next(filter(None, found), None)
    if is_parent and status.st_mode & stat.S_ISVTX:  # as in /tmp, each renames only their own
        return None
    group_writes = status.st_mode & stat.S_IWGRP and not _is_own_group(status.st_gid)
    return path if group_writes or status.st_mode & stat.S_IWOTH else None


def _is_own_group(number: int) -> bool:
    """Many systems give each user a group of the same name, and let it write to every new file."""
    import grp
    import pwd

    with suppress(KeyError):
        group, user = grp.getgrgid(number), pwd.getpwuid(os.geteuid()).pw_name
        return number != 0 and {group.gr_name, *group.gr_mem} == {user}
    return False


def trim(folder: Path, limit: int) -> None:
    """Delete the programs used longest ago, down to `limit` bytes."""
    from legacy_io.files import remove

    found = {}
    for entry in folder.iterdir():
        with suppress(FileNotFoundError):  # another run is trimming too
            found[entry] = entry.stat()
    total = 0
    for entry in sorted(found, key=lambda entry: found[entry].st_atime, reverse=True):
        total += found[entry].st_size
        if total > limit:
            remove(entry)


def drops_damaged(warning: str) -> bool:
    """Whether this is JAX's warning of a damaged entry. If so, delete it to have it written anew.

    JAX itself would never replace it. The warning names only the function, so all its entries go.
    """
    if damaged := re.match(_DAMAGED, warning):
        import jax

        for entry in Path(jax.config.values[_FOLDER]).glob(f"{damaged[1]}-*-cache"):
            with suppress(OSError):
                entry.unlink()
    return damaged is not None
