"""On the device back end an analysis and its gradient need nothing from the host."""

import jax
import numpy as np
import pytest

import sap4jax as sx
from tests.support import assert_close, cantilever

MODEL = cantilever(12, tip=(1, 2, 3, 0, 0, 0), mass_density=0.1)
GROUND = np.sin(np.arange(11)[:, None] * [0.3, 0.5, 0.2])

ANALYSES = {
    "history": lambda model, solver: (
        sx.history(
            model, 0.1, 10, ground=GROUND, displacements=[(-1, 1)], solver=solver
        ).displacements
    ),
    "spectrum": lambda model, solver: (
        (
            sx.spectrum(model, [0, 99], [1, 2], modes=2, direction=(0, 1, 1), solver=solver)
        ).displacements
    ),
}
INERTIA = np.linspace(0.6, 0.5, 12)


def value_and_gradient(analysis, solver):
    def size(inertia):
        return (ANALYSES[analysis](MODEL.update({"beam1.inertia_3": inertia}), solver) ** 2).sum()

    return jax.jit(jax.value_and_grad(size))


@pytest.mark.slow
def test_exports_for_cuda():
    """JAX refuses to export a callback. tests/gpu compiles every analysis."""
    function = value_and_gradient("spectrum", "device")
    assert jax.export.export(function, platforms=["cuda"])(INERTIA).platforms == ("cuda",)


@pytest.mark.parametrize("analysis", ANALYSES)
@pytest.mark.slow
def test_device_agrees_with_another_back_end(analysis):
    found, expected = (value_and_gradient(analysis, s)(INERTIA) for s in ("device", "superlu"))
    assert_close(found[0], expected[0], 1e-9)
    assert_close(found[1], expected[1], 1e-7)
