"""Dynamics with every element type: a derivative along all inputs, against differences."""

import jax
import numpy as np
import pytest
from jax.flatten_util import ravel_pytree

import sap4jax as sx
from tests.specimens import NAMES, specimen
from tests.support import assert_close

STEPS, MODES, STEP = 12, 3, 1e-5
WAVES = np.sin(np.outer(range(STEPS + 1), [0.3, 0.5, 0.2, 0.7, 0.4]) + 0.4)
PERIODS, ORDINATES = [0.0, 50.0], [1.0, 20.0]


def responses(model):
    """Modes take the consistent mass and direct integration the lumped: one program has both."""
    mass = "consistent"
    modes = sx.modal(model, MODES, mass=mass)
    peaks = sx.spectrum(model, PERIODS, ORDINATES, modes=modes, direction=(1, 0.5, 0.3), mass=mass)
    shaking = {"load_factors": WAVES[:, :2], "ground": WAVES[:, 2:], "rayleigh": (0.2, 1e-3)}
    found = {
        "frequencies": modes.frequencies,
        "shapes": modes.shapes,
        "effective masses": modes.effective_masses,
        "spectrum displacements": peaks.displacements,
        "spectrum stresses": peaks.stresses,
        "spectrum reactions": peaks.reactions,
    }
    for method, options in {"direct": {}, "modal": {"modes": modes, "mass": mass}}.items():
        fields = sx.history(model, 0.02, STEPS, fields=True, **shaking, **options).fields
        found[f"{method} displacements"] = fields.displacements
        found[f"{method} stresses"] = fields.stresses
    return {name: ravel_pytree(value)[0] for name, value in found.items()}


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_a_derivative_along_all_inputs(name):
    model, rng = specimen(name), np.random.default_rng(0)
    point = jax.device_get(model.parameters())
    # Zeros stay zero: they stand for "none", or lie on directions that take no load.
    along = {key: value * rng.uniform(-0.3, 0.3, value.shape) for key, value in point.items()}

    def changed(amount):
        return responses(model.update({k: point[k] + amount * along[k] for k in point}))

    forward = jax.jit(lambda amount: jax.jvp(changed, (amount,), (1.0,)))
    (_, slopes), (ahead, _), (behind, _) = jax.device_get([forward(x) for x in (0.0, STEP, -STEP)])
    for key, slope in slopes.items():
        assert_close(slope, (ahead[key] - behind[key]) / (2 * STEP), 1e-6, key)
