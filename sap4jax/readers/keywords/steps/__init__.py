"""The supports and loads of each step, with all that it takes over from the steps before it."""

import copy
from typing import NamedTuple

import numpy as np

from sap4jax.readers.keywords.findings import Fault
from sap4jax.readers.keywords.mesh import Context
from sap4jax.readers.keywords.model_data import ModelData
from sap4jax.readers.keywords.steps import nodal
from sap4jax.readers.keywords.steps.amplitudes import StepValues, read_amplitudes, timing_of
from sap4jax.readers.keywords.steps.element_loads import ActiveElementLoads, ElementLoads
from sap4jax.readers.keywords.steps.nodal import ActiveSupports, ActiveTemperatures, Supports
from sap4jax.readers.keywords.steps.procedures import Outline, Procedure, read_procedure
from sap4jax.readers.keywords.syntax.blocks import KeywordBlock

_ACTIONS = ("BOUNDARY", "CLOAD", "DLOAD", "DSLOAD", "TEMPERATURE")


class StepLoads(NamedTuple):
    """All that acts on the structure at the end of a step."""

    supports: Supports
    forces: np.ndarray
    """(nodes, 6), in global axes."""
    distributed: ElementLoads
    temperatures: np.ndarray
    is_heated: bool

    @property
    def is_loaded(self) -> bool:
        moved = self.supports.motions.any() or self.supports.has_frozen
        forced = self.forces.any() or any(map(np.any, self.distributed))
        return bool(moved or forced or self.is_heated)


class Step(NamedTuple):
    title: str
    procedure: Procedure
    case: StepLoads
    preload: StepLoads | None
    """What stresses the structure beforehand, in a frequency or buckling step."""

    @property
    def kind(self) -> str:
        return self.procedure.kind

    @property
    def modes(self) -> int:
        return self.procedure.modes


class _Loads:
    def __init__(self, structure: ModelData, initial: np.ndarray) -> None:
        self.forces = StepValues(len(initial), 6)
        self.distributed = ActiveElementLoads(structure)
        self.temperatures = ActiveTemperatures(initial)


