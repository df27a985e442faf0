"""The restart file: an NDYN = 1 data set and its modes. docs/files.md describes the format."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import legacy_io
from legacy_io import DataSet
from legacy_io.control import AnalysisType
from legacy_io.files import StrPath, atomic_path
from sap4jax.analysis.modal import ModalResult
from sap4jax.assembly.mass import MASS_KINDS
from sap4jax.records.structure import SHELLS

FORMAT = 1


class RestartError(ValueError):
    """Why a restart file cannot be used, worded to follow its name."""


@dataclass(frozen=True, eq=False)
class Restart:
    """`modes` is None for a data set that has been read but not run."""

    data_set: DataSet
    modes: ModalResult | None = None
    shell: str = "classic"
    mass: str = "lumped"

    @property
    def mode_count(self) -> int:
        """How many modes were found, or else are asked for."""
        return len(self.modes.frequencies) if self.modes else self.data_set.master.item("modes")

    def options_unlike(self, other: "Restart") -> list[str]:
        """Which of "shell" and "mass" would give this structure other modes if taken from there."""
        assert self.data_set.structure is not None
        has_shells = any(group.kind == "shell" for group in self.data_set.structure.groups.values())
        options = ("shell", "mass") if has_shells else ("mass",)
        return [name for name in options if getattr(self, name) != getattr(other, name)]


def _shapes(modes: int, nodes: int) -> dict[str, tuple[int, ...]]:
    return {
        "frequencies": (modes,),
        "eigenvalues": (modes,),
        "residuals": (modes,),
        "shapes": (modes, nodes, 6),
        "participation": (modes, 3),
        "effective_masses": (modes, 3),
        "total_mass": (3,),
        "active": (nodes, 6),
        "iterations": (),
        "sturm_count": (),
    }


def save_restart(path: StrPath, restart: Restart) -> None:
    arrays: dict[str, Any] = {name: getattr(restart.modes, name) for name in _shapes(0, 0)}
    arrays["deck"] = np.frombuffer("\n".join(restart.data_set.source).encode(), np.uint8)
    with atomic_path(path) as temporary, temporary.open("wb") as file:
        np.savez(file, format=FORMAT, shell=restart.shell, mass=restart.mass, **arrays)


def load_restart(path: StrPath) -> Restart:
    if not Path(path).is_file():
        raise RestartError("does not exist; run the NDYN = 1 data set first, or name its file")
    try:
        with Path(path).open("rb") as file:
            arrays = dict(np.load(file, allow_pickle=False))
        version = int(arrays["format"])
        restart = _unpack(arrays) if version == FORMAT else None
    except PermissionError as error:
        raise RestartError(f"cannot be read: {error.strerror}") from error
    except Exception as error:  # what zipfile, zlib and NumPy raise on damage is not documented
        raise RestartError("is damaged or is no restart file; run NDYN = 1 again") from error
    if restart is None:
        raise RestartError(f"has format {version}, but this sap4jax reads format {FORMAT}")
    return restart


def _unpack(arrays: dict[str, Any]) -> Restart:
    (data_set,) = legacy_io.parse(arrays["deck"].tobytes()).data_sets
    count, shell, mass = len(arrays["frequencies"]), str(arrays["shell"]), str(arrays["mass"])
    shapes = _shapes(count, data_set.master.item("nodes"))
    fields = {name: arrays[name] for name in shapes}
    sound = all(x.shape == shapes[name] and np.isfinite(x).all() for name, x in fields.items())
    known = shell in SHELLS and mass in MASS_KINDS
    if not (sound and known and data_set.analysis is AnalysisType.MODAL):
        raise ValueError("the arrays do not fit each other")
    fields.update(retained=np.ones(count, bool), coupling=np.zeros((count, count)), ok=np.True_)
    return Restart(data_set, ModalResult(**fields), shell, mass)
