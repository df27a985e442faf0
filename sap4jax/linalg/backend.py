"""The interface of a linear solver, and the choice between them."""

import abc
import dataclasses
import functools
import importlib
from collections.abc import Callable
from typing import Any, TypeVar

import equinox as eqx
import jax
import numpy as np
from jax import Array
from jaxtyping import Float, Int, PyTree

from sap4jax.arrays import to_device
from sap4jax.errors import check_choice
from sap4jax.linalg import mkl

SOLVERS = ("auto", "dense", "pardiso", "superlu", "device")

# Up to this many unknowns a dense factor is quick, and needs no ordering and no host callback.
DENSE_LIMIT = 600
# Up to this many, a batch is factored faster across its designs than by LAPACK.
BANDED_LIMIT = 64

F = TypeVar("F", bound=Callable[..., Any])


@dataclasses.dataclass(frozen=True, eq=False)
class Pattern:
    """Where the upper triangle of a symmetric matrix has entries, as sorted compressed rows.

    Every row starts with its diagonal entry. Unknowns with the same `cluster` number (those of
    one node) are adjacent and have nearly the same neighbours, which an ordering can exploit.
    """

    starts: Int[np.ndarray, " unknowns+1"]
    columns: Int[np.ndarray, " entries"]
    clusters: Int[np.ndarray, " unknowns"]
    _prepared: dict[str, "Backend"] = dataclasses.field(default_factory=dict, repr=False)

    @property
    def size(self) -> int:
        return len(self.starts) - 1

    def rows(self) -> Int[np.ndarray, " entries"]:
        return np.repeat(np.arange(self.size, dtype=np.int32), np.diff(self.starts))

    @functools.cached_property
    def indices(self) -> Int[Array, "2 entries"]:
        """The row and the column of each entry, on the device."""
        return to_device(np.stack([self.rows(), self.columns]))

    def to_scipy(self, values: Any) -> Any:
        """The whole symmetric matrix as a `scipy.sparse.csr_array`."""
        import scipy.sparse

        shape = (self.size, self.size)
        upper = scipy.sparse.csr_array((np.asarray(values), self.columns, self.starts), shape)
        return upper + scipy.sparse.triu(upper, 1).T

    def backend(self, solver: str, *, few_solves: bool = False) -> "Backend":
        """The named solver with its ordering and symbolic work done, once for this pattern."""
        check_choice("solver", solver, SOLVERS)
        name = automatic_choice(self.size) if solver == "auto" else solver
        name = name if self.size else "dense"
        if name == "dense" and few_solves and 0 < self.size <= BANDED_LIMIT:
            name = "banded"
        if name not in self._prepared:
            module = importlib.import_module(f"sap4jax.linalg.{name}")
            self._prepared[name] = to_device(module.prepare(self))
        return self._prepared[name]


class Backend(eqx.Module):
    """Factor-then-solve for one pattern. Its module has `prepare(pattern) -> Backend`.

    The methods work under `jit` and `vmap`, and are never differentiated.
    """

    @abc.abstractmethod
    def factor(self, values: Float[Array, " entries"]) -> PyTree:
        """Factor a positive definite matrix. If it is not one, solutions are NaN or huge."""

    @abc.abstractmethod
    def solve(self, factor: PyTree, rhs: Float[Array, "k n"]) -> Float[Array, "k n"]: ...

    @abc.abstractmethod
    def count_negative(self, values: Float[Array, " entries"]) -> Int[Array, ""]:
        """The number of negative eigenvalues of a matrix scaled to entries of about one."""


def automatic_choice(size: int) -> str:
    if size <= DENSE_LIMIT:
        return "dense"
    if jax.default_backend() != "cpu":
        return "device"
    return "pardiso" if mkl.is_available() else "superlu"


def one_at_a_time(function: F) -> F:
    """`function`, looping over a `vmap` on a CPU, where batched LAPACK calls can deadlock."""
    if jax.default_backend() != "cpu":
        return function
    return jax.custom_batching.sequential_vmap(function)
