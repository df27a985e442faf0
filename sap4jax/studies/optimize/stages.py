"""Running a driver through the stages of a continuation, with its progress shown and saved."""

import hashlib
from collections.abc import Mapping
from contextlib import ExitStack
from itertools import chain
from typing import Any

import numpy as np
from jax import Array

from sap4jax.arrays import Numbers, floats, is_traced, reals
from sap4jax.errors import ModelError
from sap4jax.studies.arguments import progress_bar
from sap4jax.studies.design.parameters import named
from sap4jax.studies.design.variables import DesignSpace
from sap4jax.studies.optimize.checkpoint import Checkpoint, Identity, Snapshot
from sap4jax.studies.optimize.problem import Driver, Evaluation, Problem, Stop

Stages = list[dict[str, Array]]
"""For each stage, the values of the parameters that it sets."""


def stages_of(space: DesignSpace, continuation: Any, carry: Any) -> Stages:
    continuation = {} if continuation is None else continuation
    if not isinstance(continuation, Mapping) or not isinstance(carry, str | None):
        raise ModelError(
            'continuation must be a dict, such as {"sharpness": [1, 2, 4]}, and carry a name'
        )
    names = [*continuation, *([] if carry is None else [carry])]
    if not names:
        return [{}]
    for name in names:
        if [*space.names, *names].count(name) > 1:
            raise ModelError(f"{name} can be only one of a variable, a continuation and the carry")
    present = named(space.model, [*space.names, *names])
    steps = {name: floats(own, f"the continuation of {name}") for name, own in continuation.items()}
    for name, values in steps.items():
        if is_traced(values) or not (values.ndim and len(values) and np.isfinite(values).all()):
            raise ModelError(f"the continuation of {name} must be a list of finite values")
    stages = []
    for stage in range(max(map(len, steps.values()), default=1)):
        stages.append({name: present[name] for name in names})
        for name, values in steps.items():  # a shorter list keeps its last value
            stages[-1][name] = reals(values[min(stage, len(values) - 1)], name, present[name].shape)
    return stages


def identity(driver: Driver, space: DesignSpace, stages: Stages, *probed: Evaluation) -> Identity:
    """Single precision keeps the digest the same on a machine that rounds differently."""
    digest = hashlib.sha256()
    for name, values in chain(space.description(), *(own.items() for own in stages)):
        rounded = np.asarray(values).astype("<f4")
        digest.update(f"{name} {rounded.shape}".encode() + rounded.tobytes())
    responses = [np.append(np.asarray(one.objective), one.constraints) for one in probed]
    return Identity(driver.name, digest.hexdigest(), np.array(responses))


def run(
    driver: Driver,
    problem: Problem,
    stages: Stages,
    at: Snapshot,
    checkpoint: Checkpoint | None,
    progress: bool | None,
) -> tuple[Problem, Stop]:
    """From `at` to the end of the last stage, whose problem is returned too."""
    history, stage, count, memory = list(at.history), at.stage, at.stage_iterations, at.memory
    with ExitStack() as stack:
        bar = stack.enter_context(progress_bar(progress, "iterations", done=len(history) - 1))
        if checkpoint is not None:
            stack.callback(checkpoint.flush)

        def save(point: Numbers) -> None:
            if checkpoint is not None:
                checkpoint.note(Snapshot(point, stage, count, np.array(history), memory))

        def report(point: Numbers, objective: float, violation: float, kept: Mapping) -> None:
            nonlocal count, memory
            count, memory = count + 1, kept
            history.append(np.array([objective, violation]))
            save(point)
            words = f"stage {stage + 1} of {len(stages)}, " if len(stages) > 1 else ""
            words += f"objective {objective:.7g}, violation {violation:.1e}"
            bar.set_postfix_str(words, False)
            bar.update()

        point = at.point
        for stage in range(at.stage, len(stages)):
            if stage > at.stage:
                count, memory = 0, {}
            if stage > 0:  # it has the first stage's settings, and new ones may compile again
                problem = problem.having(stages[stage])
            begun = len(history)
            stop = driver.solve(problem, point, max(driver.iterations - count, 0), report, memory)
            history[begun:] = np.asarray(stop.history)[1:]  # SLSQP may have reported a trial
            point = stop.point
            save(point)
    rows = np.array([*history[:-1], stop.history[-1]])
    return problem, Stop(point, np.asarray(stop.gap), np.asarray(len(rows) - 1), rows)
