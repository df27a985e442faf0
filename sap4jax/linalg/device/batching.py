"""List scheduling: packing tasks that wait for each other into batches of a few fixed sizes."""

import functools
import heapq
from typing import NamedTuple

import numpy as np
from jaxtyping import Int
from scipy.sparse import csr_array

from sap4jax.linalg.device.schedule import SKIP, InBatches

_LARGEST_BATCH = 256
_MOST_PHASES = 4
# What a step costs to launch, and a phase to compile, each as a number of places in a batch.
_STEP_COST = 20
_PHASE_COST = 150


class Tasks(NamedTuple):
    """The tasks of one kind. They release those of the next kind, and the last kind the first."""

    depth: Int[np.ndarray, " tasks"]
    """How far down the tree the front is that a task belongs to. A root has depth 1."""
    urgency: Int[np.ndarray, " tasks"]
    """The fewest steps in which the whole job can end, counting the one that does the task."""
    releases: csr_array
    """Has an entry in a task's row for each task of the next kind that waits for it."""


class _Phase(NamedTuple):
    until: int
    """The depth at which the next phase takes over."""
    steps: int
    """About how many it should take."""


def in_batches(*kinds: Tasks) -> InBatches:
    """Each batch takes the most urgent tasks that are ready, from any level of the tree."""
    queues = [_Queue(kind, kinds[number - 1]) for number, kind in enumerate(kinds)]
    depths = kinds[0].depth.max()
    work = np.array([np.bincount(kind.depth - 1, minlength=depths) for kind in kinds])
    phases = []
    for until, steps in _phases(work):
        due = np.array([queue.left for queue in queues]) - work[:, :until].sum(axis=1)
        sizes = np.clip(-(-due // steps), 1, _LARGEST_BATCH)
        tables: list[list[list[int]]] = [[] for _ in kinds]
        while max(queue.urgency for queue in queues) > until:
            for number, table in enumerate(tables):
                table.append(queues[number].take(sizes[number]))
                queues[(number + 1) % len(queues)].release(table[-1])
        if tables[0]:
            phases.append(tuple(map(_padded, tables)))
    return InBatches(tuple(phases))


def _phases(work: Int[np.ndarray, "kinds depths"]) -> tuple[_Phase, ...]:
    """The cheapest way to cut the tree into bands of depth, each with batch sizes of its own.

    The leaves have many fronts with little to update, and the root has the opposite.
    """
    # The search grows with the square of the depths at which it may cut.
    cuts = np.unique(np.linspace(0, work.shape[1], 40).astype(int)).tolist()

    @functools.cache
    def band(until: int, start: int) -> tuple[float, _Phase]:
        """The cost of one phase. Each depth takes a step, or more if its tasks overfill a batch."""
        own = work[:, until:start]
        totals = own.sum(axis=1)
        steps = int(max(start - until, -(-totals.max() // _LARGEST_BATCH)))
        sizes = np.maximum(-(-totals // steps), 1)
        taken = np.maximum((own / sizes[:, None]).max(axis=0), 1).sum()
        return _PHASE_COST + taken * (_STEP_COST + sizes.sum()), _Phase(until, steps)

    @functools.cache
    def cheapest(start: int, most: int) -> tuple[float, tuple[_Phase, ...]]:
        if not start:
            return 0, ()
        options = []
        for until in cuts[: cuts.index(start) if most > 1 else 1]:
            (cost, phase), (further, rest) = band(until, start), cheapest(until, most - 1)
            options.append((cost + further, (phase, *rest)))
        return min(options)

    return cheapest(cuts[-1], _MOST_PHASES)[1]


class _Queue:
    """The tasks of one kind that are still to do, with the ready ones in a heap."""

    def __init__(self, tasks: Tasks, before: Tasks) -> None:
        self.left = len(tasks.urgency)
        self._keys = list(zip((-tasks.urgency).tolist(), range(self.left), strict=True))
        self._before = before.releases
        self._waits = np.bincount(before.releases.indices, minlength=self.left)
        self._ready = sorted(self._keys[task] for task in np.flatnonzero(self._waits == 0))

    @property
    def urgency(self) -> int:
        return -self._ready[0][0] if self._ready else 0

    def take(self, most: int) -> list[int]:
        taken = [heapq.heappop(self._ready)[1] for _ in range(min(most, len(self._ready)))]
        self.left -= len(taken)
        return taken

    def release(self, done: list[int]) -> None:
        """Note that these tasks of the kind before are done."""
        tasks, times = np.unique(self._before[done].indices, return_counts=True)
        self._waits[tasks] -= times
        for task in tasks[self._waits[tasks] == 0].tolist():
            heapq.heappush(self._ready, self._keys[task])


def _padded(batches: list[list[int]]) -> Int[np.ndarray, "steps batch"]:
    size = max(map(len, batches))
    return np.array([batch + [SKIP] * (size - len(batch)) for batch in batches], np.int32)
