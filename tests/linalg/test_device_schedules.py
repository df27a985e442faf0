"""The static schedules that the device back end follows on an accelerator."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from experiments.lowered import count
from sap4jax.linalg.device import tasks
from sap4jax.linalg.device.plan import make_plan
from sap4jax.linalg.device.schedule import SKIP
from sap4jax.linalg.solvers import backend_for
from tests.linalg.matrices import GRAPHS, IN_BATCHES, case, membrane, solve, vectors


def test_on_a_gpu_no_loop_depends_on_data_and_batches_are_mostly_useful():
    _, pattern, values = membrane()
    backend = backend_for(IN_BATCHES, pattern)
    plan = backend.plan

    def both(values):
        return solve(backend, values, jnp.ones((1, pattern.size)))

    counts = count(both, values, block=(plan.width, plan.width))
    assert counts.tests == 0
    assert counts.share > 0.7
    # A pivot reads one block and the factor's other tasks two. A solve reads each block twice.
    factor = plan.fronts + 2 * len(plan.owners) + 2 * len(plan.pairs)
    assert counts.useful == factor + 2 * plan.blocks


def test_on_a_gpu_no_loop_of_the_sturm_count_depends_on_data():
    _, pattern, values = case("mixed")
    backend = backend_for(IN_BATCHES, pattern)
    assert count(backend.count_negative, values, block=(backend.plan.width,) * 2).tests == 0


def test_the_counter_sees_a_loop_that_reads_its_length_from_a_table():
    def loops(x):
        def inner(x, length):
            return jax.lax.fori_loop(0, length, lambda _, x: x * x, x), None

        return jax.lax.scan(inner, x, np.array([2, 0, 5]))[0]

    counts = count(loops, 1.0, block=(1, 1))
    assert (counts.tests, counts.steps) == (3 + 1 + 6, 3)


def steps_of_tasks(schedule, *totals):
    """For each kind, the step that does each task. Every task must be done exactly once."""
    for kind, total in enumerate(totals):
        batches = [batch[batch != SKIP] for phase in schedule.phases for batch in phase[kind]]
        done = np.concatenate(batches)
        np.testing.assert_array_equal(np.sort(done), np.arange(total))
        yield np.repeat(np.arange(len(batches)), list(map(len, batches)))[np.argsort(done)]


@pytest.mark.parametrize("name", [*GRAPHS, "membrane"])
def test_no_task_is_scheduled_before_what_it_needs(name):
    plan = make_plan((case(name) if name in GRAPHS else membrane())[1])
    schedules, totals = tasks.for_accelerator(plan), (plan.fronts, len(plan.owners))
    targets = plan.boundaries // plan.boundaries.shape[1]

    pivots, panels, pairs = steps_of_tasks(schedules.factor, *totals, len(plan.pairs))
    assert np.all(pivots[plan.owners] <= panels)
    assert np.all(panels[plan.pairs] <= pairs[:, None])
    assert np.all(pairs[:, None] < np.append(pivots, np.inf)[targets[plan.pairs[:, 0]]])

    pivots, panels = steps_of_tasks(schedules.solve, *totals)
    assert np.all(pivots[plan.owners] <= panels)
    assert np.all(panels[:, None] < np.append(pivots, np.inf)[targets])


def test_a_schedule_of_several_phases_solves():
    matrix, pattern, values = membrane()
    backend, rhs = backend_for(IN_BATCHES, pattern), vectors(2, pattern.size)
    assert all(len(schedule.phases) > 1 for schedule in backend.schedules)
    np.testing.assert_allclose(solve(backend, values, rhs) @ matrix, rhs, atol=1e-11)
