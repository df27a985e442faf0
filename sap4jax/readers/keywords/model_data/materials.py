"""Materials, their constants in the forms that the elements take, and their orientations."""

import dataclasses
from typing import NamedTuple

import numpy as np

from sap4jax.readers.keywords.findings import Fault, reject
from sap4jax.readers.keywords.mesh import Context, axes
from sap4jax.readers.keywords.mesh.lookup import Named
from sap4jax.readers.keywords.syntax.blocks import KeywordBlock

_PER_LINE = 8
_ENGINEERING = (
    *("youngs_modulus", "youngs_modulus_2", "youngs_modulus_3"),
    *("poissons_ratio", "poissons_ratio_13", "poissons_ratio_23"),
    *("shear_modulus", "shear_modulus_13", "shear_modulus_23"),
)
_EXPANSIONS = tuple(f"thermal_expansion{end}" for end in ("", "_2", "_3", "_12", "_13", "_23"))
# The row and column of each constant, where strains run 11, 22, 33, 12, 23, 31.
_ORDER = (0, 1, 2, 3, 5, 4)
_ANISOTROPIC = [(_ORDER[row], _ORDER[column]) for column in range(6) for row in range(column + 1)]
_MATRICES = {"ORTHO": [*_ANISOTROPIC[:6], (3, 3), (5, 5), (4, 4)], "ANISO": _ANISOTROPIC}
_IN_PLANE = [0, 1, 3]  # 11, 22 and 12


class TemperatureTable(NamedTuple):
    """Constants against temperature. Beyond the table, its end values hold."""

    temperatures: np.ndarray
    constants: dict[str, np.ndarray]
    """By the name of the elements' input, each with a row for each temperature."""

    def at(self, temperatures: np.ndarray) -> dict[str, np.ndarray]:
        index = np.interp(temperatures, self.temperatures, np.arange(len(self.temperatures)))
        below, above = np.floor(index).astype(int), np.ceil(index).astype(int)
        return {
            name: rows[below] + ((rows[above] - rows[below]).T * (index - below)).T
            for name, rows in self.constants.items()
        }

    @property
    def varies(self) -> bool:
        return len(self.temperatures) > 1


@dataclasses.dataclass
class Material:
    name: str
    elastic: TemperatureTable | None = None
    density: TemperatureTable | None = None
    expansion: TemperatureTable | None = None
    zero: float = 0.0
    """The temperature from which `expansion` is measured."""
    is_lamina: bool = False
    typed: dict[str, tuple[int, int]] = dataclasses.field(default_factory=dict)
    """The place and the field, from 0, where each input was typed."""

    @property
    def is_isotropic(self) -> bool:
        elastic = self.elastic is None or len(self.elastic.constants) == 2
        return elastic and (self.expansion is None or len(self.expansion.constants) == 1)


class Orientation(NamedTuple):
    system: axes.CoordinateSystem
    normal: int = 2
    """The axis that stands for a shell's normal."""


def read_materials(context: Context) -> Named[Material]:
    materials: Named[Material] = Named("material")
    material = None
    for block in context.named("MATERIAL", "ELASTIC", "DENSITY", "EXPANSION"):
        with context.findings.guard():
            if block.name == "MATERIAL":
                material = Material(block.word("NAME", ""))
                block.expect_lines(0, 0)
                materials.define_new(block, material)
            elif material is None:
                raise block.fault("needs a *MATERIAL above it")
            elif getattr(material, block.name.lower()) is not None:
                raise block.fault(f"is given twice for material {material.name}")
            else:
                _READERS[block.name](block, material)
    return materials


def _elastic(block: KeywordBlock, material: Material) -> None:
    kinds = ("ISO", "ORTHO", "ANISO")
    long_names = (f"{kind}TROPIC" for kind in kinds)
    kind = block.choice("TYPE", *kinds, "ENGINEERING CONSTANTS", "LAMINA", *long_names)
    kind = kind.removesuffix("TROPIC")
    if kind in _MATRICES:
        temperatures, values = _rows(block, len(_MATRICES[kind]))
        rows, columns = np.transpose(_MATRICES[kind])
        matrices = np.zeros((len(values), 6, 6))
        matrices[:, rows, columns] = matrices[:, columns, rows] = values
        table = TemperatureTable(temperatures, {"elasticity": matrices})
    elif kind == "LAMINA":  # in plane stress, the constants across the layer have no effect
        temperatures, values = _rows(block, 6)
        values = np.insert(values, [2, 3, 3], 0, axis=1)  # room for E3, nu13 and nu23
        values[:, 2], material.is_lamina = values[:, 1], True
        table = TemperatureTable(temperatures, dict(zip(_ENGINEERING, values.T, strict=True)))
    else:
        names = ("youngs_modulus", "poissons_ratio") if kind == "ISO" else _ENGINEERING
        table = _table(block, names, material)
    if kind == "ISO":
        modulus, ratio = table.constants.values()
        reject(modulus <= 0, block.places, "Young's modulus must be positive")
        reject(ratio <= -1, block.places, "Poisson's ratio must be above -1")
    else:
        cause = "these constants give no stable material: check their order and their signs"
        reject(~_is_stable(table.constants).all(), block.places[0], cause)
    material.elastic = table


def _density(block: KeywordBlock, material: Material) -> None:
    material.density = _table(block, ("mass_density",), material)
    reject(material.density.constants["mass_density"] < 0, block.places, "the density is negative")


