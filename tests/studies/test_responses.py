import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import sap4jax as sx
from tests.studies.support import AREAS, DENSITIES, LENGTHS, LOAD, chain, stretches


def test_responses_of_the_chain():
    model = chain()
    result = sx.static(model)
    assert_allclose(sx.weight(model), np.sum(DENSITIES * AREAS * LENGTHS))
    assert_allclose(sx.structural_mass(model), np.sum(DENSITIES * AREAS * LENGTHS) / 10)
    assert_allclose(sx.compliance(result), [LOAD * stretches().sum()])
    assert_allclose(sx.von_mises(model, result)["truss1"], [LOAD / AREAS])
    with pytest.raises(sx.ModelError, match="whole groups"):
        sx.von_mises(model, result.displacements)


def test_smooth_max_bounds_the_maximum_in_any_units():
    values = np.array([-3.0, 1.0, 2.0, 2.0])
    both = jax.jit(jax.value_and_grad(lambda v: sx.smooth_max({"a": v[:1], "b": v[1:]})))
    value, gradient = both(values)
    assert 2 < value <= 2 + np.log(4) / 50 * np.sqrt(np.mean(values**2))
    assert_allclose(gradient[2], gradient[3])
    assert_allclose(gradient @ values, value)  # Euler's theorem, for a function of degree one
    assert_allclose(both(1e9 * values)[0], 1e9 * value)
    value, gradient = both(0 * values)
    assert value == 0
    assert np.isfinite(gradient).all()


def test_within_measures_each_excess_against_its_limit():
    assert_allclose(sx.within(np.array([-3.0, 5.0]), -2, 4), [0.5, -3.5, -1.75, 0.25])
    assert_allclose(sx.within(np.array([-3.0, 5.0]), lower=0), [3, -5])
    with pytest.raises(sx.ModelError, match="limit"):
        sx.within(np.ones(2))
