"""A store of graphs. Each chunk of designs has a part of its own for their nodes and elements.

So no process needs to know how large another's meshes are. docs/training-data.md has the format.
"""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from legacy_io.files import remove
from sap4jax.studies.sampling.location import StoreError
from sap4jax.studies.sampling.store import COMPRESSION, Store, has_file


class GraphStore(Store):
    """The arrays of a part have a "/" in their names, and are read and written whole."""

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
            return has_file(folder / "zarr.json") and (0 in shape or has_file(chunk))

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
                compressors=COMPRESSION,
                config={"write_empty_chunks": True},
            )
        super()._put(rows, {name: array for name, array in arrays.items() if name not in tables})

    def _part(self, rows: slice) -> Path:
        return self.path / "parts" / str(rows.start // self.chunk)
