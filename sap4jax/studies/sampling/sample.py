"""Training data: many designs, analysed and streamed to a store."""

import json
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
from sap4jax.errors import AnalysisError, ModelError, warn
from sap4jax.extras import require
from sap4jax.studies import arguments
from sap4jax.studies.batches import Arrays, designs_per_chunk
from sap4jax.studies.design import subjects
from sap4jax.studies.design.subjects import Subject
from sap4jax.studies.random_inputs.scatter import Vary
from sap4jax.studies.sampling.chunks import ArrayWork, GraphWork
from sap4jax.studies.sampling.columns import Recorder
from sap4jax.studies.sampling.designs import Population
from sap4jax.studies.sampling.location import is_vacant, sole_writer, store_path
from sap4jax.studies.sampling.processes import in_step

if TYPE_CHECKING:
    import xarray

    from sap4jax.studies.sampling.store import Store

Work = ArrayWork | GraphWork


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
            designs along its first axis. For the nodes and elements of graphs, use `read_graphs`.
        """
        require("xarray", "Samples.open")
        import xarray

        return xarray.open_zarr(self.path, chunks=None)


def sample(
    analysis: Callable[[Any], PyTree],
    model: Subject,
    vary: Vary | None = None,
    *,
    path: StrPath,
    count: int | None = None,
    designs: Mapping[str, Any] | StrPath | None = None,
    build: Callable[[Any], Any] | None = None,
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
        model: The design that the others depart from. It may be a dict of arrays, or a job whose
            inputs such as "analysis.damping" can vary too. The analysis is given one of its kind.
        vary: A `Law` for each parameter, by name. A pair of numbers stands for the lowest and the
            highest of uniform factors, one on each entry. Names in a tuple share their draws.
        path: The folder of the store.
        count: How many designs to analyse. With `designs`, it is all of those by default.
        designs: Your own values, as an array (designs, ...) for each name, or as a CSV file. A name
            such as "truss1.area[3]" sets one entry. It may also be a pandas table.
        build: A function from a design to a `Model`, whose mesh may differ each time. The analysis
            is then given that model, and the store holds graphs for `read_graphs`.
        seed: The same seed gives the same designs.
        method: How the draws are spread: "sobol", "latin" or "random". "auto" is Sobol, unless
            there are too many entries for it. Above 21,201 draws for each design it is "latin".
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
            from sap4jax.studies.sampling.store import GraphStore, Store, another_run, fingerprint

            _check_analysis(analysis, build)
            path, memory = store_path(path), arguments.size_in_bytes(memory)
            if build is None:
                analysis, subject = subjects.as_subject(analysis, model)
            else:
                build, subject = subjects.as_subject(build, model)
            vary = {} if vary is None else vary
            population = Population(subject, vary, designs, count, seed, method)
            recorder = _recorder(analysis, subject, fields, jacobians)
            settings = population.settings | {
                "fields": recorder.fields,
                "jacobians": recorder.jacobians,
                "model": fingerprint(subjects.design_of(subject)),
                "record": _checked_record(record),
            }
            if any(subjects.is_setting(subject, name) for name in population.base):
                settings["analysis"] = fingerprint(subject)
            work: Work
            if build is None:
                work, kind = ArrayWork(recorder, population), Store
            else:
                work, kind = GraphWork(recorder, build, population), GraphStore
            if first:
                held.enter_context(sole_writer(path))
                if is_vacant(path):
                    mesh = None if build else subjects.model_of(subject)
                    chunk = _chunk(work, population.count, memory)
                    kind.create(path, settings, work.layout, mesh, chunk)

        with in_step():
            store = kind.to_fill(path, settings, work.layout)
            work.prepare(store.chunk, memory)
            written = next(filter(store.is_written, store.chunks()), None)
            if written and not _agrees(store, written, work):
                raise another_run(path, "this analysis gives other results than those stored")
            missing = store.missing()
            if first:
                store.tidy()
        with in_step(), cleaned_up(store.close):
            _fill(store, work.compute, missing, progress)
        with in_step():
            return _finished(store, missing, work.cause)


def _recorder(
    analysis: Callable[[Any], PyTree],
    model: Subject,
    fields: Iterable[str] | None,
    jacobians: Iterable[str],
) -> Recorder:
    slopes = arguments.result_names("jacobians", jacobians)
    kept = None if fields is None else sorted({*arguments.result_names("fields", fields), *slopes})
    if kept == []:
        warn("fields is empty, so no result is stored; leave it out to keep them all")
    return Recorder(analysis, model, kept, slopes)


def _chunk(work: Work, count: int, memory: int) -> int:
    if memory < (size := work.size):
        warn(
            f"memory is {memory:,} bytes, less than the {size:,} of one design, so each is "
            "computed and stored by itself: allow more"
        )
    return min(designs_per_chunk(size, count, memory), work.largest_chunk)


def _finished(store: "Store", computed: int, cause: str) -> Samples:
    """What the store holds, which must be every design."""
    if missing := store.missing():
        raise AnalysisError(
            f"{missing:,} of {store.count:,} designs are missing from {store.path}: see that "
            "every process writes to the same folder, and run again"
        )
    failed = sum(int(np.sum(~store.read("ok", rows))) for rows in store.chunks())
    if failed and jax.process_index() == 0:
        cure = "analyse the model by itself to see why" if failed == store.count else "see `ok`"
        warn(f"{failed:,} of {store.count:,} designs failed: {cure}. {cause}".rstrip(". "))
    return Samples(store.path, store.count, computed, failed)


def _fill(
    store: "Store", compute: Callable[[slice], Arrays], missing: int, progress: bool | None
) -> None:
    """Compute this process's missing chunks, each while the one before is being written."""
    process, processes = jax.process_index(), jax.process_count()
    bar = arguments.progress_bar(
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


def _agrees(store: "Store", rows: slice, work: Work) -> bool:
    """Whether a stored chunk is this work's, to round-off: functions cannot be compared."""
    arrays = work.compute(rows)
    if store.names(rows) != {*arrays, "written"}:
        return False
    reals = {name: array for name, array in arrays.items() if array.dtype.kind in "fc"}
    good = arrays["ok"] | store.read("ok", rows)
    sizes = {
        name: np.abs(array[np.isfinite(array)]).max(initial=0) for name, array in reals.items()
    }
    noise = 1e-12 * max((sizes[name] for name in sizes if name in work.results), default=0)

    def matches(name: str) -> bool:
        if (stored := store.read(name, rows)).shape != reals[name].shape:
            return False
        close = np.isclose(stored, reals[name], 0, 1e-6 * sizes[name] + noise, equal_nan=True)
        # The derivatives of a failed design mean nothing.
        return bool(close[good].all() if name.startswith("jacobian.") else close.all())

    # Residuals are round-off and nothing else.
    return all(matches(name) for name in reals if name != "residuals")


def _check_analysis(analysis: Any, build: Any) -> None:
    if not callable(analysis):
        raise ModelError(
            "analysis must be a function of a model, such as sx.static or job.run, "
            f"not a {type(analysis).__name__}"
        )
    if build is not None and not callable(build):
        raise ModelError(f"build must be a function that gives a Model, not {build!r:.40}")


def _checked_record(given: Any) -> dict[str, Any]:
    try:
        json.dumps(kept := dict(given or {}))
    except (TypeError, ValueError) as error:
        raise ModelError(f"record must be a dictionary that JSON can hold: {error}") from None
    return kept
