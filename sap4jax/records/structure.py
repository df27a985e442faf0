"""Between the records of a structure and a `Model`."""

import jax
import numpy as np

from legacy_io import DoesNotFit, loads
from legacy_io.elements import Group
from legacy_io.layout import Array
from legacy_io.nodes import CYLINDRICAL_NODE, NODE, DeckNodes
from legacy_io.structure import DeckStructure
from sap4jax.errors import check_choice
from sap4jax.model import Model
from sap4jax.records.elements import converter
from sap4jax.records.elements.shared import DeckTarget, refuse

SHELLS = ("classic", "modern")


def to_model(structure: DeckStructure, *, shell: str = "classic") -> Model:
    """The model of a data set. That of a dynamic analysis has one load case, which is empty."""
    check_choice("shell", shell, SHELLS)
    nodes, case_count = structure.nodes, len(structure.multipliers)
    nodal = loads.dense(structure.loads, len(nodes), case_count)
    options = {"shell": {"formulation": shell}}
    groups = [
        converter(records.kind).to_group(records, **options.get(records.kind, {}))
        for records in structure.groups.values()
    ]
    return Model(
        nodes.table["coordinates"],
        groups,
        fixed=nodes.fixed,
        masters=np.where(nodes.slaved, nodes.table["codes"] - 1, -1),
        temperatures=nodes.table["temperature"],
        nodal_loads=nodal if case_count else 0.0,
        nodal_masses=0.0 if case_count else nodal[0],
        load_multipliers=structure.multipliers["factors"] if case_count else np.zeros((1, 4)),
    )


def to_structure(model: Model, *, dynamic: bool) -> DeckStructure:
    """The records of a model: with its masses if `dynamic`, else with its load cases."""
    model = jax.device_get(model)
    multipliers = np.asarray(model.load_multipliers)
    target = DeckTarget(model.nodes, multipliers.shape[1])
    if model.constraints:
        raise DoesNotFit("a deck has no constraints but supports and rigid links")
    groups: dict[str, Group] = {}
    for name, group in model.groups.items():
        try:
            if group.kind != "beam":  # which turns them into fixed-end forces
                refuse(group, "body_acceleration", "spin")
            groups[name] = converter(group.kind).to_records(group, target)
        except DoesNotFit as error:
            raise DoesNotFit(f"{name}: {error}") from None
    nodes = _nodes(model, target.coordinates)
    if dynamic:
        masses = loads.sparse(loads.NODAL_MASS, np.asarray(model.nodal_masses)[None])
        return DeckStructure(nodes, groups, masses, loads.MULTIPLIERS.table(0))
    nodal = loads.sparse(loads.NODAL_LOAD, np.asarray(model.nodal_loads))
    factors = target.cases(multipliers, axis=1)
    return DeckStructure(
        nodes, groups, nodal, loads.MULTIPLIERS.table(len(factors), factors=factors)
    )


def _nodes(model: Model, coordinates: Array) -> DeckNodes:
    """The model's nodes, then the fixed ones that were added to give directions."""
    masters, count = model.masters.value, len(model.masters)
    if (masters == 0).any():
        slave = np.argwhere(masters == 0)[0, 0] + 1
        raise DoesNotFit(f"node {slave} is a slave of node 1, which a deck cannot make a master")
    table = NODE.table(len(coordinates), coordinates=coordinates, codes=1)
    table["codes"][:count] = np.where(masters > 0, masters + 1, model.fixed.value)
    table["temperature"][:count] = model.temperatures
    return DeckNodes(table, CYLINDRICAL_NODE.table(0))
