"""Two masses on perpendicular springs that are skew to X and Y, combined by hand."""

import functools

import numpy as np
import pytest

import sap4jax as sx
from tests.support import assert_close

AXES = np.array([[0.6, 0.8, 0], [-0.8, 0.6, 0]])
CIRCULAR = np.array([2.0, 2.2])
FACTORS = np.array([1.0, 0.5, 0.0])
PERIODS, VALUES = [1.0, 5.0], [3.0, 1.0]
MODEL = sx.Model(
    [[0, 0, 0], *AXES],
    sx.Truss([[0, 1], [0, 2]], area=1, youngs_modulus=3 * CIRCULAR**2),
    fixed=[0, 1, 1],
    nodal_masses=[3, 3, 0, 0, 0, 0],
)


@functools.cache
def modes():
    return sx.modal(MODEL, 2)


def correlation(ratio, damping=0.05):
    spread = (1 - ratio**2) ** 2 + 4 * damping**2 * ratio * (1 + ratio) ** 2
    return 8 * damping**2 * (1 + ratio) * ratio**1.5 / spread


OVER_MODES = {
    "srss": np.hypot,
    "absolute": lambda a, b: np.abs(a) + np.abs(b),
    "cqc": lambda a, b: np.sqrt(a**2 + b**2 + 2 * correlation(1.1) * a * b),
}


@pytest.mark.parametrize(
    ("mode_rule", "direction_rule", "kind"),
    [
        ("srss", "vector", "acceleration"),
        ("cqc", "srss", "displacement"),
        ("absolute", "absolute", "acceleration"),
    ],
)
def test_combination_rules(mode_rule, direction_rule, kind):
    peaks = np.interp(2 * np.pi / CIRCULAR, PERIODS, VALUES)
    peaks = peaks / CIRCULAR**2 if kind == "acceleration" else peaks

    def combined(per_mode):
        def along(direction):
            return OVER_MODES[mode_rule](*(AXES @ direction * peaks)[:, None] * per_mode)

        if direction_rule == "vector":
            return along(FACTORS)
        return OVER_MODES[direction_rule](*map(along, np.diag(FACTORS)[:2]))

    rules = {"combine_modes": mode_rule, "combine_directions": direction_rule, "kind": kind}
    result = sx.spectrum(MODEL, PERIODS, VALUES, modes=modes(), direction=FACTORS, **rules)
    forces = combined(np.diag(3 * CIRCULAR**2))
    assert_close(result.displacements[0, :3], combined(AXES), 1e-10)
    assert_close(result.stresses["truss1"][:, 1], forces, 1e-10)
    assert_close(result.reactions[1:, :3], forces[:, None] * np.abs(AXES), 1e-10)


def test_a_period_outside_the_table_takes_the_nearest_value():
    with pytest.warns(sx.AnalysisWarning, match="mode 1, 2"):
        result = sx.spectrum(MODEL, [0.1, 0.2], VALUES, modes=modes())
    assert_close(result.spectral_displacements, 1 / CIRCULAR**2, 1e-12)
