"""Between the dynamics sections of a deck and the settings of an analysis."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from legacy_io import DataSet, DoesNotFit, history, spectrum
from legacy_io.control import EIGEN_CONTROL
from legacy_io.layout import Array, CardLayout, Table
from legacy_io.numbers import format_real, parse_real
from sap4jax.analysis.history.settings import HistoryAnalysis, TimeFunction
from sap4jax.analysis.modal import ModalAnalysis
from sap4jax.analysis.spectrum import SpectrumAnalysis
from sap4jax.arrays import Fixed, reals

_LOAD_COLUMNS = ("node", "direction", "function", "arrival")
# How far rounding may move a time function's point, as a share of the gap to its neighbours.
_TIME_ROUNDING = 0.01


def to_modal(data_set: DataSet, start: Array | None = None) -> ModalAnalysis:
    control = data_set.eigen_control
    assert control is not None
    return ModalAnalysis(
        data_set.master.item("modes"),
        cutoff=reals(control.item("cutoff"), "cutoff") if control.item("cutoff") else None,
        tolerance=control.item("tolerance"),
        max_iterations=control.item("iterations"),
        vectors=data_set.master.item("vectors") or None,
        sturm=not control.item("skip_sturm"),
        start=None if start is None else reals(start, "start"),
    )


def eigen_records(modes: ModalAnalysis) -> Table:
    """Starting vectors only save time, so the deck does without them and their file."""
    return EIGEN_CONTROL.table(
        skip_sturm=not modes.sturm,
        iterations=modes.max_iterations,
        tolerance=modes.tolerance,
        cutoff=0.0 if modes.cutoff is None else modes.cutoff,
    )


def to_spectrum(records: spectrum.Spectrum, modes: ModalAnalysis) -> SpectrumAnalysis:
    return SpectrumAnalysis(
        modes,
        reals(records.points["period"], "periods"),
        reals(records.points["value"] * records.size.item("scale"), "values"),
        reals(records.control.item("direction"), "direction"),
        bool(records.control.item("acceleration")),
    )


def spectrum_records(analysis: SpectrumAnalysis) -> spectrum.Spectrum:
    count = len(analysis.periods)
    return spectrum.Spectrum(
        spectrum.CONTROL.table(direction=analysis.direction, acceleration=analysis.acceleration),
        spectrum.HEADING.table(title="ACCELERATION" if analysis.acceleration else "DISPLACEMENT"),
        spectrum.SIZE.table(points=count, scale=1.0),
        spectrum.POINT.table(count, period=analysis.periods, value=analysis.values),
    )


def to_history(
    records: history.History, modes: ModalAnalysis | None, groups: Sequence[str]
) -> HistoryAnalysis:
    control = records.control
    ground = records.ground if len(records.ground) else history.GROUND.table()
    outputs = (records.displacement_output, records.stress_output)
    return HistoryAnalysis(
        modes,
        time_step=reals(control.item("time_step"), "time_step"),
        damping=reals(0.0 if modes is None else control.item("damping"), "damping"),
        rayleigh=reals(control.item("damping") if modes is None else (0, 0), "rayleigh"),
        functions=tuple(map(_to_function, records.functions)),
        arrival_times=reals(records.arrival_times, "arrival_times"),
        load_scales=reals(records.loads["scale"], "load_scales"),
        loads=Fixed(np.stack([records.loads[name] - 1 for name in _LOAD_COLUMNS], axis=1)),
        ground=Fixed(np.stack([ground["function"][0], ground["arrival"][0]], axis=1) - 1),
        steps=control.item("steps"),
        every=control.item("interval"),
        displacements=tuple(_indices(records.displacement_requests)),
        stresses=tuple(
            (name, *request)
            for name, requests in zip(groups, records.stress_requests, strict=True)
            for request in _indices(requests)
        ),
        printing=tuple((output.item("style"), output.item("spacing")) for output in outputs),
    )


def _to_function(records: history.DeckFunction) -> TimeFunction:
    return TimeFunction(
        times=reals(records.times, "times"),
        values=reals(records.values, "values"),
        scale=reals(records.header.item("scale"), "scale"),
    )


def _indices(requests: Table) -> list[tuple[int, int]]:
    return [(owner, component) for owner, component in (history.requested(requests) - 1).tolist()]


def history_records(analysis: HistoryAnalysis, groups: Sequence[str]) -> history.History:
    direct, ground = analysis.modes is None, analysis.ground.value + 1
    if np.any(analysis.damping if direct else analysis.rayleigh):
        raise DoesNotFit("a deck gives modes a damping ratio, and Rayleigh damping to the rest")
    control = (history.DIRECT_CONTROL if direct else history.MODAL_CONTROL).table(
        functions=len(analysis.functions),
        ground_motion=ground.any(),
        arrival_times=len(analysis.arrival_times),
        steps=analysis.steps,
        interval=analysis.every,
        time_step=analysis.time_step,
        damping=analysis.rayleigh if direct else analysis.damping,
    )
    columns = dict(zip(_LOAD_COLUMNS, analysis.loads.value.T + 1, strict=True))
    outputs = [history.OUTPUT.table(style=s, spacing=gap) for s, gap in analysis.printing]
    by_group = [[r[1:] for r in analysis.stresses if r[0] == name] for name in groups]
    return history.History(
        control,
        history.LOAD.table(len(analysis.loads), **columns, scale=analysis.load_scales),
        history.GROUND.table(int(ground.any()), function=ground[:, 0], arrival=ground[:, 1]),
        np.asarray(analysis.arrival_times),
        tuple(_function_records(one, n) for n, one in enumerate(analysis.functions, start=1)),
        outputs[0],
        _request_records(history.DISPLACEMENT_REQUEST, analysis.displacements),
        outputs[1],
        tuple(_request_records(history.STRESS_REQUEST, requests) for requests in by_group),
    )


def _function_records(function: TimeFunction, number: int) -> history.DeckFunction:
    """The lines of a time function.

    A value has only six columns. If that would round any, all are scaled by a power of ten to keep
    the most digits, and the function's scale factor undoes that.
    """
    times, values = np.asarray(function.times), np.asarray(function.values)
    scale = float(function.scale)
    if not scale:
        values, scale = 0 * values, 1.0
    if (_rounded(values) != values).any() and np.isfinite(values).all():
        power = 10 ** (np.floor(np.log10(np.abs(values).max())) - 3)
        values, scale = values / power, scale * power
    gaps = np.diff(times, prepend=-np.inf, append=np.inf)
    moved = np.abs(_rounded(times) - times) > _TIME_ROUNDING * np.minimum(gaps[:-1], gaps[1:])
    if moved.any():
        raise DoesNotFit(f"time function {number}: time {times[moved][0]} does not fit 6 columns")
    header = history.FUNCTION.table(points=len(times), scale=scale, number=number)
    return history.DeckFunction(header, times, values)


def _rounded(values: Array) -> Array:
    width = history.POINTS.fields[0].width
    return np.array([parse_real(format_real(x, width) or "") for x in values.tolist()])


def _request_records(layout: CardLayout, requests: Sequence[tuple[int, ...]]) -> Table:
    """One line for each node or element, in ascending order."""
    ordered = sorted(requests, key=lambda request: request[0])
    lines = {owner: [r[1] + 1 for r in own] for owner, own in groupby(ordered, lambda r: r[0])}
    table = layout.table(len(lines), number=[owner + 1 for owner in lines])
    for row, (owner, components) in zip(table["components"], lines.items(), strict=True):
        if len(components) > len(row):
            raise DoesNotFit(f"{layout.name} {owner + 1} has more than {len(row)} components")
        row[: len(components)] = components
    return table
