"""Sections, which give elements their material and their sizes."""

import dataclasses
import re

import numpy as np

from sap4jax.readers.indices import distinct
from sap4jax.readers.keywords.findings import Fault, reject
from sap4jax.readers.keywords.mesh import Context, KeywordMesh, axes
from sap4jax.readers.keywords.mesh.lookup import Named, full_name
from sap4jax.readers.keywords.model_data.materials import (
    Material,
    Orientation,
    TemperatureTable,
)
from sap4jax.readers.keywords.model_data.profiles import Profile, read_profile
from sap4jax.readers.keywords.syntax import numbers
from sap4jax.readers.keywords.syntax.blocks import KeywordBlock

_FACES = {"SPOS": 0.5, "SNEG": -0.5}


@dataclasses.dataclass(eq=False)
class SectionData:
    name: str
    """That of its element set, after that of its part."""
    place: int
    rows: np.ndarray
    material: Material | None = None
    orientation: Orientation | None = None
    size: float = 1.0
    """The thickness, the area of a bar, the mass, or the stiffness of a spring."""
    offset: float = 0.0
    """Of a shell, in thicknesses."""
    profile: Profile | None = None
    direction: np.ndarray | None = None
    """Direction 1 of a beam."""
    freedom: int | None = None
    """The direction, from 0 to 5, of a spring that does not act between its nodes."""
    typed: dict[str, tuple[int, int]] = dataclasses.field(default_factory=dict)
    """The place and the field, from 0, where each input was typed."""


def read_sections(
    context: Context, materials: Named[Material], orientations: Named[Orientation]
) -> tuple[list[SectionData], np.ndarray]:
    """The sections, and which of them each element has, or -1. The last one given holds."""
    sections: list[SectionData] = []
    mesh, owners = context.mesh, np.full(len(context.mesh.elements), -1)
    for block in context.named(*_KEYWORDS):
        read, families = _KEYWORDS[block.name]
        with context.findings.guard():
            name = block.word("ELSET")
            rows = mesh.elements.sets.find(block.scope, name, block.place)
            rows = distinct(mesh.elements.counted(rows, block.place))
            rows = _fitting(block, rows, mesh, families)
            section = SectionData(full_name(mesh.scopes[block.scope].part, name), block.place, rows)
            if "ORIENTATION" in block:
                name = block.word("ORIENTATION")
                section.orientation = orientations.find(block.scope, name, block.place)
            if "MATERIAL" in block or block.name in ("SOLIDSECTION", "SHELLSECTION", "BEAMSECTION"):
                section.material = materials.find(block.scope, block.word("MATERIAL"), block.place)
            read(block, section, context)
            _check_material(block, section, context)
            for row in rows[owners[rows] >= 0][:1]:
                cause = f"{mesh.described(row)} has a section already, which this one replaces"
                context.findings.warn(block.place, cause)
            owners[rows] = len(sections)
            sections.append(section)
    context.findings.stop_at_errors()
    for index, section in enumerate(sections):
        section.rows = section.rows[owners[section.rows] == index]
    _check_all_have_one(context, owners)
    return sections, owners


def _fitting(
    block: KeywordBlock, rows: np.ndarray, mesh: KeywordMesh, families: tuple
) -> np.ndarray:
    """A set may hold elements that take another kind of section as well, but not only those."""
    fits = mesh.are(rows, *families)
    if len(rows) and not fits.any():
        raise block.fault(f"cannot be given to {mesh.described(rows[0])}")
    return rows[fits & ~mesh.are(rows, "coupling")]


def _sized(
    block: KeywordBlock, section: SectionData, noun: str, width: int, *, least: int = 1
) -> None:
    """Take the section's size from the first of up to `width` fields on its one data line."""
    for size in block.grid(width, least=least, most=1)[:, 0]:
        if not (size > 0 or (size == 0 and noun in ("mass", "stiffness"))):
            raise Fault(block.places[0], f"the {noun} must be positive")
        section.size, section.typed[noun] = size, (block.places[0], 0)


