"""The problems of `sap4jax selftest`. Each response is a known function of Young's modulus."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np

import sap4jax as sx

_MODULUS = 3.0
_STEP = 0.05


class Comparison(NamedTuple):
    computed: Callable[[Any], Any]
    exact: Callable[[Any], Any]
    gradient: bool = True
    designs: int = 1

    def error(self) -> float:
        """The largest relative error of the response and its derivative."""
        if not self.gradient:  # outside `jit`, as the commands call an analysis
            return float(abs(self.computed(_MODULUS) / self.exact(_MODULUS) - 1))
        function, moduli = jax.value_and_grad(self.computed), np.array(_MODULUS)
        if self.designs > 1:
            function, moduli = jax.vmap(function), np.linspace(1, 2, self.designs)
        # f(x + ih) = f(x) + ih f'(x) + O(h^2), which gives the derivative to every digit.
        exact = self.exact(moduli + 1e-20j)
        ratios = np.divide(jax.jit(function)(moduli), [exact.real, exact.imag / 1e-20])
        return float(np.max(np.abs(ratios - 1)))


def comparisons() -> dict[str, Comparison]:
    found = {
        "static, a beam, without jit": Comparison(_deflection, lambda e: 1 / (3 * e), False),
        "static, 256 designs under vmap": Comparison(_stretch, lambda e: 4 / e, designs=256),
        "modal": Comparison(_lowest_omega, _omega),
        "buckling": Comparison(_buckling, lambda e: e),  # P = k L
        "P-delta": Comparison(_sway, lambda e: 1 / (e - 1)),  # H / (k - P / L)
        "direct history": Comparison(_vibration, _newmark),
        "modal history": Comparison(
            partial(_vibration, modes=1), lambda e: np.cos(_omega(e) * 20 * _STEP)
        ),
        "spectrum": Comparison(_spectrum, _peak),
    }
    # An adjoint is one more solve of the same kind, so one solver's gradient stands for all.
    for solver in ("auto", "device", "multigrid"):
        block = Comparison(partial(_block, solver=solver), lambda e: 1 / e, solver == "auto")
        found[f"static, a solid, solver={solver}"] = block
    large = {"count": 1000}  # too many unknowns for the dense solver
    return found | {
        "modal, 1,000 unknowns, without jit": Comparison(
            partial(_lowest_omega, **large), partial(_omega, **large), gradient=False
        ),
        "history of 5,000 steps, without jit": Comparison(
            partial(_vibration, steps=5000, **large),
            partial(_newmark, steps=5000, **large),
            gradient=False,
        ),
    }


def _chain(modulus: Any, count: int = 4) -> sx.Model:
    """Unit masses along X, joined by springs of stiffness E, with a unit force on the last."""
    nodes = np.arange(count + 1)
    coordinates, connectivity = np.outer(nodes, [1, 0, 0]), np.column_stack([nodes[:-1], nodes[1:]])
    masses, loads = np.zeros((2, count + 1, 6))
    masses[1:, 0] = loads[-1, 0] = 1
    bars = sx.Truss(connectivity, area=1.0, youngs_modulus=modulus)
    return sx.Model(coordinates, bars, fixed=masses == 0, nodal_loads=loads, nodal_masses=masses)


def _mode(count: int = 4) -> np.ndarray:
    """The chain's first mode, with 1 at its end."""
    shape = np.sin(np.arange(count + 1) * np.pi / (2 * count + 1))
    return shape / shape[-1]


def _omega(modulus: Any, count: int = 4) -> Any:
    return 2 * np.sqrt(modulus) * np.sin(np.pi / (4 * count + 2))


def _stretch(modulus: Any) -> Any:
    return sx.static(_chain(modulus)).displacements[0, -1, 0]


def _lowest_omega(modulus: Any, count: int = 4) -> Any:
    return 2 * np.pi * sx.modal(_chain(modulus, count), 1).frequencies[0]


