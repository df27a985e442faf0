"""Training data: many designs of one model, analysed and streamed to a store."""

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jax
import numpy as np
from jaxtyping import PyTree

from legacy_io.files import StrPath, cleaned_up
from sap4jax.errors import AnalysisError
from sap4jax.extras import require
from sap4jax.model import Model
from sap4jax.studies import sample_checks as checks
from sap4jax.studies.batches import Arrays, batched, designs_per_chunk
from sap4jax.studies.columns import Column, Recorder, columns
from sap4jax.studies.designs import MOST_DESIGNS, Draw, chosen_method, designs
from sap4jax.studies.location import is_vacant, sole_writer, store_path
from sap4jax.studies.parameters import named
from sap4jax.studies.processes import in_step
from sap4jax.studies.progress import progress_bar

if TYPE_CHECKING:
    import xarray

    from sap4jax.studies.store import Store


@dataclass(frozen=True)
class Samples:
    """What `sample` returns: a finished store.

    Attributes:
        path: The store's folder.
        count: How many designs it holds.
        computed: How many of them were still missing when this run began.
        failed: How many have `ok` false.
    """

    path: Path
    count: int
    computed: int
    failed: int

    def open(self) -> "xarray.Dataset":
        """Open the store for reading.

        Returns:
            An xarray dataset, which reads each array only when you use it. Every array has the
            designs along its first axis.
        """
        require("xarray", "Samples.open")
        import xarray

        return xarray.open_zarr(self.path, chunks=None)


def sample(
    analysis: Callable[[Model], PyTree],
    model: Model,
    vary: Mapping[str, tuple[float, float]],
    *,
    count: int,
    path: StrPath,
    seed: int = 0,
    method: str = "auto",
    fields: Iterable[str] | None = None,
    jacobians: Iterable[str] = (),
    record: Mapping[str, Any] | None = None,
    memory: int = 1 << 30,
    progress: bool | None = None,
) -> Samples:
    """Analyse many designs of a model, and write them to a Zarr store. This needs the `data` extra.

    If a run is interrupted, the same call computes what is missing.

    Args:
        analysis: `static`, `job.run`, or any function from a model to a dict of arrays.
        model: The design that the others are scaled from.
        vary: The lowest and the highest factor for each parameter, by name. Every entry of a
            parameter gets its own factor.
        count: How many designs to analyse.
        path: The folder of the store.
        seed: The same seed gives the same designs.
        method: How the factors are spread: "sobol", "latin" or "random". "auto" is Sobol, unless
            there are too many entries for it.
        fields: The names of the results to keep. By default all are kept but `digits`.
        jacobians: The names of the results whose derivatives by the varied parameters to keep.
        record: Notes to keep with the settings, as a dict that JSON can hold. A resumed run must
            repeat them.
        memory: How many bytes a batch of designs may work in.
        progress: Whether to show progress. By default it shows only on a terminal.

    Returns:
        A `Samples`, whose `open` gives the arrays. Each has the shape (count, ...).

    Example:
        ```python
        model = sx.read_deck(sx.example("ten-bar"))[0].model
        vary = {"truss1.area": (0.5, 2.0)}
        samples = sx.sample(sx.static, model, vary, count=16, path="ten-bar.zarr")
        print(samples.failed, samples.open()["displacements"].shape)
        ```
    """
    first = jax.process_index() == 0
    with ExitStack() as held:
        with in_step():
            require("zarr", "sample")
            from sap4jax.studies import store as stores

            checks.check_subject(analysis, model)
            path, ranges = store_path(path), checks.ranges(vary)
            memory = checks.size_in_bytes(memory)
            count = checks.whole("count", count, 1, MOST_DESIGNS)
            seed = checks.whole("seed", seed, 0, 2**63 - 1)
            base = jax.device_get(named(model, ranges))
            checks.warn_of_odd_ranges(base, ranges)
            dimensions = sum(values.size for values in base.values())
            method = chosen_method(method, dimensions)
            recorder = _recorder(analysis, model, fields, jacobians)
            settings = {
                "count": count,
                "seed": seed,
                "method": method,
                "vary": ranges,
                "fields": recorder.fields,
                "jacobians": recorder.jacobians,
                "model": stores.fingerprint(model),
                "record": checks.record(record),
            }
            one_design = jax.jit(recorder)
            layout = columns(model, base, one_design.eval_shape(base))
            if first:
                held.enter_context(sole_writer(path))
                if is_vacant(path):
                    stores.create(path, settings, layout, model, _chunk(layout, count, memory))

        with in_step():
            store = stores.Store(path, settings, layout)
            draw = designs(method, dimensions, count, seed)
            analyse = batched(one_design, base, store.chunk, memory)

            def compute(rows: slice) -> Arrays:
                scaled = _scaled(base, ranges, draw, rows)
                arrays = scaled | analyse(scaled)
                if rows.start == 0:
                    checks.warn_of_constant_results(ranges, arrays)
                return arrays

            written = next(filter(store.is_written, store.chunks()), None)
            if written and not _agrees(store, written, compute(written)):
                raise stores.another_run(
                    path, "this analysis gives other results than those stored"
                )
            missing = store.missing()
            if first:
                store.tidy()
        with in_step(), cleaned_up(store.close):
            _fill(store, compute, missing, progress)
        with in_step():
            return _finished(store, missing)


