"""Static steps that differ only in their loads are solved as the load cases of one model."""

from collections.abc import Sequence
from typing import Any

import jax
import numpy as np

from sap4jax.analysis.results.base import Result
from sap4jax.analysis.results.ownership import fingerprinted
from sap4jax.analysis.runtime.analysis import Options
from sap4jax.analysis.runtime.job import Job
from sap4jax.analysis.static import StaticAnalysis
from sap4jax.arrays import reals, replaced
from sap4jax.elements.base import ElementGroup
from sap4jax.elements.fields import inputs
from sap4jax.errors import AnalysisError, ModelError
from sap4jax.model import Model, catalogue

# With fewer nodes, compiling for another count of load cases takes longer than factoring again.
LEAST_NODES = 5000


class Steps:
    """The results of a keyword file's jobs, each found when it or its like is first asked for."""

    def __init__(self, jobs: Sequence[Job], options: Options) -> None:
        self.jobs, self.options = jobs, options
        self._ahead: dict[int, Result] = {}
        self._shares = len(jobs) > 1 and len(jobs[0].model.fixed) >= LEAST_NODES

    def result(self, index: int) -> Result:
        job = self.jobs[index]
        if self._shares and index not in self._ahead:
            later = range(index + 1, len(self.jobs))
            if alike := [other for other in later if _differ_in_loads(job, self.jobs[other])]:
                self._solve_together([index, *alike])
        if index in self._ahead:
            return self._ahead.pop(index)
        return jax.device_get(job.analysis.run(job.model, self.options))

    def _solve_together(self, indices: list[int]) -> None:
        model = _merged([self.jobs[index].model for index in indices])
        try:
            result = jax.device_get(self.jobs[indices[0]].analysis.run(model, self.options))
        except (AnalysisError, ModelError):
            self._shares = False  # alone, the step that is at fault will be named
        else:
            for case, index in enumerate(indices):  # each case is a result of its step's own model
                self._ahead[index] = fingerprinted(self.jobs[index].model, _case(result, case))


def _differ_in_loads(one: Job, other: Job) -> bool:
    """Whether both are static, with a single load case on the same structure."""
    first, second = one.model, other.model
    if {type(one.analysis), type(other.analysis)} != {StaticAnalysis}:
        return False
    if len({jax.tree.structure(first), jax.tree.structure(second)}) > 1:
        return False
    if not np.array_equal(first.load_multipliers, [[1.0]]):
        return False
    loads = {f"{name}.{field}" for name, group in first.groups.items() for field in _by_set(group)}
    ours, theirs = catalogue(first).own, catalogue(second).own
    return loads <= set(ours) and all(
        np.array_equal(ours[name], theirs[name]) for name in set(ours) - loads - {"nodal_loads"}
    )


def _by_set(group: ElementGroup) -> dict[str, int]:
    """The inputs that have an axis of load sets, and which axis that is."""
    declared = inputs(group).items()
    return {name: spec.shape.index("sets") for name, spec in declared if "sets" in spec.shape}


def _merged(models: Sequence[Model]) -> Model:
    def joined(parts: Sequence[Any], name: str, axis: int) -> jax.Array:
        return reals(np.concatenate([getattr(part, name) for part in parts], axis), name)

    groups = tuple(
        replaced(
            same[0], **{name: joined(same, name, axis) for name, axis in _by_set(same[0]).items()}
        )
        for same in zip(*(model.elements for model in models), strict=True)
    )
    return replaced(
        models[0],
        elements=groups,
        nodal_loads=joined(models, "nodal_loads", 0),
        load_multipliers=reals(np.eye(len(models)), "load_multipliers"),
    )


def _case(result: Result, case: int) -> Result:
    own = {
        name: jax.tree.map(lambda array: array[case : case + 1], values)
        for name, values in result.arrays().items()
        if result.axes()[name][:1] == ("case",)
    }
    return replaced(result, **own)
