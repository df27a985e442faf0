"""What a linear solver provides."""

import abc
import dataclasses
import functools
from collections.abc import Callable
from typing import Any, NamedTuple, Self, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int, PyTree

from sap4jax import loops
from sap4jax.arrays import to_device
from sap4jax.devices import on_cpu
from sap4jax.errors import ModelError

F = TypeVar("F", bound=Callable[..., Any])
Solve = Callable[..., Array]


@dataclasses.dataclass(frozen=True, eq=False)
class Pattern:
    """Where the upper triangle of a symmetric matrix has entries, as sorted compressed rows.

    Every row starts with its diagonal entry. Unknowns with the same `cluster` number (those of
    one node) are adjacent and have nearly the same neighbours, which an ordering can exploit.

    Attributes:
        starts: (unknowns + 1,), where each row begins among the entries.
        columns: (entries,), the column of each entry. `rows()` gives its row.
        clusters: (unknowns,), the node of each unknown.
        edge_ends: (unknowns, 2) for a model of second-order solids, and else None. An unknown in
            the middle of an edge has those at its ends, or -1 for a fixed one. A corner has itself.
    """

    starts: Int[np.ndarray, " unknowns+1"]
    columns: Int[np.ndarray, " entries"]
    clusters: Int[np.ndarray, " unknowns"]
    edge_ends: Int[np.ndarray, "unknowns 2"] | None = None
    _prepared: dict[Any, "Backend"] = dataclasses.field(default_factory=dict, repr=False)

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

    def prepared(self, solver: "Solver", *, few_solves: bool = False) -> "Backend":
        """`solver` with its ordering and symbolic work done, once for this pattern."""
        key = (type(solver), solver, few_solves, on_cpu())
        if key not in self._prepared:
            with jax.ensure_compile_time_eval():  # what is kept must not belong to a caller's trace
                self._prepared[key] = to_device(solver.prepare(self, few_solves=few_solves))
        return self._prepared[key]


class Solver(eqx.Module):
    """A way to solve the equations, with its options. Every analysis takes one as `solver=`.

    A new solver defines `prepare`, which returns a `Backend` that does the arithmetic.

    Example:
        ```python
        class BySize(sx.extend.Solver):
            def prepare(self, pattern, *, few_solves):
                chosen = sx.DenseSolver() if pattern.size < 100 else sx.SuperLUSolver()
                return chosen.prepare(pattern, few_solves=few_solves)
        ```
    """

    @abc.abstractmethod
    def prepare(self, pattern: Pattern, *, few_solves: bool) -> "Backend":
        """Do the work that depends only on where the matrix has entries, in NumPy.

        Args:
            pattern: Where the matrix has entries.
            few_solves: True in statics, and false where a factor serves many solves.

        Returns:
            The `Backend` for this pattern. It is kept, and used again for every new design.
        """


class Probe(NamedTuple):
    """What an iterative back end learnt of a matrix by trying a random load on it."""

    load: Float[Array, " n"]
    response: Float[Array, " n"]
    """The solution for `load`. The softest motions dominate it."""
    converged: Bool[Array, ""]
    precision: Float[Array, ""]
    """The residual that its solves may leave, as a share of the solution."""


class Backend(eqx.Module):
    """The arithmetic of a solver for one pattern: it factors a matrix, and then solves with it.

    The methods must work under `jit` and `vmap`. They are never differentiated: the analysis
    supplies the derivatives, and checks every solution.
    """

    @property
    def precision(self) -> float:
        """The residual to expect of a solve, as a share of the terms that it is the sum of."""
        return 1e-15

    @abc.abstractmethod
    def factor(self, values: Float[Array, " entries"]) -> PyTree:
        """Factor a positive definite matrix. If it is not one, solutions may be NaN or huge."""

    @abc.abstractmethod
    def solve(self, factor: PyTree, rhs: Float[Array, "k n"]) -> Float[Array, "k n"]:
        """The solution for each row of `rhs`."""

    def with_rigid_motions(self, motions: Callable[[], Float[Array, "6 n"]]) -> Self:
        """The back end for one design, if it has a use for the unknowns' six rigid `motions()`."""
        return self

    def with_guesses(self, factor: PyTree, guesses: Float[Array, "k n"]) -> PyTree:
        """`factor`, with motions that a solution may resemble, if there is a use for them."""
        return factor

    def probe(self, factor: PyTree) -> Probe | None:
        """None, unless a solve is so dear that the back end has its own way to try a load."""
        return None

    def count_negative(self, values: Float[Array, " entries"]) -> Int[Array, ""]:
        """The number of negative eigenvalues of a matrix scaled to entries of about one.

        Only the Sturm check of `modal`, and the checks of stability, need this.
        """
        raise ModelError("this solver cannot count modes: use another, or give modal sturm=False")


def one_at_a_time(function: F) -> F:
    """`function`, looping over a `vmap` on a CPU, where batched LAPACK calls can deadlock."""
    if not on_cpu():
        return function
    return jax.custom_batching.sequential_vmap(function)


def instead(needed: Bool[Array, ""] | bool, other: Callable[[], PyTree], usual: PyTree) -> PyTree:
    """`other()` if it is `needed`, or else `usual`.

    Under `vmap` the work is skipped if no design needs it. A plain `cond` would always do it, and
    so would a loop of one turn, since XLA moves work that does not vary out of a loop.
    """

    if needed is False:
        return usual

    def chosen() -> PyTree:
        return jax.tree.map(lambda new, old: jnp.where(needed, new, old), other(), usual)

    return loops.cond(_in_any_design(needed), chosen, lambda: usual)


@jax.custom_batching.custom_vmap
def _in_any_design(flag: Bool[Array, ""]) -> Bool[Array, ""]:
    return flag


_in_any_design.def_vmap(lambda _size, _batched, flags: (_in_any_design(flags.any()), False))


def sharing_factors(solve: Solve, for_each_factor: Solve | None = None) -> Solve:
    """`solve(*factor, rhs)`, made to take all the loads of a `vmap` at once if they share a factor.

    Where the factors differ, `for_each_factor(axes, *arguments)` solves the batch if it is given.
    """
    shared = jax.custom_batching.custom_vmap(solve)

    @shared.def_vmap
    def solve_batch(_size: int, batched: list[Any], *arguments: Any) -> tuple[Array, bool]:
        *factor, rhs = arguments
        if not any(jax.tree.leaves(batched[:-1])):
            rows = jax.lax.collapse(rhs, 0, 2) if batched[-1] else rhs
            return shared(*factor, rows).reshape(rhs.shape), batched[-1]
        axes = jax.tree.map(lambda flag: 0 if flag else None, tuple(batched))
        if for_each_factor is not None:
            return for_each_factor(axes, *arguments), True
        return jax.vmap(one_at_a_time(lambda *each: solve(*each)), axes)(*arguments), True

    return shared
