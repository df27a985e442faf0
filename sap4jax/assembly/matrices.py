"""The assembled matrices, for users who want them."""

import functools
from typing import TYPE_CHECKING

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Int

from sap4jax import devices
from sap4jax.arrays import Fixed, is_traced, opaque
from sap4jax.assembly.equations import Equations
from sap4jax.assembly.geometry import squared_up
from sap4jax.assembly.layout import Layout, layout_of
from sap4jax.assembly.mass import MASS_KINDS, assemble_mass
from sap4jax.assembly.structure import assemble
from sap4jax.errors import check_choice
from sap4jax.linalg.backend import Pattern
from sap4jax.model import Model

if TYPE_CHECKING:
    import scipy.sparse


class SymmetricMatrix(eqx.Module):
    """What `stiffness` and `mass_matrix` return: a sparse matrix over the n free directions.

    Multiply it by an array of shape (n,) or (n, k) with `@`, or convert it with `to_dense` or
    `to_scipy`. A free direction that no element stiffens keeps its row, with zero stiffness.

    Attributes:
        values: (entries,) The stored entries of the upper triangle, row by row.

    Example:
        ```python
        matrix = sx.stiffness(sx.read_deck(sx.example("ten-bar"))[0].model)
        forces = matrix @ np.ones(matrix.shape[0])
        print(matrix.equations[0])  # the node and the direction of the first row
        ```
    """

    values: Float[Array, " entries"]
    _pattern: Pattern = eqx.field(static=True)
    _directions: Fixed

    @property
    def shape(self) -> tuple[int, int]:
        return self._pattern.size, self._pattern.size

    @property
    def equations(self) -> Int[np.ndarray, "n 2"]:
        """The node index and the direction (0 to 5) of each row."""
        return np.column_stack(np.divmod(self._directions.value, 6))

    def to_scipy(self) -> "scipy.sparse.csr_array":
        """The whole matrix as a `scipy.sparse.csr_array`."""
        return self._pattern.to_scipy(self.values)

    def to_dense(self) -> Float[Array, "n n"]:
        """The whole matrix as a JAX array of shape (n, n)."""
        upper = jnp.zeros(self.shape).at[self._pattern.rows(), self._pattern.columns]
        matrix = upper.set(self.values)
        return matrix + jnp.triu(matrix, 1).T

    def __matmul__(self, other: Float[Array | np.ndarray, "n *k"]) -> Float[Array, "n *k"]:
        rows, columns, other = opaque((self._pattern.rows(), self._pattern.columns, other))
        values = self.values.reshape(-1, *[1] * (other.ndim - 1))
        mirrored = jnp.where(rows == columns, len(other), columns)
        product = jnp.zeros(other.shape).at[rows].add(values * other[columns])
        return product.at[mirrored].add(values * other[rows], mode="drop")

    def __repr__(self) -> str:
        return f"SymmetricMatrix({self._pattern.size} equations)"


def stiffness(model: Model) -> SymmetricMatrix:
    """The assembled stiffness matrix, after supports, rigid links and constraints.

    Args:
        model: The structure.

    Returns:
        A sparse (n, n) matrix over the n free directions. Its `equations` name each row.

    Example:
        ```python
        bar = sx.Truss([[0, 1]], area=0.01, youngs_modulus=2e11, mass_density=7850)
        model = sx.Model([[0, 0, 0], [2, 0, 0]], bar, fixed=[[True] * 6, [False] + [True] * 5])
        print(sx.stiffness(model).to_dense())  # E A / L
        ```
    """
    return _matrix(model, None)


def mass_matrix(model: Model, *, mass: str = "lumped") -> SymmetricMatrix:
    """The assembled mass matrix, with the nodal masses.

    Args:
        model: The structure.
        mass: "lumped" puts each element's mass at its nodes. "consistent" spreads it by the
            element's shape functions.

    Returns:
        A sparse (n, n) matrix over the same equations as `stiffness`.

    Example:
        ```python
        bar = sx.Truss([[0, 1]], area=0.01, youngs_modulus=2e11, mass_density=7850)
        model = sx.Model([[0, 0, 0], [2, 0, 0]], bar, fixed=[[True] * 6, [False] + [True] * 5])
        print(sx.mass_matrix(model).to_dense())  # half the mass of the bar
        ```
    """
    check_choice("mass", mass, MASS_KINDS)
    return _matrix(model, mass)


def _matrix(model: Model, mass: str | None) -> SymmetricMatrix:
    layout, pattern = layout_of(model)
    values, faults = _values(*opaque((model, layout)), mass)
    if model.resolution is not None and faults is not None and not is_traced(faults):
        model.resolution.raise_for(np.asarray(faults))
    return SymmetricMatrix(values, pattern, Fixed(layout.directions))


@functools.partial(devices.jit, static_argnums=2)
def _values(model: Model, layout: Layout, mass: str | None) -> tuple[Array, Array | None]:
    model = squared_up(model, layout.joined)
    equations = Equations.of(layout, model)
    if mass is None:
        values = equations.values(assemble(model, layout).stiffness.blocks())
    else:
        values = equations.values(assemble_mass(model, layout, mass).blocks())
        equations = equations.carrying(model.nodal_masses)
    faults = equations.faults
    return values if faults is None else jnp.where(faults.any(), jnp.nan, values), faults
