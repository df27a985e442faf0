"""The file from which a search resumes. docs/optimisation.md gives the format."""

import os
import time
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float

from legacy_io.files import StrPath, atomic_path, remove_unfinished
from sap4jax.errors import ModelError

FORMAT = 1

_KIND = "sap4jax optimisation"
_OWN = "driver."
# Saving is put off while it would take more than this share of the time.
_MOST_EFFORT = 0.1


class Snapshot(NamedTuple):
    """Where a search stands."""

    point: Float[np.ndarray, " unknowns"]
    stage: int
    stage_iterations: int
    history: Float[np.ndarray, "rows 2"]
    memory: Mapping[str, Any]
    """What the driver needs to go on as if it had never stopped."""


class Identity(NamedTuple):
    """What tells one problem from another. Functions can be compared only by their values."""

    optimizer: str
    variables: str
    responses: Float[np.ndarray, "designs functions"]


class Checkpoint:
    def __init__(self, path: StrPath) -> None:
        if not isinstance(path, str | os.PathLike) or not os.fspath(path):
            raise ModelError(f"checkpoint must name a file, such as 'search.npz', not {path!r}")
        self.path = Path(path)
        folder = Path(os.path.realpath(path)).parent
        if not (folder.is_dir() and os.access(folder, os.W_OK)):
            raise ModelError(
                f"the checkpoint cannot be written to {path}: its folder is missing or read-only"
            )
        self._stored = self._read() if self.path.exists() else None
        self._identity: dict[str, Any] = {}
        self._unsaved: Snapshot | None = None
        self._due = 0.0

    def resume(self, identity: Identity) -> Snapshot | None:
        """What was saved, provided that it belongs to this problem."""
        self._identity = identity._asdict()
        stored, self._stored = self._stored, None
        if stored is not None and (cause := _difference(stored, identity)):
            raise ModelError(
                f"{self.path} is the checkpoint of another problem, with {cause}: delete it to "
                "start again, or choose another name"
            )
        remove_unfinished(self.path)
        if stored is None:
            return None
        memory = {k.removeprefix(_OWN): v for k, v in stored.items() if k.startswith(_OWN)}
        counts = int(stored["stage"]), int(stored["stage_iterations"])
        return Snapshot(stored["point"], *counts, stored["history"], memory)

    def note(self, progress: Snapshot) -> None:
        self._unsaved = progress
        if time.monotonic() >= self._due:
            self.flush()

    def flush(self) -> None:
        if self._unsaved is None:
            return
        began = time.monotonic()
        arrays, self._unsaved = self._unsaved._asdict(), None
        memory = {_OWN + name: array for name, array in arrays.pop("memory").items()}
        with atomic_path(self.path) as temporary, temporary.open("wb") as file:
            np.savez(file, kind=_KIND, format=FORMAT, **self._identity, **arrays, **memory)
        self._due = began + (time.monotonic() - began) / _MOST_EFFORT

    def _read(self) -> dict[str, Any]:
        stored = {}
        if self.path.is_file() and zipfile.is_zipfile(self.path):
            damage = ValueError, OSError, EOFError, zipfile.BadZipFile
            with suppress(*damage), np.load(self.path) as file:
                stored = dict(file)
        is_ours = str(stored.get("kind")) == _KIND
        if is_ours and str(stored.get("format")) != str(FORMAT):
            raise ModelError(
                f"{self.path} has format {stored.get('format')}, but this version reads {FORMAT}"
            )
        if not (is_ours and {*Identity._fields, *Snapshot._fields[:-1]} <= stored.keys()):
            raise ModelError(
                f"{self.path} is no checkpoint, or is damaged, and has been left as it is: "
                "choose another name"
            )
        return stored


def _difference(stored: Mapping[str, Any], new: Identity) -> str | None:
    old = Identity(*(stored[name] for name in Identity._fields))
    if str(old.optimizer) != new.optimizer:
        return f"the optimiser {old.optimizer}"
    if str(old.variables) != new.variables:
        return "other variables, bounds or continuation"
    if old.responses.shape != new.responses.shape:
        return "another number of constraints"
    sizes = np.abs(np.nan_to_num(new.responses)).max(axis=0)
    noise = 1e-6 * sizes
    noise[1:] += 1e-9 * sizes[1:].max(initial=0)  # a constraint near zero is only round-off
    if not np.isclose(old.responses, new.responses, 0, noise, equal_nan=True).all():
        return "another start, objective or constraint"
    return None
