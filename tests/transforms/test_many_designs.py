"""Batches large enough to be worked through in chunks."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import sap4jax as sx
from tests.specimens import specimen
from tests.support import assert_close, chain

COUNT = 259
PULL = np.eye(18)[12].reshape(1, 3, 6)
MODEL = chain([2.0, 2.0], [0.0, 1.0]).update({"nodal_loads": PULL})


def pulled(moduli):
    return sx.static(MODEL.update({"truss1.youngs_modulus": moduli}))


@pytest.mark.slow
def test_each_design_is_checked_and_corrected_on_its_own():
    moduli = np.random.default_rng(0).uniform(1, 2, (COUNT, 2))
    moduli[40], moduli[41], moduli[-1] = (0.3, 1e11), (1, -1), (1e-20, 1)
    result = jax.device_get(jax.jit(jax.vmap(pulled))(moduli))
    assert np.flatnonzero(~result.ok).tolist() == [41, COUNT - 1]
    assert np.isnan(result.displacements[~result.ok]).all()
    good = result.ok
    assert_close(result.displacements[good, 0, 2, 0], (1 / moduli[good]).sum(axis=1), 1e-10)
    assert_close(result.stresses["truss1"][good, 0, :, 1], np.ones((COUNT - 2, 2)), 1e-8)


@pytest.mark.parametrize("count", [3, COUNT])
def test_what_the_loads_do_not_change_is_not_batched(count):
    def active(loads):
        return sx.static(MODEL.update({"nodal_loads": loads})).active

    shape = jax.eval_shape(jax.vmap(active, out_axes=None), np.ones((count, *PULL.shape)))
    assert shape.shape == (3, 6)


@pytest.mark.slow
def test_chunks_inside_other_transforms():
    def tips(moduli):
        return jax.vmap(pulled)(moduli).displacements[:, 0, 2, 0]

    @jax.jit
    def run(moduli):
        return jax.vmap(tips)(moduli), jax.grad(lambda own: tips(own).sum())(moduli[0])

    moduli = np.random.default_rng(0).uniform(1, 2, (2, COUNT, 2))
    values, slopes = run(moduli)
    assert_close(values, (1 / moduli).sum(axis=2), 1e-12)
    assert_close(slopes, -1 / moduli[0] ** 2, 1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["beam", "boundary"])
def test_chunks_agree_with_single_designs(name):
    model = specimen(name)
    scales = np.linspace(1, 1.2, COUNT)

    def run(scale):
        changes = {key: scale * jnp.asarray(value) for key, value in model.parameters().items()}
        return sx.static(model.update(changes))

    together = jax.device_get(jax.jit(jax.vmap(run))(scales))
    alone = run(scales[-1])
    assert together.ok.all()
    for field in ("displacements", "reactions", "stresses"):
        pairs = (jax.tree.leaves(getattr(result, field)) for result in (together, alone))
        for batch, expected in zip(*pairs, strict=True):
            assert_close(batch[-1], expected, 1e-9, field)
