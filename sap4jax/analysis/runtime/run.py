"""The one function through which the core of every analysis runs."""

import weakref
from collections.abc import Callable
from typing import Any, TypeVar

import jax

from sap4jax.analysis.results.ownership import fingerprinted
from sap4jax.analysis.runtime.diagnosis import Factored
from sap4jax.analysis.runtime.guard import guarded
from sap4jax.analysis.runtime.staging import Stage
from sap4jax.arrays import is_direct, numpy_for, replaced
from sap4jax.assembly.layout import numbering_of
from sap4jax.linalg.backend import Pattern, Solver
from sap4jax.model import Model

R = TypeVar("R")

# The meshes whose solutions have once needed correcting.
_DRIFTING: weakref.WeakSet[Pattern] = weakref.WeakSet()


def run_core(
    core: Callable[..., tuple[R, *tuple[Any, ...]]],
    model: Model,
    *arguments: Any,
    solver: str | Solver | None = "auto",
    pad: bool = False,
    few_solves: bool = False,
    counts: bool = False,
    batched: bool = False,
    shifted: tuple[str | None, Any] = (None, 0.0),
    **options: Any,
) -> R:
    """Compile and run the core of an analysis, and report what its checks found.

    A result that is not `ok` raises an error that names the cause. Under `jit` or `vmap` it holds
    NaN instead, and a loss that masks it gets no NaN in its gradient.

    Args:
        core: A function of a `Stage`, the `arguments` and the `options`. It returns a result that
            has `ok`, then a `Health`, and then any `Findings`. Define it once, at the top level of
            a module, so that it is compiled once.
        model: The structure and its loads.
        *arguments: Arrays, or pytrees of them. They can be differentiated.
        solver: The linear solver, by name or as an object, or None if the core solves nothing.
        pad: Whether a direct call may pad the model, so that one program serves many meshes. Then
            mark arguments with `OnNodes`, and name the result's axes "node" and "element".
        few_solves: Whether a factor serves only a few solves, as in statics.
        counts: Whether the core counts negative eigenvalues, as a Sturm check does.
        batched: Whether the first argument is a batch. The core then runs for each of its entries,
            which share one factor, and the result has their axis in front.
        shifted: The kind of mass and the shift, if the core factors K + shift M. An error can then
            name the direction in which that matrix is singular.
        **options: Fixed choices, which must be hashable. Each new value compiles a new program.

    Returns:
        The core's result.

    Example:
        ```python
        class DoubledResult(sx.extend.Result):
            displacements: jax.Array
            ok: jax.Array


        def doubled(stage):
            assembly = sx.extend.Assembly.of(stage)
            displacements, health = assembly.solve(2 * assembly.loads)
            return DoubledResult(displacements, health.ok), health


        result = sx.extend.run_core(doubled, sx.read_deck(sx.example("ten-bar"))[0].model)
        ```
    """
    stage = Stage.of(model, solver, arguments, few_solves=few_solves, counts=counts, pad=pad)
    direct, pattern = is_direct((model, arguments)), numbering_of(model).pattern
    program, arguments = guarded(core, **options), stage.padded(arguments)

    def attempt(corrects: bool) -> tuple[Any, ...]:
        own = replaced(stage, corrects=corrects)
        return _for_each(program, own, *arguments) if batched else program(own, *arguments)

    # Few models need their solutions corrected, and the code for it takes long to compile. So a
    # direct call does without it, until this mesh has once been found to need it.
    corrects = not direct or pattern in _DRIFTING
    result, (health, *findings) = attempt(corrects)
    if not corrects and health is not None and health.verdict.drifts:
        _DRIFTING.add(pattern)
        result, (health, *findings) = attempt(True)

    result = fingerprinted(model, stage.trimmed(result, model))
    if health is not None:
        ok = numpy_for(result.ok).all(result.ok) if batched else result.ok
        health.report(ok, Factored(model, solver or "auto", *shifted), findings)
    return result


def _for_each(program: Callable[..., Any], stage: Stage, batch: Any, *shared: Any) -> Any:
    """The results of a batch, and the checks of the worst of them."""
    result, checks = jax.vmap(lambda one: program(stage, one, *shared))(batch)
    xp = numpy_for((result, checks))
    ok, checks = jax.tree.map(xp.asarray, (result.ok, checks))
    verdict = checks[0].verdict
    # The last key counts most: one that needs another attempt, then a failure, then the error.
    worst = xp.lexsort((verdict.error, ~ok, verdict.drifts & (not stage.corrects)))[-1]
    return result, jax.tree.map(lambda leaf: leaf[worst], checks)
