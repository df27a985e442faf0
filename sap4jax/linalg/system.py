"""A factored matrix whose solutions are checked, and can be differentiated to any order.

The matrix exists twice: as a factor, and as a product that is computed another way. The residual
of a solution compares the two. It shows if they disagree, and it corrects the solution where
round-off in the factor has cost digits.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Bool, Float, PyTree

from sap4jax import loops
from sap4jax.linalg.backend import Backend, instead
from sap4jax.numerics import safe_divide

Operator = Callable[[Array], Array]
"""A symmetric matrix as a function of rows; a `jax.tree_util.Partial`, so also a pytree."""

Rows = Float[Array, "k n"]

EPSILON = 2.0**-53

# A matrix scaled to a unit diagonal is singular to working precision if it has an eigenvalue
# below this. Round-off leaves a mechanism's near 1e-16; a cantilever of 2,000 beams has 3e-14.
SINGULAR = 4e-15

# A residual beyond this share of its terms is no round-off: the factor is of another matrix.
_DISAGREEMENT = 1e-8
_MOST_CORRECTIONS = 30


class Verdict(NamedTuple):
    regular: Bool[Array, ""]
    """Whether the matrix is far enough from singular to be solved."""
    consistent: Bool[Array, ""]
    """Whether the factor and the product are of the same matrix."""
    error: Float[Array, ""]
    """An estimate of the relative error of a solution."""
    converged: Bool[Array, ""] | bool = True
    """Whether an iterative solver reached its solutions."""
    drifts: Bool[Array, ""] | bool = False
    """Whether the solutions need correcting."""


class Checked(NamedTuple):
    solution: Rows
    remainder: Rows
    """What was rounded off a corrected solution. It matters to forces in very stiff parts."""
    verdict: Verdict
    system: "System"
    """The same system, which now knows whether its solutions need correcting."""


class System(NamedTuple):
    """`multiply` carries the derivatives; the factor of the same matrix only gives values."""

    backend: Backend
    factor: PyTree
    multiply: Operator
    diagonal: Float[Array, " n"]
    lengths: Float[Array, " n"]
    """What turns each unknown into a length, so that rotations and translations compare."""
    drift: Float[Array, ""]
    """The relative error that the factor alone may leave in a solution."""
    allowed: Float[Array, ""] | None
    """Solutions are corrected if the drift is larger than this. With None they never are."""

    @property
    def is_corrected(self) -> Bool[Array, ""] | bool:
        return self.allowed is not None and self.drift > self.allowed

    def guessing(self, guesses: Rows) -> "System":
        """An iterative solver starts from the multiple of one of these that fits a load best."""
        factor = self.backend.with_guesses(self.factor, jax.lax.stop_gradient(guesses))
        return self._replace(factor=factor)

    def solve(self, rhs: Rows) -> Rows:
        if not rhs.size:
            return rhs
        own, rhs = loops.varying_alike((self, rhs))
        return jax.lax.custom_linear_solve(
            own.multiply, rhs, lambda _, b: own.solve_values(b), symmetric=True
        )

    def solve_values(self, rhs: Rows) -> Rows:
        """`solve`, for code that is never differentiated."""
        return self._corrected(rhs, self.backend.solve(self.factor, rhs))[0]

    def checked_solve(self, rhs: Rows, allowed: Any, corrects: bool = True) -> Checked:
        """Solve and check. Solutions are corrected if their error may be more than `allowed`.

        A random load is solved alongside. The softest mode dominates the response, so its
        Rayleigh quotient shows a mechanism whether or not the real loads excite it.

        Unless it `corrects`, the program is smaller, and only tells whether that was needed.
        """
        if not len(self.diagonal):
            sound = jnp.array(True)
            return Checked(rhs, rhs, Verdict(sound, sound, jnp.array(EPSILON)), self)
        frozen, known, allowed = jax.lax.stop_gradient((self, rhs, allowed))
        scale = jnp.sqrt(self.diagonal)
        probe = self.backend.probe(self.factor)
        if probe is None:
            loads = jnp.concatenate([known, noise(1, len(scale)) * scale])
            first = self.backend.solve(self.factor, loads)
        else:
            loads = jnp.vstack([known, probe.load])
            first = jnp.vstack([self.backend.solve(self.factor, known), probe.response])

        softest = jnp.sum(first[-1] * loads[-1]) / jnp.sum((first[-1] * scale) ** 2)
        mismatch = frozen._mismatch(loads, first)
        regular = softest > SINGULAR
        least = EPSILON if probe is None else probe.precision
        learnt: dict[str, Any] = {
            "drift": jnp.where(regular, jnp.maximum(mismatch, least) / softest, 0.0),
            "allowed": jnp.asarray(allowed, float) if corrects else None,
        }
        solution, remainder, error = frozen._replace(**learnt)._corrected(loads, first)
        # The adjoint of a compliance is a multiple of the solution, and then takes no iteration.
        system = self._replace(**learnt).guessing(solution[:-1])
        consistent = mismatch <= max(_DISAGREEMENT, 100 * self.backend.precision)
        verdict = Verdict(regular, consistent, error, drifts=system.drift > allowed)
        if probe is not None:
            solved = jnp.isfinite(solution).all() | ~jnp.isfinite(known).all()
            verdict = verdict._replace(converged=probe.converged & solved)
        return Checked(_solution_of(system, rhs, solution[:-1]), remainder[:-1], verdict, system)

    def checked(self, allowed: Any, corrects: bool = True) -> tuple["System", Verdict]:
        """The check of `checked_solve` alone."""
        checked = self.checked_solve(jnp.zeros((0, len(self.diagonal))), allowed, corrects)
        return checked.system, checked.verdict

    def _mismatch(self, loads: Rows, solutions: Rows) -> Float[Array, ""]:
        """The residual as a share of its terms. One product checks a sum of all the rows."""
        scale = jnp.sqrt(self.diagonal)
        terms = (jnp.abs(solutions) * scale + jnp.abs(loads) / scale).max(axis=1, keepdims=True)
        # Unequal weights keep the errors of opposite loads from cancelling.
        weights = safe_divide(0.75 + noise(len(terms), 1) / 4, terms)
        load, solution = (
            jnp.sum(weights * rows, axis=0, keepdims=True) for rows in (loads, solutions)
        )
        return jnp.abs((load - self.multiply(solution)) / scale).max() / len(terms) ** 0.5

    def _corrected(self, rhs: Rows, first: Rows) -> tuple[Rows, Rows, Array]:
        """Iterative refinement, if it is needed: the solution, its remainder and its error."""
        none, allowed = jnp.zeros_like(first), self.allowed
        if allowed is None:
            return first, none, self.drift

        def correct(state: _Correction) -> _Correction:
            change = self.backend.solve(self.factor, rhs - self.multiply(state.solution))
            solution = state.solution + change
            size = _share(change * self.lengths, solution * self.lengths)
            rate = jnp.maximum(size / state.size, jnp.minimum(self.drift, 1.0))
            error = size * jnp.minimum(rate, 1.0)
            shrinking = (size < state.size / 2) & (state.count < _MOST_CORRECTIONS)
            going = shrinking & (error > 1e-3 * allowed)
            remainder = (state.solution - solution) + change
            return _Correction(going, state.count + 1, solution, remainder, size, error)

        def corrected() -> tuple[Rows, Rows, Array]:
            start = _Correction(self.is_corrected, 0, first, none, jnp.inf, self.drift)
            last = loops.while_loop(lambda state: state.going, correct, start)
            return last.solution, last.remainder, last.error

        return instead(self.is_corrected, corrected, (first, none, self.drift))


class _Correction(NamedTuple):
    going: Any
    count: Any
    solution: Rows
    remainder: Rows
    size: Any
    """Of the last change, as a share of the solution."""
    error: Any


def _share(part: Rows, whole: Rows) -> Float[Array, ""]:
    """How large `part` is beside `whole`, in the row where that is most."""
    return safe_divide(jnp.abs(part).max(axis=1), jnp.abs(whole).max(axis=1)).max()


@jax.custom_jvp
def _solution_of(system: System, rhs: Rows, solution: Rows) -> Rows:
    """A `solution` that is known already, as a function of the matrix and the loads."""
    return solution


@_solution_of.defjvp
def _solution_rule(primals: tuple[System, Rows, Rows], tangents: Any) -> tuple[Rows, Rows]:
    system, solution = primals[0], _solution_of(*primals)
    _, change = jax.jvp(lambda f: f(solution), (system.multiply,), (tangents[0].multiply,))
    return solution, system.solve(tangents[1] - change)


def factorise(
    backend: Backend, values: Array, multiply: Operator, diagonal: Array, lengths: Array
) -> System:
    values, diagonal, lengths = jax.lax.stop_gradient((values, diagonal, lengths))
    factor = backend.factor(values) if len(values) else None
    return System(backend, factor, multiply, diagonal, lengths, jnp.zeros(()), None)


def noise(rows: int, columns: int, seed: Array | int = 0) -> Float[Array, "rows columns"]:
    """Repeatable scatter between -1 and 1, from an integer hash that compiles in no time."""
    bits = jnp.arange(1, rows * columns + 1, dtype=jnp.uint64) + (jnp.uint64(seed) << 40)
    for multiplier in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        bits = bits * jnp.uint64(multiplier)
        bits = bits ^ (bits >> 31)
    return ((bits >> 11) * 2.0**-52 - 1).reshape(rows, columns)
