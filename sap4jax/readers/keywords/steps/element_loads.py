"""What steps give to elements: pressures, forces per volume, gravity and spin."""

import re
from typing import NamedTuple

import numpy as np

from sap4jax.readers.indices import distinct, members_by_key
from sap4jax.readers.keywords.findings import Fault, reject
from sap4jax.readers.keywords.mesh import axes
from sap4jax.readers.keywords.model_data import ModelData
from sap4jax.readers.keywords.model_data.surfaces import FIRST_EDGE, SIDES, marked_sides
from sap4jax.readers.keywords.steps.amplitudes import StepValues, Timing
from sap4jax.readers.keywords.steps.nodal import loaded
from sap4jax.readers.keywords.syntax.blocks import DataLines, KeywordBlock
from sap4jax.readers.keywords.syntax.text import plain

# A beam has no sides. Its columns hold forces per length along directions 1 and 2, then X, Y, Z.
_ON_BEAMS = ("P1", "P2", "PX", "PY", "PZ")
_PER_VOLUME = ("BX", "BY", "BZ")
_KNOWN = "P, P1 to P6, EDNOR1 to EDNOR4, PX, PY, PZ, BX, BY, BZ, GRAV and CENTRIF"


class InertiaLoad(NamedTuple):
    """Gravity, or a spin, on some elements."""

    place: int
    rows: np.ndarray
    direction: np.ndarray
    centre: np.ndarray | None
    """A point on the axis of a spin."""
    size: StepValues

    @property
    def line(self) -> list[float]:
        return [*self.direction.round(9), *(() if self.centre is None else self.centre)]


class ElementLoads(NamedTuple):
    """Each array has a row for each element."""

    pressures: np.ndarray
    """On each side. On the edges of shells, and on beams, they are forces per length."""
    body_forces: np.ndarray
    accelerations: np.ndarray
    spins: np.ndarray
    centres: np.ndarray


