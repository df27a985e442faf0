"""The inputs of the elements that have one type and one section, in one step."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np

from sap4jax.cells import shape_name
from sap4jax.elements.base import ElementGroup
from sap4jax.elements.beam import Beam
from sap4jax.elements.boundary import Boundary
from sap4jax.elements.curved_shell import CurvedShell
from sap4jax.elements.hexahedron import Hexahedron
from sap4jax.elements.point_mass import PointMass
from sap4jax.elements.quadrilateral import Quadrilateral
from sap4jax.elements.shell import Shell
from sap4jax.elements.spring import Spring
from sap4jax.elements.tetrahedron import Tetrahedron
from sap4jax.elements.triangle import Triangle
from sap4jax.elements.truss import Truss
from sap4jax.elements.wedge import Wedge
from sap4jax.readers.indices import members_by_key
from sap4jax.readers.keywords.mesh import axes
from sap4jax.readers.keywords.mesh.element_types import ElementType
from sap4jax.readers.keywords.model_data import ModelData, materials
from sap4jax.readers.keywords.model_data.materials import Material, Orientation
from sap4jax.readers.keywords.model_data.sections import SectionData
from sap4jax.readers.keywords.model_data.surfaces import FIRST_EDGE
from sap4jax.readers.keywords.steps import StepLoads

_CONTINUA: dict[str, type[ElementGroup]] = {
    "tetra": Tetrahedron,
    "wedge": Wedge,
    "hexahedron": Hexahedron,
    "triangle": Triangle,
    "quad": Quadrilateral,
}
_STATES = {"CPS": "plane_stress", "CPE": "plane_strain", "CAX": "axisymmetric"}
# An axis within this angle of a shell's normal gives no direction on it.
_STEEP = np.radians(0.1)


class Conditions(NamedTuple):
    cases: list[StepLoads]
    temperatures: np.ndarray
    """Those of the last case, or at which the materials are taken."""
    initial: np.ndarray
    is_thermal: bool
    """Whether any step of the file changes a temperature."""


@dataclasses.dataclass(eq=False)
class ElementBatch:
    """Some elements, and the class and the arguments that will make them a group."""

    kind: ElementType
    section: SectionData
    rows: np.ndarray
    nodes: np.ndarray
    structure: ModelData
    conditions: Conditions
    make: type[ElementGroup] = Truss
    options: dict[str, Any] = dataclasses.field(default_factory=dict)
    inputs: dict[str, np.ndarray] = dataclasses.field(default_factory=dict)
    """Each has a row for each element."""
    loads: dict[str, np.ndarray] = dataclasses.field(default_factory=dict)
    """Each is (elements, cases, components)."""
    names: dict[str, str] = dataclasses.field(default_factory=dict)
    """The file's name for each input that has one."""

    @property
    def points(self) -> np.ndarray:
        """The coordinates of all the model's nodes."""
        return self.structure.mesh.coordinates

    @property
    def material(self) -> Material:
        assert self.section.material is not None
        return self.section.material

    def give(self, owner: str = "", **values: Any) -> None:
        """Inputs that all the elements share, under the name of a material or a section."""
        for name, value in values.items():
            repeated = np.broadcast_to(value, (len(self.rows), *np.shape(value)))
            self.give_each(owner, **{name: repeated})

    def give_each(self, owner: str = "", **values: np.ndarray) -> None:
        self.inputs |= values
        if owner:
            self.names |= {name: f"{owner}.{name}" for name in values}

    def load(self, field: str) -> np.ndarray:
        cases = self.conditions.cases
        return np.stack([getattr(case.distributed, field)[self.rows] for case in cases], axis=1)

    def mean(self, values: np.ndarray) -> np.ndarray:
        """Over each element's nodes. Equal values give exactly that value."""
        first = values[self.nodes[:, 0]]
        return first + (values[self.nodes] - first[:, None]).mean(axis=1)


def batches_of(structure: ModelData, conditions: Conditions) -> list[ElementBatch]:
    mesh, batches = structure.mesh, []
    for section in structure.sections:
        for index, some in members_by_key(mesh.kinds[section.rows]):
            kind, rows = mesh.types[index], section.rows[some]
            nodes = mesh.connectivity[rows, : kind.nodes]
            if kind.cell == "line3":  # two straight beams, which meet at the middle node
                rows, nodes = rows.repeat(2), nodes[:, [0, 1, 1, 2]].reshape(-1, 2)
            batch = ElementBatch(kind, section, rows, nodes, structure, conditions)
            _FAMILIES[kind.family](batch)
            if kind.family != "spring":
                _add_mass(batch)
            batches.append(batch)
    return batches


