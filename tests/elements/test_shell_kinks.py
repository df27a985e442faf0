"""Both shells where they are least comfortable: perfectly flat and regular, or invalid."""

import jax
import numpy as np
import pytest

import sap4jax as sx

SQUARES = np.array([[x, y, 0.0] for x in range(3) for y in range(2)] + [[0.5, 0.5, 0]])
MODEL = sx.Model(
    SQUARES,
    sx.Shell.isotropic(
        [[0, 2, 3, 1], [2, 4, 5, 3]],
        classic=[True, False],
        centre_node=[6, -1],
        thickness=0.2,
        youngs_modulus=1000.0,
        poissons_ratio=0.3,
        thermal_expansion=1e-3,
        mass_density=1.0,
    ),
    fixed=[1, 1, 0, 0, 0, 0, 1],
    nodal_loads=np.outer(np.arange(7) == 5, [1, 0.5, 0.1, 0, 0, 0]),
)


def response(model):
    result = sx.static(model)
    stresses = result.stresses["shell1"]
    equivalent = model.elements[0].von_mises(stresses)
    return result.displacements[0, 4, :3].sum() + (stresses.sum() + equivalent.sum()) / 100


traced = jax.jit(response)
gradients = jax.jit(jax.grad(response))


@pytest.mark.parametrize("load", [1.0, 0.0], ids=["loaded", "unloaded"])
@pytest.mark.slow
def test_gradients_on_a_flat_regular_mesh(load):
    model = MODEL.update({"nodal_loads": load * np.asarray(MODEL.nodal_loads)})
    found, rng = gradients(model).parameters(), np.random.default_rng(0)
    for name, value in model.parameters().items():
        # At zero stress von Mises is even, so central differences agree with its slope of zero.
        step = 1e-6 * rng.normal(size=value.shape) * max(np.abs(value).max(), 1)
        up, down = (traced(model.update({name: np.asarray(value) + s})) for s in (step, -step))
        slope = np.sum(np.asarray(found[name]) * step)
        assert slope == pytest.approx(float(up - down) / 2, rel=1e-5, abs=1e-13), name


def moved(node, point):
    return {"coordinates": np.where(np.arange(7)[:, None] == node, point, SQUARES)}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (moved(1, [0, -1, 0]), "element 1 of shell1 .*is inverted or degenerate"),
        (moved(5, [2, -1, 0]), "element 2 of shell1 .*is inverted or degenerate"),
        (moved(5, [2, 0, 0]), "element 2 of shell1 .*is inverted or degenerate"),
        (moved(5, [1.3, 0.3, 0]), "element 2 of shell1 .*is inverted or degenerate"),
        ({"coordinates": SQUARES * [1, 0, 0]}, "is inverted or degenerate"),
        (moved(6, [0.5, 1.5, 0]), "element 1 of shell1 .*centre node"),
        ({"shell1.thickness": [0.2, 0.0]}, "element 2 of shell1 .*thickness"),
        ({"shell1.elasticity": [np.eye(3), np.ones((3, 3))]}, "element 2 of shell1 .*elastic"),
        ({"shell1.mass_density": [-1.0, 1.0]}, "element 1 of shell1 .*mass density"),
    ],
)
@pytest.mark.slow
def test_an_invalid_element_is_named(change, message):
    model = MODEL.update(change)
    with pytest.raises(sx.ModelError, match=message):
        sx.static(model)
    assert np.isnan(traced(model))
