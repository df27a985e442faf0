"""The matrices and parameters of pipe elements, for the dump flags of a pipe group."""

import jax
import numpy as np
from jax import Array

from legacy_io.elements.pipe import PipeGroup
from legacy_io.listing import pipes
from legacy_io.listing.tables import Lines
from legacy_io.structure import DeckStructure
from sap4jax.assembly.layout import layout_of
from sap4jax.elements.pipe import Pipe
from sap4jax.model import Model


def pipe_dumps(structure: DeckStructure, model: Model) -> Lines:
    for position, (name, records) in enumerate(structure.groups.items()):
        if isinstance(records, PipeGroup) and any(records.dumps):
            parameters, stiffness, loads = _evaluate(model, position)
            yield from pipes.dumps(name, records, parameters, stiffness, loads)


def _evaluate(model: Model, position: int) -> tuple[dict[str, np.ndarray], np.ndarray, np.ndarray]:
    batches = [batch for batch in layout_of(model)[0].batches if batch.group == position]

    @jax.jit
    def evaluate(model: Model) -> list:
        def one(pipe: Pipe) -> tuple[dict[str, Array], Array, Array]:
            matrices = pipe.matrices(model.nodes)
            return pipe.derived(model.nodes), matrices.stiffness, matrices.loads

        return [batch.map(model.elements[position], one) for batch in batches]

    order = np.argsort(np.concatenate([batch.elements for batch in batches]))
    return jax.tree.map(lambda *parts: np.concatenate(parts)[order], *evaluate(model))
