"""A model as dense matrices over all six directions of every node, and its constraints."""

import numpy as np

import sap4jax as sx
from tests.reference.elements import elements_of

# A diagonal entry this small beside the largest is the square of a round-off error.
_NOTHING = 1e-24


class Structure:
    """The nodes move by `basis @ q`, and `k` and `m` are the matrices of the unknowns q."""

    def __init__(self, model: sx.Model, mass: str = "lumped") -> None:
        self.fixed = model.fixed.value.ravel()
        self._assemble(model, mass)
        self.links = constraint_matrix(np.asarray(model.coordinates), model.masters.value)
        sizes = np.diag(np.abs(self.links).T @ np.abs(self.stiffness) @ np.abs(self.links))
        self.active = ~self.fixed & (sizes > _NOTHING * sizes.max())
        self.idle = ~self.fixed & ~self.active & (model.masters.value.ravel() < 0)
        self.basis = self.links[:, self.active]
        self.k = self.basis.T @ self.stiffness @ self.basis
        self.m = self.basis.T @ self.mass @ self.basis
        self.translations = np.tile(np.eye(3, 6), len(model.fixed))

    def _assemble(self, model: sx.Model, mass: str) -> None:
        size, multipliers = self.fixed.size, np.asarray(model.load_multipliers)
        cases = len(multipliers)

        def in_cases(per_set: np.ndarray) -> np.ndarray:
            return multipliers @ np.broadcast_to(per_set, (multipliers.shape[1], per_set.shape[1]))

        self.stiffness, self.spring_stiffness = np.zeros((2, size, size))
        self.mass = np.diag(np.ravel(np.asarray(model.nodal_masses)))
        self.loads = np.array(model.nodal_loads).reshape(cases, size)
        self.spring_loads = np.zeros((cases, size))
        self.stress_matrices, self.initial_stresses = {}, {}
        for name, group in model.groups.items():
            elements = list(elements_of(model, group, mass))
            width = max(len(element.stress_matrix) for element in elements)
            self.stress_matrices[name] = matrices = np.zeros((len(group), width, size))
            self.initial_stresses[name] = initial = np.zeros((cases, len(group), width))
            for row, element in enumerate(elements):
                pick, count = np.eye(size)[element.unknowns], len(element.stress_matrix)
                stiffness, loads = pick.T @ element.stiffness @ pick, in_cases(element.loads) @ pick
                self.stiffness += stiffness
                self.loads += loads
                self.mass += pick.T @ element.mass @ pick
                matrices[row, :count] = element.stress_matrix @ pick
                initial[:, row, :count] = in_cases(element.initial_stresses)
                if isinstance(group, sx.Boundary):
                    self.spring_stiffness += stiffness
                    self.spring_loads += loads

    def stresses(self, motions: np.ndarray) -> dict[str, np.ndarray]:
        """The stresses that each row of `motions` alone causes."""
        return {
            name: np.einsum("ecn,kn->kec", matrices, motions)
            for name, matrices in self.stress_matrices.items()
        }

    def on_supports(self, forces: np.ndarray) -> np.ndarray:
        return forces @ self.links * self.fixed

    def holds(self, loads: np.ndarray) -> bool:
        """Whether an element or a support takes every part of `loads`."""
        loose = np.abs(loads @ self.links * self.idle)
        return bool(loose.max() <= 1e-12 * np.abs(loads).max())

    def firmness(self, mass_factor: float = 0.0) -> float:
        """The lowest eigenvalue of k + `mass_factor` m, scaled to a unit diagonal."""
        return float(scaled_eigenvalues(self.k + mass_factor * self.m)[0])

    def mass_rank(self) -> int:
        return int(np.sum(scaled_eigenvalues(self.m) > 1e-12))


def constraint_matrix(coordinates: np.ndarray, masters: np.ndarray) -> np.ndarray:
    """The motion of every direction, per unit motion of each that is not a slave."""
    follows = np.zeros((masters.size, masters.size))
    for node, direction in np.argwhere(masters >= 0):
        master = masters[node, direction]
        rigid = np.eye(6)
        rigid[:3, 3:] = np.cross(np.eye(3), coordinates[node] - coordinates[master]).T
        follows[6 * node + direction, 6 * master : 6 * master + 6] = rigid[direction]
    matrix = step = np.diag(1.0 * (masters.ravel() < 0))
    while (step := follows @ step).any():
        matrix = matrix + step
    return matrix


def scaled_eigenvalues(matrix: np.ndarray) -> np.ndarray:
    diagonal = np.diag(matrix)
    scale = np.sqrt(np.where(diagonal > 0, diagonal, 1.0))
    return np.linalg.eigvalsh(matrix / np.outer(scale, scale))
