"""What a report shows of a building with rigid floors, besides a result's own tables."""

import numpy as np

from sap4jax.analysis.history.result import HistoryResult
from sap4jax.analysis.modal import ModalResult
from sap4jax.analysis.results.base import Result, Table
from sap4jax.analysis.seismic.floors import floors_of, known_storeys
from sap4jax.analysis.seismic.participation import mass_shares
from sap4jax.analysis.seismic.spectrum_result import SpectrumResult
from sap4jax.analysis.seismic.storeys import base_shear, storey_drifts
from sap4jax.analysis.static import StaticResult
from sap4jax.model import DIRECTIONS, Model


def building_tables(model: Model, result: Result) -> dict[str, Table]:
    """By heading. There are none unless the model has rigid floors."""
    if floors_of(model) is None:
        return {}
    if isinstance(result, ModalResult):
        sums = (100 * np.asarray(mass_shares(model, result)).cumsum(axis=0)).round(2)
        numbers = {"mode": np.arange(len(sums)) + 1}
        return {"Mass in the modes so far, %": numbers | _by_direction(sums)}
    if isinstance(result, SpectrumResult):  # its own tables have the base shear
        return _drifts(model, result, None)
    if isinstance(result, StaticResult):
        cases = [model.names.label("case", case) for case in range(len(result.reactions))]
        base = {"load case": cases} | _by_direction(np.asarray(base_shear(model, result)))
        return {"Base shear, and moments about the origin": base} | _drifts(model, result, cases)
    if (
        isinstance(result, HistoryResult)
        and len(result.times)
        and (result.fields or result._storeys)
    ):
        peaks = np.abs(np.asarray(base_shear(model, result))).max(axis=0, keepdims=True)
        heading = "Largest base shear, and moments about the origin, of printed steps"
        return {heading: _by_direction(peaks)} | _drifts(model, result, None)
    return {}


def _by_direction(rows: np.ndarray) -> dict[str, np.ndarray]:
    return dict(zip(DIRECTIONS, rows.T, strict=True))


def _drifts(model: Model, result: Result, cases: list[int | str] | None) -> dict[str, Table]:
    """The largest over any load cases or times, along the axes that are not the vertical."""
    floors, storeys = floors_of(model), known_storeys(model)
    if floors is None or storeys is None:
        return {}
    ratios = np.abs(np.asarray(storey_drifts(model, result, ratio=True)))
    ratios = ratios.reshape(-1, len(storeys), 3)
    columns = {"storey": np.arange(len(storeys)) + 1, "level": floors.levels[-len(storeys) :]}
    for axis in np.delete(range(3), floors.up):
        columns[f"drift ratio {DIRECTIONS[axis]}, %"] = 100 * ratios[..., axis].max(axis=0)
        if cases is not None:
            governing = ratios[..., axis].argmax(axis=0)
            columns[f"load case for {DIRECTIONS[axis]}"] = np.array(cases)[governing]
    return {"Largest storey drifts": columns}
