"""Writing files so that an interrupted run never leaves half of one."""

import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

StrPath = str | os.PathLike[str]

# One name for all decks of a folder, so that a second deck finds the modes of the first.
RESTART_NAME = "sap4jax-restart.npz"


@contextmanager
def atomic_path(path: StrPath) -> Iterator[Path]:
    """Yield a temporary path beside `path`, and rename it to `path` if the block succeeds.

    The temporary name keeps the suffix, for libraries that pick a format from it. A symbolic
    link is followed, and a device or pipe such as /dev/stdout is written directly, since a
    rename would replace it.
    """
    given = Path(path)
    if given.exists() and not (given.is_file() or given.is_dir()):
        yield given
        return
    target = Path(os.path.realpath(given))
    temporary = target.with_name(f".{target.stem[:40]}-{secrets.token_hex(4)}{given.suffix}")
    try:
        yield temporary
        temporary.replace(target)
    except OSError as error:
        if error.filename is not None and Path(error.filename) == temporary:
            raise OSError(error.errno, error.strerror, str(given)) from None
        raise
    finally:
        if temporary.exists():
            temporary.unlink()


def write_text(path: StrPath, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_path(path) as temporary:
        temporary.write_text(text, encoding="utf-8")


def write_lines(path: StrPath, lines: Iterable[str]) -> None:
    """Write lines atomically, without holding them all in memory."""
    with atomic_path(path) as temporary, temporary.open("w", encoding="utf-8") as file:
        file.writelines(f"{line}\n" for line in lines)
