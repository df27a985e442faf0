"""The tasks of a sparse Cholesky, and which of them wait for which.

To factor: a front's pivot block is factored, then its panels are solved for, and then the
products of pairs of those are subtracted from later fronts. To solve: a front's unknowns are
found, and then each panel passes them on to later fronts. Back-substitution is that in reverse.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from sap4jax.linalg.device.batching import Tasks, in_batches
from sap4jax.linalg.device.plan import Plan
from sap4jax.linalg.device.schedule import InTurn, Schedule


class Schedules(NamedTuple):
    factor: Schedule
    """Of fronts, panels and pairs."""
    solve: Schedule
    """Of fronts and panels."""


def for_cpu(plan: Plan) -> Schedules:
    panels: np.ndarray = np.searchsorted(plan.owners, np.asarray(plan.level_fronts))
    pairs = np.searchsorted(plan.pairs[:, 0], panels)
    starts = [
        np.asarray(own, np.int32) if own[-1] else None for own in (plan.level_fronts, panels, pairs)
    ]
    return Schedules(InTurn(tuple(starts)), InTurn(tuple(starts[:2])))


def for_accelerator(plan: Plan) -> Schedules:
    owners, (first, second) = np.asarray(plan.owners), np.asarray(plan.pairs).T
    panels, pairs = np.arange(len(owners)), np.arange(len(first))
    targets = np.asarray(plan.boundaries) // plan.boundaries.shape[1]
    panel, place = np.nonzero(targets < plan.fronts)
    reached = _links(panel, targets[panel, place], len(panels), plan.fronts)

    # A panel's first target is the one that is due soonest. Later fronts are nearer the root.
    depths = np.ones(plan.fronts, int)
    for owner, target in zip(owners[::-1].tolist(), targets[::-1, 0].tolist(), strict=True):
        depths[owner] = max(depths[owner], depths[target] + 1)
    depth, due = depths[owners], depths[targets[:, 0]] + 1

    pivots = Tasks(depths, depths, _links(owners, panels, plan.fronts, len(panels)))
    operands = _links(np.append(first, second), np.tile(pairs, 2), len(panels), len(pairs))
    updates = Tasks(depth[first], due[first], reached[first])
    return Schedules(
        factor=in_batches(pivots, Tasks(depth, depth, operands), updates),
        solve=in_batches(pivots, Tasks(depth, due, reached)),
    )


def _links(sources: np.ndarray, targets: np.ndarray, *shape: int) -> csr_array:
    return csr_array((np.ones(len(sources), bool), (sources, targets)), shape)
