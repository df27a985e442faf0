"""Linear statics."""

from typing import ClassVar, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Bool, Float

from sap4jax.analysis.results.base import Result
from sap4jax.analysis.runtime.analysis import Analysis, Options
from sap4jax.analysis.runtime.assembly import ALLOWED_ERROR, Assembly
from sap4jax.analysis.runtime.guard import all_finite
from sap4jax.analysis.runtime.health import Health, only_if
from sap4jax.analysis.runtime.run import run_core
from sap4jax.analysis.runtime.staging import OnNodes, Stage
from sap4jax.arrays import ArrayLike, is_traced, reals
from sap4jax.assembly.blocks import Field
from sap4jax.assembly.equations import Shifted, Vectors
from sap4jax.assembly.structure import Structure, batch_stresses, by_group
from sap4jax.errors import warn
from sap4jax.linalg.backend import Solver
from sap4jax.linalg.system import System
from sap4jax.model import Model


class StaticResult(Result):
    """What `static` returns: the response to each load case.

    The six directions at a node are X, Y, Z and the rotations about them.

    Attributes:
        displacements: (cases, nodes, 6).
        reactions: (cases, nodes, 6) The forces of the supports on the structure, in global axes.
            They include those of `Prescribed` supports.
        stresses: (cases, elements, components) for each element group, by its name. The group's
            `components` say what the columns are.
        loads: (cases, nodes, 6) The nodal loads, plus the equivalent loads of all elements but
            boundary springs.
        spring_reactions: (cases, nodes, 6) The forces of boundary springs on the structure.
        active: (nodes, 6) The directions that were solved for. They are free, not eliminated by
            a link or a constraint, and stiffened by some element.
        ok: Whether the analysis succeeded. If it did not, every number is NaN.
        digits: An estimate of how many digits round-off has left correct.
    """

    displacements: Float[Array, "case node direction"]
    reactions: Float[Array, "case node direction"]
    stresses: dict[str, Float[Array, "case element component"]]
    loads: Float[Array, "case node direction"]
    spring_reactions: Float[Array, "case node direction"]
    active: Bool[Array, "node direction"]
    ok: Bool[Array, ""]
    digits: Float[Array, ""] | None = None

    _in_repr: ClassVar[tuple[str, ...]] = ("displacements", "stresses")
    exported: ClassVar[tuple[str, ...]] = ("displacements", "reactions", "stresses")


class StaticAnalysis(Analysis[StaticResult]):
    """Statics has no settings."""

    def run(self, model: Model, options: Options) -> StaticResult:
        return static(model, solver=options.solver)

    def options_used(self) -> set[str]:
        return {"solver"}


def static(
    model: Model, *, solver: str | Solver = "auto", start: ArrayLike | None = None
) -> StaticResult:
    """Find the displacements, reactions and stresses in every load case of a model.

    The stiffness matrix is factored once for all the cases.

    Args:
        model: The structure and its loads.
        solver: The linear solver, by name or as an object. "auto" picks one to suit the model.
        start: (cases, nodes, 6), the displacements of a like design. They save `multigrid` some
            iterations, and have no effect on the result. Zeros are the same as none.

    Returns:
        A `StaticResult`. Its `displacements` and `reactions` have shape (cases, nodes, 6), and
        its `stresses` hold an array (cases, elements, components) for each element group.

    Raises:
        ModelError: An element is invalid, or constraints contradict each other.
        MechanismError: Part of the structure can move freely. Inside `jax.jit` or `jax.vmap`
            neither error can be raised, so the result has `ok` false and holds NaN instead.

    Example:
        ```python
        model = sx.read_deck(sx.example("ten-bar"))[0].model
        result = sx.static(model)
        print(result.displacements[0, :, :2])  # X and Y of every node, in the first load case
        print(result.stresses["truss1"][0, :, 0])  # the stress in every bar
        ```
    """
    if start is not None:
        start = reals(start, "start", model.nodal_loads.shape)
    result = run_core(_static, model, OnNodes(start), solver=solver, pad=True, few_solves=True)
    if not is_traced((model, result)):
        warn_of_soft_supports(model, result)
    return result


def warn_of_soft_supports(model: Model, result: StaticResult) -> None:
    for name, group in model.groups.items():
        if group.is_support:
            forces, multipliers = jax.device_get((result.stresses[name], model.load_multipliers))
            for message, flags in group.support_warnings(forces, multipliers).items():
                if flags.any():
                    warn(f"{model.names.element(name, int(flags.argmax()))} {message}")


