"""The membrane, plane, brick and solid elements on problems with closed-form answers."""

from typing import Any

import numpy as np

import sap4jax as sx
from experiments.verification.grids import NODES, grid, lame_displacement, pressurised, quarter_ring
from experiments.verification.row import Row

_RATIO = 0.3
_LENGTH, _DEPTH, _WIDTH, _MODULUS = 6.0, 0.2, 0.1, 1e7


def rows() -> list[Row]:
    return [
        *(_tip_deflection(kind) for kind in ("membrane", "brick", "solid")),
        *(_first_frequency(kind) for kind in ("plane", "brick", "solid")),
        *(_bore_displacement(kind) for kind in NODES),
        *_heated_tube(),
    ]


def _cantilever(kind: str, count: int) -> sx.Model:
    """Along Y, one element deep and wide, with a unit load along Z at the tip."""
    nodes = NODES[kind]
    mesh = grid(
        (count, 1, 1)[: nodes.shape[1]],
        nodes,
        lambda along, up, across=0: (_WIDTH * across, _LENGTH * along, _DEPTH * up),
    )
    inputs = {"youngs_modulus": _MODULUS, "poissons_ratio": _RATIO, "mass_density": 1.0}
    if nodes.shape[1] == 2:
        inputs["thickness"] = _WIDTH
    loads, tip = np.zeros((len(mesh.unit), 6)), mesh.unit[:, 0] == 1
    loads[tip, 2] = 1 / tip.sum()
    group = getattr(sx, kind.title())(mesh.cells, **inputs)
    return sx.Model(mesh.coordinates, group, fixed=mesh.unit[:, 0] == 0, nodal_loads=loads)


def _tip_deflection(kind: str) -> Row:
    model = _cantilever(kind, 6)
    found = np.sum(sx.static(model).displacements * model.nodal_loads)
    area, shear_modulus = _DEPTH * _WIDTH, _MODULUS / (2 + 2 * _RATIO)
    exact = 4 * _LENGTH**3 / (_MODULUS * area * _DEPTH**2) + 1.2 * _LENGTH / (shear_modulus * area)
    return Row(f"Cantilever of 6, {kind}", "tip deflection", "Beam theory", exact, float(found))


def _first_frequency(kind: str) -> Row:
    found = sx.modal(_cantilever(kind, 24), 1).frequencies[0]
    thinnest = _DEPTH if kind == "plane" else _WIDTH
    exact = 1.875104**2 / (2 * np.pi * _LENGTH**2) * thinnest * np.sqrt(_MODULUS / 12)
    return Row(f"Cantilever of 24, {kind}", "first frequency", "Beam theory", exact, float(found))


def _bore_displacement(kind: str) -> Row:
    ring = quarter_ring(kind, 4)
    node = np.flatnonzero(~ring.unit.any(axis=1))[0]
    found = sx.static(pressurised(kind, ring, _RATIO)).displacements[0, node, 1]
    exact = lame_displacement(1.0, _RATIO, plane_stress=kind == "membrane")
    problem = f"Pressurised quarter ring 4 x 8, {kind}"
    return Row(problem, "bore displacement", "Lamé's solution", exact, float(found))


def _heated_tube() -> list[Row]:
    """Radii 1 and 2 with held ends: unit pressure, then steady heat flow from a bore at 1."""
    mesh = grid((16, 1), NODES["plane"], lambda across, along: (0, 1 + across, along / 16))
    group = sx.Plane(
        np.roll(mesh.cells, 1, axis=1),
        state="axisymmetric",
        youngs_modulus=1.0,
        poissons_ratio=_RATIO,
        thermal_expansion=1.0,
        pressure=np.arange(16) == 0,
        pressure_factor=[1, 0],
        thermal_factor=[0, 1],
        stress_points=4,
    )
    temperatures = 1 - np.log2(mesh.coordinates[:, 1])
    fixed: Any = [np.arange(6) != 1]
    result = sx.static(sx.Model(mesh.coordinates, group, fixed=fixed, temperatures=temperatures))
    pressed, heated = np.asarray(result.stresses["plane1"])[:, 0, 14].tolist()
    exact = (1 / np.log(2) - 8 / 3) / (2 - 2 * _RATIO)
    problem = "Tube of 16, axisymmetric"
    return [
        Row(problem, "bore hoop stress, pressure", "Lamé's solution", 5 / 3, pressed),
        Row(problem, "bore hoop stress, heat flow", "Thermoelasticity", exact, heated),
    ]