def _recorder(
    analysis: Callable[[Model], PyTree],
    model: Model,
    fields: Iterable[str] | None,
    jacobians: Iterable[str],
) -> Recorder:
    slopes = checks.names("jacobians", jacobians)
    kept = None if fields is None else sorted({*checks.names("fields", fields), *slopes})
    if kept == []:
        checks.warn("fields is empty, so no result is stored; leave it out to keep them all")
    return Recorder(analysis, model, kept, slopes)


def _chunk(layout: Mapping[str, Column], count: int, memory: int) -> int:
    size = sum(int(np.prod(one.shape)) * one.dtype.itemsize for one in layout.values())
    if memory < size:
        checks.warn(
            f"memory is {memory:,} bytes, less than the {size:,} of one design, so each is "
            "computed and stored by itself: allow more"
        )
    return designs_per_chunk(size, count, memory)


def _finished(store: "Store", computed: int) -> Samples:
    """What the store holds, which must be every design."""
    if missing := store.missing():
        raise AnalysisError(
            f"{missing:,} of {store.count:,} designs are missing from {store.path}: see that "
            "every process writes to the same folder, and run again"
        )
    failed = sum(int(np.sum(~store.read("ok", rows))) for rows in store.chunks())
    if failed and jax.process_index() == 0:
        cure = "analyse the model by itself to see why" if failed == store.count else "see `ok`"
        checks.warn(f"{failed:,} of {store.count:,} designs failed: {cure}")
    return Samples(store.path, store.count, computed, failed)


def _fill(
    store: "Store", compute: Callable[[slice], Arrays], missing: int, progress: bool | None
) -> None:
    """Compute this process's missing chunks, each while the one before is being written."""
    process, processes = jax.process_index(), jax.process_count()
    bar = progress_bar(
        progress if process == 0 else False, "designs", store.count, store.count - missing
    )
    with bar, ThreadPoolExecutor(1) as writer:
        writing: Future | None = None
        for number, rows in enumerate(store.chunks()):
            if number % processes == process and not store.is_written(rows):
                arrays = compute(rows)
                if writing:
                    writing.result()
                writing = writer.submit(store.write, rows, arrays)
                bar.update(min(processes * (rows.stop - rows.start), store.count - bar.n))
        if writing:
            writing.result()


def _scaled(
    base: Arrays, ranges: Mapping[str, tuple[float, float]], draw: Draw, rows: slice
) -> Arrays:
    ends = np.cumsum([base[name].size for name in ranges])
    shares = np.split(draw(rows.start, rows.stop), ends[:-1], axis=1)
    return {
        name: base[name] * (low + (high - low) * share.reshape(len(share), *base[name].shape))
        for (name, (low, high)), share in zip(ranges.items(), shares, strict=True)
    }


def _agrees(store: "Store", rows: slice, arrays: Arrays) -> bool:
    """Whether a stored chunk is this one, to round-off: functions cannot be compared otherwise."""
    reals = {name: array for name, array in arrays.items() if array.dtype.kind == "f"}
    good = arrays["ok"] | store.read("ok", rows)
    sizes = {
        name: np.abs(array[np.isfinite(array)]).max(initial=0) for name, array in reals.items()
    }
    noise = 1e-12 * max(sizes.values())

    def matches(name: str) -> bool:
        limit = 1e-6 * sizes[name] + noise
        close = np.isclose(store.read(name, rows), reals[name], 0, limit, equal_nan=True)
        # The derivatives of a failed design mean nothing.
        return bool(close[good].all() if name.startswith("jacobian.") else close.all())

    # Residuals are round-off and nothing else.
    return all(matches(name) for name in reals if name != "residuals")
