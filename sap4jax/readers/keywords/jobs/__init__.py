"""A job for each step of a keyword file."""

import numpy as np

from legacy_io.diagnostics import DeckError
from sap4jax.analysis.runtime.job import Job
from sap4jax.errors import ModelError
from sap4jax.model import Model
from sap4jax.readers.keywords.findings import WHOLE_FILE, Fault
from sap4jax.readers.keywords.jobs import analyses, restraints
from sap4jax.readers.keywords.jobs.batches import Conditions, batches_of
from sap4jax.readers.keywords.jobs.groups import Grouping
from sap4jax.readers.keywords.keyword_file import KeywordFile
from sap4jax.readers.keywords.steps import Step


def to_jobs(found: KeywordFile) -> list[Job]:
    """All the jobs have the same groups and the same names."""
    found.raise_errors()
    structure, initial = found.structure, found.initial_temperatures
    assert structure is not None and initial is not None
    is_thermal = any(step.case.is_heated for step in found.steps)
    conditions = [_conditions(step, initial, is_thermal) for step in found.steps]
    jobs: list[Job] = []
    place = WHOLE_FILE
    try:
        batches = [batches_of(structure, one) for one in conditions]
        grouping, joints = Grouping(structure, batches), restraints.joints(structure)
        for step, state, own in zip(found.steps, conditions, batches, strict=True):
            place = step.procedure.block.place
            supports = restraints.supports(structure, state.cases)
            model = Model(
                structure.mesh.coordinates,
                grouping.groups(own),
                fixed=supports.fixed,
                nodal_loads=np.stack([case.forces for case in state.cases]),
                temperatures=state.temperatures[:, 0] * grouping.feels_temperatures,
                load_multipliers=np.eye(len(state.cases)),
                constraints=[*supports.frozen.values(), *supports.others, *joints],
                names=grouping.names,
            )
            earlier = [jobs[number] for number in supports.frozen]
            analysis = analyses.of_step(step, structure, model, earlier)
            jobs.append(Job(model, analysis, title=step.title))
    except (Fault, ModelError) as error:
        place = error.place if isinstance(error, Fault) else place
        raise DeckError([found.findings.diagnostic("error", place, str(error))]) from None
    return jobs


def _conditions(step: Step, initial: np.ndarray, is_thermal: bool) -> Conditions:
    """A preload is the last load case. Without one, modes are those at the initial temperatures."""
    if step.preload is None:
        temperatures = initial if step.kind == "frequency" else step.case.temperatures
        return Conditions([step.case], temperatures, initial, is_thermal)
    cases = [step.preload] if step.kind == "frequency" else [step.case, step.preload]
    return Conditions(cases, step.preload.temperatures, initial, is_thermal)
