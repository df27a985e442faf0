"""The objective and the constraints of a study file."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from sap4jax.analysis.runtime.job import Job
from sap4jax.errors import ModelError, check_choice, warn
from sap4jax.model import Model
from sap4jax.studies.design.selection import is_ascending, selection
from sap4jax.studies.optimize.study_file import toml_tables
from sap4jax.studies.optimize.study_file.fields import DesignField
from sap4jax.studies.optimize.study_file.toml_tables import NUMBER, Toml, checked, located
from sap4jax.studies.responses.aggregation import ks, p_norm
from sap4jax.studies.responses.objectives import within
from sap4jax.studies.responses.quantities import Analyses, Quantity

_SHARPNESS = 50
# Each constraint costs a solve, so a topology or a shape gathers any more than this.
_MOST_APART = 50


class Criterion(NamedTuple):
    label: str
    quantity: Quantity | None
    """None for one of the `field`'s own."""
    data_set: int
    table: Toml
    field: DesignField | None

    @property
    def name(self) -> str:
        return str(self.table["response"])

    @property
    def limits(self) -> dict[str, Any]:
        return {side: self.table[side] for side in ("lower", "upper") if side in self.table}

    @property
    def has_zero_limit(self) -> bool:
        return any(0 in np.ravel(limit).tolist() for limit in self.limits.values())

    @property
    def has_own_limits(self) -> bool:
        """Whether each entry has its own, so that the entries may differ in units."""
        return bool(self.limits) and all(isinstance(one, list) for one in self.limits.values())

    def of(self, analyses: Sequence[Analyses], design: Any) -> Array:
        with located(self.label):
            if self.quantity is None:
                assert self.field is not None
                return self.field.response(self.name, design)[None]
            found = self.quantity.of(analyses[self.data_set], compared=not self.has_own_limits)
            return self.field.adjusted(self.name, found, design) if self.field else found.values

    def excess(self, values: Array, size: float) -> Array:
        with located(self.label):
            for side, limit in self.limits.items():
                if isinstance(limit, list) and len(limit) != len(values):
                    raise ModelError(f"{side} must be one number, or a list of {len(values)}")
            limits = {side: np.divide(limit, size) for side, limit in self.limits.items()}
            excess = within(values / size, **limits)
            sharpness = self.table.get("sharpness", _SHARPNESS)
            usual = "ks" if self.field and len(excess) > _MOST_APART else "none"
            match self.table.get("aggregate", usual):
                case "ks":
                    return ks(excess, sharpness=sharpness, scale=1)[None]
                case "p-norm":
                    return p_norm(jnp.maximum(1 + excess, 0), p=sharpness)[None] - 1
            return excess

    def warn_of_open_side(self, excess: np.ndarray) -> None:
        """One limit on a value with a sign leaves it free the other way, which is seldom meant."""
        if len(self.limits) == 1 and self.quantity is not None:
            ((side, limit),) = self.limits.items()
            sign, other = (1, "lower") if side == "upper" else (-1, "upper")
            if np.any((sign * np.asarray(limit) > 0) & (excess < -2)):  # value / limit < -1
                warn(
                    f"{self.label}: the {self.name} is larger than its {side} limit, but of the "
                    f"other sign: give {other} too, to limit its magnitude"
                )


def read_constraint(
    table: Toml, label: str, jobs: Sequence[Job], field: DesignField | None
) -> Criterion:
    if not {"lower", "upper"} & set(checked(table, toml_tables.CONSTRAINT, "response")):
        raise ModelError("give lower, upper or both")
    check_choice("aggregate", table.get("aggregate", "none"), ("ks", "p-norm", "none"))
    if "sharpness" in table and table.get("aggregate", "ks" if field else "none") == "none":
        warn(f'{label}: sharpness has no effect unless aggregate = "ks" or "p-norm"')
    found = read_criterion(table, label, jobs, field)
    _check_limits(found, jobs[found.data_set].model)
    return found


def read_criterion(
    table: Toml, label: str, jobs: Sequence[Job], field: DesignField | None
) -> Criterion:
    name = table["response"]
    if field is not None and name in field.responses:
        for key in table.keys() & toml_tables.PLACES.keys():
            raise ModelError(f"{name} is one number for the whole design: leave {key} out")
        return Criterion(label, None, 0, table, field)
    if name == "volume":
        raise ModelError("only a [topology] or a [shape] has a volume: use weight or mass")
    if "step" in table and "data_set" in table:
        raise ModelError("step is another word for data_set: give one of them")
    number = table.get("data_set", table.get("step", 1))
    if not 1 <= number <= len(jobs):
        noun = "step" if "step" in table else "data set"
        raise ModelError(f"there is no {noun} {number}: the deck has {len(jobs)}")
    chosen = selection(table, jobs[number - 1].model)
    return Criterion(label, Quantity(name, chosen, table.get("group")), number - 1, table, field)


def _check_limits(constraint: Criterion, model: Model) -> None:
    lists = {side: one for side, one in constraint.limits.items() if isinstance(one, list)}
    for side, limit in lists.items():
        if not all(type(one) in NUMBER for one in limit):
            raise ModelError(f"{side} must be one number, or a list of numbers")
    for axis in constraint.quantity.selection if lists and constraint.quantity else ():
        if not is_ascending(axis, constraint.table[axis], model):
            warn(
                f"{constraint.label}: the limits go to the entries in ascending order, not as "
                f"{axis} lists them: put both in ascending order"
            )
