"""Ways to describe the same structure anew. Each also says how to bring its motions back."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import numpy as np
from scipy.linalg import block_diag
from scipy.spatial.transform import Rotation

import sap4jax as sx
from sap4jax.arrays import Fixed, replaced
from sap4jax.elements.fields import inputs

# The powers of length, force and time in each input. Nodal fields are dealt with apart.
_DIMENSIONS = {
    (1, 0, 0): "coordinates thickness outer_diameter wall_thickness bend_radius third_point "
    "displacement fluid_level fluid_surface",
    (2, 0, 0): "area shear_area_2 shear_area_3",
    (4, 0, 0): "inertia_2 inertia_3 torsion_constant",
    (-1, 0, 0): "temperature_gradient",
    (-2, 1, 0): "youngs_modulus elasticity pressure",
    (-3, 1, 0): "weight_density fluid_weight_density",
    (-1, 1, 0): "weight_per_length",
    (-4, 1, 2): "mass_density",
    (-2, 1, 2): "mass_per_length",
    (1, 0, -2): "acceleration",
}
_POINTS = ("coordinates", "third_point")
_VECTORS = (*_POINTS, "orientation", "direction", "gravity", "acceleration")


class Change(NamedTuple):
    """New values = old values times these. Nodal fields go by node, then by direction."""

    model: sx.Model
    length: float = 1.0
    force: float = 1.0
    time: float = 1.0
    turn: np.ndarray = np.eye(3)
    nodes: np.ndarray | slice = slice(None)
    """The new index of each old node."""
    reversed: bool = False
    """Whether the groups, and the elements of each, are in reverse order."""

    def old_motions(self, field: np.ndarray) -> np.ndarray:
        return self._back(field / np.repeat([self.length, 1], 3))

    def old_forces(self, field: np.ndarray) -> np.ndarray:
        return self._back(field / np.repeat([1, self.length], 3) / self.force)

    def _back(self, field: np.ndarray) -> np.ndarray:
        return field[..., self.nodes, :] @ block_diag(self.turn, self.turn)


def _edited(model: sx.Model, edit: Callable[[str, np.ndarray], np.ndarray]) -> sx.Model:
    values = jax.device_get(model.parameters())
    return model.update({key: edit(key.split(".")[-1], value) for key, value in values.items()})


def turned(model: sx.Model, rng: np.random.Generator) -> Change:
    """The model's supports, links and nodal masses must not single out an axis."""
    turn = Rotation.from_rotvec(rng.normal(size=3)).as_matrix()

    def edit(name: str, value: np.ndarray) -> np.ndarray:
        if name == "nodal_loads":
            return value @ block_diag(turn, turn).T
        return value @ turn.T if name in _VECTORS else value

    return Change(_edited(model, edit), turn=turn)


def moved(model: sx.Model, rng: np.random.Generator) -> Change:
    shift = 1000 * rng.normal(size=3)
    return Change(_edited(model, lambda name, value: value + shift if name in _POINTS else value))


def rescaled(model: sx.Model, rng: np.random.Generator) -> Change:
    """In other units, as far apart as micrometres and kilometres."""
    length, force, time = units = 10 ** (rng.uniform(-1, 1, 3) * [6, 9, 3])
    factors = {
        name: np.prod(units**powers)
        for powers, names in _DIMENSIONS.items()
        for name in names.split()
    }
    forces = force * np.repeat([1, length], 3)
    rotational = next(g for g in model.elements if isinstance(g, sx.Boundary)).rotational.value
    factors |= {
        "nodal_loads": forces,
        "fixed_end_forces": np.tile(forces, 2),
        "nodal_masses": forces * time**2 / np.repeat([length, 1], 3),
        "stiffness": force * np.where(rotational, length, 1 / length),
    }
    changed = _edited(model, lambda name, value: value * factors.get(name, 1.0))
    return Change(changed, length, force, time)


def disturbed(model: sx.Model, rng: np.random.Generator) -> Change:
    """In the last digits of every input. Those of a vector's zeros are its largest entry's."""

    def edit(name: str, value: np.ndarray) -> np.ndarray:
        size = np.abs(value).max(axis=-1, keepdims=True) if name in _VECTORS else value
        return value + 4e-16 * size * rng.uniform(-1, 1, value.shape)

    return Change(_edited(model, edit))


def renumbered(model: sx.Model, _: np.random.Generator) -> Change:
    """Always in the same way, since each numbering compiles anew."""
    new = np.random.default_rng(0).permutation(len(model.fixed))
    old, index = np.argsort(new), np.append(new, -1)
    groups = []
    for group in model.elements[::-1]:
        fields = {"connectivity": Fixed(index[group.connectivity[::-1]])}
        for name, spec in inputs(group).items():
            if spec.per_element and getattr(group, name) is not None:
                value = np.asarray(getattr(group, name))[::-1]
                value = index[value] if spec.role == "node" else value
                fields[name] = jax.device_put(value) if spec.role == "real" else Fixed(value)
        groups.append(replaced(group, **fields))
    given = jax.device_get(model.parameters())
    changed = sx.Model(
        given["coordinates"][old],
        groups,
        fixed=model.fixed[old],
        masters=index[model.masters[old]],
        nodal_loads=given["nodal_loads"][:, old],
        nodal_masses=given["nodal_masses"][old],
        temperatures=given["temperatures"][old],
        load_multipliers=given["load_multipliers"],
    )
    return Change(changed, nodes=new, reversed=True)
