"""Training data: many designs of one model, analysed and streamed to a store."""

import operator
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jax
import numpy as np
from jaxtyping import PyTree

from legacy_io.files import StrPath
from sap4jax.errors import ModelError
from sap4jax.extras import require
from sap4jax.model import Model
from sap4jax.studies.batches import Arrays, batched, designs_per_chunk
from sap4jax.studies.columns import Recorder, columns
from sap4jax.studies.designs import MOST_DESIGNS, Draw, chosen_method, designs
from sap4jax.studies.parameters import named
from sap4jax.studies.progress import progress_bar

if TYPE_CHECKING:
    import xarray

    from sap4jax.studies.store import Store


@dataclass(frozen=True)
class Samples:
    """A finished store."""

    path: Path
    count: int
    computed: int
    """The designs that were still missing when this run began."""
    failed: int
    """The designs whose `ok` is false."""

    def open(self) -> "xarray.Dataset":
        """The store as a dataset, which reads arrays only as they are used."""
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
    """Write `analysis(design)` for `count` designs to a Zarr store, or finish that store.

    Args:
        analysis: Such as `static` or `job.run`, or any function from a model to named arrays.
        vary: For each parameter, the lowest and highest factor. Every entry has its own factor.
        method: "sobol", "latin" or "random". "auto" is Sobol, if that has enough dimensions.
        fields: The results to keep; by default all.
        jacobians: The results whose derivatives by the varied parameters are kept too.
        record: Anything JSON can hold, to keep with the settings. A resumed run must repeat it.
        memory: The bytes that a batch of designs may work in.
        progress: Whether to show progress; by default only on a terminal.
    """
    require("zarr", "sample")
    from sap4jax.studies import store as stores

    path, ranges = Path(path), {name: _range(name, vary[name]) for name in sorted(vary)}
    count, seed = _whole("count", count, 1, MOST_DESIGNS), _whole("seed", seed, 0, 2**63 - 1)
    base = jax.device_get(named(model, ranges))
    dimensions = sum(values.size for values in base.values())
    method = chosen_method(method, dimensions)
    slopes = _names(jacobians)
    recorder = Recorder(
        analysis, model, None if fields is None else _names([*_names(fields), *slopes]), slopes
    )
    settings = {
        "count": count,
        "seed": seed,
        "method": method,
        "vary": ranges,
        "fields": recorder.fields,
        "jacobians": slopes,
        "model": stores.fingerprint(model),
        "record": dict(record or {}),
    }
    one_design = jax.jit(recorder)
    layout = columns(model, base, one_design.eval_shape(base))
    with _in_step():
        if jax.process_index() == 0 and stores.is_vacant(path):
            size = sum(int(np.prod(one.shape)) * one.dtype.itemsize for one in layout.values())
            stores.create(path, settings, layout, model, designs_per_chunk(size, count, memory))
    store = stores.Store(path, settings, layout)

    draw = designs(method, dimensions, count, seed)
    analyse = batched(one_design, base, store.chunk, memory)

    def compute(rows: slice) -> Arrays:
        scaled = _scaled(base, ranges, draw, rows)
        return scaled | analyse(scaled)

    with _in_step():
        written = next(filter(store.is_written, store.chunks()), None)
        if written and not _agrees(store, written, compute(written)):
            raise stores.another_run(path, "this analysis gives other results than those stored")
        missing = sum(
            rows.stop - rows.start for rows in store.chunks() if not store.is_written(rows)
        )
        if jax.process_index() == 0:
            store.tidy()
    with _in_step():
        _fill(store, compute, missing, progress)
    failed = sum(int(np.sum(~store.read("ok", rows))) for rows in store.chunks())
    return Samples(path, count, missing, failed)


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
    sizes = {
        name: np.abs(array[np.isfinite(array)]).max(initial=0) for name, array in reals.items()
    }
    noise = 1e-12 * max(sizes.values())
    return all(
        np.allclose(store.read(name, rows), array, 0, 1e-6 * sizes[name] + noise, equal_nan=True)
        for name, array in reals.items()
        if name != "residuals"  # which are round-off and nothing else
    )


@contextmanager
def _in_step() -> Iterator[None]:
    """Under `jax.distributed`, no process leaves this block until all have reached its end."""
    try:
        yield
    finally:
        if jax.process_count() > 1:
            from jax.experimental.multihost_utils import sync_global_devices

            sync_global_devices("sap4jax.sample")


def _range(name: str, factors: Any) -> tuple[float, float]:
    try:
        low, high = map(float, factors)
    except (TypeError, ValueError):
        raise ModelError(f"{name} needs a lowest and a highest factor, not {factors!r}") from None
    if not np.isfinite(high - low) or low > high:
        raise ModelError(f"the factors of {name} must be finite, the lowest first: {low}, {high}")
    return low, high


def _whole(name: str, value: Any, least: int, most: int) -> int:
    if not isinstance(value, int | np.integer) or not least <= value <= most:
        raise ModelError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}")
    return operator.index(value)


def _names(names: Iterable[str]) -> list[str]:
    return [names] if isinstance(names, str) else sorted(set(names))
