"""Joining batches into element groups, and naming what is in them."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from sap4jax.elements.base import ElementGroup
from sap4jax.elements.kernels.isoparametric.reduced import bare_sides, in_single_file
from sap4jax.elements.sections import Section
from sap4jax.names import Names
from sap4jax.readers.indices import distinct, members_by_key, stacked
from sap4jax.readers.keywords.findings import Fault
from sap4jax.readers.keywords.jobs.batches import ElementBatch, last_case
from sap4jax.readers.keywords.mesh.lookup import Lookup
from sap4jax.readers.keywords.model_data import ModelData
from sap4jax.readers.keywords.syntax.text import plain

# Each group costs time to compile. But nodal stresses are averaged within a group, and are not
# continuous where the material or the thickness changes. So unlike sections are kept apart for as
# long as that makes no more groups than this, and unlike materials for three times as long.
_FEW_GROUPS = 8


class Grouping:
    """Which batches go together. It is the same in every step."""

    def __init__(self, structure: ModelData, steps: list[list[ElementBatch]]) -> None:
        self.structure = structure
        self.members = _partition(steps[0])
        # For each group, the names of the loads that it has in any step.
        self.loads: list[set[str]] = []
        for members in self.members:
            loads = [batches[index].loads for batches in steps for index in members]
            self.loads.append({name for own in loads for name in own if own[name].any()})
        self.feels_temperatures = steps[0][0].conditions.is_thermal or any(
            "table_temperatures" in batch.inputs for batch in steps[0]
        )
        self.names = self._names(steps[0])

    def groups(self, batches: list[ElementBatch]) -> list[ElementGroup]:
        return [
            _group([batches[index] for index in members], loads)
            for members, loads in zip(self.members, self.loads, strict=True)
        ]

    def _names(self, batches: list[ElementBatch]) -> Names:
        mesh, rows = self.structure.mesh, {}
        parameters: dict[str, dict[str, list[np.ndarray]]] = {}
        for position, members in enumerate(self.members, start=1):
            group, start = f"{batches[members[0]].make.kind}{position}", 0
            rows[group] = np.concatenate([batches[index].rows for index in members])
            for batch in (batches[index] for index in members):
                own, start = np.arange(start, start + len(batch.rows)), start + len(batch.rows)
                for field, name in batch.names.items():
                    parameters.setdefault(name, {}).setdefault(f"{group}.{field}", []).append(own)
        return Names(
            nodes=mesh.nodes.numbers,
            elements={group: mesh.elements.numbers[own] for group, own in rows.items()},
            node_sets=_sets(mesh.nodes),
            element_sets=_by_group(_sets(mesh.elements), rows),
            parameters={
                name: {field: np.concatenate(parts) for field, parts in fields.items()}
                for name, fields in parameters.items()
            },
        )


def _partition(batches: list[ElementBatch]) -> list[list[int]]:
    """The indices of the batches in each group. See `_FEW_GROUPS`."""

    def by_material(batch: ElementBatch) -> Hashable:
        return batch.kind.family in ("solid", "plane", "shell") and batch.material.name

    def by_section(batch: ElementBatch) -> Hashable:
        is_turned = not {"material_axes", "elasticity"}.isdisjoint(batch.inputs)
        turn = is_turned and id(batch.section.orientation)
        return by_material(batch) and (batch.material.name, batch.section.size, turn)

    together = _thin_layers(batches)

    def split(apart: Callable[[ElementBatch], Hashable]) -> list[list[int]]:
        found: dict[Hashable, list[int]] = {}
        for index, batch in enumerate(batches):
            shapes = frozenset((name, value.shape[1:]) for name, value in batch.inputs.items())
            alike = batch.make, frozenset(batch.options.items()), shapes
            part = batch not in together and apart(batch)
            found.setdefault((alike, part), []).append(index)
        return list(found.values())

    for apart, most in ((by_section, _FEW_GROUPS), (by_material, 3 * _FEW_GROUPS)):
        if len(found := split(apart)) <= most:
            return found
    return split(lambda _: None)


def _thin_layers(batches: list[ElementBatch]) -> set[ElementBatch]:
    """The batches with reduced integration, if one has elements that need the others' support.

    An element keeps that integration only where neighbours in its own group stop it hourglassing.
    """
    reduced = [one for one in batches if one.kind.name in ("C3D20R", "CPS8R", "CPE8R", "CAX8R")]
    for batch in reduced if len(reduced) > 1 else ():
        cell = batch.make.cells[0]
        bare = bare_sides(cell, batch.nodes, np.zeros(len(batch.points), bool))
        if in_single_file(cell, bare).any():
            return set(reduced)
    return set()


def _group(batches: list[ElementBatch], used: set[str]) -> ElementGroup:
    first = batches[0]
    inputs: dict[str, Any] = {
        name: np.concatenate([batch.inputs[name] for batch in batches]) for name in first.inputs
    }
    inputs |= {name: np.concatenate([batch.loads[name] for batch in batches]) for name in used}
    inputs |= first.options
    if "shell_pressure" in inputs:
        pattern, factors = _separated(inputs.pop("shell_pressure").swapaxes(1, 2), first)
        inputs |= {"pressure": pattern[:, 0], "pressure_factor": factors}
        if pattern[:, 1:].any():
            inputs["edge_pressure"] = pattern[:, 1:]
    if "body_force" in inputs:
        forces = inputs.pop("body_force")
        pattern, vectors = _separated(forces.reshape(len(forces), -1), first, signed=False)
        inputs |= {"weight_density": pattern, "gravity": vectors.reshape(-1, 3)}
    if first.conditions.is_thermal and "thermal_expansion" in inputs:
        inputs["thermal_factor"] = last_case(first.conditions)
    if shape := inputs.pop("shape", ""):
        assert first.section.profile is not None
        sizes = {name: inputs.pop(name) for name in first.section.profile.sizes}
        inputs["section"] = getattr(Section, shape)(**sizes)
    return first.make(stacked([batch.nodes for batch in batches]), **inputs)


def _separated(
    values: np.ndarray, batch: ElementBatch, signed: bool = True
) -> tuple[np.ndarray, ...]:
    """A pattern, and unit factors along the last axis, whose product is `values`.

    A group takes shell pressures and body forces only as such a product. Pressures are `signed`.
    The pattern of body forces becomes a weight density, which cannot be negative.
    """
    rows = values.reshape(-1, values.shape[-1])
    largest = rows[np.argmax(np.abs(rows).sum(axis=1))]
    factors = largest / np.linalg.norm(largest) if largest.any() else np.eye(len(largest))[0]
    factors = np.abs(factors) if signed and len(factors) == 1 else factors
    pattern = values @ factors
    left = np.abs(values - pattern[..., None] * factors).max()
    if left > 1e-12 * np.abs(largest).max() or (not signed and pattern.min() < 0):
        cause = (
            "the pressures on these shells must be in proportion in the preload and in the step"
            if signed
            else "the loads BX, BY and BZ must all point the same way on these elements"
        )
        raise Fault(batch.section.place, cause)
    return pattern, factors


def _sets(lookup: Lookup) -> dict[str, np.ndarray]:
    names = {key: key for key in lookup.sets}
    names |= {plain(name): key for name, key in lookup.short_names().items()}
    return {name: distinct(lookup.sets[key]) for name, key in names.items()}


def _by_group(
    sets: dict[str, np.ndarray], rows: dict[str, np.ndarray]
) -> dict[str, dict[str, np.ndarray]]:
    """An element may have two rows in its group, or none."""
    groups, every = list(rows), np.concatenate(list(rows.values()))
    owners = np.arange(len(groups)).repeat([len(own) for own in rows.values()])
    within = np.concatenate([np.arange(len(own)) for own in rows.values()])
    order = np.argsort(every, kind="stable")
    ranked, found = every[order], {}
    for name, members in sets.items():
        first, stop = (np.searchsorted(ranked, members, side) for side in ("left", "right"))
        has_rows = stop > first
        picks = order[distinct(np.append(first[has_rows], stop[has_rows] - 1))]
        if len(picks):
            by_owner = members_by_key(owners[picks])
            found[name] = {groups[owner]: np.sort(within[picks[some]]) for owner, some in by_owner}
    return found
