"""Computing the arrays of a chunk of designs, for either kind of store."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from sap4jax.errors import AnalysisError, ModelError, warn
from sap4jax.studies.batches import Arrays, batched
from sap4jax.studies.design import subjects
from sap4jax.studies.sampling import graph_rows
from sap4jax.studies.sampling.columns import Column, Recorder, columns
from sap4jax.studies.sampling.designs import Population
from sap4jax.studies.sampling.graph_rows import EDGES, NODES, Solved, blank, graph_of

# The sound designs that show what the results run over, and how far to look for that many.
_TRIALS, _MOST_TRIALS = 8, 32
_NEEDS_VALUES = (
    jax.errors.ConcretizationTypeError,
    jax.errors.TracerArrayConversionError,
    jax.errors.TracerIntegerConversionError,
)


class ArrayWork:
    """Designs that share one mesh, analysed in batches by one compiled program."""

    largest_chunk = 4096
    cause = ""

    def __init__(self, recorder: Recorder, population: Population) -> None:
        self._one_design, self._population = jax.jit(recorder), population
        try:
            recorded = self._one_design.eval_shape(population.base)
        except _NEEDS_VALUES as error:
            raise ModelError(
                "the analysis runs under jit, where NumPy, int() and if cannot use a varied value: "
                "use jax.numpy, or if the mesh changes with the design, make the model in build="
            ) from error
        self.results = set(recorded)
        self.layout = columns(recorder.model, population.base, recorded)
        self.size = sum(int(np.prod(x.shape)) * x.dtype.itemsize for x in self.layout.values())

    def prepare(self, chunk: int, memory: int) -> None:
        self._analyse = batched(self._one_design, self._population.base, chunk, memory)

    def compute(self, rows: slice) -> Arrays:
        designs = self._population.at(rows)
        arrays = designs | self._analyse(designs)
        if rows.start == 0:
            _warn_of_constant_results(designs, arrays)
        return arrays


def _warn_of_constant_results(designs: Arrays, arrays: Arrays) -> None:
    """`arrays` holds some designs and their results."""
    results = [
        array[arrays["ok"]]
        for name, array in arrays.items()
        if name not in designs and array.dtype.kind in "fc"
    ]
    if results and len(results[0]) > 1 and all((array == array[0]).all() for array in results):
        warn(
            f"the first {len(results[0]):,} designs all have the same results: vary a parameter "
            "that they depend on, and analyse the model that the function is given"
        )


class GraphWork:
    """Designs that each have their own mesh, built and analysed one at a time by direct calls."""

    # These designs take milliseconds each, and a kill loses the chunk that is under way.
    largest_chunk = 256

    def __init__(
        self, recorder: Recorder, build: Callable[[Any], Any], population: Population
    ) -> None:
        if recorder.jacobians:
            raise ModelError("a store of graphs cannot hold jacobians: leave out one or the other")
        for name in {"index", "mask", "parts", "load_multipliers"} & {*population.base}:
            raise ModelError(f"{name!r} cannot name an array of a store of graphs: rename it")
        self._recorder, self._build, self._population = recorder, build, population
        self.cause = ""
        trials = self._trials()
        self._places = {
            name: graph_rows.place_of(name, [one for one in trials if name in one.results])
            for name in sorted({name for one in trials for name in one.results})
        }
        self.results = {graph_rows.stored_name(name, place) for name, place in self._places.items()}
        graphs = [graph_of(one, self._places) for one in trials]
        self._shapes: dict[str, tuple[int, ...]] = {}
        for graph in graphs:
            self._check_shapes(graph)
        whole = {name: x for graph in graphs for name, x in graph.items() if "/" not in name}
        self.layout = {
            name: Column(x.shape, x.dtype, tuple(f"{name}.axis{i + 1}" for i in range(x.ndim)))
            for name, x in (population.base | whole).items()
        }
        self.size = max(sum(x.nbytes for x in (population.base | one).values()) for one in graphs)

    def prepare(self, chunk: int, memory: int) -> None:
        """Direct calls compile as they go."""

    def compute(self, rows: slice) -> Arrays:
        designs = self._population.at(rows)
        graphs = [
            self._graph(number, {name: values[row] for name, values in designs.items()})
            for row, number in enumerate(range(rows.start, rows.stop))
        ]
        arrays = dict(designs)
        for name, column in self.layout.items():
            if name not in designs:
                fill = np.nan if column.dtype.kind in "fc" else 0
                none = np.full(column.shape, fill, column.dtype)
                arrays[name] = np.stack([graph.get(name, none) for graph in graphs])
        return arrays | _tables(graphs)

    def _trials(self) -> list[Solved]:
        found: list[Solved] = []
        for number in range(self._population.count):
            if len(found) == _TRIALS or (found and number >= _MOST_TRIALS):
                break
            design = self._population.at(slice(number, number + 1))
            if solved := self._solved(number, {name: x[0] for name, x in design.items()}):
                found.append(solved)
        if not found:
            raise AnalysisError(f"every design failed, so no store was made. {self.cause}")
        return found

    def _solved(self, number: int, design: Arrays) -> Solved | None:
        subject = subjects.changed(self._recorder.model, design)
        if isinstance(subject, dict):
            subject = jax.tree.map(lambda values: np.array(values)[()], subject)
        try:
            built = self._build(subject)
            model = subjects.model_of(built)
            found = None if model is None else self._recorder.analysis(built)
        except (ModelError, AnalysisError) as error:
            self.cause = self.cause or f"In design {number}: {error}"
            return None
        except Exception as error:
            error.add_note(f"This was in design {number}: {design}")
            raise
        if model is None:
            raise ModelError(f"build must return a Model, not a {type(built).__name__}")
        results = self._recorder.of(found, design)
        if not results["ok"]:
            self.cause = self.cause or f"In design {number} a result is not finite, or not ok"
            return None
        return Solved(model, results)

    def _graph(self, number: int, design: Arrays) -> Arrays:
        """A failed design has no arrays."""
        if (solved := self._solved(number, design)) is None:
            return {}
        try:
            graph = graph_of(solved, self._places)
            self._check_shapes(graph)
            for name in [name for name in graph if "/" not in name and name not in self.layout]:
                raise ModelError(f"it has a result {name}, which the first designs lack")
        except ModelError as error:
            raise ModelError(f"design {number} does not fit the store: {error}") from None
        return graph

    def _check_shapes(self, graph: Arrays) -> None:
        for name, values in graph.items():
            own = values.shape[1:] if "/" in name else values.shape
            if self._shapes.setdefault(name, own) != own:
                raise ModelError(
                    f"{name} has shape {own} in one design, and {self._shapes[name]} in another. "
                    "Only the numbers of nodes and elements may differ"
                )


def _tables(graphs: list[Arrays]) -> Arrays:
    """The rows of all designs, one after another, and the offset at which each design starts."""
    examples = {name: x for graph in graphs for name, x in graph.items() if "/" in name}
    arrays = {}
    for table in sorted({NODES, EDGES, *(name.partition("/")[0] for name in examples)}):
        key = f"{table}/{'coordinates' if table == NODES else 'connectivity'}"
        counts = [len(graph.get(key, ())) for graph in graphs]
        arrays[f"{table}/offsets"] = np.cumsum([0, *counts], dtype=np.int64)
        for name, like in examples.items():
            if name.startswith(f"{table}/"):
                parts = [
                    graph[name] if name in graph else blank(count, like.shape[1:], like.dtype)
                    for graph, count in zip(graphs, counts, strict=True)
                ]
                arrays[name] = np.concatenate(parts)
    return arrays
