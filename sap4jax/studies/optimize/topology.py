"""Topology optimisation: a density for each element decides where there is material."""

from collections.abc import Iterable
from numbers import Real
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from sap4jax.arrays import ArrayLike, floats, is_traced, opaque
from sap4jax.elements.base import ElementGroup
from sap4jax.elements.kernels.extents import depths, extents
from sap4jax.errors import ModelError, check_choice
from sap4jax.model import Model
from sap4jax.studies.design.regions import Region, continua, elements_in, known_coordinates
from sap4jax.studies.optimize.filters import Filter
from sap4jax.studies.responses.objectives import von_mises

Densities = Float[Array, " elements"]

_PENALTIES = {"simp": 3.0, "ramp": 8.0}
_STIFFNESSES = ("youngs_modulus", "shear_modulus", "elasticity", "transverse_shear_moduli")
_MASSES = ("mass_density", "weight_density")
# A relaxed stress is the solid's times d / (_RELAXATION * (1 - d) + d), at a density d.
_RELAXATION = 0.2
# With SIMP, masses fall faster than the density below this.
_LIGHT = 0.1


class Topology:
    """A design region, in which each element has a density between 0 (void) and 1 (solid).

    The unknowns are one number between 0 and 1 for each element. `densities` smooths them, and
    `model` makes the structure that has those densities. Make a `Topology` once, outside the
    objective. Its methods work under `jit`, `grad` and `vmap`.

    Args:
        model: The structure, with all of its region solid.
        radius: That of the density filter, as a length. Members come out about twice as thick or
            more. Use 1.5 to 3 elements, or 0 for no filter. It is measured in a straight line, so
            it reaches across a narrower slot. The filter stores 12 bytes for each neighbour of each
            element.
        groups: The names of the groups in the region. By default, all solids, planes and shells.
            Arrays over the elements run through these groups in order.
        solid: Elements that stay solid. Give flags, indices, a file's set name, or a function that
            takes the (elements, 3) centres and returns flags.
        void: Elements that stay void, likewise.
        interpolation: How stiffness grows with the density d: "simp" for d ** penalty, or "ramp"
            for d / (1 + penalty * (1 - d)).
        penalty: By default 3 for SIMP, and 8 for RAMP.
        minimum: The stiffness of void, as a share of the solid's. Masses and weights follow the
            density, but with SIMP they fall faster below 0.1, or near-void would sag and vibrate by
            itself.

    Attributes:
        centres: (elements, 3).
        volumes: (elements,).

    Example:
        ```python
        model = sx.read_deck(sx.example("bricks"))[0].model
        topology = sx.Topology(model, radius=0, solid=[0])
        densities = topology.densities(np.full(len(topology), 0.5))
        print(topology.volume(densities), topology.model(densities))
        ```
    """

    centres: Float[np.ndarray, "elements 3"]
    volumes: Float[np.ndarray, " elements"]
    _model: Model
    _groups: dict[str, ElementGroup]
    _filter: Filter
    _solid: np.ndarray
    _passive: np.ndarray
    _is_simp: bool
    _penalty: float
    _minimum: float

    def __init__(
        self,
        model: Model,
        radius: float,
        *,
        groups: str | Iterable[str] | None = None,
        solid: Region | None = None,
        void: Region | None = None,
        interpolation: str = "simp",
        penalty: float | None = None,
        minimum: float = 1e-6,
    ) -> None:
        coordinates = known_coordinates(model, "Topology")
        check_choice("interpolation", interpolation, tuple(_PENALTIES))
        if not isinstance(minimum, Real) or not 0 < float(minimum) < 1:
            raise ModelError(f"minimum must lie between 0 and 1, such as 1e-6, not {minimum!r}")
        self._model, self._groups, self._minimum = model, _region(model, groups), minimum
        self._is_simp = interpolation == "simp"
        self._penalty = self._checked(_PENALTIES[interpolation] if penalty is None else penalty)

        found = [(group, extents(group, coordinates)) for group in self._groups.values()]
        self.centres = np.concatenate([own.centres for _, own in found])
        self.volumes = np.concatenate([own.sizes * depths(one, own.centres) for one, own in found])
        for name, volumes in self.by_group(self.volumes).items():
            for row in np.flatnonzero(~(volumes > 0))[:1]:
                raise ModelError(f"{model.names.element(name, row)} has no volume")
        self._solid = elements_in(solid, model, self._groups, self.centres, "solid")
        empty = elements_in(void, model, self._groups, self.centres, "void")
        for name, both in self.by_group(self._solid & empty).items():
            for row in np.flatnonzero(both)[:1]:
                raise ModelError(f"{model.names.element(name, row)} is both solid and void")
        self._passive = self._solid | empty
        self._filter = Filter.of(self.centres, self.volumes, radius, lambda distance: 1 - distance)

    def __len__(self) -> int:
        return len(self.volumes)

    def __repr__(self) -> str:
        return f"Topology({len(self)} elements of {', '.join(self._groups)})"

    def densities(
        self, unknowns: ArrayLike, sharpness: ArrayLike | None = None, threshold: ArrayLike = 0.5
    ) -> Densities:
        """Filter the unknowns, and push the result towards solid or void.

        Args:
            unknowns: (elements,) between 0 and 1. Those of solid and void regions have no effect.
            sharpness: That of the smooth Heaviside step. It may be traced, so a continuation from
                1 to 16 or so compiles only once. By default there is no step.
            threshold: The density at which the step lies. A higher one thins every member.

        Returns:
            The density of each element, of shape (elements,).
        """
        densities = self._with_passive(self._filter(self._with_passive(self._each(unknowns))))
        if sharpness is None:
            return densities
        sharpness, threshold = floats(sharpness, "sharpness"), floats(threshold, "threshold")
        if not is_traced(sharpness) and not np.all((sharpness >= 0) & np.isfinite(sharpness)):
            raise ModelError(f"sharpness must be finite and not negative, not {sharpness}")
        if not is_traced(threshold) and not np.all((threshold >= 0) & (threshold <= 1)):
            raise ModelError(f"threshold must lie between 0 and 1, not {threshold}")
        sharpness = jnp.maximum(sharpness, 1e-8)  # at zero the step would be 0 / 0
        below, above = jnp.tanh(sharpness * threshold), jnp.tanh(sharpness * (1 - threshold))
        stepped = (below + jnp.tanh(sharpness * (densities - threshold))) / (below + above)
        return self._with_passive(stepped)

    def model(self, densities: ArrayLike, penalty: ArrayLike | None = None) -> Model:
        """The structure whose moduli, masses and weights follow the densities.

        Args:
            densities: (elements,), from `densities`.
            penalty: In place of the usual one, for a continuation.

        Returns:
            A model for any analysis.
        """
        return self._model.update(self.parameters(densities, penalty))

    def parameters(
        self, densities: ArrayLike, penalty: ArrayLike | None = None
    ) -> dict[str, Array]:
        """What `model` changes, with which to `update` another model of the same mesh.

        Args:
            densities: (elements,), from `densities`.
            penalty: In place of the usual one.

        Returns:
            The moduli and the mass and weight densities of the region, by name.
        """
        masses = densities = self._each(densities)
        if self._is_simp:  # or near-void would be too soft for its mass (Du and Olhoff, 2007)
            light = densities / _LIGHT  # x⁵ (6 - 5 x) reaches 1 at x = 1, with no slope
            masses = jnp.where(light < 1, densities * light**5 * (6 - 5 * light), densities)
        kinds = {_STIFFNESSES: self._stiffness(densities, penalty), _MASSES: masses}
        return {
            f"{name}.{field}": opaque(values) * own.reshape(-1, *[1] * (values.ndim - 1))
            for fields, shares in kinds.items()
            for name, own in self.by_group(shares).items()
            for field, values in self._groups[name].parameters().items()
            if field.startswith(fields)
        }

    def volume(self, densities: ArrayLike) -> Float[Array, ""]:
        """The share of the region that is filled. Solid and void regions count too.

        Args:
            densities: (elements,), from `densities`.

        Returns:
            One number between 0 and 1.
        """
        return jnp.dot(self._each(densities), self.volumes / self.volumes.sum())

    def stresses(
        self, densities: ArrayLike, result: Any, penalty: ArrayLike | None = None
    ) -> Float[Array, "*cases elements"]:
        """The relaxed von Mises stresses, which a stress limit should use.

        In solid they are the true ones. They fall to zero in void, so that a member can vanish,
        but more slowly than the stiffness, so that grey material does not pay.

        Args:
            densities: (elements,), from `densities`.
            result: An analysis of `model(densities)`, as `von_mises` takes it.
            penalty: The one that `model` was given, if any.

        Returns:
            An array of shape (cases, elements) for statics.
        """
        found = von_mises(self._model, result)
        stresses = jnp.concatenate([found[name] for name in self._groups], axis=-1)
        return stresses * self.relaxation(densities, penalty)

    def by_group(self, values: Any) -> dict[str, Any]:
        """Part an array over the elements, for `write_stl` or the `cell_data` of a picture.

        Args:
            values: (..., elements).

        Returns:
            An array (..., elements) for each group of the region, by its name.
        """
        ends = np.cumsum([len(group) for group in self._groups.values()])
        if np.shape(values)[-1:] != (ends[-1],):
            raise ModelError(f"the region has {ends[-1]} elements, not {np.shape(values)}")
        pairs = zip(self._groups.items(), ends, strict=True)
        return {name: values[..., end - len(group) : end] for (name, group), end in pairs}

    def relaxation(self, densities: ArrayLike, penalty: ArrayLike | None = None) -> Densities:
        """The factors by which `stresses` multiplies those of the analysis, for other measures.

        Args:
            densities: (elements,), from `densities`.
            penalty: The one that `model` was given, if any.

        Returns:
            An array of shape (elements,).
        """
        own = self._each(densities)
        return own / (_RELAXATION * (1 - own) + own) / self._stiffness(own, penalty)

    def _stiffness(self, densities: Array, penalty: ArrayLike | None) -> Densities:
        penalty = self._penalty if penalty is None else self._checked(penalty)
        if self._is_simp:
            shares = jnp.abs(densities) ** penalty
        else:
            shares = densities / (1 + penalty * (1 - densities))
        return self._minimum + (1 - self._minimum) * shares

    def _checked(self, penalty: ArrayLike) -> Any:
        penalty, least = floats(penalty, "penalty"), int(self._is_simp)
        if penalty.shape or not (is_traced(penalty) or least <= penalty < np.inf):
            raise ModelError(f"penalty must be one number of at least {least}, not {penalty}")
        return penalty

    def _each(self, given: ArrayLike) -> Any:
        values = floats(given, "the densities")
        if values.shape != (len(self),):
            raise ModelError(f"the region has {len(self)} elements, not {values.shape}")
        if not is_traced(values) and not np.all(np.abs(values - 0.5) <= 0.5 + 1e-9):
            raise ModelError("densities and their unknowns must lie between 0 and 1")
        return values

    def _with_passive(self, values: Array) -> Densities:
        return jnp.where(self._passive, self._solid, values) if self._passive.any() else values


def _region(model: Model, names: str | Iterable[str] | None) -> dict[str, ElementGroup]:
    known = continua(model)
    wanted = list(known if names is None else [names] if isinstance(names, str) else names)
    if not (known and wanted):
        raise ModelError("a topology needs solids, planes or shells: size bars with a Variable")
    for name in wanted:
        check_choice("a group of the topology", name, tuple(known))
        if not any(field.startswith(_STIFFNESSES) for field in known[name].parameters()):
            raise ModelError(f"{name} has no youngs_modulus or elasticity for a density to scale")
    return {name: known[name] for name in wanted}
