"""Writing jobs to a deck."""

from collections.abc import Iterable
from typing import Any

import jax

import legacy_io
from legacy_io import DataSet, DoesNotFit, control
from legacy_io.files import StrPath
from sap4jax.analysis.history.settings import HistoryAnalysis
from sap4jax.analysis.modal import ModalAnalysis
from sap4jax.analysis.runtime.job import Job
from sap4jax.analysis.spectrum import SpectrumAnalysis
from sap4jax.analysis.static import StaticAnalysis
from sap4jax.errors import ModelError
from sap4jax.model import Model
from sap4jax.records import dynamics
from sap4jax.records.structure import to_structure

__all__ = ["DoesNotFit", "write_deck"]


def write_deck(path: StrPath, jobs: Job | Model | Iterable[Job | Model]) -> None:
    """Write jobs as the data sets of a SAP IV deck.

    Args:
        path: The file to write.
        jobs: A `Job`, or a list of them. A `Model` stands for its static analysis.

    Raises:
        DoesNotFit: The format cannot express something in a job. The file is then left as it was.

    Example:
        ```python
        model = sx.read_deck(sx.example("ten-bar"))[0].model
        sx.write_deck("stouter.dat", model.update({"truss1.area": np.full(10, 20.0)}))
        ```
    """
    many = [jobs] if isinstance(jobs, Job | Model) else list(jobs)
    if not many or not all(isinstance(job, Job | Model) for job in many):
        raise ModelError("write_deck needs a Job or a Model, or a list of them")
    legacy_io.write(path, [_to_data_set(Job(x) if isinstance(x, Model) else x) for x in many])


def _to_data_set(job: Job) -> DataSet:
    analysis = jax.device_get(job.analysis)
    if not isinstance(
        analysis, StaticAnalysis | ModalAnalysis | SpectrumAnalysis | HistoryAnalysis
    ):
        raise DoesNotFit(f"a deck has no {analysis.kind} analysis: write the job's model alone")
    structure = to_structure(job.model, dynamic=not isinstance(analysis, StaticAnalysis))
    modes = analysis if isinstance(analysis, ModalAnalysis) else getattr(analysis, "modes", None)
    if modes is not None and (modes.preload, modes.mass) != (None, None):
        raise DoesNotFit("a deck's modes have no preload, and no kind of mass of their own")
    sections: dict[str, Any] = {}
    code = control.AnalysisType.STATIC
    if modes is not None:
        sections["eigen_control"], code = dynamics.eigen_records(modes), control.AnalysisType.MODAL
    if isinstance(analysis, SpectrumAnalysis):
        sections["spectrum"] = dynamics.spectrum_records(analysis)
        code = control.AnalysisType.SPECTRUM
    if isinstance(analysis, HistoryAnalysis):
        sections["history"] = dynamics.history_records(analysis, list(structure.groups))
        code = control.AnalysisType.MODAL_HISTORY if modes else control.AnalysisType.DIRECT_HISTORY
    master = control.MASTER.table(
        nodes=len(structure.nodes),
        groups=len(structure.groups),
        load_cases=len(structure.multipliers),
        modes=modes.count if modes else 0,
        analysis=code,
        vectors=(modes and modes.vectors) or 0,
        save_stresses=job.saves_stresses,
    )
    return DataSet(job.title, master, structure, **sections)
