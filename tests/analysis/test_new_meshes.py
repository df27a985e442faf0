"""A direct call is padded to a size class: the same answers, and no compiling for a new mesh."""

import gc

import jax
import numpy as np
import pytest

import sap4jax as sx
from sap4jax.assembly.padding import capacity
from tests.specimens import specimen
from tests.support import assert_close, cantilever


def analyses(model, tip):
    ground = np.sin(np.arange(6)[:, None] * [0.3, 0.5, 0.2])
    last = list(model.groups)[-1]
    requests = {"displacements": [(tip, 1)], "stresses": [(last, -1, 0)], "fields": True}
    modes = sx.modal(model, 2, mass="consistent")
    return {
        "static": sx.static(model),
        "modal": (modes.eigenvalues, modes.shapes, modes.participation, modes.total_mass),
        "spectrum": sx.spectrum(model, [0, 1e3], [1, 2], modes=modes, direction=(1, 1, 1)),
        "history": sx.history(model, 0.1, 5, ground=ground, **requests),
    }


@pytest.mark.slow
def test_a_new_mesh_compiles_nothing():
    compiled = []

    def count(event, _seconds, **_details):
        compiled.extend([event] if "compile" in event else [])

    def run(elements):
        model = cantilever(elements, tip=(0, 1, 0, 0, 0, 0), mass_density=0.1)
        return analyses(model, elements)["static"].displacements

    run(4)
    jax.monitoring.register_event_duration_secs_listener(count)
    try:
        found = run(7)
    finally:
        jax.monitoring.unregister_event_duration_listener(count)
    assert not compiled
    assert found.shape == (1, 8, 6)
    assert_close(found[0, -1, 1], 10**3 / (3 * 1000 * 0.5), 1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["beam", "boundary", "pipe", "tetrahedron"])
def test_padding_changes_no_answer(name):
    padded, exact = (
        analyses(specimen(name), -1),
        jax.jit(analyses, static_argnums=1)(specimen(name), -1),
    )
    assert jax.tree.structure(padded) == jax.tree.structure(exact)
    for (path, found), expected in zip(
        jax.tree.leaves_with_path(padded), jax.tree.leaves(exact), strict=True
    ):
        assert found.shape == expected.shape
        if "digits" not in str(path):
            assert_close(found * 1.0, expected * 1.0, 1e-8, str(path))


def test_size_classes_are_few_and_never_too_small():
    counts = np.unique(np.geomspace(1, 200_000, 2000).astype(int)).tolist()
    sizes = np.array([capacity(count) for count in counts])
    assert (sizes >= counts).all()
    assert (sizes <= np.maximum(1.5 * np.array(counts), 4096)).all()
    assert len(set(sizes)) < 30


@pytest.mark.slow
def test_models_and_results_are_freed():
    def modules_after_an_analysis():
        sx.static(cantilever(3))
        gc.collect()
        return sum(type(one) in (sx.Beam, sx.Model, sx.StaticResult) for one in gc.get_objects())

    first = modules_after_an_analysis()
    assert modules_after_an_analysis() <= first
