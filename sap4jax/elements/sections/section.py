"""The section that a user builds: a named shape and its dimensions."""

import functools
import operator
from collections.abc import Callable
from typing import Any, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from sap4jax import devices
from sap4jax.arrays import ArrayLike, Numbers, floats, is_traced, reals
from sap4jax.elements.sections.rectangle import Rectangle
from sap4jax.elements.sections.round import Ellipse, Tube, circle
from sap4jax.elements.sections.shape import Fibres, Forces, Properties, SectionShape, fibres
from sap4jax.elements.sections.walled import Box, IShape
from sap4jax.errors import ModelError
from sap4jax.numerics import safe_sqrt

_SHAPES: dict[str, Callable[..., SectionShape]] = {
    "rectangle": Rectangle,
    "circle": circle,
    "ellipse": Ellipse,
    "tube": Tube,
    "box": Box,
    "i_shape": IShape,
}


def _property(name: str, doc: str) -> Any:
    return property(lambda section: getattr(section.properties(), name), doc=doc)


class Section(eqx.Module):
    """The cross section of a beam, from its dimensions.

    ```text
         2
         ^
     ====|====   -+-
         |        |
    3 <--+      depth
         |        |
     =========   -+-
     |-width-|
    ```

    Build one with `rectangle`, `circle`, `ellipse`, `tube`, `box` or `i_shape`, and give it to a
    `Beam`. Each dimension is one number, or an array with one for each element. An impossible
    section is a `ModelError`. Inside a JAX transform its properties are NaN instead.

    Attributes:
        shape: The name of the shape, such as "box".
        dimensions: The dimensions by name.

    Example:
        ```python
        section = sx.Section.i_shape(0.3, 0.15, flange_thickness=0.0107, web_thickness=0.0071)
        print(section.area, section.inertia_3)
        beams = sx.Beam([[0, 1]], section=section, youngs_modulus=210e9, poissons_ratio=0.3)
        ```
    """

    shape: str = eqx.field(static=True)
    dimensions: dict[str, Array]

    area = _property("area", "The area.")
    inertia_2 = _property("inertia_2", "The second moment of area about axis 2.")
    inertia_3 = _property("inertia_3", "The second moment of area about axis 3.")
    torsion_constant = _property("torsion_constant", "Saint-Venant's torsion constant.")
    shear_area_2 = _property("shear_area_2", "The area that resists shear along axis 2.")
    shear_area_3 = _property("shear_area_3", "The area that resists shear along axis 3.")

    @classmethod
    def rectangle(cls, depth: ArrayLike, width: ArrayLike) -> Self:
        """A solid rectangle, with its depth along axis 2 and its width along axis 3."""
        return cls._checked("rectangle", depth=depth, width=width)

    @classmethod
    def circle(cls, diameter: ArrayLike) -> Self:
        """A solid circle."""
        return cls._checked("circle", diameter=diameter)

    @classmethod
    def ellipse(cls, depth: ArrayLike, width: ArrayLike) -> Self:
        """A solid ellipse, with its whole depth along axis 2 and its whole width along axis 3."""
        return cls._checked("ellipse", depth=depth, width=width)

    @classmethod
    def tube(cls, diameter: ArrayLike, wall_thickness: ArrayLike) -> Self:
        """A hollow circle, by its outer diameter."""
        return cls._checked("tube", diameter=diameter, wall_thickness=wall_thickness)

    @classmethod
    def box(
        cls,
        depth: ArrayLike,
        width: ArrayLike,
        wall_thickness: ArrayLike,
        web_thickness: ArrayLike | None = None,
    ) -> Self:
        """A hollow rectangle with square corners.

        Args:
            depth: The outer size along axis 2.
            width: The outer size along axis 3.
            wall_thickness: That of all four walls, or of the two flanges if the webs differ.
            web_thickness: That of each of the two walls that run along the depth.
        """
        webs = {} if web_thickness is None else {"web_thickness": web_thickness}
        return cls._checked("box", depth=depth, width=width, wall_thickness=wall_thickness, **webs)

    @classmethod
    def i_shape(
        cls,
        depth: ArrayLike,
        width: ArrayLike,
        flange_thickness: ArrayLike,
        web_thickness: ArrayLike,
    ) -> Self:
        """An I with equal flanges and no fillets. Its web lies along axis 2."""
        walls = {"flange_thickness": flange_thickness, "web_thickness": web_thickness}
        return cls._checked("i_shape", depth=depth, width=width, **walls)

    def properties(self) -> Properties:
        """The area, the inertias, the torsion constant and the shear areas, all at once."""
        return Properties(*_properties(self))

    def stresses(self, forces: ArrayLike) -> Fibres:
        """The stresses at the points of the section where they may be largest.

        Args:
            forces: (..., 6), section forces in the order of `member_forces`.

        Returns:
            Four arrays of shape (..., points): the `y` and `z` of each point along axes 2 and 3,
            its `normal` stress, and the size of its `shear` stress from shear forces and torque.
        """
        return Fibres(*_stresses(self, _section_forces(forces)))

    def von_mises(self, forces: ArrayLike) -> Float[Array, "*batch"]:
        """The largest von Mises stress in the section, under `forces` of shape (..., 6)."""
        return jnp.asarray(_von_mises(self, _section_forces(forces)))

    def faults(self) -> dict[str, Numbers]:
        """Each way to be impossible, worded to follow "it has ", and whether it is."""
        sizes = self.dimensions.items()
        signs = {f"a {name} that is not a positive number": ~(size > 0) for name, size in sizes}
        return signs | _SHAPES[self.shape](**self.dimensions).misfits()

    @classmethod
    def _checked(cls, shape: str, **given: ArrayLike) -> Self:
        sizes = {name: floats(value, f"the {name} of a section") for name, value in given.items()}
        try:
            common = np.broadcast_shapes(*(size.shape for size in sizes.values()))
        except ValueError:
            shapes = {name: size.shape for name, size in sizes.items()}
            raise ModelError(
                f"the dimensions of a {shape} section have the shapes {shapes}: give each as one "
                "number, or as one for each element"
            ) from None
        for fault, found in cls(shape, sizes).faults().items():
            if not is_traced(found) and np.any(found):
                row = np.flatnonzero(np.broadcast_to(found, common))[0]
                which = f" of element {row + 1} (index {row})" if common else ""
                raise ModelError(f"the {shape} section{which} has {fault}")
        return cls(shape, {name: reals(size, name, common) for name, size in sizes.items()})


