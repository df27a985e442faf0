"""The Zarr store of a sampling run. docs/training-data.md describes the format.

The process may be killed at any moment. So a store is built under another name and renamed when
whole, its metadata never change after that, and a chunk counts only once it is marked as written.
"""

import glob
import hashlib
import json
import os
import secrets
import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, ClassVar, Literal, Self

import numpy as np
import zarr
from zarr.codecs import BloscCodec

from legacy_io.files import cleaned_up, remove
from sap4jax.model import Model
from sap4jax.studies.sampling.columns import Column
from sap4jax.studies.sampling.digest import counted_arrays
from sap4jax.studies.sampling.location import StoreError, hidden_beside

KIND = "sap4jax samples"
_COMPRESSION = BloscCodec(cname="lz4", clevel=1, shuffle="noshuffle")

_WRITTEN = Column((), np.dtype(bool), ())
# Otherwise Zarr first compares each chunk with the fill value, to see if it can be left out.
_ALWAYS_WRITE = {"array.write_empty_chunks": True}
_PATIENCE_SECONDS = 1.0
_HOLDS = {1: "designs of one mesh", 2: "graphs, made with build"}


class Store:
    """An existing store of designs that share one mesh."""

    format: ClassVar[int] = 1

    def __init__(self, path: Path, mode: Literal["r", "r+"] = "r") -> None:
        self.path = path
        self._busy = threading.Lock()
        self._settings = _settings(path, self.format)
        try:
            with zarr.config.set(_ALWAYS_WRITE):
                self._arrays = dict(zarr.open_group(path, mode=mode).arrays())
            (self.count,), (self.chunk,) = self._arrays["ok"].shape, self._arrays["ok"].chunks
        except (ValueError, KeyError, TypeError) as error:
            raise StoreError(f"{path} is damaged: {error}") from None

    @classmethod
    def create(
        cls,
        path: Path,
        settings: Mapping[str, Any],
        columns: Mapping[str, Column],
        mesh: Model | None,
        chunk: int,
    ) -> None:
        stem = hidden_beside(path, "-")
        for abandoned in stem.parent.glob(f"{glob.escape(stem.name)}{'[0-9a-f]' * 8}.creating"):
            remove(abandoned)
        temporary = hidden_beside(path, f"-{secrets.token_hex(4)}.creating")
        with _naming(path), cleaned_up(lambda: remove(temporary)):
            temporary.mkdir()
            path = Path(os.path.realpath(path))
            if path.exists():
                temporary.chmod(path.stat().st_mode)
            attributes = {"kind": KIND, "format": cls.format, "settings": dict(settings)}
            root = zarr.create_group(temporary, zarr_format=3, attributes=attributes)
            for name, column in {**columns, "written": _WRITTEN}.items():
                root.create_array(
                    name,
                    shape=(settings["count"], *column.shape),
                    chunks=(chunk, *(max(size, 1) for size in column.shape)),
                    dtype=column.dtype,
                    fill_value=np.nan if column.dtype.kind in "fc" else column.dtype.type(0),
                    dimension_names=("design", *column.axes),
                    compressors=_COMPRESSION,
                )
            if mesh is not None:
                _add_mesh(root.create_group("mesh"), mesh)
            with warnings.catch_warnings():
                # xarray warns if the metadata are not consolidated, and Zarr if they are.
                warnings.filterwarnings("ignore", "Consolidated metadata")
                zarr.consolidate_metadata(temporary)
            if path.exists():
                path.rmdir()
            temporary.rename(path)

    @classmethod
    def to_fill(
        cls, path: Path, settings: Mapping[str, Any], columns: Mapping[str, Column]
    ) -> Self:
        """The store at `path`, which must have been made with `settings` and hold `columns`."""
        if not path.exists():
            raise StoreError(f"{path} is not there: every process must see the same folder")
        store = cls(path, "r+")
        wanted = dict.fromkeys(store._settings) | json.loads(json.dumps(settings))
        for name, value in wanted.items():
            recorded = store._settings.get(name)
            if recorded != value and json.dumps(recorded) != json.dumps(value):
                is_digest = name in ("model", "analysis", "designs")
                was = "" if is_digest else f": {recorded} there, {value} here"
                raise another_run(path, f"they differ in {name}{was}")
        shapes = {name: array.shape[1:] for name, array in store._arrays.items()}
        if shapes != {name: one.shape for name, one in {**columns, "written": _WRITTEN}.items()}:
            raise another_run(path, "it holds other arrays")
        return store

    def names(self, rows: slice) -> set[str]:
        """The arrays that a chunk has."""
        return set(self._arrays)

    def chunks(self) -> Iterator[slice]:
        for start in range(0, self.count, self.chunk):
            yield slice(start, min(start + self.chunk, self.count))

    def is_written(self, rows: slice) -> bool:
        """Zarr reads a lost file as NaN without a word, so the files are looked for too."""
        return self._has_files(rows) and bool(self.read("written", rows).all())

    def missing(self) -> int:
        return sum(rows.stop - rows.start for rows in self.chunks() if not self.is_written(rows))

    def _has_files(self, rows: slice) -> bool:
        files = (
            Path(self.path, name, "c", str(rows.start // self.chunk), *"0" * (array.ndim - 1))
            for name, array in self._arrays.items()
            if array.size
        )
        return all(map(_has_file, files))

    def read(self, name: str, rows: slice) -> np.ndarray:
        try:
            return np.asarray(self._arrays[name][rows])
        except (RuntimeError, ValueError) as error:
            raise StoreError(f"{self.path} is damaged: {name} cannot be read ({error})") from None

    def write(self, rows: slice, arrays: Mapping[str, np.ndarray]) -> None:
        with self._busy, _naming(self.path):
            self._put(rows, arrays)
            self._arrays["written"][rows] = True

    def _put(self, rows: slice, arrays: Mapping[str, np.ndarray]) -> None:
        """`ok` follows the results, so that it is never true of half a row."""
        for name in sorted(arrays, key=lambda name: name == "ok"):
            if arrays[name].size:
                self._arrays[name][rows] = arrays[name]

    def close(self) -> None:
        """Let the chunk that is being written finish, and write no other."""
        if not self._busy.acquire(timeout=_PATIENCE_SECONDS):
            self.tidy()

    def tidy(self) -> None:
        """Remove the files that a killed run was in the middle of."""
        for leftover in self.path.rglob("*.partial"):
            if leftover.is_file():
                leftover.unlink(missing_ok=True)


class GraphStore(Store):
    """Each chunk of designs has a part of its own for their nodes and elements.

    So no process needs to know how large another's meshes are. The arrays of a part have a "/" in
    their names, and are read and written whole.
    """

    format = 2

    def contents(self, rows: slice) -> dict[str, Any]:
        """The shape and type of each array of a part, or nothing if it has not been begun."""
        try:
            attributes = json.loads((self._part(rows) / "zarr.json").read_bytes())["attributes"]
            return dict(attributes["arrays"])
        except (OSError, ValueError, KeyError, TypeError):
            return {}

    def read(self, name: str, rows: slice) -> np.ndarray:
        if "/" not in name:
            return super().read(name, rows)
        try:
            return np.asarray(zarr.open_array(self._part(rows) / name, mode="r")[:])
        except (RuntimeError, ValueError, FileNotFoundError) as error:
            raise StoreError(f"{self.path} is damaged: {name} cannot be read ({error})") from None

    def names(self, rows: slice) -> set[str]:
        return super().names(rows) | set(self.contents(rows))

    def _has_files(self, rows: slice) -> bool:
        def is_there(name: str, shape: list[int]) -> bool:
            folder = self._part(rows) / name
            chunk = Path(folder, "c", *"0" * len(shape))
            return _has_file(folder / "zarr.json") and (0 in shape or _has_file(chunk))

        contents = self.contents(rows)
        whole = all(is_there(name, about["shape"]) for name, about in contents.items())
        return bool(contents) and whole and super()._has_files(rows)

    def _put(self, rows: slice, arrays: Mapping[str, np.ndarray]) -> None:
        tables = {name: array for name, array in arrays.items() if "/" in name}
        about = {name: {"shape": x.shape, "dtype": x.dtype.name} for name, x in tables.items()}
        remove(self._part(rows))
        part = zarr.create_group(self._part(rows), zarr_format=3, attributes={"arrays": about})
        for name, array in tables.items():
            own = name.partition("/")[2]
            others = (f"{own}.axis{position}" for position in range(1, array.ndim))
            part.create_array(
                name,
                data=array,
                chunks=tuple(max(size, 1) for size in array.shape),
                dimension_names=("boundary" if own == "offsets" else "row", *others),
                compressors=_COMPRESSION,
                config={"write_empty_chunks": True},
            )
        super()._put(rows, {name: array for name, array in arrays.items() if name not in tables})

    def _part(self, rows: slice) -> Path:
        return self.path / "parts" / str(rows.start // self.chunk)


def _has_file(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > 0


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    """Blame the store for a full disk or the like, not a temporary file of which nobody knows."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None


def _settings(path: Path, expected: int) -> dict[str, Any]:
    """Refuse whatever is at `path` unless it is a store of the expected format."""
    if not path.exists():
        raise StoreError(f"there is no store at {path}")
    try:
        found = json.loads((path / "zarr.json").read_bytes())["attributes"]
        kind, version, recorded = found["kind"], found["format"], dict(found["settings"])
    except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):
        kind = None
    if kind != KIND:
        raise StoreError(f"{path} exists and is not a store of samples: choose another name")
    if version not in tuple(_HOLDS):
        raise StoreError(f"{path} has format {version}, which needs a later version of sap4jax")
    if version != expected:
        raise StoreError(
            f"{path} holds {_HOLDS[version]}, and not {_HOLDS[expected]}: choose another name"
        )
    return recorded


def another_run(path: Path, reason: str) -> StoreError:
    return StoreError(
        f"{path} belongs to a different run ({reason}). Choose another name, or delete it"
    )


def _add_mesh(mesh: zarr.Group, model: Model) -> None:
    arrays = {
        "coordinates": (model.coordinates, ("node", "axis")),
        "fixed": (model.fixed, ("node", "direction")),
        "masters": (model.masters, ("node", "direction")),
    }
    for name, group in model.groups.items():
        arrays[f"{name}.connectivity"] = (group.connectivity, (f"{name}.element", f"{name}.node"))
    for name, (values, axes) in arrays.items():
        mesh.create_array(name, data=np.asarray(values), dimension_names=axes)


def fingerprint(tree: Any) -> str:
    """A digest of the data in a model or an analysis, fixed and real."""
    digest = hashlib.sha256()
    for path, array in counted_arrays(tree):
        digest.update(f"{path} {array.shape}".encode() + array.tobytes())
    return digest.hexdigest()
