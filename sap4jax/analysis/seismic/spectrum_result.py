"""The result of a response spectrum analysis."""

from dataclasses import replace
from typing import ClassVar

import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from sap4jax.analysis.modal import frequency_columns, lowest_frequency
from sap4jax.analysis.results.base import Result, Table
from sap4jax.analysis.results.charts import Chart, Curve
from sap4jax.analysis.results.states import States
from sap4jax.analysis.seismic.modal_combination import Parts
from sap4jax.analysis.seismic.resultants import along_axes
from sap4jax.model import DIRECTIONS, Model


class SpectrumResult(Result):
    """What `spectrum` returns: estimates of the peak response.

    The peaks have no signs and do not occur together, so they are not in equilibrium. For
    their sums and differences use `base_shear` and `storey_drifts`, which go back to the modes.

    Attributes:
        frequencies: (modes,) The frequencies of the modes that were used.
        displacements: (nodes, 6).
        stresses: (elements, components) for each element group, by its name.
        reactions: (nodes, 6).
        spectral_displacements: (modes,) What each mode read from the spectrum, as a displacement.
            With a spectrum for each direction it is (modes, 3).
        active: (nodes, 6) The directions that were solved for.
        ok: Whether the analysis succeeded. If it did not, every number is NaN.
        digits: An estimate of how many digits round-off has left correct.
    """

    frequencies: Float[Array, " mode"]
    displacements: Float[Array, "node direction"]
    stresses: dict[str, Float[Array, "element component"]]
    reactions: Float[Array, "node direction"]
    spectral_displacements: Float[Array, " mode"]
    active: Bool[Array, "node direction"]
    ok: Bool[Array, ""]
    digits: Float[Array, ""] | None = None
    _parts: Parts | None = None

    heading: ClassVar[str] = "Response spectrum"
    signed: ClassVar[bool] = False
    _in_repr: ClassVar[tuple[str, ...]] = ("frequencies", "displacements", "stresses")
    exported: ClassVar[tuple[str, ...]] = ("frequencies", "displacements", "reactions", "stresses")

    def states(self, model: Model) -> States:
        return replace(super().states(model), labels=["Peak response"])

    def tables(self, model: Model) -> dict[str, Table]:
        columns = frequency_columns(self.frequencies)
        columns |= {f"spectral displacement{axis}": x for axis, x in self._readings().items()}
        if self._parts is None:
            return {"Modes": columns}
        for axis, shares in zip("XYZ", np.asarray(self._parts.mass_shares).T, strict=True):
            columns[f"effective mass {axis}, %"] = [f"{100 * share:.2f}" for share in shares]
        base = dict(zip(DIRECTIONS, np.asarray(self._parts.base_shear)[:, None], strict=True))
        return {"Modes": columns, "Base shear, and moments about the origin": base}

    def facts(self) -> dict[str, str]:
        facts = lowest_frequency(self.frequencies)
        if self._parts is not None:
            shares = np.asarray(self._parts.mass_shares).sum(axis=0)
            facts["Base shear"] = along_axes(self._parts.base_shear)
            facts["Mass in the modes"] = along_axes(shares, ".1%")
        return facts

    def summary(self, model: Model) -> str:
        base = "" if self._parts is None else f"; base shear {along_axes(self._parts.base_shear)}"
        return super().summary(model) + base

    def charts(self, model: Model) -> list[Chart]:
        """A result alone knows only what each mode read from the spectrum."""
        periods = 1 / np.asarray(self.frequencies)
        curves = [
            Curve(f"modes{axis}", periods, values, numbered=True)
            for axis, values in self._readings().items()
        ]
        return [Chart("Spectrum", "Period", "Spectral displacement", curves, log_x=True)]

    def _readings(self) -> dict[str, np.ndarray]:
        """What the modes read from each spectrum, by the end of its heading."""
        values = np.asarray(self.spectral_displacements)
        if values.ndim == 1:
            return {"": values}
        return dict(zip((" X", " Y", " Z"), values.T, strict=True))


class SpectraResult(SpectrumResult):
    """The same with a spectrum for each direction."""

    spectral_displacements: Float[Array, "mode axis"]

    @property
    def kind(self) -> str:
        return "spectrum"
