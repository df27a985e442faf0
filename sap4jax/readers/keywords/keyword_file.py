"""What a keyword file describes, in NumPy."""

import dataclasses
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from legacy_io.diagnostics import DeckError, Diagnostic, StopReading
from legacy_io.files import StrPath
from legacy_io.layout import printable
from sap4jax.readers.indices import distinct
from sap4jax.readers.keywords.findings import WHOLE_FILE, FileFindings
from sap4jax.readers.keywords.mesh import Context, KeywordMesh, parts, read_mesh
from sap4jax.readers.keywords.model_data import ModelData, read_model_data
from sap4jax.readers.keywords.model_data.materials import Material
from sap4jax.readers.keywords.model_data.sections import SectionData
from sap4jax.readers.keywords.notes import formulation_notes
from sap4jax.readers.keywords.steps import Step, StepReader, procedures
from sap4jax.readers.keywords.syntax import vocabulary
from sap4jax.readers.keywords.syntax.blocks import KeywordBlock, split
from sap4jax.readers.keywords.syntax.text import Loader


@dataclasses.dataclass(eq=False)
class KeywordFile:
    """The steps of a file and the findings on it. A file with errors has no steps."""

    findings: FileFindings
    title: str = ""
    mesh: KeywordMesh | None = None
    structure: ModelData | None = None
    initial_temperatures: np.ndarray | None = None
    steps: tuple[Step, ...] = ()

    @property
    def file(self) -> str:
        return str(self.findings.path)

    @property
    def files(self) -> tuple[Path, ...]:
        """The file, and all that it includes."""
        return tuple(dict.fromkeys(self.findings.files))

    @property
    def errors(self) -> tuple[Diagnostic, ...]:
        return self.findings.diagnostics("error")

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        return self.findings.diagnostics("warning")

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences for the listing, on formulations that differ and on what was passed over."""
        return tuple(map(printable, self.findings.notes))

    @property
    def size(self) -> int:
        """The number of nodes and elements."""
        return 0 if self.mesh is None else self.mesh.size

    @property
    def places(self) -> dict[str, tuple[Path, int, int]]:
        """The file, line and field, from 0, of each named parameter that is one typed number."""
        spots: dict[str, set[tuple[int, int] | None]] = {}
        owners: list[SectionData | Material] = [*self._sections(), *self._materials()]
        for owner in owners:
            for name, spot in owner.typed.items():
                spots.setdefault(f"{owner.name}.{name}", set()).add(spot)
        single = {name: found.pop() for name, found in spots.items() if len(found) == 1}
        return {
            name: (*self.findings.locate(spot[0]), spot[1]) for name, spot in single.items() if spot
        }

    def raise_errors(self) -> None:
        if self.errors:
            raise DeckError(self.errors)

    def summary(self) -> list[str]:
        """Two lines on each step."""
        found = []
        for number, step in enumerate(self.steps, start=1):
            assert self.structure is not None
            counts = {
                "node": len(self.structure.mesh.nodes),
                "element": int((self.structure.owners >= 0).sum()),
                "mode": step.modes,
            }
            words = [f"{n:,} {noun}{'s' * (n != 1)}" for noun, n in counts.items() if n]
            found.append(f"{number}. {step.title}\n   {', '.join([step.kind, *words])}")
        return found

    def contents(self) -> list[tuple[str, str]]:
        """What the model is made of, as labels and values."""
        if self.structure is None:
            return []
        mesh, constraints = self.structure.mesh, self.structure.constraints
        counts = {"Nodes": len(mesh.nodes)}
        used = np.bincount(mesh.kinds[self.structure.owners >= 0], minlength=len(mesh.types))
        for kind, count in zip(mesh.types, used, strict=True):
            counts[f"{kind.name} elements"] = count
        counts["Equations"] = sum(len(distinct(one.equations)) for one in constraints.equations)
        counts["Rigid bodies and couplings"] = len(constraints.links)
        counts["Ties"] = len(constraints.ties)
        rows = [(label, f"{count:,}") for label, count in counts.items() if count]
        names = ", ".join(dict.fromkeys(material.name for material in self._materials()))
        return rows + [("Materials", printable(names))] * bool(names)

    def _sections(self) -> list[SectionData]:
        sections = [] if self.structure is None else self.structure.sections
        return [section for section in sections if len(section.rows)]

    def _materials(self) -> list[Material]:
        return [section.material for section in self._sections() if section.material is not None]


def read(path: StrPath) -> KeywordFile:
    """Read and check a keyword file. Faults in it are returned, not raised."""
    found = KeywordFile(FileFindings(Path(path)))
    with _until_errors(found.findings):
        every, _ = _blocks(found)
        blocks, scopes = parts.flatten(vocabulary.honoured(every, found.findings))
        before, outlines = procedures.outline(blocks, found.findings)
        found.findings.stop_at_errors()
        found.mesh = mesh = read_mesh(blocks, scopes, found.findings)
        procedures.require_steps(outlines, found.size)
        abaqus = any(block.name in vocabulary.OF_ABAQUS for block in every)
        context = Context(blocks, mesh, found.findings, abaqus)
        found.structure = read_model_data(context)
        reader = StepReader(found.structure, context)
        found.initial_temperatures = reader.initial
        found.steps = tuple(reader.read(before, outlines, found.title))
        for sentence in formulation_notes(found.structure, found.steps):
            found.findings.note(sentence)
    return found


def read_only_mesh(path: StrPath) -> KeywordFile:
    """As `read`, but passing over all that is not nodes, elements and their sets."""
    found = KeywordFile(FileFindings(Path(path)))
    with _until_errors(found.findings):
        every, ends_abruptly = _blocks(found)
        vocabulary.check_mesh_keywords(every, found.findings)
        of_mesh = [block for block in every if vocabulary.among(block, vocabulary.MESH)]
        blocks, scopes = parts.flatten(of_mesh)
        found.findings.stop_at_errors()
        found.mesh = read_mesh(blocks, scopes, found.findings)
        if ends_abruptly and vocabulary.among(every[-1], vocabulary.MESH):
            cause = "its last line has no line end, so it may be cut short; if not, add one"
            found.findings.warn(WHOLE_FILE, cause)
    return found


@contextmanager
def _until_errors(findings: FileFindings) -> Iterator[None]:
    # A number that overflows is found by the checks that follow it.
    with suppress(StopReading), np.errstate(all="ignore"), findings.guard():
        yield


def _blocks(found: KeywordFile) -> tuple[list[KeywordBlock], bool]:
    loader = Loader(found.findings)
    loader.load(found.findings.path)
    blocks = split(found.findings)
    titled = [block for block in blocks if block.name == "HEADING"]
    titled.sort(key=lambda block: found.findings.locate(block.place)[0] != found.findings.path)
    headings = [row for block in titled for row in block.rows]
    found.title = printable("".join(headings[:1]).strip())[:200]
    return blocks, loader.ends_abruptly
