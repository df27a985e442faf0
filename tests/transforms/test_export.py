"""On the device back end an analysis and its gradient need nothing from the host."""

import re

import jax
import numpy as np
import pytest

import sap4jax as sx
from tests.support import assert_close, cantilever

MODEL = cantilever(12, tip=(1, 2, 3, 0, 0, 0), mass_density=0.1)
GROUND = np.sin(np.arange(11)[:, None] * [0.3, 0.5, 0.2])

ANALYSES = {
    "static": lambda model, solver: sx.static(model, solver=solver).displacements,
    "modal": lambda model, solver: sx.modal(model, 2, solver=solver).shapes,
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


@pytest.mark.parametrize("analysis", ANALYSES)
@pytest.mark.slow
def test_lowers_for_cuda_without_callbacks(analysis):
    exported = jax.export.export(value_and_gradient(analysis, "device"), platforms=["cuda"])(
        INERTIA
    )
    assert exported.platforms == ("cuda",)
    calls = re.findall(r"custom_call @(\w+)", exported.mlir_module())
    assert not [target for target in calls if "callback" in target]


@pytest.mark.parametrize("analysis", ["history", "spectrum"])
@pytest.mark.slow
def test_device_agrees_with_another_back_end(analysis):
    found, expected = (value_and_gradient(analysis, s)(INERTIA) for s in ("device", "superlu"))
    assert_close(found[0], expected[0], 1e-9)
    assert_close(found[1], expected[1], 1e-7)
