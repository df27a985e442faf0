"""Writing files so that an interrupted run never leaves half of one."""

import glob
import os
import re
import secrets
import shutil
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

StrPath = str | os.PathLike[str]

# One name for all decks of a folder, so that a second deck finds the modes of the first.
RESTART_NAME = "sap4jax-restart.npz"

_DESCRIPTOR = re.compile(r"(?:/dev|/proc/(\d+)(?:/task/\d+)?)/fd/(\d+)")
_MOST_LINKS = 40
_CLEAN_UPS: list[Callable[[], object]] = []


@contextmanager
def cleaned_up(clean_up: Callable[[], object]) -> Iterator[None]:
    """Call `clean_up` after the block, or from `clean_up_now` if the process ends within it."""
    _CLEAN_UPS.append(clean_up)
    try:
        yield
    finally:
        try:
            clean_up()
        finally:
            _CLEAN_UPS.remove(clean_up)


def clean_up_now() -> None:
    """Remove all unfinished files, for a process that is about to end without unwinding."""
    for clean_up in _CLEAN_UPS[::-1]:
        with suppress(OSError):
            clean_up()


def remove(path: Path) -> None:
    """Remove a file or a folder, if it is there and may be removed."""
    with suppress(OSError):
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink()


def is_stream(path: Path) -> bool:
    """Whether `path` is a device, a pipe or an open descriptor, and so must not be replaced."""
    special = path.exists() and not (path.is_file() or path.is_dir())
    return special or _descriptor(path) is not None


@contextmanager
def atomic_path(path: StrPath) -> Iterator[Path]:
    """Yield a temporary path beside `path`, and rename it to `path` if the block succeeds.

    The temporary name keeps the suffix, for libraries that pick a format from it. A symbolic
    link is followed, and a file that is replaced passes on its permissions. A device or a pipe is
    written directly, and /dev/stdout is added to, wherever it has been sent.
    """
    given = Path(path)
    descriptor = _descriptor(given)
    if descriptor is None and is_stream(given):
        yield given
        return
    target = Path(os.path.realpath(given))
    folder = target.parent if descriptor is None else Path(tempfile.gettempdir())
    temporary = folder / f"{_unfinished(target)}{secrets.token_hex(4)}{given.suffix}"
    try:
        with cleaned_up(lambda: remove(temporary)):
            if target.is_file() or descriptor is not None:
                temporary.touch(0o600, exist_ok=False)  # the contents may be private
            yield temporary
            if descriptor is None:
                _inherit_permissions(target, temporary)
                temporary.replace(target)
            else:
                _send(temporary, descriptor)
    except OSError as error:
        if error.errno and str(error.filename or temporary) == str(temporary):
            raise OSError(error.errno, error.strerror, str(given)) from None
        raise


def remove_unfinished(path: Path) -> None:
    """Remove what `atomic_path` left in a process that was killed. None may be writing `path`."""
    target = Path(os.path.realpath(path))
    pattern = glob.escape(_unfinished(target)) + "[0-9a-f]" * 8 + glob.escape(path.suffix)
    for leftover in target.parent.glob(pattern):
        remove(leftover)


def _unfinished(target: Path) -> str:
    """How the temporary names of `target` begin. Its whole name may be too long for them."""
    return f".{target.stem[:40]}-unfinished-{zlib.crc32(os.fsencode(target.name)):08x}"


def _descriptor(path: Path) -> int | None:
    """The open file of this process that a name such as /dev/stdout or /dev/fd/3 stands for."""
    for _ in range(_MOST_LINKS):
        path = Path(os.path.realpath(path.parent), path.name)
        found = _DESCRIPTOR.fullmatch(str(path))
        if found and found[1] in (None, str(os.getpid())):
            return int(found[2])
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None


def _send(source: Path, descriptor: int) -> None:
    """Opening the descriptor's name again would empty the file behind it."""
    sys.stdout.flush()
    with source.open("rb") as contents, os.fdopen(descriptor, "wb", closefd=False) as stream:
        shutil.copyfileobj(contents, stream)


def _inherit_permissions(old: Path, new: Path) -> None:
    """Pass on the group, owner, mode and access lists, as far as this user and disk allow."""
    if not old.is_file():
        return
    if sys.platform != "win32":
        with suppress(OSError):
            os.chown(new, -1, old.stat().st_gid)
            os.chown(new, old.stat().st_uid, -1)
    with suppress(OSError):
        shutil.copystat(old, new)
    with suppress(OSError):
        os.utime(new)


def write_text(path: StrPath, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_path(path) as temporary:
        temporary.write_text(text, encoding="utf-8")


def write_lines(path: StrPath, lines: Iterable[str]) -> None:
    """Write lines atomically, without holding them all in memory."""
    with atomic_path(path) as temporary, temporary.open("w", encoding="utf-8") as file:
        file.writelines(f"{line}\n" for line in lines)
