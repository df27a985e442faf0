"""Equations, rigid bodies, couplings and ties."""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sap4jax.readers.indices import distinct
from sap4jax.readers.keywords.findings import Fault
from sap4jax.readers.keywords.mesh import Context, axes
from sap4jax.readers.keywords.mesh.lookup import Named
from sap4jax.readers.keywords.model_data import equations
from sap4jax.readers.keywords.model_data.equations import Terms
from sap4jax.readers.keywords.model_data.materials import Orientation
from sap4jax.readers.keywords.model_data.surfaces import SurfaceSet
from sap4jax.readers.keywords.model_data.transforms import Transforms
from sap4jax.readers.keywords.syntax import numbers
from sap4jax.readers.keywords.syntax.blocks import KeywordBlock

_ALL = np.ones(6, bool)
_TRANSLATIONS = np.arange(6) < 3


class Link(NamedTuple):
    """A reference node, and the nodes that follow it or that it is the mean of."""

    place: int
    kind: str
    """One of "rigid", "distributing" (which spreads moments too) and "mean" (forces only)."""
    reference: int | None
    members: SurfaceSet
    directions: np.ndarray
    system: axes.CoordinateSystem | None = None
    rotation_node: int | None = None


class SurfaceTie(NamedTuple):
    slaves: SurfaceSet
    masters: SurfaceSet
    tolerance: float | None


@dataclasses.dataclass(eq=False)
class Constraints:
    transforms: Transforms
    equations: list[Terms] = dataclasses.field(default_factory=list)
    links: list[Link] = dataclasses.field(default_factory=list)
    ties: list[SurfaceTie] = dataclasses.field(default_factory=list)


