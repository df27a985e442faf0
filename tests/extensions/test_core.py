"""An outside core gets all that `static` has: padding, errors, containment and derivatives."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import Array
from jaxtyping import Bool, Complex, Float

import sap4jax as sx
from sap4jax.extend import Dynamics, Findings, Result, run_core
from tests.extensions.influence import influence
from tests.support import assert_close, chain


def test_influence_lines_of_springs_in_a_row():
    found = influence(chain([2.0, 4.0], [0.0, 0.0]), [1, 2], 0)
    assert_close(found.displacements[..., 0], [[0, 0.5, 0.5], [0, 0.5, 0.75]], 1e-14)
    assert_close(found.reactions[:, 0, 0], [-1, -1], 1e-14)
    assert_close(found.stresses["truss1"][..., 0], [[1, 0], [1, 1]], 1e-14)


def test_errors_name_their_cause():
    with pytest.raises(sx.MechanismError, match=r"node 2 \(index 1\), direction Y, is loaded"):
        influence(chain([2.0, 4.0], [0.0, 0.0]), [1, 1], 1)
    with pytest.raises(sx.ModelError, match="element 2 of truss1"):
        influence(chain([2.0, -4.0], [0.0, 0.0]), [1, 2], 0)


class PhasedResult(Result):
    displacements: Complex[Array, "node direction"]
    inertia: Float[Array, " node"]
    ok: Bool[Array, ""]


class Softness(Findings):
    is_soft: Bool[Array, ""]

    def raise_errors(self, model):
        if self.is_soft:
            raise sx.AnalysisError("too soft")


def _phased(stage, factor):
    """(K + 3 M) u = F, times a complex factor. It fails if anything moves by more than 0.22."""
    dynamics = Dynamics.of(stage)
    moved, health = dynamics.solve(dynamics.loads, shift=3.0)
    is_soft = jnp.abs(moved).max() > 0.22
    inertia = dynamics.inertia(moved)[0, :, 0]
    result = PhasedResult(factor * moved[0], inertia, health.ok & ~is_soft)
    return result, health, Softness(is_soft)


def phased(stiffness, factor=1 + 2j):
    changes = {"truss1.youngs_modulus": stiffness * np.ones(1)}
    changes["nodal_loads"] = np.eye(12)[6].reshape(1, 2, 6)
    return run_core(_phased, chain([1.0], [1.0]).update(changes), factor, pad=True)


def test_a_complex_result_and_one_number_for_each_node_are_trimmed():
    found = phased(2.0)
    assert found.displacements.shape == (2, 6)
    assert_close(found.displacements[:, 0], [0, (1 + 2j) / 5], 1e-14)
    assert_close(found.inertia, [0, 1 / 5], 1e-14)
    with pytest.raises(sx.AnalysisError, match="too soft"):
        phased(1.0)


@pytest.mark.slow
def test_a_failed_complex_result_stays_within_its_design():
    def loss(stiffnesses, factor):
        found = jax.vmap(phased, (0, None))(stiffnesses, factor)
        tips = found.displacements[:, 1, 0]
        return jnp.where(found.ok, tips.real**2 + tips.imag**2, 0.0).sum(), tips

    slopes, tips = jax.jit(jax.grad(loss, (0, 1), has_aux=True))(np.array([2.0, 1.0]), 1 + 2j)
    assert np.isnan([tips[1].real, tips[1].imag]).all()
    # The loss is |factor|^2 / (k + 3)^2.
    assert_close(slopes[0], [-10 / 5**3, 0], 1e-13)
    assert_close(slopes[1], 2 * (1 - 2j) / 5**2, 1e-13)
