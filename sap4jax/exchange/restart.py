"""The restart file: an NDYN = 1 data set and its modes. docs/files.md describes the format."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import legacy_io
from legacy_io import DataSet, Deck, DeckError
from legacy_io.checks import check_restart
from legacy_io.control import Analysis
from legacy_io.diagnostics import Report, StopReading, literal
from legacy_io.files import StrPath, atomic_path
from legacy_io.layout import Array, Table
from sap4jax.analysis.modal import ModalResult
from sap4jax.assembly.mass import MASS_KINDS
from sap4jax.exchange.structure import SHELLS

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
    if not (
        sound and data_set.analysis is Analysis.MODAL and shell in SHELLS and mass in MASS_KINDS
    ):
        raise ValueError("the arrays do not fit each other")
    fields |= {
        "retained": np.ones(count, bool),
        "coupling": np.zeros((count, count)),
        "ok": np.True_,
    }
    return Restart(data_set, ModalResult(**fields), shell, mass)


class Restarts:
    """Finds the modes that a data set builds on: the deck's latest, or else the file's."""

    def __init__(self, deck: Deck, path: Path) -> None:
        self.deck, self.path = deck, path
        self.latest: Restart | None = None

    def origin(self, data_set: DataSet) -> Restart:
        """For NDYN = -2 and -3."""
        source = "the modes above" if self.latest else f"the restart file {self.path}"
        origin, report = self._find(data_set.master, "analysis"), self._report()
        found = None if origin.modes is None else len(origin.modes.frequencies)
        with suppress(StopReading):
            check_restart(data_set, origin.data_set, report, source=source, modes_found=found)
        if report.errors:
            raise DeckError(report.errors)
        return origin

    def starting_shapes(self, data_set: DataSet) -> Array | None:
        """For NFO."""
        control = data_set.eigen_control
        if control is None or not (count := control.item("starting_vectors")):
            return None
        modes = self._find(control, "starting_vectors").modes
        if modes is None:
            return None
        shapes = np.asarray(modes.shapes)
        if len(shapes) < count or shapes.shape[1] != data_set.master.item("nodes"):
            cause = f"does not match: it holds {len(shapes)} modes of {shapes.shape[1]} nodes"
            raise self.error(control, "starting_vectors", cause)
        return shapes[:count]

    def error(self, line: Table, field: str, cause: str) -> DeckError:
        report = self._report()
        report.reject(
            line, field, np.array([True]), literal(f"the restart file {self.path} {cause}")
        )
        return DeckError(report.errors)

    def _find(self, line: Table, field: str) -> Restart:
        try:
            return self.latest or load_restart(self.path)
        except RestartError as error:
            raise self.error(line, field, str(error)) from error

    def _report(self) -> Report:
        return Report(self.deck.file, self.deck.lines)
