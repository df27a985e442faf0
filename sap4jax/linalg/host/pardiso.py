"""MKL PARDISO, the default for large models on an x86-64 CPU."""

import dataclasses
import functools
import math

import equinox as eqx
import numpy as np

from sap4jax.errors import ModelError
from sap4jax.linalg.backend import Backend, Pattern, Solver
from sap4jax.linalg.host import mkl
from sap4jax.linalg.host.backend import Host
from sap4jax.linalg.host.refinement import RoughFactor

# Float32 halves the time of a factor's operations, but each refined solve reads its entries
# several times. It pays from this many operations for each entry,
_WORTHWHILE = 500
# and for as long as there are this many for each right-hand side.
_PER_ROW = 50
# Once the float32 factor is made, a float64 one is worth making only for this many times more.
_PATIENCE = 4


class PardisoSolver(Solver):
    """Intel MKL's sparse Cholesky, the fastest direct solver on an x86-64 CPU.

    Args:
        mixed_precision: Whether statics and the Sturm check try a float32 factor first. Their
            results keep float64 accuracy. By default they do where it saves time.

    Example:
        `sx.static(model, solver=sx.PardisoSolver(mixed_precision=False))`
    """

    mixed_precision: bool | None = eqx.field(default=None, static=True)

    def __check_init__(self) -> None:
        if not isinstance(self.mixed_precision, bool | np.bool_ | None):
            given = self.mixed_precision
            raise ModelError(f"mixed_precision must be True, False or None, not {given!r}")

    def prepare(self, pattern: Pattern, *, few_solves: bool) -> Backend:
        if few_solves:  # one ordering serves every analysis
            host = pattern.prepared(self)
            assert isinstance(host, Host)
            return host.with_options(pattern, few_solves=True)
        if not mkl.is_available():
            raise ModelError(
                "the pardiso solver needs Intel MKL in working order (pip install mkl, on x86-64 "
                "Linux or Windows); the superlu and device solvers work everywhere"
            )
        starts, columns = (
            np.ascontiguousarray(indices, np.int32) for indices in (pattern.starts, pattern.columns)
        )
        engine = functools.partial(_PardisoEngine, _Ordering(starts, columns), self.mixed_precision)
        return Host.of(
            pattern,
            f"pardiso {self.mixed_precision}",
            definite=functools.partial(engine, mkl.POSITIVE_DEFINITE),
            indefinite=functools.partial(engine, mkl.INDEFINITE),
        )


@dataclasses.dataclass(eq=False)
class _Ordering:
    """A fill-reducing order, found by the first symbolic analysis and kept for all later ones."""

    starts: np.ndarray
    columns: np.ndarray
    order: np.ndarray | None = None
    operations_per_entry: float = 0.0

    def analyse(self, kind: int, dtype: type) -> mkl.Pardiso:
        solver = mkl.Pardiso(self.starts, self.columns, kind, dtype, self.order)
        if self.order is None:
            self.order, self.operations_per_entry = solver.order, solver.operations_per_entry
        return solver


class _PardisoEngine:
    """It works in float32 where that pays and for as long as it succeeds, and else in float64."""

    def __init__(self, ordering: _Ordering, mixed: bool | None, kind: int) -> None:
        self._ordering, self._kind = ordering, kind
        self._solvers: dict[type, mkl.Pardiso] = {}
        self._rough: RoughFactor | None = None
        self._exact: mkl.Pardiso | None = None
        self._is_mixed, self._rows, self._negative = False, 0, 0
        self.nbytes = 0
        if ordering.order is None:
            self._solver(np.float32 if mixed else np.float64)
        if mixed is None:
            work = ordering.operations_per_entry
            self._most_rows = work / _PER_ROW if work >= _WORTHWHILE else 0.0
        else:
            self._most_rows = math.inf if mixed else 0.0

    def factor(self, values: np.ndarray, few_solves: bool = False) -> bool:
        self._rough = self._exact = None
        if self._kind == mkl.INDEFINITE:
            return self._count(values)
        # A mixed factor waits for the first solve, which shows how many loads there are.
        self._is_mixed, self._rows = few_solves and self._most_rows > 0, 0
        return self._is_mixed or self._in_float64(values)

    def solve(self, values: np.ndarray, rhs: np.ndarray) -> np.ndarray:
        if self._is_mixed:
            if (solution := self._refined(values, rhs)) is not None:
                return solution
            self._in_float64(values)
        return np.full_like(rhs, np.nan) if self._exact is None else self._exact.solve(values, rhs)

    def count_negative(self) -> int:
        return self._negative

    @np.errstate(all="ignore")
    def _refined(self, values: np.ndarray, rhs: np.ndarray) -> np.ndarray | None:
        self._rows += len(rhs)
        if self._rows > self._most_rows * (1 if self._rough is None else _PATIENCE):
            return None
        if self._rough is None:
            self._rough = self._in_float32(values, values[self._ordering.starts[:-1]] ** -0.5)
        return self._rough.solve(values, rhs)

    @np.errstate(all="ignore")
    def _count(self, values: np.ndarray) -> bool:
        scale = np.ones(len(self._ordering.starts) - 1)  # such a matrix comes scaled
        count = self._in_float32(values, scale).count_negative(values) if self._most_rows else None
        if count is None and self._in_float64(values):
            count = self._solvers[np.float64].count_negative()
        self._negative = count or 0
        return count is not None

    def _in_float32(self, values: np.ndarray, scale: np.ndarray) -> RoughFactor:
        pattern = (self._ordering.starts, self._ordering.columns)
        return RoughFactor(self._solver(np.float32), *pattern, values, scale)

    def _in_float64(self, values: np.ndarray) -> bool:
        solver = self._solver(np.float64)
        self._rough, self._is_mixed = None, False
        self._exact = solver if solver.factor(values) else None
        return self._exact is not None

    def _solver(self, dtype: type) -> mkl.Pardiso:
        """The solver of one precision, about to factor. The other gives up its memory."""
        for other in self._solvers.keys() - {dtype}:
            self._solvers[other].release_factor()
        if dtype not in self._solvers:
            self._solvers[dtype] = self._ordering.analyse(self._kind, dtype)
            self.nbytes = max(self.nbytes, self._solvers[dtype].nbytes)
        return self._solvers[dtype]