def _add_mass(batch: ElementBatch) -> None:
    fields = {"body_acceleration": "accelerations", "spin": "spins", "spin_centre": "centres"}
    batch.loads |= {name: batch.load(field) for name, field in fields.items()}
    if batch.section.material is None:
        return
    batch.loads["body_force"] = batch.load("body_forces")
    if batch.material.density is None:
        batch.give(batch.material.name, mass_density=0.0)
    else:
        temperatures = batch.mean(batch.conditions.temperatures[:, 0])
        batch.give_each(batch.material.name, **batch.material.density.at(temperatures))


def _continuum(batch: ElementBatch) -> None:
    kind, conditions, material = batch.kind, batch.conditions, batch.material
    batch.make = _CONTINUA[shape_name(kind.cell)]
    batch.options = {"coarse_mass": True, "allow_folds": True}
    if kind.name.endswith("R") or batch.make is Wedge:
        batch.options["integration"] = "reduced"
    if kind.name == "C3D8I":
        batch.options["incompatible_modes"] = True
    if kind.family == "plane":
        batch.options |= {"state": _STATES[kind.name[:3]], "plane": "xy"}
        if not kind.name.startswith("CAX"):
            batch.give(batch.section.name, thickness=batch.section.size)
    batch.loads["pressure"] = batch.load("pressures")[..., : kind.sides]

    table = materials.one_table(material, conditions.is_thermal)
    batch.give(material.name, **table.constants)
    if "youngs_modulus_2" in table.constants:
        batch.options["major_ratios"] = True
    if table.varies:
        batch.give(table_temperatures=table.temperatures)
    if conditions.is_thermal:
        if material.expansion is None:
            batch.give(material.name, thermal_expansion=0 * table.temperatures)
        if np.ptp(conditions.initial[:, 0]):
            batch.give_each(initial_temperatures=conditions.initial[batch.nodes, 0])
        else:
            batch.give(reference_temperature=conditions.initial[0, 0])
        if table.varies:
            batch.give(expansion_origin=material.zero)
    is_directed = set(table.constants) - {"youngs_modulus", "poissons_ratio", "thermal_expansion"}
    if batch.section.orientation is not None and is_directed:
        system = batch.section.orientation.system
        if system.centre is None:
            batch.give(material_axes=(system.turn @ system.axes)[:2])
        else:
            batch.give(cylinder_axis=system.two_points(), material_axes=system.turn[:2])


def _at_mean_temperature(batch: ElementBatch) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """The elastic constants and (elements, 6) expansions. This sets `reference_temperature` too."""
    now = batch.mean(batch.conditions.temperatures[:, 0])
    initial = batch.mean(batch.conditions.initial[:, 0])
    assert batch.material.elastic is not None
    if batch.conditions.is_thermal:
        batch.give_each(reference_temperature=initial)
    return batch.material.elastic.at(now), materials.mean_expansions(batch.material, initial, now)


def _gradients(batch: ElementBatch) -> np.ndarray:
    """(elements, 2), along a shell's normal or a beam's direction 2, then direction 1."""
    return batch.mean(batch.conditions.temperatures - batch.conditions.initial)[:, 1:]


def _shell(batch: ElementBatch) -> None:
    section, material = batch.section, batch.material
    batch.make = Shell if batch.kind.nodes == batch.kind.corners else CurvedShell
    batch.options["follower_pressure"] = batch.structure.abaqus
    batch.give(section.name, thickness=section.size)
    if section.offset:
        batch.give(section.name, offset=section.offset)
    constants, expansions = _at_mean_temperature(batch)
    batch.give_each(material.name, **materials.in_plane_stress(constants))
    if batch.conditions.is_thermal:
        # These are xx, yy and xy. If the material's `thermal_expansion` named them, one new number
        # for it would shear the shell too. So they have a name of their own.
        batch.give_each(thermal_expansion=expansions[:, [0, 1, 3]] * [1, 1, 2])
        batch.names["thermal_expansion"] = f"{material.name}.shell_expansions"
        batch.give_each(temperature_gradient=_gradients(batch)[:, 0])
    if section.orientation is not None or not material.is_isotropic:
        batch.give_each(orientation=_first_axes(batch))
    pressures = batch.load("pressures")
    across = pressures[..., :1] - pressures[..., 1:FIRST_EDGE]  # on the bottom, less on the top
    batch.loads["shell_pressure"] = np.concatenate([across, pressures[..., FIRST_EDGE:]], axis=2)


