"""A solver from outside the package, on a chain of equal springs and masses with one end held."""

import jax
import numpy as np
import pytest

import sap4jax as sx
from tests.extensions.conjugate_gradients import ConjugateGradients

BARS, RATE, FORCE = 6, 50.0, 3.0
SOLVER = ConjugateGradients()


@pytest.fixture(scope="module")
def chain():
    nodes, along = np.arange(BARS + 1), np.eye(6)[0]
    return sx.Model(
        np.outer(nodes, [1, 0, 0]),
        sx.Truss(np.c_[nodes[:-1], nodes[1:]], area=1.0, youngs_modulus=RATE),
        fixed=nodes == 0,
        nodal_loads=np.outer(nodes == BARS, FORCE * along),
        nodal_masses=np.outer(nodes > 0, along),
    )


def tip(model):
    return {"tip": sx.static(model, solver=SOLVER).displacements[0, -1, 0]}


def test_static(chain):
    assert tip(chain)["tip"] == pytest.approx(BARS * FORCE / RATE, rel=1e-12)


@pytest.mark.slow
def test_gradient(chain):
    slopes = jax.jit(jax.grad(lambda model: tip(model)["tip"]))(chain)
    assert np.allclose(slopes.elements[0].area, -FORCE / RATE, rtol=1e-10, atol=0)


@pytest.mark.slow
def test_sample(chain, tmp_path):
    vary = {"truss1.area": (0.5, 2.0)}
    store = sx.sample(tip, chain, vary, count=4, path=tmp_path / "chain.zarr").open()
    expected = FORCE / RATE * np.sum(1 / store["truss1.area"].values, axis=1)
    assert np.allclose(store["tip"], expected, rtol=1e-10, atol=0)


@pytest.mark.slow
def test_modal(chain):
    circular = 2 * np.sqrt(RATE) * np.sin(np.array([1, 3]) * np.pi / (4 * BARS + 2))
    result = sx.modal(chain, 2, solver=SOLVER, sturm=False)
    assert np.allclose(result.frequencies, circular / (2 * np.pi), rtol=1e-8, atol=0)


def test_the_sturm_check_asks_to_be_switched_off(chain):
    with pytest.raises(sx.ModelError, match="sturm=False"):
        sx.modal(chain, 2, solver=SOLVER)
