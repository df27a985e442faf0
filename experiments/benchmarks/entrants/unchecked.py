"""sap4jax with the checks of a static solve taken out, to show what they cost.

This patches the package's private parts, and fails if a patch is no longer reached.
"""

import dataclasses
import sys
from typing import Any

import jax.numpy as jnp

from experiments.benchmarks.entrants import ours
from experiments.benchmarks.task import Problems, Task
from sap4jax.assembly import geometry
from sap4jax.assembly.equations import Equations
from sap4jax.linalg.system import EPSILON, Checked, System, Verdict

describe = ours.describe
_unreached = {"checked_solve", "barely_held", "squared_up"}


def static(problems: Problems) -> Task:
    task = ours.static(problems)  # which imports the modules to patch
    setattr(System, "checked_solve", _bare_solve)  # noqa: B010
    setattr(Equations, "barely_held", _nothing_barely_held)  # noqa: B010
    original = geometry.squared_up
    for name, module in list(sys.modules.items()):
        if name.startswith("sap4jax.") and vars(module).get("squared_up") is original:
            vars(module)["squared_up"] = _as_given

    def answer(result: Any) -> Any:
        if _unreached:
            raise RuntimeError(f"static no longer calls {', '.join(sorted(_unreached))}")
        return task.answer(result)

    return dataclasses.replace(task, answer=answer)


def _bare_solve(system: System, rhs: Any, *_: Any) -> Checked:
    """No random load beside the real ones, and no product for the residual."""
    _unreached.discard("checked_solve")
    solution, sound = system.backend.solve(system.factor, rhs), jnp.array(True)
    verdict = Verdict(sound, sound, jnp.array(EPSILON))
    return Checked(solution, jnp.zeros_like(solution), verdict, system)


def _nothing_barely_held(equations: Equations, *_: Any) -> Any:
    _unreached.discard("barely_held")
    return jnp.zeros(equations.layout.fixed.shape, bool)


def _as_given(model: Any, *_: Any) -> Any:
    _unreached.discard("squared_up")
    return model