def _section_forces(forces: ArrayLike) -> Numbers:
    array = floats(forces, "forces")
    if array.shape[-1:] != (6,):
        raise ModelError(f"forces has shape {array.shape}, not (..., 6) as from member_forces")
    return array


def _shape(section: Section) -> SectionShape:
    """An impossible section has dimensions of NaN, so nothing that follows from it looks sound."""
    impossible = functools.reduce(operator.or_, section.faults().values())
    sizes = section.dimensions.items()
    return _SHAPES[section.shape](**{n: jnp.where(impossible, jnp.nan, x) for n, x in sizes})


@devices.jit
def _properties(section: Section) -> Properties:
    return _shape(section).properties()


@devices.jit
def _stresses(section: Section, forces: Array) -> Fibres:
    batch = jnp.broadcast_shapes(forces.shape[:-1], *map(jnp.shape, section.dimensions.values()))
    columns = jnp.moveaxis(jnp.broadcast_to(forces, (*batch, 6)), -1, 0)[..., None]
    return fibres(jax.tree.map(lambda size: size[..., None], _shape(section)), Forces(*columns))


@devices.jit
def _von_mises(section: Section, forces: Array) -> Array:
    found = _stresses(section, forces)
    return safe_sqrt(jnp.max(found.normal**2 + 3 * found.shear**2, axis=-1))
