"""The part of the listing that follows the input echo: results, handed over as plain arrays."""

from typing import Any

from legacy_io import DataSet
from legacy_io.control import Analysis
from legacy_io.listing import history, modes, spectrum, static
from legacy_io.listing.tables import Lines
from legacy_io.structure import Structure
from sap4jax.analysis.base import Options
from sap4jax.analysis.job import Run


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


def result_lines(data_set: DataSet, structure: Structure, run: Run, options: Options) -> Lines:
    """A data set that only finds modes has no more to list."""
    if data_set.history is not None:
        return _history(data_set, structure, run.result, options)
    if data_set.spectrum is not None:
        return _spectrum(structure, run.result, options)
    return _static(structure, run.result) if data_set.analysis is Analysis.STATIC else iter(())


def _static(structure: Structure, result: Any) -> Lines:
    return static.static(
        structure,
        displacements=result.displacements,
        stresses=result.stresses,
        reactions=result.reactions,
        loads=result.loads,
        spring_reactions=result.spring_reactions,
    )


def _spectrum(structure: Structure, result: Any, options: Options) -> Lines:
    yield from spectrum.ordinates(
        result.frequencies, result.spectral_displacements, options.modes, options.directions
    )
    yield from spectrum.peaks(structure, result.displacements, result.stresses, result.reactions)


def _history(data_set: DataSet, structure: Structure, result: Any, options: Options) -> Lines:
    assert data_set.history is not None
    displacements, stresses = (
        history.Series(one.values.T, one.peak, one.peak_time)
        for one in (result.displacement_histories, result.stress_histories)
    )
    direct = data_set.analysis is Analysis.DIRECT_HISTORY
    yield from history.method(options.integrator if direct else None, options.mass)
    yield from history.history(structure, data_set.history, result.times, displacements, stresses)
