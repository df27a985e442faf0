"""Every parameter of every element type, in forward and reverse mode, against differences."""

import jax
import numpy as np
import pytest
from jax.flatten_util import ravel_pytree

import sap4jax as sx
from tests.specimens import NAMES, specimen
from tests.support import assert_close, quick_and_slow


@pytest.mark.parametrize("name", quick_and_slow(NAMES, quick=["truss"]))
def test_every_parameter_in_both_modes(name):
    model = specimen(name)
    rng = np.random.default_rng(0)
    point = jax.tree.map(np.asarray, model.parameters())

    def outputs(parameters):
        result = sx.static(model.update(parameters))
        return [result.displacements, result.reactions, ravel_pytree(result.stresses)[0]]

    forward = jax.jit(lambda at, direction: jax.jvp(outputs, (at,), (direction,)))
    zero = jax.tree.map(np.zeros_like, point)
    values = jax.device_get(forward(point, zero)[0])
    assert all(np.isfinite(value).all() for value in values)
    weights = [rng.normal(size=value.shape) / np.abs(value).max() for value in values]
    gradient = jax.device_get(jax.jit(lambda at: jax.vjp(outputs, at)[1](weights)[0])(point))

    for key, value in point.items():
        # Zeros stay zero: they stand for "none", or lie on directions that take no load.
        step = value * rng.uniform(-1, 1, value.shape)
        slopes = jax.device_get(forward(point, zero | {key: step})[1])
        ahead, behind = (
            jax.device_get(forward(point | {key: value + h * step}, zero)[0]) for h in (1e-5, -1e-5)
        )
        for slope, a, b, size in zip(slopes, ahead, behind, values, strict=True):
            noise = 1e-8 * np.abs(size).max()
            bound = noise + 1e-6 * np.abs(slope).max()
            np.testing.assert_allclose(slope, (a - b) / 2e-5, rtol=0, atol=bound, err_msg=key)
        projected = sum(np.vdot(w, slope) for w, slope in zip(weights, slopes, strict=True))
        assert np.vdot(gradient[key], step) == pytest.approx(projected, rel=1e-8, abs=1e-10), key


@pytest.mark.slow
def test_transforms_without_an_outer_jit():
    model = specimen("truss")
    area = model.parameters()["truss1.area"]
    unloaded = model.update({"load_multipliers": np.zeros((2, 2))})

    def sag(area):
        return sx.static(unloaded.update({"truss1.area": area})).displacements[0, -1, 1]

    # Displacements under fixed loads are homogeneous of degree -1 in the areas.
    assert_close(jax.grad(sag)(area) @ area, -sag(area), 1e-10)
