"""Likely slips get an error or a warning, and sound input gets neither."""

from types import SimpleNamespace

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from numpy.testing import assert_allclose

import sap4jax as sx
from sap4jax.studies.design.variables import DesignSpace
from tests.studies.support import AREAS, LOAD, areas_of, chain, stretches, tip
from tests.studies.test_optimization import LIGHTEST, SIZES, stiff_enough, weight

pytestmark = pytest.mark.filterwarnings("error::sap4jax.errors.AnalysisWarning")

MODEL = chain()
SOUND = {"objective": weight, "model": MODEL, "variables": SIZES, "constraints": stiff_enough}


def stretch(model):
    return stretches(areas_of(model)).sum()


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        ({"constraints": lambda m: {"sway": stretch(m) < 0.1}}, r"within\(value, upper=limit\)"),
        ({"constraints": lambda m: None}, "return statement"),
        ({"constraints": [stiff_enough]}, "one function"),
        ({"objective": lambda m: weight(m) < 9}, "not true or false"),
        ({"objective": 3.0}, "one function"),
        ({"objective": areas_of}, "take a sum"),
        ({"model": sx.Job(MODEL)}, r"job\.model"),
        ({"variables": "truss1.area"}, "must be a Variable"),
        ({"variables": sx.Variable("truss1.area", 1, 5, start=np.nan)}, "start of truss1.area"),
        ({"variables": sx.Variable("truss1.area", 1, 5, relative="no")}, "True or False"),
        ({"tie": lambda m: m.parameters()}, "what tie returns"),
        ({"optimizer": optax.adam}, r"optax\.adam\(0\.02\)"),
        ({"tolerance": -1}, "tolerance must be"),
        ({"feasibility": np.nan}, "feasibility must be"),
        ({"max_iterations": 2.5}, "whole number"),
    ],
)
def test_optimize_refuses(slip, message):
    with pytest.raises(sx.ModelError, match=message):
        sx.optimize(**SOUND | slip)


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        ({"objective": lambda m: 0 * weight(m)}, "objective is zero"),
        ({"objective": lambda _: weight(MODEL)}, "objective does not change"),
        ({"constraints": lambda _: {"tip": stiff_enough(MODEL)}}, r"\['tip'\] does not change"),
        ({"constraints": lambda _: []}, "no numbers"),
        (
            {"variables": [SIZES, sx.Variable("temperatures", 0, 9)]},
            "variable for temperatures changes neither",
        ),
        ({"steps": 500}, "no effect on SLSQP"),
        ({"tolerance": 1}, "it is a share"),
    ],
)
def test_optimize_warns(slip, message):
    with pytest.raises(sx.AnalysisWarning, match=message):
        sx.optimize(**SOUND | slip)


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        (sx.Variable("truss1.area", 1, 5, start=9), "starts at 9, outside its bounds of 1 to 5"),
        (sx.Variable("truss1.area", 100, 500), "in the model's units"),
        (sx.Variable("truss1.area", -0.2, 0.2, relative=True), "factors"),
        (sx.Variable("truss1.area", 1, 5, groups=AREAS > 1), "are flags"),
        (sx.Variable("coordinates", 0, 9, groups=[-1, 0, 1, 2]), "use along"),
        ([SIZES, SIZES], "the later one wins"),
    ],
)
def test_doubtful_variables(variables, message):
    with pytest.warns(sx.AnalysisWarning, match=message):
        DesignSpace(MODEL, variables).warn_of_slips()


@pytest.mark.parametrize("unit", [1e-9, 1e6])
def test_the_optimum_is_the_same_in_any_units(unit):
    """The objective is zero at the start, and the constraint has the units of a length."""
    found = sx.optimize(
        lambda model: unit * (weight(model) - weight(MODEL)),
        MODEL,
        SIZES,
        constraints=lambda model: unit * (stretch(model) - 0.1),
    )
    assert found.converged
    assert_allclose(found.variables[0], LIGHTEST, rtol=1e-4)


def test_small_units_do_not_make_an_impossible_limit_feasible():
    thin = sx.Variable("truss1.area", 0.1, 1, start=1)
    found = sx.optimize(weight, MODEL, thin, constraints=lambda m: 1e-6 * (stretch(m) - 0.1))
    assert not found.feasible


def test_an_objective_that_fails_is_not_feasible_under_jit():
    def run(model):
        return sx.optimize(
            lambda m: jnp.log(-weight(m)), model, SIZES, optimizer=optax.sgd(0.1), steps=2
        )

    found = jax.jit(run)(MODEL)
    assert not found.feasible
    assert not found.converged


