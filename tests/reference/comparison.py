"""Every analysis of a random model, beside the reference: it agrees, or is truly refused."""

import re
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Self

import jax
import numpy as np

import sap4jax as sx
from sap4jax.linalg.host import mkl
from tests.reference import analyses
from tests.reference.analyses import Modes, Results, Shaking
from tests.reference.designs import design
from tests.reference.topologies import Topology

MODES, STEPS = 3, 24
SOLVERS = ("dense", "pardiso" if mkl.is_available() else "superlu", "superlu", "device")

# Errors are relative to the largest entry of a field. An ill-conditioned model is allowed what
# round-off can do to the reference too.
TOLERANCE, ROUND_OFF = 1e-7, 1e-14

# How the package words each reason to refuse.
_REASONS = {
    "mechanism": "is a mechanism",
    "unheld load": "is loaded, but no element",
    "too few masses": "masses allow only|no free direction has any mass",
    "energy gain": "gained far more energy",
}


class Outcome(NamedTuple):
    analysis: str
    verdict: str
    """"agrees", "refused: REASON" or "disagrees"."""
    detail: str = ""


class Options(NamedTuple):
    """The choices that compile anew, which therefore take turns with the topology."""

    solver: str
    mass: str
    eigensolver: str
    integrator: str
    kind: str
    combine_modes: str
    combine_directions: str

    @classmethod
    def of(cls, seed: int) -> Self:
        return cls(
            SOLVERS[seed % 4],
            ("lumped", "consistent")[(seed + seed // 4) % 2],
            ("lanczos", "lanczos", "subspace")[(seed + seed // 3) % 3],
            ("newmark", "hht", "wilson")[(seed + seed // 6) % 3],
            ("acceleration", "displacement")[seed // 2 % 2],
            ("cqc", "srss", "absolute")[seed % 3],
            ("vector", "srss", "absolute")[(seed + seed // 3) % 3],
        )


class Trial:
    """One design of one topology."""

    def __init__(self, topology: Topology, seed: int) -> None:
        self.options = Options.of(topology.seed)
        self.model, self.structure = design(topology, seed, self.options.mass)
        self.rng = np.random.default_rng([topology.seed, seed, 1])
        self.common = {"solver": self.options.solver, "mass": self.options.mass}
        self.firmness = self.structure.firmness()
        self.answers: dict[str, Any] = {}
        """What the package returned, for each analysis that it did not refuse."""

    def outcomes(self) -> Iterator[Outcome]:
        yield self.static()
        yield self.history()
        yield (modal := self.modal())
        if modal.verdict == "agrees":
            yield self.superposition()
            yield self.spectrum()

    def static(self) -> Outcome:
        structure = self.structure
        return self._judge(
            "static",
            lambda: sx.static(self.model, solver=self.options.solver),
            lambda found: (_named(found), analyses.static(structure)),
            required=_reasons(self.firmness, structure.holds(structure.loads)),
        )

    def modal(self) -> Outcome:
        structure, eigensolver = self.structure, self.options.eigensolver

        def both(found: Any) -> tuple[Results, Results]:
            eigenvalues, shapes, participation = analyses.modal(structure, MODES)
            signs = np.sign(np.sum(shapes * found.shapes.reshape(MODES, -1), axis=1))[:, None]
            return vars(found), {
                "frequencies": np.sqrt(eigenvalues) / (2 * np.pi),
                "shapes": signs * shapes,
                "participation": signs * participation,
                "effective_masses": participation**2,
                "total_mass": np.diag(
                    structure.translations @ structure.mass @ structure.translations.T
                ),
                "active": structure.active,
            }

        return self._judge(
            "modal",
            lambda: sx.modal(self.model, MODES, eigensolver=eigensolver, **self.common),
            both,
            required=_reasons(self.firmness, enough_masses=structure.mass_rank() >= MODES),
        )

    def history(self) -> Outcome:
        structure, integrator = self.structure, self.options.integrator
        # Where a massless motion is not one direction alone, the manual does not say which
        # acceleration balances a sudden load. Those histories start gently.
        sudden = structure.mass_rank() == np.count_nonzero(np.diag(structure.m))
        shaking = self._shaking(sudden)
        firmness = structure.firmness(4 / shaking.time_step**2)
        required = _reasons(firmness, self._holds(shaking))
        motion = None if required else analyses.integrate(structure, shaking, integrator)
        gains = motion is not None and analyses.energy_gain(structure, shaking, motion) > 0.1
        return self._judge(
            "history",
            lambda: self._history(shaking, integrator=integrator),
            lambda found: self._motions(found, motion),
            required=required,
            allowed={"energy gain"} if gains else set(),
            firmness=firmness,
        )

    def superposition(self) -> Outcome:
        shaking, modes = self._shaking(sudden=True), analyses.modal(self.structure, MODES)
        damping = self.rng.uniform(0, 0.2, MODES) * self.rng.integers(2)
        motion = analyses.superpose(self.structure, shaking, modes, damping)
        return self._judge(
            "superposition",
            lambda: self._history(shaking, modes=self.answers["modal"], damping=damping),
            lambda found: self._motions(found, motion),
            required=_reasons(self.firmness, self._holds(shaking)),
        )

    def spectrum(self) -> Outcome:
        modes: Modes = analyses.modal(self.structure, MODES)
        longest = 2 * np.pi / np.sqrt(modes.eigenvalues[0])
        table = longest * np.sort(self.rng.uniform(0, 1.5, 5)), self.rng.uniform(0.5, 3, 5)
        choices = ("kind", "combine_modes", "combine_directions")
        rules = {name: getattr(self.options, name) for name in choices}
        rules |= {"direction": self.rng.normal(size=3), "damping": self.rng.uniform(0.01, 0.2)}
        given = {"modes": self.answers["modal"], **rules, **self.common}
        return self._judge(
            "spectrum",
            lambda: sx.spectrum(self.model, *table, **given),
            lambda found: (
                _named(found),
                analyses.spectrum(self.structure, modes, *table, **rules),
            ),
            required=set(),
        )

    def _shaking(self, sudden: bool) -> Shaking:
        """Loads, ground motion and a smooth start, on the time scale of a static deflection."""
        structure, rng = self.structure, self.rng
        pushes = rng.normal(size=(len(structure.k), 2))
        shapes = np.linalg.lstsq(structure.k, pushes, rcond=1e-12)[0].T
        inertia = shapes[0] @ structure.m @ shapes[0]
        circular = np.sqrt(shapes[0] @ structure.k @ shapes[0] / inertia) if inertia > 0 else 1.0
        start = (shapes @ structure.basis.T).reshape(2, -1, 6) * sudden * (rng.random() < 0.7)
        phases = sudden * rng.uniform(0, 6, 5) + np.outer(range(STEPS + 1), rng.uniform(0.1, 1, 5))
        return Shaking(
            time_step=rng.uniform(0.05, 0.5) / circular,
            load_factors=np.sin(phases[:, :2]),
            load_patterns=np.asarray(self.model.nodal_loads),
            ground=np.sin(phases[:, 2:]) * (rng.random(3) < 0.8),
            initial_displacements=start[0],
            initial_velocities=start[1] * circular,
            rayleigh=rng.uniform(0, 0.1, 2) * [circular, 1 / circular] * rng.integers(2, size=2),
        )

    def _holds(self, shaking: Shaking) -> bool:
        return self.structure.holds(shaking.load_patterns.reshape(2, -1))

    def _history(self, shaking: Shaking, **method: Any) -> Any:
        return sx.history(
            self.model,
            steps=STEPS,
            displacements=[(node, node % 6) for node in range(len(self.model.fixed))],
            stresses=[(name, -1, 0) for name in self.model.groups],
            every=2,
            fields=True,
            **shaking._asdict() | method | self.common,
        )

    def _motions(self, found: Any, motion: Any) -> tuple[Results, Results]:
        nodes = np.arange(len(self.model.fixed))
        recorded, stresses = (
            motion[0, 1:][:, 6 * nodes + nodes % 6],
            self.structure.stresses(motion[0]),
        )
        expected = dict(zip(("displacements", "velocities", "accelerations"), motion, strict=True))
        expected = {name: values[2::2] for name, values in (expected | stresses).items()}
        expected |= {
            "recorded displacements": recorded[1::2],
            "recorded stresses": np.column_stack([s[2::2, -1, 0] for s in stresses.values()]),
            "peaks": np.abs(recorded).max(axis=0),
        }
        return _named(found.fields) | {
            "recorded displacements": found.displacements,
            "recorded stresses": found.stresses,
            "peaks": found.displacement_histories.peak,
        }, expected

    def _judge(
        self,
        analysis: str,
        run: Callable[[], Any],
        both: Callable[[Any], tuple[Results, Results]],
        required: set[str],
        allowed: frozenset[str] | set[str] = frozenset(),
        firmness: float | None = None,
    ) -> Outcome:
        """The package must refuse for a `required` reason, and may for an `allowed` one."""
        firmness = self.firmness if firmness is None else firmness
        try:
            with warnings.catch_warnings(action="ignore", category=sx.AnalysisWarning):
                self.answers[analysis] = run()
        except (sx.AnalysisError, sx.ModelError) as error:
            true = required | allowed | ({"mechanism"} if firmness < 1e-13 else set())
            for reason in sorted(true):
                if re.search(_REASONS[reason], str(error)):
                    return Outcome(analysis, f"refused: {reason}")
            return Outcome(analysis, "disagrees", f"the reference does not confirm: {error}")
        if required:
            return Outcome(
                analysis, "disagrees", f"answered despite: {', '.join(sorted(required))}"
            )
        errors = differences(*both(jax.device_get(self.answers[analysis])))
        wrong = [name for name in errors if not errors[name] <= TOLERANCE + ROUND_OFF / firmness]
        if not wrong:
            return Outcome(analysis, "agrees")
        worst = max(wrong, key=errors.__getitem__)
        detail = f"{len(wrong)} of {len(errors)} fields differ, {worst} by {errors[worst]:.0e}"
        return Outcome(analysis, "disagrees", detail)


def differences(found: Results, expected: Results) -> dict[str, float]:
    """The largest error of each expected field, over its largest entry.

    A group's stresses may be round-off alone, as inside a rigid floor, so no group's scale is
    less than a thousandth of the largest group's.
    """
    sizes = {name: np.abs(1.0 * value).max() for name, value in expected.items()}
    groups = [name for name in sizes if name[-1].isdigit()]
    least = 1e-3 * max((sizes[name] for name in groups), default=0)
    sizes |= {name: max(sizes[name], least) for name in groups}
    return {
        name: np.abs(1.0 * np.ravel(found[name]) - value.ravel()).max() / (sizes[name] or 1.0)
        for name, value in expected.items()
    }


def _named(result: Any) -> Results:
    return vars(result) | result.stresses


def _reasons(firmness: float, holds: bool = True, enough_masses: bool = True) -> set[str]:
    found = {"mechanism": firmness < 2e-15, "unheld load": not holds}
    return {name for name, true in (found | {"too few masses": not enough_masses}).items() if true}