def _first_axes(batch: ElementBatch) -> np.ndarray:
    """What is projected on a shell to give its local x."""
    system, normal = batch.section.orientation or Orientation(axes.CoordinateSystem())
    corners = batch.points[batch.nodes[:, : batch.kind.corners]]
    normals = np.cross(corners[:, 2] - corners[:, 0], corners[:, -1] - corners[:, 1])
    local = system.at(batch.mean(batch.points))
    first, second = local[:, (normal + 1) % 3], local[:, normal]
    is_steep = axes.length(np.cross(first, normals)) < _STEEP * axes.length(normals)
    return np.where(is_steep[:, None], second, first)


def _member(batch: ElementBatch, *names: str) -> None:
    constants, expansions = _at_mean_temperature(batch)
    batch.give_each(batch.material.name, **{name: constants[name] for name in names})
    if batch.conditions.is_thermal:
        batch.give_each(batch.material.name, thermal_expansion=expansions[:, 0])


def _truss(batch: ElementBatch) -> None:
    batch.make = Truss
    batch.give(batch.section.name, area=batch.section.size)
    _member(batch, "youngs_modulus")


def _beam(batch: ElementBatch) -> None:
    profile, direction = batch.section.profile, batch.section.direction
    assert profile is not None and direction is not None
    batch.make, batch.options = Beam, {"shape": profile.shape}
    batch.give(batch.section.name, **profile.sizes)
    _member(batch, "youngs_modulus", "poissons_ratio")
    if batch.kind.name == "B33":
        batch.give(shear_area_2=0.0, shear_area_3=0.0)
    elif not profile.shape:  # all of a general section's area takes shear, as in Abaqus
        batch.give(shear_area_2=profile.sizes["area"], shear_area_3=profile.sizes["area"])
        batch.names |= dict.fromkeys(("shear_area_2", "shear_area_3"), batch.names["area"])
    if any(profile.offset):
        batch.give(section_offset=profile.offset)

    chords = np.diff(batch.points[batch.nodes], axis=1)[:, 0]
    second = np.cross(chords, direction)
    across = np.stack([np.cross(second, chords), second], axis=1)
    across /= np.maximum(axes.length(across), np.finfo(float).tiny)[..., None]
    is_turned = profile.shape == "i_shape"  # its web lies along direction 2
    batch.give_each(orientation=across[:, int(is_turned)])
    forces = batch.load("pressures")
    batch.loads["line_loads"] = forces[..., :2] @ across + forces[..., 2:5]
    gradients = _gradients(batch) * [1, -1] if is_turned else _gradients(batch)[:, ::-1]
    batch.loads["temperature_gradient"] = gradients[:, None] * last_case(batch.conditions)[:, None]


def last_case(conditions: Conditions) -> np.ndarray:
    """(cases,), one for the case that has the temperatures."""
    return np.eye(len(conditions.cases))[-1]


def _mass(batch: ElementBatch) -> None:
    batch.make = PointMass
    batch.give(batch.section.name, mass=batch.section.size)


def _spring(batch: ElementBatch) -> None:
    section, is_grounded = batch.section, batch.kind.nodes == 1
    batch.make = Boundary if is_grounded else Spring
    name = "stiffness"
    if section.freedom is not None:
        turns, axis = divmod(section.freedom, 3)
        system = section.orientation.system if section.orientation else axes.CoordinateSystem()
        batch.give_each(direction=system.at(batch.points[batch.nodes[:, 0]])[:, axis])
        if is_grounded:
            batch.give(translational=not turns, rotational=bool(turns))
        elif turns:
            name = "rotational_stiffness"
    batch.give("", **{name: section.size})
    batch.names[name] = f"{section.name}.stiffness"


_FAMILIES = {
    "solid": _continuum,
    "plane": _continuum,
    "shell": _shell,
    "beam": _beam,
    "truss": _truss,
    "mass": _mass,
    "spring": _spring,
}
