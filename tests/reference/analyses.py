"""The four analyses as a textbook gives them. Results have the names of the package's fields."""

import itertools
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.signal

from tests.reference.structure import Structure

Results = dict[str, np.ndarray]


class Modes(NamedTuple):
    eigenvalues: np.ndarray
    shapes: np.ndarray
    participation: np.ndarray


class Shaking(NamedTuple):
    """What drives a history, under the names of the package's arguments."""

    time_step: float
    load_factors: np.ndarray
    load_patterns: np.ndarray
    ground: np.ndarray
    initial_displacements: np.ndarray
    initial_velocities: np.ndarray
    rayleigh: np.ndarray

    def forces(self, structure: Structure) -> np.ndarray:
        """The nodal forces at each time, those of the ground's motion included."""
        applied = self.load_factors @ self.load_patterns.reshape(len(self.load_patterns), -1)
        return applied - self.ground @ structure.translations @ structure.mass

    def start(self, structure: Structure) -> np.ndarray:
        """The displacements and velocities of the unknowns at time 0."""
        given = np.stack([self.initial_displacements, self.initial_velocities])
        return given.reshape(2, -1)[:, structure.active]


def static(structure: Structure) -> Results:
    basis, loads = structure.basis, structure.loads
    u = (basis @ np.linalg.solve(structure.k, basis.T @ loads.T)).T
    stresses = structure.stresses(u)
    return {
        "displacements": u,
        "reactions": structure.on_supports(u @ structure.stiffness - loads),
        "spring_reactions": structure.spring_loads - u @ structure.spring_stiffness,
        "loads": loads - structure.spring_loads,
        "active": structure.active,
        **{name: stresses[name] + structure.initial_stresses[name] for name in stresses},
    }


def modal(structure: Structure, count: int) -> Modes:
    """The problem is posed for 1 / eigenvalue, since the mass may be singular."""
    inverses, vectors = scipy.linalg.eigh(structure.m, structure.k)
    inverses, vectors = inverses[::-1][:count], vectors[:, ::-1][:, :count]
    shapes = (structure.basis @ vectors / np.sqrt(inverses)).T
    return Modes(1 / inverses, shapes, shapes @ structure.mass @ structure.translations.T)


def integrate(structure: Structure, shaking: Shaking, integrator: str) -> np.ndarray:
    """The displacements, velocities and accelerations of the nodes: (3, times, directions)."""
    k, m, dt = structure.k, structure.m, shaking.time_step
    c = shaking.rayleigh[0] * m + shaking.rayleigh[1] * k
    forces = shaking.forces(structure) @ structure.basis
    u, v = shaking.start(structure)
    a, heavy = np.zeros(len(k)), np.diag(m) > 0
    if (unbalanced := forces[0] - c @ v - k @ u).any():
        a[heavy] = np.linalg.solve(m[heavy][:, heavy], unbalanced[heavy])

    alpha = -0.1 if integrator == "hht" else 0.0
    theta = 1.4 if integrator == "wilson" else 1.0
    beta = 1 / 6 if integrator == "wilson" else (1 - alpha) ** 2 / 4
    gamma, reach = 0.5 - alpha, theta * dt

    def advanced(state: tuple, final: np.ndarray | float, span: float) -> tuple:
        u, v, a = state
        return (
            u + span * v + span**2 * ((0.5 - beta) * a + beta * final),
            v + span * ((1 - gamma) * a + gamma * final),
            final,
        )

    effective = m + (1 + alpha) * (gamma * reach * c + beta * reach**2 * k)
    states = [(u, v, a)]
    for before, after in itertools.pairwise(forces):
        u, v, a = states[-1]
        coasted, coasting, _ = advanced(states[-1], 0.0, reach)
        ahead = before + theta * (after - before) - c @ coasting - k @ coasted
        final = np.linalg.solve(effective, (1 + alpha) * ahead - alpha * (before - c @ v - k @ u))
        states.append(advanced(states[-1], a + (final - a) / theta, dt))
    return np.swapaxes(states, 0, 1) @ structure.basis.T


def superpose(
    structure: Structure, shaking: Shaking, modes: Modes, damping: np.ndarray
) -> np.ndarray:
    """Like `integrate`, by the exact response of each mode to a piecewise linear load."""
    forces = modes.shapes @ shaking.forces(structure).T
    starts = modes.shapes @ structure.mass @ structure.basis @ shaking.start(structure).T
    times = shaking.time_step * np.arange(forces.shape[1])
    responses = []
    for k, ratio, force, start in zip(modes.eigenvalues, damping, forces, starts, strict=True):
        c = 2 * ratio * np.sqrt(k) + shaking.rayleigh[0] + shaking.rayleigh[1] * k
        oscillator = ([[0, 1], [-k, -c]], [[0], [1]], [[1, 0], [0, 1], [-k, -c]], [[0], [0], [1]])
        responses.append(scipy.signal.lsim(oscillator, force, times, start)[1])
    return np.transpose(responses) @ modes.shapes


def energy_gain(structure: Structure, shaking: Shaking, motion: np.ndarray) -> float:
    """The most energy that `motion` has beyond what it was given, as a share of its largest."""
    (u, v, _), forces = motion, shaking.forces(structure)
    energy = np.sum(u @ structure.stiffness * u + v @ structure.mass * v, axis=1) / 2
    work = np.cumsum(np.sum((forces[1:] + forces[:-1]) / 2 * np.diff(u, axis=0), axis=1))
    return float(np.max(energy[1:] - energy[0] - work) / energy.max()) if energy.any() else 0.0


def spectrum(
    structure: Structure,
    modes: Modes,
    periods: np.ndarray,
    values: np.ndarray,
    *,
    direction: np.ndarray,
    kind: str,
    combine_modes: str,
    combine_directions: str,
    damping: float,
) -> Results:
    eigenvalues, shapes, participation = modes
    circular = np.sqrt(eigenvalues)
    peaks = np.interp(2 * np.pi / circular, periods, values)
    peaks = peaks / eigenvalues if kind == "acceleration" else peaks
    r = circular[:, None] / circular
    correlation = np.eye(len(r))
    if combine_modes == "cqc":
        spread = (1 - r**2) ** 2 + 4 * damping**2 * r * (1 + r) ** 2
        correlation = 8 * damping**2 * (1 + r) * r**1.5 / spread

    def along(vector: np.ndarray, per_mode: np.ndarray) -> np.ndarray:
        each = np.einsum("i,i...->i...", participation @ vector * peaks, per_mode)
        if combine_modes == "absolute":
            return np.abs(each).sum(axis=0)
        return np.sqrt(np.einsum("i...,ij,j...->...", each, correlation, each))

    def combined(per_mode: np.ndarray) -> np.ndarray:
        if combine_directions == "vector":
            return along(direction, per_mode)
        axes = [along(vector, per_mode) for vector in np.diag(direction)]
        return np.linalg.norm(axes, 2 if combine_directions == "srss" else 1, axis=0)

    forces = shapes @ structure.stiffness - eigenvalues[:, None] * shapes @ structure.mass
    per_mode = {"displacements": shapes, "reactions": structure.on_supports(forces)}
    per_mode |= structure.stresses(shapes)
    return {"spectral_displacements": peaks} | {name: combined(x) for name, x in per_mode.items()}