def _solid(block: KeywordBlock, section: SectionData, context: Context) -> None:
    mesh = context.mesh
    if block.real("OFFSET"):
        raise block.fault("cannot have an offset")
    names = {kind.name[:3] for kind in mesh.types_of(section.rows)}
    if "T3D" in names:
        _sized(block, section, "area", 1)
    if names & {"CPS", "CPE"}:
        _sized(block, section, "thickness", 1, least=0)
    block.grid(1, most=1)  # a solid uses no data line, but may have one number
    flat = section.rows[mesh.are(section.rows, "plane")]
    if len(flat):
        points = mesh.coordinates[mesh.nodes_of(flat)]
        if np.ptp(points[:, 2]) > 1e-9 * np.ptp(points, axis=0).max():
            raise block.fault(
                f"is for plane elements, such as {mesh.described(flat[0])}, whose nodes must all "
                "have the same z. Give the faces of a solid no section, and shells an S type"
            )


def _shell(block: KeywordBlock, section: SectionData, context: Context) -> None:
    _sized(block, section, "thickness", 2)  # then a count of points through the thickness
    section.offset = _FACES.get(block.word("OFFSET", "")) or block.real("OFFSET")


def _beam(block: KeywordBlock, section: SectionData, context: Context) -> None:
    block.choice("TEMPERATURE", "GRADIENTS")
    section.profile = read_profile(block, context)
    section.typed = {name: (block.places[0], at) for name, at in section.profile.fields.items()}
    if section.material is None:
        section.material = _own_material(block, section.name)
        block = block.lines(slice(-1))
    elif "DENSITY" in block:
        cause = "DENSITY has no effect beside MATERIAL: give the material a *DENSITY"
        context.findings.warn(block.place, cause)
    block.expect_lines(1, 3 if block.name == "BEAMSECTION" else 2)  # the third: points to sum over
    given = np.nan_to_num(block.lines(slice(1, 2)).grid(3)).sum(axis=0)
    place = block.places[:2][-1]
    direction = axes.unit(given if given.any() else np.array([0.0, 0, -1]), place, "direction 1")
    section.direction = direction @ context.mesh.scopes[block.scope].placement.axes
    nodes = context.mesh.connectivity[section.rows]  # a beam of three nodes has two chords
    for start, end in zip(nodes.T[:2], nodes.T[1:3], strict=False):
        chords = context.mesh.coordinates[end] - context.mesh.coordinates[start]
        along = axes.length(np.cross(chords, section.direction)) < 1e-6 * axes.length(chords)
        for row in section.rows[along & (end >= 0)][:1]:
            cause = f"direction 1 lies along {context.mesh.described(row)}; give one across it"
            raise Fault(place, cause)


def _own_material(block: KeywordBlock, name: str) -> Material:
    """Abaqus's general section ends with E, G and the expansion, and has its own density."""
    block.expect_lines(2, 3)
    modulus, shear, expansion, _ = np.nan_to_num(block.lines(slice(-1, None)).grid(4))[0]
    if not (modulus > 0 and shear > 0):
        raise Fault(block.places[-1], "this line must give E and G, as the section has no MATERIAL")

    def table(**constants: float) -> TemperatureTable:
        rows = {key: np.array([value]) for key, value in constants.items()}
        return TemperatureTable(np.zeros(1), rows)

    elastic = table(youngs_modulus=modulus, poissons_ratio=modulus / (2 * shear) - 1)
    density = table(mass_density=block.real("DENSITY")) if "DENSITY" in block else None
    return Material(name, elastic, density, table(thermal_expansion=expansion))


def _mass(block: KeywordBlock, section: SectionData, context: Context) -> None:
    _sized(block, section, "mass", 1)


