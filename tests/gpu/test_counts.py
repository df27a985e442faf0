"""What the compiled programs ask of a GPU. `experiments.device_counts` has the large models."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from experiments import h100, models
from sap4jax.assembly.layout import numbering_of
from sap4jax.linalg.solvers import backend_for
from tests.linalg.matrices import IN_BATCHES, solve

pytestmark = pytest.mark.slow


def test_loops_and_constants_are_counted():
    table = np.linspace(0, 1, 100_000)

    def repeated(trips):
        return lambda x: jax.lax.fori_loop(0, trips, lambda _, x: jnp.sin(x + table), x)

    ten, thirty = (h100.count(repeated(trips), table) for trips in (10, 30))
    # A trip is one kernel for the sines, and one for the counter.
    assert thirty.kernels - ten.kernels == 2 * 20
    assert ten.memory >= 3 * table.nbytes
    assert ten.open_loops == 0


def test_a_callback_and_an_open_loop_are_seen():
    def function(x):
        x = jax.lax.while_loop(lambda x: x < 9, lambda x: x * x, x)
        return jax.pure_callback(np.sin, jax.ShapeDtypeStruct((), float), x)

    # Compiled for the CPU, since JAX refuses to lower a callback for a device that is absent.
    program = h100.Program.of(jax.jit(function).lower(2.0).compile().as_text())
    assert program.open_loops() == len(program.host_calls()) == 1


def test_the_device_solver_has_few_kernels_and_fixed_loops_for_a_large_frame():
    """Twenty modes must stay under 5,000 kernels. They add two solves, and about 1,700 others."""
    pattern = numbering_of(models.frame(15, 22).model()).pattern

    def work(backend, values):
        return solve(backend, values, jnp.ones((4, pattern.size))), backend.count_negative(values)

    found = h100.count(work, backend_for(IN_BATCHES, pattern), np.ones(len(pattern.columns)))
    assert found.open_loops == 0
    assert found.kernels < 1700
