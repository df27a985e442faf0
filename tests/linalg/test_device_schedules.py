"""The static schedules that the device back end follows on an accelerator."""

import numpy as np
import pytest

from sap4jax.linalg.device import tasks
from sap4jax.linalg.device.plan import make_plan
from sap4jax.linalg.device.schedule import SKIP
from sap4jax.linalg.solvers import backend_for
from tests.linalg.matrices import GRAPHS, IN_BATCHES, case, membrane, solve, vectors


def test_batches_are_mostly_useful():
    for schedule in backend_for(IN_BATCHES, membrane()[1]).schedules:
        places = np.concatenate([np.ravel(table) for phase in schedule.phases for table in phase])
        assert np.mean(places != SKIP) > 0.7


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