class ActiveElementLoads:
    """The loads on elements that are in force, which last from step to step."""

    def __init__(self, structure: ModelData) -> None:
        self.structure, self.mesh = structure, structure.mesh
        count = len(self.mesh.elements)
        # In Abaqus the loads on surfaces are apart from those on elements.
        on_elements = StepValues(count, SIDES)
        on_surfaces = StepValues(count, SIDES) if structure.abaqus else on_elements
        self.pressures = {"DLOAD": on_elements, "DSLOAD": on_surfaces}
        self.body_forces = StepValues(count, 3)
        self.inertia_loads: dict[tuple, InertiaLoad] = {}

    def clear(self, keyword: str) -> None:
        self.pressures[keyword].clear()
        if keyword == "DLOAD" or not self.structure.abaqus:
            self.body_forces.clear()
            self.inertia_loads.clear()

    def begin_step(self) -> None:
        sizes = (load.size for load in self.inertia_loads.values())
        for values in (*self.pressures.values(), self.body_forces, *sizes):
            values.begin_step()

    def at(self, total_time: float) -> ElementLoads:
        pressures = sum(one.at(total_time) for one in set(self.pressures.values()))
        accelerations, spins, centres = (np.zeros(self.body_forces.shape) for _ in range(3))
        for place, rows, direction, centre, values in self.inertia_loads.values():
            (size,) = values.at(total_time)
            if centre is None:
                accelerations[rows] += size * direction
            elif size < 0:
                raise Fault(place, "CENTRIF takes the square of the speed, which is not negative")
            elif size > 0:
                cause = "an element here has another CENTRIF already; remove that with OP=NEW"
                reject(spins[rows].any(), place, cause)
                spins[rows], centres[rows] = np.sqrt(size) * direction, centre
        body_forces = self.body_forces.at(total_time)
        return ElementLoads(np.asarray(pressures), body_forces, accelerations, spins, centres)

    def read(self, block: KeywordBlock, timing: Timing) -> None:
        if block.name == "DSLOAD":
            return self._on_surfaces(block.table(3), timing)
        second_fields = (row.partition(",")[2].partition(",")[0] for row in block.rows)
        typed = np.array([plain(field)[:20] for field in second_fields], str)
        labels, which = np.unique(typed, return_inverse=True)
        for index, lines in members_by_key(which):
            label, some = str(labels[index]), block.chosen(lines)
            if label in ("GRAV", "CENTRIF"):
                self._inertia_loads(some.table(6 if label == "GRAV" else 9), timing)
            elif re.fullmatch("P[1-6XYZ]?|EDNOR[1-4]|B[XYZ]", label):
                self._on_elements(label, some.table(3), timing)
            else:
                cause = f"the load {label[:20]!r} is not supported; the loads are {_KNOWN}"
                raise Fault(some.places[0], cause)

    def _on_surfaces(self, table: DataLines, timing: Timing) -> None:
        sizes = [section.size for section in self.structure.sections]
        names, labels, values = table.words(0), table.words(1), table.reals(2, "the pressure")
        for name, label, value, place in zip(names, labels, values, table.places, strict=True):
            if label != "P":
                raise Fault(place, f"the load {label[:20]!r} is not supported on a surface; P is")
            surface = self.structure.surfaces.find(table.scope, name, place)
            rows = self.mesh.elements.counted(surface.elements, place)
            if not len(rows):
                raise Fault(place, f"surface {name} has no faces of elements to press on")
            self._check(rows, np.ones(len(rows), bool), label, place)
            on_edge = self.mesh.are(rows, "shell") & (surface.sides >= FIRST_EDGE)
            depths = np.where(on_edge, self.structure.of_sections(sizes, rows), 1.0)
            self.pressures["DSLOAD"].add((rows, surface.sides), value * depths, timing)

    def _on_elements(self, label: str, table: DataLines, timing: Timing) -> None:
        mesh = self.mesh
        rows, lines = loaded(table, mesh.elements, self.structure)
        values, places = table.reals(2, "the size of the load")[lines], table.places[lines]
        if label in _PER_VOLUME:
            self._check(rows, mesh.are(rows, "solid", "plane", "beam", "truss"), label, places)
            components = np.full(len(rows), _PER_VOLUME.index(label))
            self.body_forces.add((rows, components), values, timing)
            return
        sides = np.full(len(rows), SIDES)  # no element has this side, so it is refused if it stays
        number = int(label[-1]) - 1 if label[-1].isdigit() else SIDES
        if label.startswith("EDNOR"):
            sides[mesh.are(rows, "shell")] = FIRST_EDGE + number
        elif label[-1] not in "XYZ":
            sides[mesh.are(rows, "solid", "plane")] = number
            sides[mesh.are(rows, "shell")] = 0  # whatever the number, as in CalculiX
        if label == "P":
            owners = self.structure.owners
            marks = owners[rows] < 0
            rows[marks], sides[marks] = marked_sides(mesh, owners, rows[marks], places[marks])
        beams = mesh.are(rows, "beam") & (label in _ON_BEAMS)
        self._check(rows, beams | (sides < mesh.side_counts(rows)), label, places)
        if beams.any():
            sides[beams] = column = _ON_BEAMS.index(label)
            profiles = (section.profile for section in self.structure.sections)
            is_local = label in ("P1", "P2")
            widths = [one.loaded_widths[column] if one and is_local else 1 for one in profiles]
            values = values * self.structure.of_sections(widths, rows)
        self.pressures["DLOAD"].add((rows, sides), values, timing)

    def _check(self, rows: np.ndarray, fits: np.ndarray, label: str, places: np.ndarray) -> None:
        def cause(at: int) -> str:
            why = "it has no section" if fits[at] else "it has no such side, or no such load"
            return f"{self.mesh.described(rows[at])} cannot take {label}: {why}"

        reject(~fits | (self.structure.owners[rows] < 0), places, cause)

    def _inertia_loads(self, table: DataLines, timing: Timing) -> None:
        """Read lines of GRAV or CENTRIF.

        Each replaces an earlier step's load of its kind on the same set. In CalculiX, gravity
        replaces only gravity in the same direction.
        """
        columns = [table.reals(at, default=0.0) for at in range(3, len(table.columns))]
        sizes = table.reals(2, "the size of the load")
        names, lines = table.words(0), np.column_stack(columns)
        for name, size, numbers, place in zip(names, sizes, lines, table.places, strict=True):
            elements = self.mesh.elements
            rows = elements.find(name, table.scope, place) if name else np.arange(len(elements))
            rows = distinct(elements.counted(rows, place))
            direction = axes.unit(numbers[-3:], place, "the vector of this load")
            centre = numbers[:3] if len(numbers) > 3 else None
            by_direction = centre is None and not self.structure.abaqus
            key: tuple = name, centre is None, tuple(direction.round(9) * by_direction)
            new = InertiaLoad(place, rows, direction, centre, StepValues(1))
            old = self.inertia_loads.get(key, new)
            if old.size.was_given and old.line != new.line:  # it adds to that of the same step
                key = (*key, place)
            else:
                new = new._replace(size=old.size)
            self.inertia_loads[key] = new
            new.size.add((np.zeros(1, int),), np.array([size]), timing)
            self._check_mass(rows, place)
            self._check_rings(new)

    def _check_rings(self, load: InertiaLoad) -> None:
        is_ring = np.array([kind.name.startswith("CAX") for kind in self.mesh.types])
        off_axis = load.centre is not None and np.any([load.direction[::2], load.centre[::2]])
        if off_axis and is_ring[self.mesh.kinds[load.rows]].any():
            raise Fault(load.place, "axisymmetric elements can only spin about the y axis")

    def _check_mass(self, rows: np.ndarray, place: int) -> None:
        owners = distinct(self.structure.owners[rows])
        for section in (self.structure.sections[owner] for owner in owners[owners >= 0]):
            if section.material is not None and section.material.density is None:
                cause = f"this load needs a mass, but {section.material.name} has no *DENSITY"
                raise Fault(place, cause)
