"""The part of a deck's listing that follows the input echo: pipe dumps, modes and results."""

from collections.abc import Iterable
from textwrap import wrap
from typing import Any

import jax
import numpy as np
from jax import Array

from legacy_io import DataSet
from legacy_io.control import AnalysisType
from legacy_io.elements.pipe import PipeGroup
from legacy_io.layout import printable
from legacy_io.listing import history, modes, pipes, spectrum, static
from legacy_io.listing.tables import Lines, title
from legacy_io.structure import DeckStructure
from sap4jax.analysis.runtime.analysis import Options
from sap4jax.analysis.runtime.job import Run
from sap4jax.assembly.layout import layout_of
from sap4jax.elements.pipe import Pipe
from sap4jax.model import Model
from sap4jax.writers.result_listing import described

_P_DELTA = (
    "Each load case is in balance in its deflected shape. The equilibrium check uses the original "
    "one, so its sum of moments is what the deflections add, and is not zero."
)


def pipe_dumps(structure: DeckStructure, model: Model) -> Lines:
    """The matrices and parameters of pipe elements, for the dump flags of a pipe group."""
    for position, (name, records) in enumerate(structure.groups.items()):
        if isinstance(records, PipeGroup) and any(records.dumps):
            parameters, stiffness, loads = _of_pipes(model, position)
            yield from pipes.dumps(name, records, parameters, stiffness, loads)


def _of_pipes(model: Model, position: int) -> tuple[dict[str, np.ndarray], np.ndarray, np.ndarray]:
    batches = [batch for batch in layout_of(model)[0].batches if batch.group == position]

    @jax.jit
    def evaluate(model: Model) -> list:
        def one(pipe: Pipe) -> tuple[dict[str, Array], Array, Array]:
            matrices = pipe.matrices(model.nodes)
            return pipe.derived(model.nodes), matrices.stiffness, matrices.loads

        return [batch.map(model.elements[position], one) for batch in batches]

    order = np.argsort(np.concatenate([batch.elements for batch in batches]))
    return jax.tree.map(lambda *parts: np.concatenate(parts)[order], *evaluate(model))


def mode_lines(data_set: DataSet, found: Any, options: Options, *, restart: bool) -> Lines:
    """`data_set` found the modes, a `ModalResult` in NumPy. A restart lists only frequencies."""
    assert data_set.eigen_control is not None
    source = f"a restart from '{data_set.title}'" if restart else options.eigensolver
    yield from modes.frequencies(
        found.eigenvalues,
        found.frequencies,
        found.residuals,
        source=source,
        mass=options.mass,
        asked=data_set.master.item("modes"),
        sturm_count=int(found.sturm_count),
    )
    yield from modes.participation(found.participation, found.effective_masses, found.total_mass)
    if restart:
        return
    if data_set.eigen_control.item("verbose"):
        tolerance = data_set.eigen_control.item("tolerance")
        yield from modes.details(found.shapes, found.residuals, int(found.iterations), tolerance)
    yield from modes.shapes(found.shapes)


def result_lines(data_set: DataSet, structure: DeckStructure, run: Run, options: Options) -> Lines:
    """A data set that only finds modes has no more to list."""
    if data_set.history is not None:
        return _history(data_set, structure, run.result, options)
    if data_set.spectrum is not None:
        return _spectrum(structure, run.result, options)
    if data_set.analysis is not AnalysisType.STATIC:
        return iter(())
    if run.result.kind in ("static", "p_delta"):
        return _static(structure, run.result)
    analysis: Any = run.job.analysis
    return described(run.job.model, run.result, [("Load case", analysis.case + 1)]).lines


def sentences(notes: Iterable[str]) -> Lines:
    for note in notes:
        yield from wrap(printable(note), 100, initial_indent=" - ", subsequent_indent="   ")


def _static(structure: DeckStructure, result: Any) -> Lines:
    if result.kind == "p_delta":
        yield from title("P-DELTA ANALYSIS", "=")
        yield from sentences([_P_DELTA])
    yield from static.static(
        structure,
        displacements=result.displacements,
        stresses=result.stresses,
        reactions=result.reactions,
        loads=result.loads,
        spring_reactions=result.spring_reactions,
    )


def _spectrum(structure: DeckStructure, result: Any, options: Options) -> Lines:
    yield from spectrum.ordinates(
        result.frequencies, result.spectral_displacements, options.modes, options.directions
    )
    yield from spectrum.peaks(structure, result.displacements, result.stresses, result.reactions)


def _history(data_set: DataSet, structure: DeckStructure, result: Any, options: Options) -> Lines:
    assert data_set.history is not None
    displacements, stresses = (
        history.Series(one.values.T, one.peak, one.peak_time)
        for one in (result.displacement_histories, result.stress_histories)
    )
    direct = data_set.analysis is AnalysisType.DIRECT_HISTORY
    yield from history.method(options.integrator if direct else None, options.mass)
    yield from history.history(structure, data_set.history, result.times, displacements, stresses)
