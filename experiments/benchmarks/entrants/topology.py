"""The gallery's cantilever, in the loop of `optimize`, which is halted after each iteration."""

import statistics
import time
from collections.abc import Callable
from queue import SimpleQueue
from threading import Thread
from typing import Any

import jax
import numpy as np

import sap4jax as sx
from experiments.benchmarks.designs import design_file
from experiments.benchmarks.entrants.ours import describe
from experiments.benchmarks.task import Problems, Task
from experiments.gallery.cantilever import Cantilever, first_guess
from sap4jax.studies.design.variables import DesignSpace
from sap4jax.studies.optimize.drivers.mma import ITERATIONS, MMA, MOVE_LIMIT
from sap4jax.studies.optimize.problem import Problem

__all__ = ["describe", "iteration"]


class _Timed:
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self.seconds: list[float] = []

    def __call__(self, *arguments: Any) -> Any:
        start = time.perf_counter()
        result = jax.block_until_ready(self._function(*arguments))
        self.seconds.append(time.perf_counter() - start)
        return result


def iteration(problems: Problems, fineness: int) -> Task:
    """A call takes a step of MMA, then filters, analyses and differentiates the new design."""
    x, fine = first_guess(fineness), Cantilever(fineness, "multigrid")
    start: dict[str, Any] = {"start": np.zeros(fine.model.nodal_loads.shape)}
    space = DesignSpace({"x": x, **start}, sx.Variable("x", 0, 1))
    problem = Problem(space, fine.compliance, fine.volume, None, 0, 0, carry="start").having(start)
    driver = MMA(problem, space.start(), MOVE_LIMIT)
    evaluations = driver._program = _Timed(driver._program)
    steps = _Timed(_stepwise(lambda report: driver.solve(problem, x, ITERATIONS, report, {})))
    counts: list[int] = []

    def answer(result: tuple[Any, ...]) -> float:
        point, compliance, *_ = result
        np.save(design_file(len(counts)), point)
        counts.append(len(evaluations.seconds))
        return compliance

    def figures() -> dict[str, float]:
        # An evaluation filters for the objective and for the limit, each time with the transpose.
        filtering = _Timed(jax.jit(jax.value_and_grad(lambda x: fine.volume({"x": x})[0])))
        for _ in range(5):
            filtering(x)
        twice = 2 * statistics.median(filtering.seconds)
        analysing = sum(seconds - twice for seconds in evaluations.seconds[counts[0] :])
        return {
            "percent": 100 * (1 - analysing / sum(steps.seconds[1:])),
            "unknowns": 3 * int(np.sum(fine.model.coordinates[:, 0] > 0)),
        }

    return Task(lambda _: steps(), problems, answer, figures=figures)


def _stepwise(search: Callable[[Callable[..., None]], Any]) -> Callable[[], tuple[Any, ...]]:
    """A function that lets `search` run up to its next report, and returns that."""
    orders: SimpleQueue[None] = SimpleQueue()
    reports: SimpleQueue[tuple[Any, ...]] = SimpleQueue()

    def report(*facts: Any) -> None:
        reports.put(facts)
        orders.get()

    def run() -> None:
        orders.get()
        try:
            search(report)
        finally:
            reports.put(())

    def step() -> tuple[Any, ...]:
        orders.put(None)
        if not (facts := reports.get()):
            raise RuntimeError("the search ended early")
        return facts

    Thread(target=run, daemon=True).start()
    return step
