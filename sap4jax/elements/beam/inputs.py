"""The inputs of a group of beams: how they are declared, stored and doubted."""

from typing import Any, Self

import equinox as eqx
import jax
import numpy as np
from jax import Array
from jaxtyping import Float

from sap4jax.arrays import Fixed, Numbers, floats, numpy_for, replaced
from sap4jax.elements.beam.span_loads import SpanKind, tabulated
from sap4jax.elements.doubts import (
    Doubts,
    Setting,
    absent,
    given,
    gravity_doubts,
    known,
    length,
    set_doubts,
    thermal_doubts,
)
from sap4jax.elements.fields import (
    OptionalValues,
    Values,
    flag,
    node_reference,
    per_element,
    per_set,
    variant,
)
from sap4jax.elements.kernels.line import axis_doubts, with_default_orientation
from sap4jax.elements.kernels.rod import Rod
from sap4jax.elements.sections import Properties, Section
from sap4jax.errors import ModelError

_DIMENSIONS = ("depth", "width", "diameter", "wall_thickness", "flange_thickness", "web_thickness")

# Shear deformation and rounding move a linear load's end moments by less than this share of W L.
_MISFIT = 0.015

# The inputs that a user does not give by their own names, and the argument that holds each.
_UNPACKED = dict.fromkeys(_DIMENSIONS, "section") | dict.fromkeys(
    ("span_loads_at_end", "span_positions"), "span_loads"
)