class StepReader:
    """Reads the steps in order, and keeps the supports and loads that are in force."""

    def __init__(self, structure: ModelData, context: Context) -> None:
        self.structure, self.findings = structure, structure.findings
        self.amplitudes = read_amplitudes(context)
        self.initial, self.has_initial = nodal.initial_temperatures(context)
        self.supports = ActiveSupports(len(self.initial))
        self.loads = _Loads(structure, self.initial)
        self.steps: list[Step] = []
        self.time = 0.0
        self.last_static: int | None = None
        """An index into `steps`."""
        self.was_interrupted = False
        """Whether a frequency or buckling step since then has changed what is taken over."""

    def read(self, before: list[KeywordBlock], outlines: list[Outline], title: str) -> list[Step]:
        self._apply(before, 1.0)
        self.findings.stop_at_errors()
        read_step = self._abaqus_step if self.structure.abaqus else self._calculix_step
        for number, outline in enumerate(outlines, start=1):
            own = outline.opening.parameters.get("NAME") or f"step {number}"
            procedure = read_procedure(outline, self.structure)
            self.steps.append(read_step(outline, f"{title}: {own}" if title else own, procedure))
            self.findings.stop_at_errors()
        return self.steps

    def _abaqus_step(self, outline: Outline, title: str, procedure: Procedure) -> Step:
        """Only a plain static step leaves anything behind. Any other starts without loads."""
        if procedure.kind == "static" and "PERTURBATION" not in outline.opening:
            self._advance_time(procedure)
            step = self._read_step(outline, title, procedure, None)
            self.last_static = len(self.steps)
            return step
        # Without NLGEOM, the earlier stresses act on buckling alone.
        preload = self._preload() if procedure.kind == "buckling" else None
        before = self.supports, self.loads
        self.supports, self.loads = self._still_supports(), _Loads(self.structure, self.initial)
        step = self._read_step(outline, title, procedure, preload)
        self.supports, self.loads = before
        return step

    def _calculix_step(self, outline: Outline, title: str, procedure: Procedure) -> Step:
        """A frequency or buckling step changes what the steps after it take over."""
        perturbs, buckles = "PERTURBATION" in outline.opening, procedure.kind == "buckling"
        earlier = self._preload()
        preload = earlier if perturbs else None
        supports_before = self.supports
        if buckles:
            self.loads = _Loads(self.structure, self.initial)
            if preload is not None:  # the motions are in the preload already
                self.supports = self._still_supports()
        elif perturbs:
            self.loads.forces.clear()
            self.loads.temperatures.clear()
        if procedure.kind == "static":
            self._advance_time(procedure)

        step = self._read_step(outline, title, procedure, preload)

        if procedure.kind == "static":
            self.last_static, self.was_interrupted = len(self.steps), False
        else:
            was_moved = earlier is not None and bool(earlier.supports.motions.any())
            self.was_interrupted |= perturbs or buckles or was_moved
        if perturbs and buckles:
            self.supports, self.loads = supports_before, _Loads(self.structure, self.initial)
        return step

    def _read_step(
        self, outline: Outline, title: str, procedure: Procedure, preload: StepLoads | None
    ) -> Step:
        """Add a step's own blocks to the supports and loads in hand."""
        self.loads.forces.begin_step()
        self.loads.distributed.begin_step()
        self._apply(self._one_load_case(outline), procedure.period)
        if procedure.kind == "frequency":
            self.supports.stop_moving()
        step = Step(title, procedure, self._case(), preload)
        self._check(step, outline)
        return step

    def _still_supports(self) -> ActiveSupports:
        """A copy of the supports, without their motions."""
        supports = copy.deepcopy(self.supports)
        supports.stop_moving()
        return supports

    def _preload(self) -> StepLoads | None:
        """The case of the last static step, if that has any loads."""
        if self.last_static is None:
            return None
        case = self.steps[self.last_static].case
        return case if case.is_loaded else None

    def _advance_time(self, procedure: Procedure) -> None:
        if "TIME RESET" not in procedure.block:
            self.time = procedure.block.real("TOTAL TIME AT START", self.time) + procedure.period

    def _one_load_case(self, outline: Outline) -> list[KeywordBlock]:
        """Abaqus/CAE gives the supports of a buckling step twice: for its loads and its modes."""
        blocks = [block for block in outline.blocks if block.name in _ACTIONS]
        second = [block for block in blocks if block.choice("LOAD CASE", "1", "2") == "2"]
        first = [block for block in blocks if block.name == "BOUNDARY" and block not in second]
        if second and [block.rows for block in first] != [block.rows for block in second]:
            cause = "has LOAD CASE=2, which may only repeat the step's other supports"
            raise second[0].fault(cause)
        return blocks

    def _apply(self, blocks: list[KeywordBlock], period: float) -> None:
        is_new: dict[str, bool] = {}
        for block in blocks:
            kind = "DLOAD" if block.name == "DSLOAD" and not self.structure.abaqus else block.name
            with self.findings.guard():
                wants_new = block.choice("OP", "MOD", "NEW") == "NEW"
                if kind not in is_new and wants_new:
                    self._clear(kind)
                if not is_new.setdefault(kind, wants_new) and wants_new:
                    cause = f"OP=NEW is passed over, as this is not the step's first *{kind}"
                    self.findings.warn(block.place, cause)
                self._read(block, period)

    def _clear(self, kind: str) -> None:
        if kind == "BOUNDARY":
            self.supports.clear()
        elif kind == "CLOAD":
            self.loads.forces.clear()
        elif kind == "TEMPERATURE":
            self.loads.temperatures.clear()
        else:
            self.loads.distributed.clear(kind)

    def _read(self, block: KeywordBlock, period: float) -> None:
        timing, structure = timing_of(block, self.amplitudes, period), self.structure
        if block.name == "BOUNDARY":
            self.supports.read(block, timing, self.last_static, structure)
        elif block.name == "CLOAD":
            nodal.read_forces(block, timing, self.loads.forces, structure)
        elif block.name == "TEMPERATURE":
            self.loads.temperatures.read(block, timing, structure)
            unknown = self.loads.temperatures.given & ~self.has_initial
            unknown &= structure.directions.any(axis=1) & (not structure.abaqus)
            for row in np.flatnonzero(unknown)[:1]:
                cause = "has no *INITIAL CONDITIONS for its temperature, so it starts from 0"
                self.findings.warn(block.place, f"{structure.mesh.nodes.name(row)} {cause}")
        else:
            self.loads.distributed.read(block, timing)

    def _case(self) -> StepLoads:
        temperatures = self.loads.temperatures.at(self.time)
        return StepLoads(
            self.supports.at(self.time),
            self.structure.constraints.transforms.to_global(self.loads.forces.at(self.time)),
            self.loads.distributed.at(self.time),
            temperatures,
            not np.array_equal(temperatures, self.initial),
        )

    def _check(self, step: Step, outline: Outline) -> None:
        opening, case, preload = outline.opening, step.case, step.preload
        arrays = (case.supports.motions, case.forces, case.temperatures, *case.distributed)
        if not all(np.isfinite(array).all() for array in arrays):
            raise opening.fault("has loads that are too large for a number to hold")
        if step.kind == "frequency":
            self._check_mass(step.procedure.block)
        if step.kind == "buckling" and not case.is_loaded:
            raise step.procedure.block.fault("needs loads in its own step, which it multiplies")
        if step.kind == "static" and self.was_interrupted:
            renewed = {block.name for block in outline.blocks if block.word("OP", "") == "NEW"}
            if not renewed >= {"CLOAD", "DLOAD"}:
                self.findings.warn(
                    opening.place,
                    "as in CalculiX, the frequency or buckling step above has changed what this "
                    "step takes over: give all of its loads and motions again, with OP=NEW",
                )
        stressed = (case if step.kind == "buckling" else None, preload)
        if any(one is not None and one.supports.has_frozen for one in stressed):
            raise opening.fault("cannot take its stresses from a state with *BOUNDARY, FIXED")
        if preload is None:
            return
        if step.kind == "static":
            cause = "is a static PERTURBATION of a loaded state, which is not supported"
            raise opening.fault(cause)
        if not np.array_equal(preload.supports.held, case.supports.held):
            raise opening.fault("must keep the supports of the static step that preloads it")
        if step.kind == "buckling" and case.is_heated:
            raise opening.fault("cannot multiply temperatures on top of a preload")

    def _check_mass(self, block: KeywordBlock) -> None:
        for section in self.structure.sections:
            material = section.material
            if material is not None and material.density is None and len(section.rows):
                mass = self.structure.mesh.are(slice(None), "mass").any()
                cause = f"{block.label} needs the mass, but {material.name} has no *DENSITY"
                if not (mass or self.structure.abaqus):
                    raise Fault(block.place, cause)
                self.findings.warn(block.place, f"{cause}, so it has none")
