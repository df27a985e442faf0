"""Designs that share one mesh, analysed in batches by one compiled program."""

import jax
import numpy as np

from sap4jax.errors import ModelError, warn
from sap4jax.studies.batches import Arrays, batched
from sap4jax.studies.sampling.columns import Recorder, columns
from sap4jax.studies.sampling.designs import Population

_NEEDS_VALUES = (
    jax.errors.ConcretizationTypeError,
    jax.errors.TracerArrayConversionError,
    jax.errors.TracerIntegerConversionError,
)


class ArrayWork:
    """What `sample` computes unless it is given `build`."""

    largest_chunk = 4096
    cause = ""

    def __init__(self, recorder: Recorder, population: Population) -> None:
        self._one_design, self._population = jax.jit(recorder), population
        try:
            recorded = self._one_design.eval_shape(population.base)
        except _NEEDS_VALUES as error:
            raise ModelError(
                "the analysis runs under jit, where NumPy, int() and if cannot use a varied value: "
                "use jax.numpy, or if the mesh changes with the design, make the model in build="
            ) from error
        self.results = set(recorded)
        self.layout = columns(recorder.model, population.base, recorded)
        self.size = sum(int(np.prod(x.shape)) * x.dtype.itemsize for x in self.layout.values())

    def prepare(self, chunk: int, memory: int) -> None:
        self._analyse = batched(self._one_design, self._population.base, chunk, memory)

    def compute(self, rows: slice) -> Arrays:
        designs = self._population.at(rows)
        arrays = designs | self._analyse(designs)
        if rows.start == 0:
            _warn_of_constant_results(designs, arrays)
        return arrays


def _warn_of_constant_results(designs: Arrays, arrays: Arrays) -> None:
    """`arrays` holds some designs and their results."""
    results = [
        array[arrays["ok"]]
        for name, array in arrays.items()
        if name not in designs and array.dtype.kind in "fc"
    ]
    if results and len(results[0]) > 1 and all((array == array[0]).all() for array in results):
        warn(
            f"the first {len(results[0]):,} designs all have the same results: vary a parameter "
            "that they depend on, and analyse the model that the function is given"
        )