class ConstraintReader:
    def __init__(
        self, context: Context, surfaces: Named[SurfaceSet], orientations: Named[Orientation]
    ) -> None:
        self.context, self.surfaces, self.orientations = context, surfaces, orientations
        self.nodes, self.elements = context.mesh.nodes, context.mesh.elements
        self.found = Constraints(Transforms.read(context))

    def read(self) -> Constraints:
        readers: dict[str, Callable[[KeywordBlock], None]] = {
            "EQUATION": self._equation,
            "MPC": self._mpc,
            "RIGIDBODY": self._rigid_body,
            "KINEMATICCOUPLING": self._kinematic_coupling,
            "DISTRIBUTINGCOUPLING": self._distributing_coupling,
            "TIE": self._tie,
        }
        blocks, kinds = self.context.blocks, ("KINEMATIC", "DISTRIBUTING")
        for before, block, after in zip([None, *blocks], blocks, [*blocks[1:], None], strict=False):
            with self.context.findings.guard():
                if block.name == "COUPLING":
                    if after is None or after.name not in kinds:
                        raise block.fault("needs *KINEMATIC or *DISTRIBUTING below it")
                    self._coupling(block, after)
                elif block.name in kinds and (before is None or before.name != "COUPLING"):
                    raise block.fault("needs a *COUPLING above it")
                elif block.name in readers:
                    readers[block.name](block)
        return self.found

    def _node(self, block: KeywordBlock, parameter: str) -> int:
        return self.nodes.one(block.word(parameter), block.scope, block.place)

    def _link(self, link: Link) -> None:
        if not len(link.members.nodes) + len(link.members.elements):
            raise Fault(link.place, "this constraint has no nodes")
        self.found.links.append(link)

    def _equation(self, block: KeywordBlock) -> None:
        terms = equations.read_equations(block, self.nodes)
        self.found.equations.append(terms.in_global_axes(self.found.transforms))

    def _mpc(self, block: KeywordBlock) -> None:
        block.expect_lines(1, None)
        if block.table(17).words(0)[0] == "MEANROT":
            self.found.equations.append(equations.mean_rotation(block, self.context.mesh))
            return
        table = block.table(3) if self.context.abaqus else block.table(17)
        kinds, firsts, seconds = map(table.words, range(3))
        for kind, slave, master, place in zip(kinds, firsts, seconds, table.places, strict=True):
            if kind not in ("BEAM", "PIN", "TIE") or (kind == "BEAM" and not self.context.abaqus):
                raise Fault(place, f"an *MPC of type {kind[:20]} is not supported")
            slaves = distinct(self.nodes.find(slave, block.scope, place))
            reference = self.nodes.one(master, block.scope, place)
            if kind == "BEAM":
                self._link(Link(place, "rigid", reference, SurfaceSet(nodes=slaves), _ALL))
            else:
                count = 3 if kind == "PIN" else 6
                self.found.equations.append(equations.equal(slaves, reference, count))

    def _rigid_body(self, block: KeywordBlock) -> None:
        block.expect_lines(0, 0)
        reference, rotation = (
            self._node(block, name) if name in block else None for name in ("REF NODE", "ROT NODE")
        )
        in_elements = self.context.mesh.connectivity
        if rotation is not None and (rotation == reference or rotation in in_elements):
            raise block.fault("needs a ROT NODE that is used for nothing else")
        given = [name for name in ("NSET", "ELSET", "TIE NSET", "PIN NSET") if name in block]
        if not given or (len(given) > 1 and reference is None):
            raise block.fault("needs one of the parameters NSET= and ELSET=")
        for name in given:
            lookup = self.elements if name == "ELSET" else self.nodes
            rows = lookup.sets.find(block.scope, block.word(name), block.place)
            nodes = self.context.mesh.nodes_of(rows) if name == "ELSET" else distinct(rows)
            # In CalculiX the nodes of beams and shells are hinged to the body.
            turns = name == "TIE NSET" or (self.context.abaqus and name != "PIN NSET")
            directions = _ALL if turns else _TRANSLATIONS
            members = SurfaceSet(nodes=nodes)
            self._link(Link(block.place, "rigid", reference, members, directions, None, rotation))

    def _coupling(self, block: KeywordBlock, kind: KeywordBlock) -> None:
        block.expect_lines(0, 0)
        kind.choice("WEIGHTING METHOD", "UNIFORM")
        kind.choice("COUPLING", "CONTINUUM")
        surface = self.surfaces.find(block.scope, block.word("SURFACE"), block.place)
        system = None
        if "ORIENTATION" in block:
            name = block.word("ORIENTATION")
            system = self.orientations.find(block.scope, name, block.place).system
        first, last = kind.grid(2).T
        listed = numbers.direction_flags(first, last, np.array(kind.places, int))
        directions = np.asarray(listed.any(axis=0) | (not len(listed)))
        if kind.name == "DISTRIBUTING":
            directions |= _TRANSLATIONS
        name = "rigid" if kind.name == "KINEMATIC" else "distributing"
        reference = self._node(block, "REF NODE")
        self._link(Link(block.place, name, reference, surface, directions, system))

    def _kinematic_coupling(self, block: KeywordBlock) -> None:
        block.expect_lines(1, None)
        table, reference = block.table(3), self._node(block, "REF NODE")
        first = table.reals(1)
        last = np.where(np.isnan(first), 6, table.reals(2))
        flags = numbers.direction_flags(np.nan_to_num(first, nan=1), last, table.places)
        rows, lines = self.nodes.targets(table)
        for directions in np.unique(flags, axis=0):
            members = SurfaceSet(nodes=np.unique(rows[(flags[lines] == directions).all(axis=1)]))
            self._link(Link(block.place, "rigid", reference, members, directions))

    def _distributing_coupling(self, block: KeywordBlock) -> None:
        mesh, table = self.context.mesh, block.table(2)
        own = distinct(self.elements.sets.find(block.scope, block.word("ELSET"), block.place))
        if len(own) != 1 or not mesh.are(own, "coupling").all():
            raise block.fault("needs an ELSET that holds one DCOUP3D element")
        rows, lines = self.nodes.targets(table)
        nodes, which = np.unique(rows, return_inverse=True)
        weights = np.bincount(which, table.reals(1, "the weight")[lines], len(nodes))
        if not weights.sum() > 0:
            raise block.fault("needs weights whose sum is positive")
        kind = "distributing" if self.context.abaqus else "mean"
        directions = _ALL if self.context.abaqus else _TRANSLATIONS
        members = SurfaceSet(nodes=nodes, weights=weights)
        self._link(Link(block.place, kind, int(mesh.connectivity[own[0], 0]), members, directions))

    def _tie(self, block: KeywordBlock) -> None:
        block.expect_lines(1, None)
        table, given = block.table(2), block.real("POSITION TOLERANCE")
        tolerance = given if given >= 1e-10 else None
        for *names, place in zip(table.words(0), table.words(1), table.places, strict=True):
            slaves, masters = (self.surfaces.find(block.scope, name, place) for name in names)
            if not len(masters.elements):
                raise Fault(place, f"the second surface, {names[1]}, must be of element faces")
            self.found.ties.append(SurfaceTie(slaves, masters, tolerance))
        self.context.findings.note(
            "A *TIE makes each node of its first surface follow the nearest face of its second. "
            "No node is moved to close a gap."
        )
