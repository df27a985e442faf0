"""Where a store and its arrays may be, and making sure that only one run writes it."""

import errno
import os
import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

from legacy_io.files import StrPath, cleaned_up, remove
from sap4jax.errors import ModelError, warn

# `Path` makes one slash of a URL's two. A Windows drive has only one letter.
_URL = re.compile(r"[a-z][a-z0-9+.-]+:(/|\\|:)", re.IGNORECASE)


class StoreError(ModelError):
    """The folder is not the store of this run, and has been left as it is."""


def store_path(given: StrPath) -> Path:
    """The path of a store, if one can be there."""
    if not isinstance(given, str | os.PathLike) or not os.fspath(given):
        raise StoreError(f"path must name the store's folder, such as 'data.zarr', not {given!r}")
    path = Path(os.path.expanduser(given))  # noqa: PTH111 (Path's own raises on an unknown user)
    if _URL.match(str(path)) and not Path(path.parts[0]).is_dir():
        raise StoreError(
            f"{given} is a URL, but a store is written to a folder: name one, and copy it later"
        )
    real = Path(os.path.realpath(path))
    if not real.parent.is_dir():
        raise StoreError(f"the store cannot be written to {path}: its folder does not exist")
    if is_vacant(real):
        if real == Path.cwd() or os.path.ismount(real):
            raise StoreError(f"the store cannot replace {real}: name a new folder inside it")
        if not os.access(real.parent, os.W_OK):
            raise StoreError(f"the store cannot be written to {path}: its folder is read-only")
    return path


def is_vacant(path: Path) -> bool:
    return not path.exists() or (path.is_dir() and not any(path.iterdir()))


def hidden_beside(path: Path, ending: str) -> Path:
    real = Path(os.path.realpath(path))
    return real.parent / f".{real.name[:200]}{ending}"


@contextmanager
def sole_writer(path: Path) -> Iterator[None]:
    """Keep other runs away from a store. The system frees the lock of a run that is killed."""
    lock = hidden_beside(path, ".lock")
    with ExitStack() as stack:
        try:
            file = _locked(lock)
        except BlockingIOError:
            raise StoreError(
                f"another run is writing {path}: wait for it to end, or choose another name"
            ) from None
        except OSError as error:
            warn(f"{path} cannot be locked ({error.strerror}), so start no second run on it")
        else:
            stack.enter_context(file)
            stack.enter_context(cleaned_up(lambda: remove(lock)))
        yield


if sys.platform == "win32":

    def _locked(lock: Path) -> IO[bytes]:
        """Windows deletes this file when it is closed, and lets nobody else create it till then."""
        try:
            return os.fdopen(os.open(lock, os.O_CREAT | os.O_EXCL | os.O_TEMPORARY), "rb")
        except FileExistsError:
            raise BlockingIOError(errno.EAGAIN, "locked") from None

else:
    import fcntl

    def _locked(lock: Path) -> IO[bytes]:
        with ExitStack() as stack:
            file = stack.enter_context(lock.open("ab"))
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            if not (lock.exists() and os.path.samestat(lock.stat(), os.fstat(file.fileno()))):
                raise BlockingIOError(errno.EAGAIN, "its holder removed it just now")
            stack.pop_all()
            return file


def is_plain(name: str) -> bool:
    """Whether `name` is safe as the name of an array, and so of a folder, in a store."""
    safe = name[:1].isalnum() and all(letter.isalnum() or letter in "._- " for letter in name)
    return safe and name not in ("mesh", "written", "zarr.json")