@pytest.mark.slow
def test_a_failure_that_the_constraints_hide_is_not_feasible():
    areas = sx.Variable("truss1.area", -1, 10, start=-1)
    with pytest.warns(sx.AnalysisWarning, match="cannot be analysed.*negative area"):
        found = sx.optimize(weight, MODEL, areas, constraints=lambda m: jnp.nan_to_num(tip(m)) - 1)
    assert not found.feasible
    assert not found.converged


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sx.within(AREAS, 2, -2), "swap them"),
        (lambda: sx.within(AREAS, upper=np.nan), "NaN"),
        (lambda: sx.within(AREAS < 2, upper=1), "not true or false"),
        (lambda: sx.within(AREAS, upper=[1, 2]), "do not fit"),
        (lambda: sx.within(SimpleNamespace(ok=True), upper=1), "pick an array"),
        (lambda: sx.smooth_max(AREAS, sharpness=0), "positive"),
        (lambda: sx.smooth_max(AREAS[3:]), "no numbers"),
        (lambda: sx.weight(sx.Job(MODEL)), r"job\.model"),
        (lambda: sx.compliance(MODEL), r"static\(model\)"),
        (
            lambda: sx.von_mises(MODEL, SimpleNamespace(stresses={"truss1": np.ones((1, 5, 2))})),
            "the model that was analysed",
        ),
        (lambda: sx.sensitivity(lambda m: weight(m) > 1, MODEL), "not true or false"),
        (lambda: sx.sensitivity(lambda m: {"a": weight(m)}, MODEL), "pick one of"),
    ],
)
def test_responses_refuse(call, message):
    with pytest.raises(sx.ModelError, match=message):
        call()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sx.within([1.0, 2.0], upper=[1, 2]), "several limits"),
        (lambda: sx.weight(MODEL.update({"truss1.weight_density": np.zeros(3)})), "no weight"),
        (lambda: sx.sensitivity(lambda _: weight(MODEL), MODEL), "every derivative is zero"),
        (
            lambda: sx.sensitivity(weight, MODEL, ["truss1.area", "temperatures"]),
            "does not depend on temperatures",
        ),
        (
            lambda: sx.sensitivity(lambda m: jnp.linalg.norm(areas_of(m) - AREAS), MODEL),
            "truss1.area are not finite",
        ),
    ],
)
def test_responses_warn(call, message):
    with pytest.warns(sx.AnalysisWarning, match=message):
        call()


def test_an_infinite_limit_is_met_unless_the_analysis_failed():
    assert_allclose(
        sx.within(np.array([3, 3, np.nan]), upper=[2, np.inf, np.inf]), [0.5, -1, np.nan]
    )


def test_responses_of_a_failed_result_pass_on_only_the_cotangent_they_get():
    section = {"inertia_2": 1.0, "inertia_3": 1.0, "torsion_constant": 1.0, "poissons_ratio": 0.3}
    beam = sx.Model(np.eye(3)[:2], sx.Beam([[0, 1]], area=1.0, youngs_modulus=1.0, **section))

    def total(area, numbers):
        field = numbers.reshape(1, 2, 6)
        result = SimpleNamespace(loads=field, displacements=field, stresses={"beam1": numbers})
        stress = sx.von_mises(beam.update({"beam1.area": area}), result)["beam1"]
        return (stress + sx.compliance(result)).sum()

    value, pull = jax.vjp(total, np.array([np.nan]), np.full((1, 1, 12), np.nan))
    assert np.isnan(value)
    assert not any(np.any(cotangent) for cotangent in pull(0.0))
    assert np.all(pull(1.0)[1] > 0)


@pytest.mark.slow
def test_a_masked_failure_leaves_the_gradient_of_the_other_design():
    def loss(factor, masked):
        def one(areas):
            model = MODEL.update({"truss1.area": factor * areas})
            result = sx.static(model)
            value = sx.compliance(result)[0] + sx.von_mises(model, result)["truss1"].sum()
            return jnp.where(result.ok | ~masked, value, 0.0)

        return jax.vmap(one)(np.stack([AREAS, -AREAS])).sum()

    slope = jax.jit(jax.grad(loss))
    assert_allclose(slope(1.0, True), -LOAD * (stretches().sum() + np.sum(1 / AREAS)))
    assert np.isnan(slope(1.0, False))