def _vibration(modulus: Any, count: int = 4, steps: int = 20, modes: int | None = None) -> Any:
    """Where the chain's end is, after it was let go from its first mode."""
    model, start = _chain(modulus, count), np.outer(_mode(count), np.eye(6)[0])
    result = sx.history(
        model, _STEP, steps, initial_displacements=start, modes=modes, displacements=[(count, 0)]
    )
    return result.displacements[-1, 0]


def _newmark(modulus: Any, count: int = 4, steps: int = 20) -> Any:
    """The trapezoidal rule keeps the amplitude, and turns by 2 atan(omega dt / 2) in each step."""
    return np.cos(steps * 2 * np.arctan(_omega(modulus, count) * _STEP / 2))


def _spectrum(modulus: Any) -> Any:
    return sx.spectrum(_chain(modulus), [0.0, 100.0], [1.0, 1.0], modes=1).displacements[-1, 0]


def _peak(modulus: Any) -> Any:
    """The participation factor times the spectral displacement, for a unit acceleration."""
    return _mode().sum() / (_mode() @ _mode()) / _omega(modulus) ** 2


def _strut(modulus: Any, lateral: float) -> sx.Model:
    """A stiff, pinned bar of unit length under a unit thrust, whose top is held by two springs.

    Their stiffness is E together. One is pushed as the other is pulled, so their forces add none.
    """
    coordinates = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [1, -1, 0]]
    bars = sx.Truss([[0, 1], [1, 2], [1, 3]], area=[1e3, 0.5, 0.5], youngs_modulus=modulus)
    fixed, loads = np.ones((4, 6), bool), np.zeros((4, 6))
    fixed[1, :2], loads[1, :2] = False, (-1, lateral)
    return sx.Model(coordinates, bars, fixed=fixed, nodal_loads=loads)


def _buckling(modulus: Any) -> Any:
    return sx.buckling(_strut(modulus, 0.0), 1).factors[0]


def _sway(modulus: Any) -> Any:
    return sx.p_delta(_strut(modulus, 1.0)).displacements[0, 1, 1]


def _deflection(modulus: Any) -> Any:
    """Of a cantilever with L = I = 1, under a unit force at its tip: F L^3 / 3 E I."""
    section: dict[str, Any] = dict.fromkeys(("inertia_2", "inertia_3", "torsion_constant"), 1.0)
    beam = sx.Beam([[0, 1]], area=1.0, youngs_modulus=modulus, poissons_ratio=0.3, **section)
    loads = np.outer([0, 1], np.eye(6)[1])
    model = sx.Model([[0, 0, 0], [1, 0, 0]], beam, fixed=[True, False], nodal_loads=loads)
    return sx.static(model).displacements[0, 1, 1]


def _block(modulus: Any, solver: str) -> Any:
    """The stretch of a unit cube of 1,344 unknowns on three planes of symmetry, in unit tension."""
    side = 7
    numbers = np.arange((side + 1) ** 3).reshape(3 * [side + 1])
    coordinates = np.indices(numbers.shape).reshape(3, -1).T / side
    corners = [(i, j, k) for k in (0, 1) for i, j in ((0, 0), (1, 0), (1, 1), (0, 1))]
    cells = numbers[:-1, :-1, :-1].reshape(-1, 1) + [numbers[corner] for corner in corners]
    fixed, loads = np.ones((numbers.size, 6), bool), np.zeros((numbers.size, 6))
    fixed[:, :3] = coordinates == 0
    widths = np.r_[0.5, np.ones(side - 1), 0.5] / side  # of the face, that each node carries
    loads[numbers[-1], 0] = np.outer(widths, widths)
    solid = sx.Hexahedron(cells, youngs_modulus=modulus, poissons_ratio=0.3)
    model = sx.Model(coordinates, solid, fixed=fixed, nodal_loads=loads)
    return sx.static(model, solver=solver).displacements[0, -1, 0]
