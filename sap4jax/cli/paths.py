"""Finding the input, and making sure of the outputs before any long work starts."""

import errno
import os
from collections.abc import Mapping
from pathlib import Path

from sap4jax.cli.messages import UsageError


def find_deck(path: Path) -> Path:
    """`path`, or the one file beside it whose name differs only in case, as DOS allowed."""
    if not path.exists() and path.parent.is_dir():
        alike = [file for file in path.parent.iterdir() if file.name.lower() == path.name.lower()]
        if len(alike) == 1:
            return alike[0]
    if not path.exists():
        raise FileNotFoundError(errno.ENOENT, "no such file", str(path))
    if path.is_dir():
        raise UsageError(f"{path} is a folder, not a deck")
    return path


def numbered_files(file: Path, count: int, solved: list[int]) -> dict[int, Path]:
    """A file for each data set, from 1. The only one, or the only one solved, keeps the name."""
    files = {number: file.with_stem(f"{file.stem}-{number}") for number in range(1, count + 1)}
    chief = solved or list(files)
    return files | {chief[0]: file} if len(chief) == 1 else files


def check_outputs(inputs: Mapping[str, Path], outputs: Mapping[str, Path | None]) -> None:
    """Refuse outputs that cannot be written, or that would replace an input or each other.

    The keys name the files in messages: "the deck", "--json".
    """
    from legacy_io.files import is_stream

    taken = dict(inputs)
    for name, path in outputs.items():
        if path is None:
            continue
        stream = is_stream(path)  # outputs may share one, but it may have been sent to an input
        for other_name, other in (inputs if stream else taken).items():
            if _same_file(path, other) and (path.is_file() or not stream):
                raise UsageError(f"{name} would overwrite {other_name}, {other}; choose another")
        if stream:
            continue
        folder = Path(os.path.realpath(path)).parent
        if path.is_dir():
            raise UsageError(f"{name} cannot be written: {path} is a folder")
        if not folder.is_dir():
            raise UsageError(f"{name} cannot be written to {path}: its folder does not exist")
        if not os.access(folder, os.W_OK):
            raise UsageError(f"{name} cannot be written to {path}: its folder is read-only")
        taken[name] = path


def _same_file(first: Path, second: Path) -> bool:
    if first.exists() and second.exists():
        return first.samefile(second)
    return os.path.realpath(first) == os.path.realpath(second)