def _expansion(block: KeywordBlock, material: Material) -> None:
    count = {"ISO": 1, "ORTHO": 3, "ANISO": 6}[block.choice("TYPE", "ISO", "ORTHO", "ANISO")]
    material.expansion = _table(block, _EXPANSIONS[:count], material)
    material.zero = block.real("ZERO")


_READERS = {"ELASTIC": _elastic, "DENSITY": _density, "EXPANSION": _expansion}


def _table(block: KeywordBlock, names: tuple[str, ...], material: Material) -> TemperatureTable:
    temperatures, values = _rows(block, len(names))
    if len(values) == 1:
        for at, name in enumerate(names):
            material.typed[name] = block.places[at // _PER_LINE], at % _PER_LINE
    return TemperatureTable(temperatures, dict(zip(names, values.T, strict=True)))


def _rows(block: KeywordBlock, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The temperatures, and `count` constants at each. They are typed eight to a line."""
    lines = count // _PER_LINE + 1
    grid = block.grid(min(count + 1, _PER_LINE), least=lines)
    if len(grid) % lines:
        raise block.fault(f"needs {lines} lines for each temperature")
    rows, places = grid.reshape(len(grid) // lines, -1), block.places[::lines]
    reject(~np.isnan(rows[:, count + 1 :]).all(axis=1), places, block.too_many(count + 1))
    rows = np.nan_to_num(rows)
    reject(np.diff(rows[:, count]) <= 0, places[1:], "the temperatures must rise from line to line")
    return rows[:, count], rows[:, :count]


def _compliances(constants: dict[str, np.ndarray]) -> np.ndarray:
    """(rows, 6, 6) strains per unit stress, for a material that is not isotropic."""
    if "elasticity" in constants:
        return np.linalg.inv(constants["elasticity"])
    e1, e2, e3, nu12, nu13, nu23, g12, g13, g23 = (constants[name] for name in _ENGINEERING)
    matrices = np.eye(6) / np.column_stack([e1, e2, e3, g12, g23, g13])[:, None]
    for (row, column), value in {(0, 1): nu12 / e1, (0, 2): nu13 / e1, (1, 2): nu23 / e2}.items():
        matrices[:, row, column] = matrices[:, column, row] = -value
    return matrices


def _is_stable(constants: dict[str, np.ndarray]) -> np.ndarray:
    matrices = constants["elasticity"] if "elasticity" in constants else _compliances(constants)
    finite = np.where(np.isfinite(matrices), matrices, -1.0)
    return np.isfinite(matrices).all(axis=(1, 2)) & (np.linalg.eigvalsh(finite)[:, 0] > 0)


def one_table(material: Material, expands: bool) -> TemperatureTable:
    """The elastic constants and the expansions, at all the temperatures that either has."""
    assert material.elastic is not None
    tables = [material.elastic]
    if material.elastic.varies and "youngs_modulus_2" in material.elastic.constants:
        # CalculiX interpolates the matrix, and not the engineering constants.
        matrices = np.linalg.inv(_compliances(material.elastic.constants))
        tables = [material.elastic._replace(constants={"elasticity": matrices})]
    if expands and material.expansion is not None:
        tables.append(material.expansion)
    varying = [table.temperatures for table in tables if table.varies]
    temperatures = np.unique(np.concatenate(varying or [np.zeros(1)]))
    constants = {name: rows for one in tables for name, rows in one.at(temperatures).items()}
    return TemperatureTable(temperatures, constants)


def mean_expansions(material: Material, initial: np.ndarray, now: np.ndarray) -> np.ndarray:
    """(elements, 6) strains per degree between two temperatures: 11, 22, 33, 12, 13 and 23."""
    if material.expansion is None:
        return np.zeros((len(now), 6))
    before, after = (np.array([*material.expansion.at(at).values()]) for at in (initial, now))
    change = np.where(now == initial, 1.0, now - initial)
    # The strain is a(T) (T - zero) - a(Ti) (Ti - zero). This is that strain over T - Ti.
    mean = after + (after - before) * (initial - material.zero) / change
    mean = mean.repeat(3, axis=0) if len(mean) == 1 else mean
    return np.pad(mean.T, ((0, 0), (0, 6 - len(mean))))


def in_plane_stress(constants: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """A shell's inputs."""
    if len(constants) == 2:
        return constants
    matrices = _compliances(constants)
    return {
        "elasticity": np.linalg.inv(matrices[:, _IN_PLANE][:, :, _IN_PLANE]),
        "transverse_shear_moduli": 1 / matrices[:, [5, 4], [5, 4]],
    }


def read_orientations(context: Context) -> Named[Orientation]:
    orientations: Named[Orientation] = Named("orientation")
    for block in context.named("ORIENTATION"):
        with context.findings.guard():
            block.expect_lines(1, 2)
            block.choice("DEFINITION", "COORDINATES")
            cylindrical = block.choice("SYSTEM", "RECTANGULAR", "CYLINDRICAL", "R", "C")[0] == "C"
            placement = context.mesh.scopes[block.scope].placement
            found = Orientation(axes.system(block, cylindrical, placement))
            for axis, angle in block.lines(slice(1, 2)).grid(2):
                if axis not in (1, 2, 3):
                    raise Fault(block.places[1], "the axis to turn about must be 1, 2 or 3")
                turn = axes.rotation(np.eye(3)[int(axis) - 1], np.nan_to_num(angle))
                normal = int(axis) - 1 if context.abaqus else 2
                found = Orientation(found.system._replace(turn=turn), normal)
            orientations.define_new(block, found)
    return orientations
