import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from numpy.testing import assert_allclose

import sap4jax as sx
from experiments.studies import frequencies, trusses
from sap4jax.studies.design.variables import DesignSpace
from tests.studies.support import AREAS, DENSITIES, LENGTHS, areas_of, chain, stretches, tip

SIZES = sx.Variable("truss1.area", 0.1, 10)

# By Lagrange, the lightest chain that stretches by 0.1 has areas in proportion to density ** -0.5.
LIGHTEST = stretches(DENSITIES**-0.5).sum() / 0.1 * DENSITIES**-0.5


def weight(model):
    return jnp.sum(DENSITIES * LENGTHS * areas_of(model))


def stiff_enough(model):
    return sx.within(stretches(areas_of(model)).sum(), upper=0.1)


def test_the_ten_bar_truss_reaches_the_published_weight():
    model = sx.read_deck(sx.example("ten-bar"))[0].model
    areas = sx.Variable("truss1.area", 0.1, 40, start=10)
    found = sx.optimize(sx.weight, model, areas, constraints=trusses.limits(2))
    assert found.converged
    assert_allclose(1000 * found.objective, 5060.85, rtol=1e-5)
    assert_allclose(areas_of(found.model), areas_of(model), atol=1e-3)
    assert max(values.max() for values in found.constraints.values()) < 1e-8
    assert len(found.objective_history) == found.iterations + 1
    assert found.objective_history[-1] == found.objective


@pytest.mark.slow
def test_frequency_limits_reach_the_independent_mass():
    found = sx.optimize(
        sx.structural_mass,
        frequencies.truss(),
        sx.Variable("truss1.area", 0.645e-4, 50e-4),
        constraints=lambda m: sx.within(sx.modal(m, 3, mass="consistent").frequencies, [7, 15, 20]),
    )
    assert found.converged
    assert_allclose(found.objective, 524.45, rtol=2e-5)


@pytest.mark.slow
def test_optax_runs_under_jit_and_vmap_over_starts():
    def run(start):
        return sx.optimize(
            sx.weight,
            chain(),
            sx.Variable("truss1.area", 0.1, 10, start=start),
            constraints=lambda model: sx.within(tip(model), upper=0.1),
            optimizer=optax.adam(0.02),
        )

    found = jax.jit(jax.vmap(run))(np.array([0.1, 3.0, 10.0]))
    assert np.all(found.converged)
    assert_allclose(found.variables[0], np.tile(LIGHTEST, (3, 1)), rtol=2e-3)
    for history, last in zip(np.array(found.objective_history), found.iterations, strict=True):
        assert np.isfinite(history).sum() == last + 1


def test_an_optimiser_with_a_line_search_shows_progress(capsys):
    found = sx.optimize(
        weight, chain(), SIZES, constraints=stiff_enough, optimizer=optax.lbfgs(), progress=True
    )
    assert found.converged
    assert_allclose(found.variables[0], LIGHTEST, rtol=1e-3)
    assert f"{found.iterations} iterations" in capsys.readouterr().err


@pytest.mark.parametrize("optimizer", [None, "mma", optax.adam(0.02)], ids=["slsqp", "mma", "adam"])
class TestVerdicts:
    def test_impossible_limits(self, optimizer):
        thin = sx.Variable("truss1.area", 0.1, 1)
        found = sx.optimize(weight, chain(), thin, constraints=stiff_enough, optimizer=optimizer)
        assert not found.feasible
        assert not found.converged
        assert found.violation >= stretches(1).sum() / 0.1 - 1 - 1e-9
        assert "NOT converged, NOT feasible" in repr(found)

    def test_stopping_early(self, optimizer):
        def misfit(model):
            return jnp.sum((areas_of(model) - 5) ** 4) + 1

        found = sx.optimize(misfit, chain(), SIZES, optimizer=optimizer, max_iterations=1, steps=2)
        assert found.feasible
        assert not found.converged

    def test_designs_that_fail_are_backed_away_from(self, optimizer):
        def objective(model):
            areas = areas_of(model)
            return jnp.sum(areas - 0.1 * jnp.log(areas - 0.8))

        found = sx.optimize(objective, chain(), SIZES, optimizer=optimizer)
        assert found.converged
        assert_allclose(found.variables[0], 0.9, rtol=1e-3)


def test_slsqp_goes_on_to_a_tight_tolerance(tmp_path):
    def flat_bottomed(**options):
        return sx.optimize(
            lambda design: 1 + jnp.sum(np.array([61, 37, 19, 7, 1]) * (design["x"] - 3) ** 4),
            {"x": np.full(5, 5.0)},
            sx.Variable("x", 1, 10),
            **options,
        )

    path = tmp_path / "search.npz"
    assert flat_bottomed(checkpoint=path).gap > 1e-7
    for found in flat_bottomed(tolerance=1e-7), flat_bottomed(tolerance=1e-7, checkpoint=path):
        assert found.converged
        assert_allclose(found.variables[0], 3, rtol=1e-3)


def test_a_start_that_fails_names_the_cause():
    with pytest.raises(sx.ModelError, match="negative area"):
        sx.optimize(tip, chain(), sx.Variable("truss1.area", -1, 1, start=-1))


def test_slsqp_refuses_to_be_traced():
    with pytest.raises(sx.ModelError, match="optax"):
        jax.jit(lambda model: sx.optimize(weight, model, SIZES))(chain())


def test_variables_link_scale_and_move():
    model = chain()
    space = DesignSpace(
        model,
        [
            sx.Variable("truss1.area", 1, 3, groups=[7, -1, 7]),
            sx.Variable("truss1.youngs_modulus", 0.01, 100, groups=[1, 0, 0], relative=True),
            sx.Variable("coordinates", -1, [1, 3], groups=[-1, 0, 0, 1], along=(0, 1, 2)),
        ],
    )
    start = jax.jit(lambda: space.values(space.start()))()
    assert_allclose(np.concatenate(start), [AREAS[::2].mean(), 1, 1, 0, 0], atol=1e-14)
    moved = jax.jit(space.model_at)(np.array([1, 0.75, 0, 1, 1])).parameters()
    assert_allclose(moved["truss1.area"], [3, AREAS[1], 3])
    assert_allclose(moved["truss1.youngs_modulus"], [1, 1000, 1000])
    assert_allclose(moved["coordinates"] - model.coordinates, np.outer([0, 1, 1, 3], [0, 1, 2]))


@pytest.mark.parametrize(
    ("variable", "message"),
    [
        (sx.Variable("area", 1, 2), "no parameter"),
        (sx.Variable("truss1.area", 2, 1), "above its upper"),
        (sx.Variable("truss1.area", 1, np.inf), "finite"),
        (sx.Variable("truss1.area", [1, 1], 2), "lower bound of truss1.area has shape"),
        (sx.Variable("truss1.area", 1, 2, groups=[0, 1]), "groups of truss1.area have shape"),
        (sx.Variable("truss1.area", 1, 2, groups=[-1] * 3), "nothing to vary"),
        (sx.Variable("coordinates", 1, 2, along=(0, 1)), "along"),
        (sx.Variable("coordinates", 1, 2, along=(0, 1, 0), relative=True), "both"),
        ([], "at least one"),
    ],
)
def test_bad_variables_are_named(variable, message):
    with pytest.raises(sx.ModelError, match=message):
        sx.optimize(weight, chain(), variable)
