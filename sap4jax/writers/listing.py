"""The part of the listing that follows the input echo: results, handed over as plain arrays."""

from collections.abc import Iterable
from itertools import chain
from textwrap import wrap
from typing import Any

from legacy_io import DataSet
from legacy_io.control import AnalysisType
from legacy_io.layout import printable
from legacy_io.listing import history, modes, spectrum, static
from legacy_io.listing.tables import Lines, title
from legacy_io.structure import DeckStructure
from sap4jax.analysis.runtime.analysis import Options
from sap4jax.analysis.runtime.job import Run
from sap4jax.writers.result_listing import described

_P_DELTA = (
    "Each load case is in balance in its deflected shape. The equilibrium check uses the original "
    "one, so its sum of moments is what the deflections add, and is not zero."
)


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
    if run.result.kind == "static":
        return _static(structure, run.result)
    if run.result.kind == "p_delta":
        return chain(
            title("P-DELTA ANALYSIS", "="), sentences([_P_DELTA]), _static(structure, run.result)
        )
    analysis: Any = run.job.analysis
    return described(run.job.model, run.result, [("Load case", analysis.case + 1)]).lines


def sentences(notes: Iterable[str]) -> Lines:
    for note in notes:
        yield from wrap(printable(note), 100, initial_indent=" - ", subsequent_indent="   ")


def _static(structure: DeckStructure, result: Any) -> Lines:
    return static.static(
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
