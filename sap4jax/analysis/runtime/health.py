"""Whether a result can be trusted: a flag under transforms, and a message outside them."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from sap4jax.analysis.runtime.diagnosis import Factored, Weakness
from sap4jax.analysis.runtime.guard import failed
from sap4jax.arrays import is_traced
from sap4jax.assembly.equations import Equations
from sap4jax.assembly.links import RowFaults
from sap4jax.assembly.structure import Faults, Structure
from sap4jax.errors import AnalysisError, MechanismError, ModelError, warn
from sap4jax.linalg.backend import instead
from sap4jax.linalg.system import EPSILON, Verdict
from sap4jax.model import Model
from sap4jax.names import DIRECTIONS, Names

LEAST_DIGITS = 3  # with fewer correct digits, a result is not ok
ENOUGH_DIGITS = 5  # with fewer, it comes with a warning

Directions = Bool[Array, "nodes 6"]


class Findings(eqx.Module):
    """The checks that only one kind of analysis has. Subclass this, with their arrays as fields.

    The methods are called outside `jit` and `vmap`, when the fields are known as NumPy arrays.
    """

    def raise_errors(self, model: Model) -> None:
        """Raise an error if these checks are why the result is not `ok`."""

    def warn(self, model: Model) -> None:
        """Give any warnings about a result that is `ok`."""


class Health(NamedTuple):
    """What the checks that all analyses share have found, about the input and the solution.

    Attributes:
        ok: Whether they all passed. A core's result must not be `ok` unless this is true.
        digits: An estimate of how many digits round-off has left correct.
    """

    faults: tuple[Faults, ...]
    verdict: Verdict
    barely_held: Directions
    unheld_loads: Directions | None = None
    negative_masses: Directions | None = None
    dropped_masses: Directions | None = None
    constraint_faults: RowFaults | None = None

    @classmethod
    def of(
        cls, structure: Structure, equations: Equations, verdict: Verdict, loads: Array | None
    ) -> Self:
        unheld = None if loads is None else equations.unheld(loads)
        slight = equations.barely_held(structure.stiffness)
        return cls(structure.faults, verdict, slight, unheld, constraint_faults=equations.faults)

    @property
    def digits(self) -> Float[Array, ""]:
        return -jnp.log10(jnp.clip(jax.lax.stop_gradient(self.verdict.error), EPSILON, 1.0))

    @property
    def ok(self) -> Bool[Array, ""]:
        found = [faults.found for faults in self.faults]
        found += [] if self.constraint_faults is None else [self.constraint_faults > 0]
        bad = jax.tree.leaves((found, self.unheld_loads, self.negative_masses))
        sound = self.verdict.regular & self.verdict.consistent & (self.digits >= LEAST_DIGITS)
        sound &= self.verdict.converged
        return sound & ~jnp.concatenate([jnp.zeros(1, bool), *map(jnp.ravel, bad)]).any()

    def without_warnings(self) -> Self:
        """For a response from modes: finding those has given the warnings about the model."""
        return self._replace(barely_held=jnp.zeros_like(self.barely_held), dropped_masses=None)

    def report(self, ok: Array, factored: Factored, findings: Sequence[Findings]) -> None:
        """Raise for the most basic cause if the result is not `ok`, or else give any warnings."""
        if is_traced((ok, self, findings)):
            if failed(ok):
                raise AnalysisError(
                    "the analysis failed: run it outside any transform for the cause"
                )
            return
        known, findings = jax.device_get((self, findings))
        if ok:
            known._warn(factored)
            for own in findings:
                own.warn(factored.model)
            return
        known._raise_for_input(factored)
        known._raise_for_matrix(factored)
        for own in findings:
            own.raise_errors(factored.model)
        if known.verdict.error > 10.0**-LEAST_DIGITS:
            raise AnalysisError(known._lost_digits(factored))
        raise AnalysisError("the result is not finite: check the size of the loads and properties")

    def _raise_for_input(self, factored: Factored) -> None:
        names, resolution = factored.model.names, factored.model.resolution
        for name, value in factored.model.parameters().items():
            if not is_traced(value) and not np.isfinite(value).all():
                index = np.argwhere(~np.isfinite(value))[0].tolist()
                raise ModelError(f"{name}{index} is not a finite number")
        for faults in self.faults:
            for row, cause in np.argwhere(faults.found)[:1]:
                element = int(faults.elements[row])
                index = "" if faults.group in names.elements else f" (index {element})"
                raise ModelError(
                    f"{names.element(faults.group, element)}{index} {faults.causes[cause]}"
                )
        if resolution is not None and self.constraint_faults is not None:
            resolution.raise_for(np.asarray(self.constraint_faults))
        if self.negative_masses is not None and self.negative_masses.any():
            raise ModelError(f"{place(self.negative_masses, names)} has a negative mass")
        if self.unheld_loads is not None and self.unheld_loads.any():
            raise MechanismError(
                f"{place(self.unheld_loads, names)} is loaded, but no element stiffens it: "
                "remove the load, or add a support or an element"
            )

    def _raise_for_matrix(self, factored: Factored) -> None:
        if not self.verdict.regular:
            weakness = Weakness.of(factored)
            where = place(weakness.motion, factored.model.names)
            free = factored.mass is not None and not jax.lax.stop_gradient(factored.shift)
            raise MechanismError(
                f"the structure is a mechanism: {where} can move without resistance, to working "
                "precision. Add a support or an element there"
                + (", or give a free body's modes a shift" if free else "")
                + (f". Or else the cause is that {weakness}" if weakness.has_contrast else "")
            )
        if not self.verdict.converged:
            raise AnalysisError(
                "the multigrid solver did not converge. It suits bulky solids; slender or thin "
                "parts, a Poisson's ratio near 0.5, very stiff parts and near mechanisms slow it "
                'down. Use a direct solver, such as solver="device", or give '
                "MultigridSolver more max_iterations or single_precision=False"
            )
        if not self.verdict.consistent and np.isfinite(self.verdict.error):
            raise AnalysisError(
                "the solution does not satisfy the equations. Try another solver; if the model has "
                "an element type of your own, check that its matrices are symmetric"
            )

    def _warn(self, factored: Factored) -> None:
        names = factored.model.names
        if self.dropped_masses is not None and (count := self.dropped_masses.sum()):
            others = f", as is that in {count - 1} more such directions" if count > 1 else ""
            where = place(self.dropped_masses, names)
            warn(f"no element stiffens {where} so its mass is dropped{others}")
        if self.barely_held.any():
            warn(
                f"{place(self.barely_held, names)} is held only by a slope or an arm of less "
                "than a millionth, which changes the forces. If the model is meant to be flat or "
                "straight there, make the coordinates equal or fix that direction"
            )
        if self.verdict.error > 10.0**-ENOUGH_DIGITS:
            warn(self._lost_digits(factored))

    def _lost_digits(self, factored: Factored) -> str:
        digits = max(int(-np.log10(self.verdict.error)), 0)
        return f"the result has only about {digits} correct digits, as {Weakness.of(factored)}"


def place(field: Any, names: Names | None = None) -> str:
    """The node and direction at which a (nodes, 6) field is largest. The words end in a comma."""
    node, direction = divmod(int(np.argmax(np.abs(np.asarray(field, float)))), 6)
    return f"{(names or Names()).node(node)}, direction {DIRECTIONS[direction]},"


def only_if(needed: Bool[Array, ""] | bool, error: Callable[[], Array]) -> Float[Array, ""]:
    """`error()` or zero. The work is skipped if no design of a batch needs it."""
    return instead(needed, lambda: jax.lax.stop_gradient(error()), jnp.zeros(()))
