"""Reading a store of graphs in shuffled batches, padded so that a network seldom compiles."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from legacy_io.files import StrPath
from sap4jax.errors import ModelError
from sap4jax.extras import require
from sap4jax.studies.arguments import checked_seed, result_names, size_in_bytes, whole_between
from sap4jax.studies.batches import Arrays
from sap4jax.studies.sampling.graph_rows import EDGES, NODE_INDEX, NODES, blank
from sap4jax.studies.sampling.location import StoreError


class GraphBatch(NamedTuple):
    """Some designs as one graph of several pieces. `read_graphs` describes the tables."""

    nodes: dict[str, Any]
    edges: dict[str, Any]
    elements: dict[str, dict[str, Any]]
    designs: dict[str, Any]


def read_graphs(
    path: StrPath,
    batch_size: int = 32,
    *,
    designs: Iterable[int] | None = None,
    fields: Iterable[str] | None = None,
    shuffle: bool = True,
    seed: int = 0,
    memory: int = 1 << 30,
) -> "Graphs":
    """Read a store that `sample` made with `build`, in batches for a graph network.

    Failed designs are left out. All batches have one shape, so a jitted function compiles once. A
    design that is too large for it comes alone, with 2, 4 or 8 times as many rows, and so on.

    Args:
        path: The store's folder.
        batch_size: The most designs in a batch. It holds fewer if they happen to be large.
        designs: The numbers of the designs to read, such as `range(9000)`. By default, all.
        fields: The arrays of nodes and elements to read, such as "displacements". By default, all.
        shuffle: Whether each pass takes the designs in a new random order.
        seed: The same seed gives the same passes.
        memory: How many bytes to hold at once. A larger store is shuffled in pieces of this size.

    Returns:
        The batches, to loop over once for each pass. A batch has the tables `nodes`, `edges`,
        `elements[group]` and `designs`, each a dict of NumPy arrays with equally many rows. In
        each, `mask` is false for the spare rows. `graph` is the row of `designs` that a row belongs
        to, `connectivity` holds rows of `nodes`, and `index` is a design's number in the store.

    Example:
        ```python
        def chain(design):
            count = int(design["bars"])
            bars = sx.Truss(np.arange(count)[:, None] + [0, 1], area=1.0, youngs_modulus=1.0)
            return sx.Model(np.outer(range(count + 1), [1, 0, 0]), bars)


        def length(model):
            return {"length": np.ptp(np.asarray(model.coordinates))}


        vary = {"bars": sx.Law("integer", 1, 9)}
        sx.sample(length, {"bars": 3}, vary, build=chain, count=8, path="lengths.zarr")
        for batch in sx.read_graphs("lengths.zarr", 4):
            print(batch.nodes["mask"].sum(), batch.elements["truss1"]["connectivity"].shape)
        ```
    """
    require("zarr", "read_graphs")
    return Graphs(
        Path(path).expanduser(),
        whole_between("batch_size", batch_size, 1, 2**30),
        designs,
        None if fields is None else result_names("fields", fields),
        np.random.default_rng(checked_seed(seed)) if shuffle else None,
        size_in_bytes(memory),
    )


class Graphs:
    """The batches of a store. Each loop over this is one pass through its chosen designs."""

    def __init__(
        self,
        path: Path,
        batch_size: int,
        designs: Iterable[int] | None,
        fields: list[str] | None,
        random: np.random.Generator | None,
        memory: int,
    ) -> None:
        from sap4jax.studies.sampling.store import GraphStore

        self._store = store = GraphStore(path)
        self._batch_size, self._random, self._memory = batch_size, random, memory
        self._parts = list(store.chunks())
        if not all(map(store.is_written, self._parts)):
            raise StoreError(f"{path} is not finished: run the call that began it again")
        self._contents = [store.contents(rows) for rows in self._parts]
        self._columns = self._chosen_columns(fields)
        tables = sorted({name.partition("/")[0] for own in self._contents for name in own})
        self._counts = {table: self._row_counts(table) for table in tables}
        ok = store.read("ok", slice(None))
        self._wanted = ok & _flags(designs, store.count)
        if not self._wanted.any():
            raise ModelError(f"none of these designs of {path} is ok, so there is nothing to read")
        # From the whole store, so that training and held-out batches have the same shape.
        self._room = np.array([_room(own[ok], batch_size) for own in self._counts.values()])
        self._held: tuple[list[int], Arrays] = ([], {})

    @property
    def count(self) -> int:
        """How many designs one pass gives."""
        return int(self._wanted.sum())

    def __iter__(self) -> Iterator[GraphBatch]:
        for parts in self._windows():
            if self._held[0] != parts:
                self._held = ([], {})  # to free the memory first
                self._held = parts, self._loaded(parts)
            arrays = self._held[1]
            sizes = np.column_stack([own[arrays["index"]] for own in self._counts.values()])
            starts = np.cumsum(sizes, axis=0) - sizes
            for rows in self._packed(np.flatnonzero(self._wanted[arrays["index"]]), sizes):
                yield self._batch(arrays, rows, starts[rows], sizes[rows])

    def _chosen_columns(self, fields: list[str] | None) -> dict[str, tuple[list[int], np.dtype]]:
        """The shape of a row and the type of each array to read."""
        columns: dict[str, tuple[list[int], np.dtype]] = {}
        for name, about in (item for own in self._contents for item in own.items()):
            column = about["shape"][1:], np.dtype(about["dtype"])
            if columns.setdefault(name, column)[0] != column[0]:
                raise StoreError(f"the rows of {name} differ in shape within {self._store.path}")
        own = {name: name.partition("/")[2] for name in columns if not name.endswith("/offsets")}
        known = {*own.values(), *self._store.names(self._parts[0])}
        for field in sorted({*(fields or ())} - known):
            raise ModelError(
                f"there is no field {field!r} among {', '.join(sorted({*own.values()}))}"
            )
        kept = {*own.values()} if fields is None else {*fields, "connectivity"}
        return {name: columns[name] for name in own if own[name] in kept or name in kept}

    def _row_counts(self, table: str) -> np.ndarray:
        """How many rows of a table each design has."""
        name, counts = f"{table}/offsets", np.zeros(self._store.count, int)
        for rows, contents in zip(self._parts, self._contents, strict=True):
            if name in contents:
                counts[rows] = np.diff(self._store.read(name, rows))
        return counts

    def _shuffled(self, numbers: np.ndarray) -> np.ndarray:
        return numbers if self._random is None else self._random.permutation(numbers)

    def _windows(self) -> Iterator[list[int]]:
        """The parts that have wanted designs, as many at a time as the memory holds."""
        needed = np.flatnonzero([self._wanted[rows].any() for rows in self._parts])
        window: list[int] = []
        held = 0
        for part in self._shuffled(needed).tolist():
            size = sum(
                int(np.prod(about["shape"])) * self._columns[name][1].itemsize
                for name, about in self._contents[part].items()
                if name in self._columns
            )
            if window and held + size > self._memory:
                yield sorted(window)
                window, held = [], 0
            window.append(part)
            held += size
        yield sorted(window)

    def _loaded(self, parts: list[int]) -> Arrays:
        def read(name: str, part: int) -> np.ndarray:
            rows = self._parts[part]
            if name == "index":
                return np.arange(rows.start, rows.stop)
            if "/" not in name or name in self._contents[part]:
                return self._store.read(name, rows)
            return blank(self._counts[name.partition("/")[0]][rows].sum(), *self._columns[name])

        whole = {name for name in self._store.names(self._parts[0]) if "/" not in name}
        names = ["index", *sorted(whole - {"ok", "written"}), *self._columns]
        return {name: np.concatenate([read(name, part) for part in parts]) for name in names}

    def _packed(self, designs: np.ndarray, sizes: np.ndarray) -> Iterator[list[int]]:
        rows: list[int] = []
        used = np.zeros_like(self._room)
        for row in self._shuffled(designs).tolist():
            if rows and (len(rows) == self._batch_size or (used + sizes[row] > self._room).any()):
                yield rows
                rows, used = [], np.zeros_like(used)
            rows.append(row)
            used += sizes[row]
        yield rows

    def _batch(
        self, arrays: Arrays, rows: list[int], starts: np.ndarray, sizes: np.ndarray
    ) -> GraphBatch:
        """Spare rows are zero. They belong to the last design and node, which are spare too."""
        room = self._room
        while (sizes.sum(axis=0) > room).any():
            room = 2 * room
        firsts, nodes = np.cumsum(sizes, axis=0) - sizes, list(self._counts).index(NODES)
        tables = {}
        for position, table in enumerate(self._counts):
            length = room[position] + 1
            graph = np.repeat(np.arange(len(rows), dtype=np.int32), sizes[:, position])
            taken = np.arange(len(graph)) + (starts - firsts)[graph, position]
            tables[table] = {
                "mask": np.arange(length) < len(graph),
                "graph": _padded(graph, length, self._batch_size),
            }
            for name in self._columns:
                if name.startswith(f"{table}/"):
                    values, spare = arrays[name][taken], 0
                    if values.dtype == NODE_INDEX:
                        shifted = (values.T + firsts[graph, nodes].astype(NODE_INDEX)).T
                        values, spare = np.where(values < 0, values, shifted), room[nodes]
                    tables[table][name.partition("/")[2]] = _padded(values, length, spare)
        length = self._batch_size + 1
        designs = {
            name: _padded(values[rows], length, -1 if name == "index" else 0)
            for name, values in arrays.items()
            if "/" not in name
        }
        designs["mask"] = np.arange(length) < len(rows)
        return GraphBatch(tables.pop(NODES), tables.pop(EDGES), tables, designs)


def _flags(designs: Any, count: int) -> np.ndarray:
    if designs is None:
        return np.ones(count, bool)
    numbers = np.array(list(designs) if isinstance(designs, Iterable) else None)
    if numbers.dtype.kind not in "iu" or numbers.min() < 0 or numbers.max() >= count:
        raise ModelError(f"designs must list numbers from 0 to {count - 1}, as range({count}) does")
    return np.isin(np.arange(count), numbers)


def _room(counts: np.ndarray, batch_size: int) -> int:
    """Rows enough for nearly every full batch."""
    usual = batch_size * counts.mean() + 2 * np.sqrt(batch_size) * counts.std()
    return max(int(np.ceil(min(usual, batch_size * counts.max()))), 1)


def _padded(values: np.ndarray, length: int, spare: Any) -> np.ndarray:
    longer = np.full((length, *values.shape[1:]), spare, values.dtype)
    longer[: len(values)] = values
    return longer
