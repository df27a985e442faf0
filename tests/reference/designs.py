"""Random values and geometry for a topology. Zeros among them change what is live or has mass."""

import warnings
from typing import Any

import numpy as np

import sap4jax as sx
from tests.reference.structure import Structure
from tests.reference.topologies import Topology

_BUILDERS: dict[str, Any] = {
    "truss": sx.Truss,
    "beam": sx.Beam,
    "membrane": sx.Membrane,
    "plane": sx.Plane,
    "brick": sx.Brick,
    "shell": sx.Shell.isotropic,
    "solid": sx.Solid,
    "pipe": sx.Pipe,
}
_HEATED = {"thermal_expansion": 1e-4, "reference_temperature": 5.0}
_CONTINUUM = {"poissons_ratio": 0.2, "mass_density": 0.3, "weight_density": 0.2, **_HEATED}
_SHEET = {"thickness": 0.2, "pressure": 0.5, **_CONTINUUM}

# Each element takes these times a factor of its own.
_TYPICAL = {
    "truss": {"area": 0.2, "mass_density": 0.8, "weight_density": 0.5, **_HEATED},
    "beam": {
        "area": 0.3,
        "inertia_2": 0.03,
        "inertia_3": 0.05,
        "torsion_constant": 0.04,
        "shear_area_2": 0.2,
        "poissons_ratio": 0.2,
        "mass_density": 0.8,
        "weight_density": 0.5,
    },
    "membrane": _SHEET,
    "plane": _SHEET,
    "brick": _CONTINUUM,
    "solid": _CONTINUUM,
    "shell": {
        "thickness": 0.25,
        "poissons_ratio": 0.2,
        "thermal_expansion": 1e-4,
        "mass_density": 0.5,
        "pressure": 0.3,
        "temperature_change": 8.0,
        "temperature_gradient": 9.0,
    },
    "pipe": {
        "outer_diameter": 0.9,
        "wall_thickness": 0.12,
        "poissons_ratio": 0.2,
        "bend_radius": 3.0,
        "pressure": 0.5,
        "mass_per_length": 0.2,
        "weight_per_length": 0.1,
        **_HEATED,
    },
}


def design(topology: Topology, seed: int, mass: str = "lumped") -> tuple[sx.Model, Structure]:
    """A model and its reference. A few have a mechanism, an unheld load or too few masses."""
    rng = np.random.default_rng([topology.seed, seed])
    coordinates = _coordinates(topology, rng)
    count, dense = len(coordinates), rng.random() < 0.6
    groups = [_group(kind, inputs, coordinates, dense, rng) for kind, inputs in topology.groups]
    masses = rng.uniform(0.2, 2, (count, 6)) * (rng.random((count, 6)) < rng.choice([0.3, 0.7, 1]))
    masses *= rng.random((count, 1)) < rng.choice([0, 0.5, 1] if dense else [0.15, 0.5, 1])
    # Random inputs look like slips, such as gravity on a group that has no density.
    with warnings.catch_warnings(action="ignore", category=sx.AnalysisWarning):
        model = sx.Model(
            coordinates,
            [*groups, _springs(topology, rng)],
            fixed=topology.fixed,
            masters=topology.masters,
            nodal_masses=masses,
            temperatures=rng.uniform(0, 30, count),
            load_multipliers=rng.normal(size=(2, 2)),
        )
    structure = Structure(model, mass)
    held = ~structure.links[:, structure.idle].any(axis=1) | (rng.random() < 0.03)
    loads = rng.normal(size=(2, 6 * count)) * held
    structure.loads += loads
    return model.update({"nodal_loads": loads.reshape(2, count, 6)}), structure


def _coordinates(topology: Topology, rng: np.random.Generator) -> np.ndarray:
    jitter = rng.choice([0.0, 0.15], p=[0.25, 0.75]) * rng.uniform(-1, 1, (len(topology.places), 3))
    coordinates = topology.places + jitter + rng.choice([0, 3]) * rng.normal(size=3)
    for nodes, axis, share in topology.flats:
        if rng.random() < share:
            coordinates[nodes, axis] = coordinates[nodes[0], axis]
    return coordinates


def _group(
    kind: str, inputs: dict[str, Any], places: np.ndarray, dense: bool, rng: np.random.Generator
) -> Any:
    cells = np.array(inputs["connectivity"])
    count = len(cells)
    typical = _TYPICAL[kind] | {"youngs_modulus": 1000 * 10 ** rng.uniform(-1, 1)}
    values = {name: value * rng.uniform(0.7, 1.4, count) for name, value in typical.items()}
    values["mass_per_length" if kind == "pipe" else "mass_density"] *= dense * (
        rng.random(count) < 0.85
    )
    # A wing holds nothing along X.
    gravity = rng.normal(size=(2, 3)) * [np.ptp(places[cells, 0]) > 1, 1, 1]
    values["acceleration" if kind == "shell" else "gravity"] = gravity
    if kind == "truss":
        values["area"][-1] *= rng.random() < 0.5  # the one bar that is redundant
    if kind in ("beam", "pipe"):
        values["orientation"] = rng.uniform(0.7, 1.3, (count, 3))
    if kind == "beam":
        values["fixed_end_forces"] = rng.normal(size=(count, 2, 12)) * ~inputs["releases"][:, None]
    if kind == "pipe":
        values["third_point"] = places[cells[:, 0]] + rng.uniform(0.7, 1.3, (count, 3))
    return _BUILDERS[kind](**inputs, **values)


def _springs(topology: Topology, rng: np.random.Generator) -> sx.Boundary:
    """Skew springs that settle. Those that no node depends on may have no stiffness."""
    nodes, rotational = np.array(topology.springs).T
    count = len(nodes)
    stiffness = 10 ** rng.uniform(1.5, 4, count)
    stiffness[:3] *= rng.choice([1, 1e3])
    stiffness[3:6] *= rng.random() < 0.6
    stiffness[6:] *= rng.random(count - 6) < 0.5
    axes = np.eye(3)[[0, 1, 2, 0, 1, 2] + [0] * (count - 6)]
    settlements = rng.normal(size=count) / 100 * (rng.random(count) < 0.5)
    return sx.Boundary(
        nodes,
        stiffness=stiffness,
        direction=axes + rng.choice([0, 0.4], p=[0.2, 0.8]) * rng.uniform(-1, 1, (count, 3)),
        translational=1 - rotational,
        rotational=rotational,
        displacement=settlements * (1 - rotational),
        rotation=settlements * rotational,
        motion_factor=rng.normal(size=2),
    )
