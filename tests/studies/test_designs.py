import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.stats import qmc

import sap4jax as sx
from sap4jax.studies.random_inputs.unit_cube import chosen_method, designs


@pytest.mark.parametrize("method", ["sobol", "latin", "random"])
def test_a_point_depends_on_its_number_and_the_seed_alone(method):
    whole = designs(method, 5, 100, 3)(0, 100)
    assert ((whole >= 0) & (whole < 1)).all()
    draw = designs(method, 5, 100, 3)
    for start, stop in [(40, 47), (90, 100), (0, 1), (1, 33)]:
        assert_array_equal(draw(start, stop), whole[start:stop])
    assert not np.isin(designs(method, 5, 100, 4)(0, 100), whole).any()


@pytest.mark.parametrize("count", [1, 2, 7, 64, 1025])
def test_a_hypercube_has_one_point_in_every_stratum(count):
    strata = np.floor(count * designs("latin", 6, count, 0)(0, count))
    assert_array_equal(np.sort(strata, axis=0).T, np.tile(np.arange(count), (6, 1)))


def test_the_columns_of_a_hypercube_are_unrelated():
    points = designs("latin", 40, 2500, 0)(0, 2500)
    correlations = np.corrcoef(points.T)[np.triu_indices(40, 1)]
    # Between independent columns the correlation has a standard deviation of count ** -0.5.
    assert 0.9 < 50 * correlations.std() < 1.1
    assert 50 * np.abs(correlations).max() < 4.5


def test_sobol_points_are_the_most_even():
    sobol, random = (qmc.discrepancy(designs(m, 3, 256, 0)(0, 256)) for m in ("sobol", "random"))
    assert sobol < random / 10


def test_too_many_dimensions_for_sobol():
    assert chosen_method("auto", qmc.Sobol.MAXDIM) == "sobol"
    assert chosen_method("auto", qmc.Sobol.MAXDIM + 1) == "latin"
    with pytest.raises(sx.ModelError, match="at most 21,201"):
        chosen_method("sobol", qmc.Sobol.MAXDIM + 1)
