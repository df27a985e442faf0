"""The modes that a response is built from: found for it, or given and then checked."""

import abc
import dataclasses
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool

from sap4jax.analysis.dynamics.matrices import Dynamics
from sap4jax.analysis.dynamics.modes import mode_fields, residuals
from sap4jax.analysis.dynamics.origin import Origin
from sap4jax.analysis.modal import ModalAnalysis, ModalResult, modal
from sap4jax.analysis.results.ownership import check_mesh
from sap4jax.analysis.runtime.analysis import Analysis, Options, R_co
from sap4jax.analysis.runtime.health import Findings
from sap4jax.arrays import is_traced, replaced
from sap4jax.assembly.layout import numbering_of
from sap4jax.assembly.mass import MASS_KINDS
from sap4jax.errors import AnalysisError, ModelError, check_choice
from sap4jax.linalg.backend import Backend, Solver
from sap4jax.linalg.eigen.derivatives import differentiable
from sap4jax.linalg.eigen.pencil import Pairs
from sap4jax.linalg.solvers import backend_for
from sap4jax.linalg.system import Verdict
from sap4jax.model import Model


def mass_kind(mass: str | None, modes: Any) -> str:
    """The kind that was asked for, or else that of the given modes, or else lumped."""
    modes = modes.modes if isinstance(modes, Basis) else modes
    origin = modes._origin if isinstance(modes, ModalResult) else None
    if mass is None:
        return "lumped" if origin is None else origin.mass
    check_choice("mass", mass, MASS_KINDS)
    if origin is not None and origin.mass != mass:
        raise ModelError(
            f'the modes were found with {origin.mass} mass, so mass="{mass}" cannot be used with '
            "them: leave it out, or find the modes again"
        )
    return mass


class Basis(eqx.Module):
    """The modes of a spectrum or a history, with what it takes to check and differentiate them."""

    modes: ModalResult
    backend: Backend | None = None
    """Set if the modes were given and the model may be differentiated."""
    is_given: bool = eqx.field(default=False, static=True)
    """If not, `modal` has just found the modes for this model, and has checked them."""

    @classmethod
    def of(
        cls, model: Model, modes: "int | ModalResult | Basis", solver: str | Solver, mass: str
    ) -> "Basis":
        if isinstance(modes, Basis):
            _require_usable(modes.modes)
            return modes
        if not isinstance(modes, ModalResult):
            return cls(modal(model, modes, solver=solver, mass=mass))
        if modes.shapes.ndim != 3:
            raise ModelError("the modes are a batch: pick one design, or use jax.vmap")
        check_mesh(model, modes)
        _require_usable(modes)
        if modes._origin is None:  # as from a restart file
            modes = replaced(modes, digits=np.array(np.inf), _origin=Origin.unknown(mass))
        backend = backend_for(solver, numbering_of(model).pattern) if is_traced(model) else None
        return cls(modes, backend, is_given=True)

    def checked(self, dynamics: Dynamics, stresses: bool) -> tuple[ModalResult, Verdict, Array]:
        """The modes as functions of this model, their accuracy, and whether they are its own."""
        modes, equations = jax.lax.stop_gradient(self.modes), dynamics.equations
        assert modes._origin is not None and modes.digits is not None
        shift = modes._origin.shift
        vectors, values = equations.pick(modes.shapes), modes.eigenvalues + shift
        frozen = jax.lax.stop_gradient(dynamics)
        momenta = frozen.mass_operator()(vectors)
        blur = frozen.stress_error(vectors, values[:, None] * momenta)
        error = 10**-modes.digits
        verdict = Verdict(jnp.array(True), jnp.array(True), jnp.maximum(error, stresses * blur))
        own = modes.ok
        if self.is_given:
            own &= modes._origin.matches(frozen) & _belong(frozen, modes, shift, momenta, blur)
        if self.backend is None:
            return self.modes, verdict, own
        # Given modes may be constants to JAX, so their derivatives are worked out here. The
        # factor that this needs is made only if a derivative is taken.
        pairs = Pairs(jnp.where(vectors.any(axis=1), values, jnp.inf), vectors)
        stage = replaced(dynamics.stage, backend=self.backend, corrects=True)
        matrix, vectors = differentiable(replaced(dynamics, stage=stage).pencil(shift)[0], pairs)
        fields = mode_fields(dynamics, matrix, vectors, values, shift)
        return replaced(modes, **fields), verdict, own


class OnModes(Analysis[R_co]):
    """An analysis that builds on the modes which `modes` finds, if it has any."""

    modes: ModalAnalysis | None

    def run(self, model: Model, options: Options) -> R_co:
        # These modes carry their own derivatives, so no second factor is needed to find them.
        found = self.find_modes(model, options)
        if self.modes is not None and self.modes.mass is not None:
            options = dataclasses.replace(options, mass=self.modes.mass)
        return self.respond(model, None if found is None else Basis(found), options)

    def find_modes(self, model: Model, options: Options) -> ModalResult | None:
        return None if self.modes is None else self.modes.run(model, options)

    @abc.abstractmethod
    def respond(self, model: Model, modes: Any, options: Options) -> R_co: ...


def _require_usable(modes: ModalResult) -> None:
    if not len(modes.eigenvalues):
        raise AnalysisError("no mode lies below the cut-off frequency, so there is no response")
    if modes._origin is not None and modes._origin.is_preloaded:
        raise ModelError(
            "a spectrum or a history cannot use modes that were found under a preload, since its "
            "forces would lack their geometric part: find the modes without one"
        )


def _belong(
    dynamics: Dynamics, modes: ModalResult, shift: Array, momenta: Array, blur: Array
) -> Bool[Array, ""]:
    """Whether the modes meet this model's supports and equations as well as they met their own."""
    equations, tolerance = dynamics.equations, 1e-6
    vectors = equations.pick(modes.shapes)
    strays = jnp.abs(equations.to_nodes(vectors) - modes.shapes) * equations.lengths
    sizes = jnp.abs(modes.shapes * equations.lengths).max(axis=(1, 2))
    found = residuals(dynamics, vectors, modes.eigenvalues, shift)[0]
    sound = (
        (strays.max(axis=(1, 2)) <= tolerance * sizes)
        & (jnp.abs(jnp.sum(vectors * momenta, axis=1) - 1) <= tolerance)
        & (found <= 10 * (modes.residuals + blur) + tolerance)
    )
    return jnp.all(sound | ~modes.retained)


class OwnModes(Findings):
    """Whether the modes of a response are those of its model."""

    own: Bool[Array, ""]

    def raise_errors(self, model: Model) -> None:
        raise_unless_own(self.own)


def raise_unless_own(own: Array) -> None:
    if not own:
        raise ModelError(
            "the modes are not those of this model: its stiffness, mass or supports differ. Find "
            "them again with modal(), or give the number of modes in their place"
        )