def _static(stage: Stage, start: Field | None) -> tuple[StaticResult, Health]:
    found = equilibrium(Assembly.of(stage), start)
    return found.result, found.health


class Equilibrium(NamedTuple):
    result: StaticResult
    health: Health
    system: System
    """The factored and checked stiffness, for further solves."""


def equilibrium(assembly: Assembly, start: Field | None = None) -> Equilibrium:
    """The checked response of an assembled structure to each load case of its model."""
    model, structure, equations = assembly.model, assembly.structure, assembly.equations
    layout, backend, corrects = equations.layout, assembly.stage.backend, assembly.stage.corrects
    stiffness, loads = structure.stiffness, assembly.loads
    body, initial = stiffness.without_springs(), [one.initial for one in structure.recoveries]
    imposed, checked = equations.imposed(model.load_multipliers)
    forces = loads + _spring_reactions(model, structure, initial)
    rhs = equations.from_nodes(forces if imposed is None else forces - stiffness.multiply(imposed))
    system = equations.factorise(backend, Shifted(stiffness))
    if start is not None:
        system = system.guessing(equations.pick(start))
    solution, remainder, verdict, system = system.checked_solve(rhs, ALLOWED_ERROR, corrects)

    first = equations.to_nodes(solution)
    if imposed is not None:
        first += imposed
    displacements, stresses = first, _with_stresses_of(first, model, structure, initial)
    has_stiff_supports = bool(stiffness.springs) or imposed is not None
    if has_stiff_supports:
        remainder = _correct_for_stiff_supports(assembly, system, loads, first, stresses)
    if has_stiff_supports or corrects:
        # The remainder is too small to show in displacements, but not in a stiff element's forces.
        remainder = equations.to_nodes(remainder)
        stresses = _with_stresses_of(remainder, model, structure, stresses)
        displacements = first + remainder
    spring_reactions = _spring_reactions(model, structure, stresses)
    near_supports = body.part(layout.support_blocks)
    if imposed is None:
        resisted = near_supports.multiply(displacements)
    else:  # added to a large imposed motion, the remainder would be rounded off again
        apart = near_supports.multiply(jnp.concatenate([first, remainder]))
        resisted = apart[: len(first)] + apart[len(first) :]

    floor = only_if(system.is_corrected, lambda: equations.round_off(body, solution, rhs))
    verdict = verdict._replace(error=jnp.maximum(verdict.error, floor))
    health = Health.of(structure, checked, verdict, loads)
    result = StaticResult(
        displacements=displacements,
        reactions=equations.reactions(resisted - loads - spring_reactions),
        stresses=by_group(model, [one.batch for one in structure.recoveries], stresses),
        loads=loads,
        spring_reactions=spring_reactions,
        active=equations.solved(),
        ok=health.ok & all_finite((displacements, loads, stresses)),
        digits=health.digits,
    )
    return Equilibrium(result, health, system)


def _correct_for_stiff_supports(
    assembly: Assembly, system: System, loads: Field, displacements: Field, stresses: list[Array]
) -> Vectors:
    """The motion under what the forces of the supports leave out of balance.

    A stiff spring or element that is moved multiplies the difference of two nearly equal numbers.
    """
    stiffness = assembly.structure.stiffness
    applied = loads + _spring_reactions(assembly.model, assembly.structure, stresses)
    resisted = stiffness.without_springs().multiply(displacements)
    unbalanced = assembly.equations.from_nodes(applied - resisted)
    if not stiffness.springs:  # only the derivative of a spring's force needs the correction too
        system, unbalanced = jax.lax.stop_gradient((system, unbalanced))
    return system.solve(unbalanced)


def _with_stresses_of(
    motion: Field, model: Model, structure: Structure, stresses: list[Array]
) -> list[Array]:
    pairs = zip(structure.recoveries, stresses, strict=True)
    return [before + batch_stresses(model, recovery, motion) for recovery, before in pairs]


def _spring_reactions(model: Model, structure: Structure, stresses: list[Array]) -> Field:
    """The forces of the springs on the structure, from the stresses of every batch."""
    groups = (model.elements[recovery.batch.group] for recovery in structure.recoveries)
    forces = (own for group, own in zip(groups, stresses, strict=True) if group.is_support)
    reactions = jnp.zeros_like(model.nodal_loads)
    for springs, own in zip(structure.stiffness.springs, forces, strict=True):
        reactions = springs.add_to(reactions, -own)
    return reactions