class BeamInputs(Rod):
    """The inputs of a `Beam`, whose docstring describes each."""

    area: OptionalValues = per_element(default=None)
    inertia_2: OptionalValues = per_element(default=None)
    inertia_3: OptionalValues = per_element(default=None)
    torsion_constant: OptionalValues = per_element(default=None)
    youngs_modulus: Values = per_element()
    poissons_ratio: Values = per_element()
    shear_area_2: OptionalValues = per_element(default=None)
    shear_area_3: OptionalValues = per_element(default=None)
    mass_density: Values = per_element(default=0.0)
    weight_density: Values = per_element(default=0.0)
    orientation: Values = per_element(3, default=0.0)
    orientation_node: Values = node_reference(default=-1)
    releases: Values = flag(12, default=False)
    fixed_end_forces: Values = per_element("sets", 12, default=0.0)
    gravity: Values = per_set(3, default=0.0)
    _any_released: Values = variant(default=False, init=False)

    section: Any = eqx.field(default=None, kw_only=True)
    """Given as a `Section`, and kept as the name of its shape beside its dimensions."""
    depth: OptionalValues = per_element(default=None)
    width: OptionalValues = per_element(default=None)
    diameter: OptionalValues = per_element(default=None)
    wall_thickness: OptionalValues = per_element(default=None)
    flange_thickness: OptionalValues = per_element(default=None)
    web_thickness: OptionalValues = per_element(default=None)

    end_springs: OptionalValues = per_element(12, default=None)
    end_offsets: OptionalValues = per_element(2, 3, default=None)
    section_offset: OptionalValues = per_element(2, default=None)

    distributed_gravity: OptionalValues = flag(default=None)
    line_loads: OptionalValues = per_element("sets", 3, default=None)
    span_loads: Any = per_element("loads", 6, default=None)
    span_loads_at_end: OptionalValues = per_element("loads", 6, default=None)
    span_positions: OptionalValues = per_element("loads", 2, default=None)
    _span_kinds: OptionalValues = flag("loads", len(SpanKind._fields), default=None, init=False)
    _span_sets: int = eqx.field(default=1, init=False, static=True)

    thermal_expansion: OptionalValues = per_element(default=None)
    temperature_change: OptionalValues = per_element("sets", default=None)
    temperature_gradient: OptionalValues = per_element("sets", 2, default=None)
    reference_temperature: OptionalValues = per_element(default=None)
    thermal_factor: OptionalValues = per_set(default=None)

    def __post_init__(self) -> None:
        for name, source in _UNPACKED.items():
            if getattr(self, name) is not None:
                raise ModelError(f"a beam takes its {name} from its {source}: give it there")
        self._store(self._section_inputs() | self._heat_inputs())
        self._any_released = np.any(self.releases) or self.end_springs is not None
        self._span_kinds = None
        if self.span_loads is not None:
            self._store(tabulated(self.span_loads, len(self.connectivity)))
        super().__post_init__()
        self._span_sets = self._sets_for_span_loads()
        if self.end_springs is not None and np.isinf(known(self.end_springs)).any():
            raise ModelError(
                "beam end_springs must be finite: give 0 for a rigid joint, and use releases for "
                "a free one"
            )

    def cross_section(self) -> Section | None:
        """The section with its present dimensions, if the beams were given one."""
        if self.section is None:
            return None
        sizes = {name: getattr(self, name) for name in _DIMENSIONS}
        return Section(str(self.section.value), {n: x for n, x in sizes.items() if x is not None})

    def properties(self) -> Properties:
        """The area, inertias, torsion constant and shear areas, as given or from the section."""
        stated, section = [getattr(self, name) for name in Properties._fields], self.cross_section()
        pairs = zip(stated, stated if section is None else section.properties(), strict=True)
        return Properties(*(derived if own is None else own for own, derived in pairs))

    def has_member_loads(self) -> bool:
        """Whether any input that puts forces along the span was given, even if it is zero.

        Heat, `fixed_end_forces` and a weight that is lumped at the ends do not count.
        """
        return bool(self.distributed_loads()) or self.distributed_gravity is not None

    def distributed_loads(self) -> list[Array]:
        own = self.line_loads, self.span_loads, self.span_loads_at_end
        return super().distributed_loads() + [load for load in own if load is not None]

    def load_sets(self) -> int:
        return max(super().load_sets(), self._span_sets)

    def among_load_sets(self, sets: int) -> Self:
        if self.span_loads is None or super().load_sets() > 1:
            return self
        return replaced(self, _span_sets=max(sets, self._span_sets))

    def placed(self, coordinates: Numbers) -> Self:
        ends, offsets = self.connectivity, self.end_offsets
        if offsets is not None:
            xp = numpy_for((offsets, coordinates))
            tips = floats(coordinates, "coordinates")[ends.value] + floats(offsets, "end_offsets")
            coordinates, ends = xp.reshape(tips, (-1, 3)), np.arange(2 * len(self)).reshape(-1, 2)
        vectors = with_default_orientation(self.orientation, coordinates, ends)
        return replaced(self, orientation=vectors)

    def doubts(self, setting: Setting) -> Doubts:
        spans, sides = self._spans_and_sides(setting.coordinates)
        by_node = self.orientation_node.value >= 0
        # A group that is taken from another model has the defaults, Y and Z, filled in.
        filled_in = np.all(self.orientation[:, None] == np.eye(3)[1:], axis=2).any(axis=1)
        chosen = given(self.orientation[~filled_in])
        return {
            **axis_doubts(spans, sides, self._axes_matter()),
            "has an orientation that its orientation_node overrides: give one of them": (
                by_node.all() and chosen
            ),
            **gravity_doubts(self, setting),
            **self._load_doubts(setting),
            **self._span_load_doubts(setting),
            **self._heat_doubts(setting),
        }

    def span_doubts(self, coordinates: np.ndarray) -> Doubts:
        """Fixed-end forces that no linear load has. Heat, which has moments alone, is no such case.

        With end shears V and moments M, a linear load has M_i - M_j = (V_i + V_j) L / 6 and
        M_i + M_j = (V_i - V_j) L / 12.
        """
        forces = known(self.fixed_end_forces)
        if not given(forces):
            return {}
        spans = jax.tree.map(known, self)._spans_and_sides(coordinates)[0]
        v_i, v_j = (forces[..., pair] * length(spans)[:, None, None] for pair in ([1, 2], [7, 8]))
        m_i, m_j = (forces[..., pair] * [1, -1] for pair in ([5, 4], [11, 10]))
        misfits = np.maximum(abs(m_i - m_j - (v_i + v_j) / 6), abs(m_i + m_j - (v_i - v_j) / 12))
        sizes = abs(v_i) + abs(v_j)
        sheared = sizes > 1e-6 * (abs(m_i) + abs(m_j))
        return {
            "has fixed_end_forces that no uniform or linear load has. Between its ends they are "
            "still read as such a load, which can halve the moment under a point load: give a "
            "SpanLoad instead, or put a node under the load": np.any(
                sheared & (misfits > _MISFIT * sizes), axis=(1, 2)
            )
        }

    def _spans_and_sides(self, coordinates: np.ndarray) -> tuple[Float[np.ndarray, "e 3"], ...]:
        """For the whole group, the vector from end to end, and one to the side of axis 2."""
        ends, node = coordinates[self.connectivity.value], self.orientation_node.value
        sides = np.where(node[:, None] >= 0, coordinates[node] - ends[:, 0], self.orientation)
        if self.end_offsets is not None:
            ends = ends + np.asarray(self.end_offsets)
        return ends[:, 1] - ends[:, 0], sides

    def _store(self, values: dict[str, Any]) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)

    def _section_inputs(self) -> dict[str, Any]:
        stated = [name for name in Properties._fields if getattr(self, name) is not None]
        if self.section is None:
            if missing := [name for name in Properties._fields[:4] if name not in stated]:
                raise ModelError(f"a beam needs a section, or else its {', '.join(missing)}")
            return {name: 0.0 for name in Properties._fields[4:] if name not in stated}
        if not isinstance(self.section, Section):
            raise ModelError("beam section must be a Section, such as Section.rectangle(0.4, 0.2)")
        if twice := [name for name in Properties._fields[:3] if name in stated]:
            raise ModelError(f"a beam has a section and also its {twice[0]}: give one of them")
        return self.section.dimensions | {"section": Fixed(self.section.shape)}

    def _heat_inputs(self) -> dict[str, Any]:
        """A beam that expands takes the temperatures of its nodes, as a truss does."""
        defaults = {"reference_temperature": 0.0, "thermal_factor": 1.0}
        if self.thermal_expansion is not None:
            return {name: value for name, value in defaults.items() if getattr(self, name) is None}
        for name in ("temperature_change", "temperature_gradient", *defaults):
            if getattr(self, name) is not None:
                raise ModelError(f"a beam with a {name} needs a thermal_expansion")
        return {}

    def _sets_for_span_loads(self) -> int:
        if self.span_loads is None:
            return 1
        named, others = int(self._span_kinds[..., 0].max()) + 1, super().load_sets()
        if 1 < others < named:
            raise ModelError(
                f"a span load is in load_set {named - 1}, but the other loads of its beams have "
                f"only {others} sets, which count from 0: give them {named}"
            )
        return max(named, others)

    def _axes_matter(self) -> Numbers:
        """Which beams would act otherwise if their sections were turned."""
        pairs = [self.releases.value, self.end_springs]
        unlike = [
            np.ptp(x.reshape(-1, 4, 3)[..., 1:] * 1.0, axis=2) for x in pairs if x is not None
        ]
        sided = [*unlike, self.fixed_end_forces, self.temperature_gradient, self.section_offset]
        if self.span_loads is not None:
            sided.append(SpanKind(*self._span_kinds.value.T).is_local.T)
        for stem in ("inertia", "shear_area"):
            two, three = getattr(self, f"{stem}_2"), getattr(self, f"{stem}_3")
            if two is not None and three is not None:
                sided.append(~np.isclose(two, three, rtol=1e-6, atol=0))
        sided.append(self.depth)
        return np.any([given(x.reshape(len(self), -1), axis=1) for x in sided if x is not None], 0)

    def _load_doubts(self, setting: Setting) -> Doubts:
        doubts: Doubts = {}
        heat = "temperature_change", "temperature_gradient"
        for name in ("fixed_end_forces", "line_loads", *heat):
            if (values := getattr(self, name)) is not None:
                doubts |= set_doubts(setting, name, values.swapaxes(0, 1))
        return doubts

    def _span_load_doubts(self, setting: Setting) -> Doubts:
        if self.span_loads is None or not given(setting.multipliers):
            return {}
        kind, acts = SpanKind(*self._span_kinds.value.T), given(self.span_loads, axis=2).T
        if self.span_loads_at_end is not None:
            acts |= given(self.span_loads_at_end, axis=2).T
        unused = absent(setting.multipliers, axis=0)
        return {
            "has a span load in a load set that no case uses: give that set a share in "
            "load_multipliers": np.any(unused[kind.load_set] & acts, axis=0),
            "has span loads without a load_set, so unlike line_loads they act in the first set "
            "alone: give load_set=0 if that is meant, or else list them once for each set": (
                len(unused) > 1 and acts.any() and kind.lacks_set[acts].all()
            ),
        }

    def _heat_doubts(self, setting: Setting) -> Doubts:
        if self.thermal_expansion is None:
            return {}
        factor = self.thermal_factor
        scales_nothing = absent(setting.temperatures) & absent(self.reference_temperature)
        own_heat = self.temperature_change is not None or self.temperature_gradient is not None
        return thermal_doubts(self, setting) | {
            "has a thermal_factor, which scales only the temperatures of the nodes: give its "
            "temperature_change or temperature_gradient for each load set": (
                own_heat & scales_nothing & given(factor) & given(factor - 1)
            )
        }
