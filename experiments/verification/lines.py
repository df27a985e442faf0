"""Trusses, beams, springs and pipes, static and dynamic."""

from pathlib import Path
from typing import Any

import numpy as np

import sap4jax as sx
from experiments.verification.row import Row

DECKS = Path(__file__).parents[2] / "tests" / "decks"

_THEORY = "Closed form"
_OPTIMUM = "Active limit of the published optimum"
_NRC = "NUREG/CR-1677, volume 1"

# For each problem: its first three frequencies, the index of a node and direction, and its motion.
_PIPING = {
    1: ((28.53, 55.77, 81.5), (3, 2), 0.0174471),
    3: ((9.36, 12.71, 15.38), (8, 2), 0.166289),
    5: ((4.036, 4.257, 9.116), (6, 0), 0.0976006),
}


def run_deck(name: str, *, shell: str = "classic", **options: Any) -> Any:
    return sx.read_deck(DECKS / f"{name}.dat", shell=shell)[0].run(**options)


def frequency_rows(problem: str, source: str, references: Any, result: Any) -> list[Row]:
    pairs = zip(references, np.asarray(result.frequencies), strict=False)
    return [Row(problem, f"frequency {k}", source, *pair) for k, pair in enumerate(pairs, 1)]


def rows() -> list[Row]:
    return [*_trusses(), *_sprung_cantilever(), *_hovgaard(), *_frame(), *_step(), *_piping()]


def _trusses() -> list[Row]:
    ten, tower = run_deck("truss-10-bar"), run_deck("truss-72-bar")
    return [
        Row("10-bar truss", "Y of node 1", _OPTIMUM, -2.0, ten.displacements[0, 0, 1]),
        Row("10-bar truss", "stress in bar 5", _OPTIMUM, 25.0, ten.stresses["truss1"][0, 4, 0]),
        Row("72-bar truss", "X of node 1", _OPTIMUM, 0.25, tower.displacements[0, 0, 0]),
        Row("72-bar truss", "stress in bar 1", _OPTIMUM, -25.0, tower.stresses["truss1"][1, 0, 0]),
    ]


def _sprung_cantilever() -> list[Row]:
    """A shear-deformable beam whose tip is pulled sideways through a spring."""
    length, modulus, inertia, shear_area, stiffness, pull = 4.0, 1000.0, 0.5, 0.8, 30.0, 0.1
    beam = sx.Beam(
        [[0, 1]],
        area=1.0,
        inertia_2=inertia,
        inertia_3=inertia,
        torsion_constant=1.0,
        shear_area_2=shear_area,
        youngs_modulus=modulus,
        poissons_ratio=0.25,
    )
    spring = sx.Boundary([1], direction=[0, 1, 0], stiffness=stiffness, displacement=pull)
    result = sx.static(sx.Model([[0, 0, 0], [length, 0, 0]], [beam, spring], fixed=[True, False]))
    flexibility = length**3 / (3 * modulus * inertia) + length / (modulus / 2.5 * shear_area)
    force, problem = pull / (flexibility + 1 / stiffness), "Timoshenko cantilever on a moved spring"
    tip, held = float(result.displacements[0, 1, 1]), float(result.stresses["boundary2"][0, 0, 0])
    return [
        Row(problem, "tip deflection", _THEORY, force * flexibility, tip),
        Row(problem, "spring force", _THEORY, -force, held),
    ]


def _hovgaard() -> list[Row]:
    result, problem, source = run_deck("pipe-hovgaard"), "Hovgaard's bend", "Code_Aster SSLL101"
    return [
        Row(problem, "Z of node 9, case 1", source, -4.977e-4, result.displacements[0, 8, 2]),
        Row(problem, "Z reaction at node 1, case 2", source, 2273.0, result.reactions[1, 0, 2]),
        Row(problem, "Z of node 5, case 3", source, 0.019723, result.displacements[2, 4, 2]),
        Row(problem, "RX reaction at node 1, case 3", source, -14712.0, result.reactions[2, 0, 3]),
    ]


def _frame() -> list[Row]:
    frequencies = np.sqrt([0.589541, 5.52695, 16.5878]) / (2 * np.pi)
    result = run_deck("beam-modal-bathe-wilson")
    return frequency_rows("Plane frame", "Bathe and Wilson (1972)", frequencies, result)


def _step() -> list[Row]:
    """A mass on a spring with a period of one, under a sudden force worth a unit deflection."""
    stiffness, damping, steps = 4 * np.pi**2, 0.05, 100
    model = sx.Model(
        [[0, 0, 0], [1, 0, 0]],
        sx.Truss([[0, 1]], area=1.0, youngs_modulus=stiffness),
        fixed=[True, False],
        nodal_masses=[1, 0, 0, 0, 0, 0],
        nodal_loads=[[0] * 6, [stiffness, 0, 0, 0, 0, 0]],
    )
    peak = 1 + np.exp(-np.pi * damping / np.sqrt(1 - damping**2))
    common: dict[str, Any] = {"load_factors": np.ones((steps + 1, 1)), "displacements": [(1, 0)]}
    methods: dict[str, dict[str, Any]] = {
        "Newmark": {"rayleigh": (4 * np.pi * damping, 0.0)},
        "by modes": {"modes": 1, "damping": damping},
    }
    results = {
        name: sx.history(model, 1 / steps, steps, **common, **options).displacement_histories
        for name, options in methods.items()
    }
    problem = "Step load, 5% damping, 100 steps a period"
    return [
        Row(problem, f"peak, {name}", _THEORY, peak, float(r.peak[0]))
        for name, r in results.items()
    ]


def _piping() -> list[Row]:
    found = []
    for number, (frequencies, (node, direction), motion) in _PIPING.items():
        problem = f"Piping problem {number}"
        result = run_deck(f"pipe-spectrum-nureg{number}", directions="srss")
        quantity = f"{'XYZ'[direction]} of node {node + 1}, by spectrum"
        found += frequency_rows(problem, _NRC, frequencies, result)
        found.append(Row(problem, quantity, _NRC, motion, result.displacements[node, direction]))
    return found
