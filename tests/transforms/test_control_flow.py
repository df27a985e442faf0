"""cond, scan, checkpoint and nested vmap, with gradients, on every back end.

Scaling the stiffness of a model by s has a known effect on each response.
"""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import sap4jax as sx
from tests.support import HOST_SOLVER, SOLVERS, assert_close, chain

PULL = np.eye(18)[12].reshape(1, 3, 6)
MODEL = chain([2.0, 2.0], [0.0, 1.0]).update({"nodal_loads": PULL})


def scaled(s):
    return MODEL.update({"truss1.youngs_modulus": jnp.full(2, 2.0) * s})


def static(s, solver):
    result = sx.static(scaled(s), solver=solver)
    return result.displacements[0, 2, 0], result.ok


def modal(s, solver):
    result = sx.modal(scaled(s), 1, solver=solver)
    return result.shapes[0, 2, 0] / result.eigenvalues[0], result.ok


def history(s, solver):
    """Steps of 2 / omega turn the trapezoidal rule through a right angle."""
    step = 2 / jnp.sqrt(jnp.abs(s))
    result = sx.history(
        scaled(s), step, 2, load_factors=np.ones(3), displacements=[(2, 0)], solver=solver
    )
    return result.displacements[-1, 0] / 2, result.ok


def spectrum(s, solver):
    result = sx.spectrum(scaled(s), [0, 99], [1, 1], modes=1, solver=solver)
    return result.displacements[2, 0], result.ok


def cases(quick):
    """Each analysis gives 1 / s."""
    return [
        pytest.param(
            analysis, solver, marks=() if (analysis, solver) in quick else pytest.mark.slow
        )
        for analysis in (static, modal, history, spectrum)
        for solver in dict.fromkeys(["dense", HOST_SOLVER, "superlu", "device", "multigrid"])
        if analysis is not spectrum or solver == "dense"  # its solves are those of modal
    ]


@pytest.mark.parametrize(("analysis", "solver"), cases([(static, "superlu")]))
def test_cond_in_nested_vmap_in_checkpoint_in_scan(analysis, solver):
    def guarded(s):
        return jax.lax.cond(s > 0, lambda s: analysis(s, solver)[0], jnp.zeros_like, s)

    @jax.checkpoint
    def step(total, grid):
        values = jax.vmap(jax.vmap(guarded))(grid)
        return total + values.sum(), values

    grids = np.array([-1.0, 1, 2, 3, 4, -2, 5, 0.5]).reshape(2, 2, 2)
    run = jax.value_and_grad(lambda grids: jax.lax.scan(step, 0.0, grids), has_aux=True)
    (_, values), slopes = jax.jit(run)(grids)
    assert_close(values, (grids > 0) / grids, 1e-9)
    assert_close(slopes, (grids > 0) / -(grids**2), 1e-9)


@pytest.mark.parametrize(("analysis", "solver"), cases([(static, "dense")]))
def test_a_masked_failure_leaves_the_gradient_finite(analysis, solver):
    def loss(shared, masked, squared):
        values, ok = jax.vmap(lambda s: analysis(shared * s, solver))(jnp.array([2.0, -1.0]))
        values = jnp.where(squared, jnp.where(squared, values, 0) ** 2, values)
        return jnp.where(ok | ~masked, values, 0).sum()

    slope = jax.jit(jax.grad(loss))
    assert_close([slope(1.0, True, False), slope(1.0, True, True)], [-1 / 2, -2 / 4], 1e-9)
    # Dividing by an eigenvalue is not linear, and then a failure cannot be told from a mask.
    assert np.isnan(slope(1.0, False, False)) == (analysis is not modal)


def test_a_failure_has_no_forward_derivative():
    slopes = jax.jit(jax.vmap(jax.jacfwd(lambda s: static(s, "dense")[0])))(np.array([2.0, -1.0]))
    np.testing.assert_allclose(slopes, [-1 / 4, np.nan])


@pytest.mark.parametrize("solver", [*SOLVERS, "multigrid"])
@pytest.mark.slow
def test_a_branch_that_is_not_taken_leaves_other_factors_alone(solver):
    def sag(s):
        return static(s, solver)[0]

    _, pull = jax.vjp(sag, 2.0)
    slope = jax.grad(lambda s: jax.lax.cond(s > 0, sag, jnp.zeros_like, s))
    assert_close(jax.jit(jax.vmap(slope))(jnp.array([-1.0, 4.0])), [0, -1 / 16], 1e-12)
    assert_close(pull(1.0), [-1 / 4], 1e-12)