def _spring(block: KeywordBlock, section: SectionData, context: Context) -> None:
    names = {kind.name for kind in context.mesh.types_of(section.rows)}
    if len(names) > 1:
        listed = " and ".join(sorted(names))
        raise block.fault(f"is for one type of spring, but its set has {listed}")
    if names - {"SPRINGA"}:
        block.expect_lines(2, None)
        given = block.lines(slice(1)).grid(2)[0, : 1 + ("SPRING2" in names)]
        freedoms = numbers.whole(given, np.array(block.places[0]), "the spring's direction")
        if freedoms.max() > 6 or np.ptp(freedoms):
            raise Fault(block.places[0], "give one direction from 1 to 6, the same at both ends")
        section.freedom, block = int(freedoms[0]) - 1, block.lines(slice(1, None))
    if names:
        _sized(block, section, "stiffness", 3)


# Each keyword's reader, and the families of element that it may be given to.
_KEYWORDS = {
    "SOLIDSECTION": (_solid, ("solid", "plane", "truss", "coupling")),
    "SHELLSECTION": (_shell, ("shell",)),
    "BEAMSECTION": (_beam, ("beam",)),
    "BEAMGENERALSECTION": (_beam, ("beam",)),
    "MASS": (_mass, ("mass",)),
    "SPRING": (_spring, ("spring",)),
}


def _check_material(block: KeywordBlock, section: SectionData, context: Context) -> None:
    material, mesh = section.material, context.mesh
    if material is None or not len(section.rows):
        return
    if material.elastic is None:
        raise block.fault(f"has the material {material.name}, which has no *ELASTIC")
    ratio = material.elastic.constants.get("poissons_ratio", np.zeros(1)).max()
    for kind in mesh.types_of(section.rows):
        is_thin = kind.family == "shell" or kind.name.startswith("CPS")
        if kind.family in ("beam", "truss"):
            unfit = "" if material.is_isotropic else "is not isotropic"
        elif material.is_lamina and not is_thin:
            unfit = "is a LAMINA"
        else:
            too_high = len(material.elastic.constants) == 2 and ratio >= (1 if is_thin else 0.5)
            unfit = f"has a Poisson's ratio of {ratio:g}" if too_high else ""
        if unfit:
            raise block.fault(f"cannot give a {kind.name} material {material.name}, which {unfit}")


def _check_all_have_one(context: Context, owners: np.ndarray) -> None:
    """Gmsh writes the named faces and edges of a part as elements, which are meant to have none."""
    mesh = context.mesh
    bare = (owners < 0) & ~mesh.are(slice(None), "coupling")
    is_skin = np.zeros(len(bare), bool)
    wide = ("solid", "plane", "shell")
    for family, bodies in {"plane": ("solid",), "truss": wide, "marker": wide}.items():
        rows = np.flatnonzero(bare & mesh.are(slice(None), family))
        if len(rows):
            on_body = mesh.nodes_of(np.flatnonzero(~bare & mesh.are(slice(None), *bodies)))
            is_skin[rows] = np.isin(mesh.connectivity[rows], np.append(on_body, -1)).all(axis=1)
    reject(
        bare & ~is_skin,
        mesh.places,
        lambda row: f"{mesh.described(row)} has no section: put it in the ELSET of one",
    )
    for name, rows in mesh.elements.sets.items():
        if re.fullmatch(r"(LINE|SURFACE)\d+", name) and is_skin[rows].any():  # Gmsh's own names
            is_skin[rows] = False
            context.findings.note(
                "Gmsh's faces and edges have no section, so they only mark sides."
            )
    for row in np.flatnonzero(is_skin)[:1]:
        context.findings.warn(
            mesh.places[row],
            f"{is_skin.sum():,} elements, such as {mesh.described(row)}, have no section. They lie "
            "on other elements, so they are taken to mark faces or edges, and are left out",
        )
    if (owners < 0).all():
        raise Fault(mesh.places[0], "no element has a section")
