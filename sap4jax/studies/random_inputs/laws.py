"""The laws of chance that values are drawn from."""

import hashlib
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from sap4jax.arrays import Numbers, floats, integers, is_traced
from sap4jax.errors import ModelError, check_choice

KINDS = ("uniform", "log-uniform", "normal", "log-normal", "integer")

# A point on a face of the unit cube would be an infinite normal value. This is 6.2 deviations.
_EDGE = 2.0**-32
_MOST_LISTED = 64


@dataclass(frozen=True, eq=False)
class Law:
    """How the entries of a parameter scatter, for `sample`, `sobol` and `propagate`.

    Each entry is drawn by itself, unless you give `groups`, `along` or `correlation_length`.

    Args:
        kind: "uniform", "log-uniform", "normal", "log-normal", or "integer" for whole numbers that
            are all equally likely.
        first: The mean of a normal or log-normal law, and the lowest value of the others. It is
            one number, or one for each entry or group.
        second: The standard deviation, or the highest value. A log-normal law takes the mean and
            the deviation of the value itself, and not those of its logarithm.
        relative: Whether what is drawn is a factor on the model's value, instead of the value.
        groups: A whole number for each element, node or entry. Those with the same number share a
            draw, and those with -1 stay as they are. `groups=0` makes one draw for them all.
        along: A direction such as (0, 0, 1), or one for each node. What is drawn is then the
            distance that each node moves along it.
        correlation_length: Makes a random field over the nodes or the elements' centres. Two places
            a distance r apart have the correlation exp(-(r / length)²). It is one length, or one
            for each of X, Y and Z. `inf` means no change along that axis. The correlation is that
            of the underlying normal field, to within 0.01. The entries of a node or an element
            share its draw, a group takes the value at its centre, and parameters that are named
            together share one field.
        points: Where the rows of a field lie, as (rows, axes) or (rows,), if they are not nodes
            or elements. They may be the times of a ground motion, for example.

    Example:
        ```python
        areas = sx.Law("log-uniform", 0.1, 40, groups=[0, 0, 1, -1])  # the first two are alike
        loads = sx.Law("normal", 1, 0.2, relative=True, groups=0)  # one factor on all
        moduli = sx.Law("log-normal", 30e9, 3e9, correlation_length=2.0)
        bumps = sx.Law("normal", 0, 0.005, along=(0, 0, 1), correlation_length=1.5)
        ```
    """

    kind: str
    first: Numbers
    second: Numbers
    _: KW_ONLY
    relative: bool = False
    groups: Numbers = None
    along: Numbers = None
    correlation_length: Numbers = None
    points: Numbers = None

    def __post_init__(self) -> None:
        check_choice("the kind of a law", self.kind, KINDS)
        for name in ("first", "second", "along", "correlation_length", "points"):
            if getattr(self, name) is not None or name in ("first", "second"):
                object.__setattr__(self, name, _known(getattr(self, name), name))
        if self.groups is not None:
            object.__setattr__(self, "groups", _group_numbers(self.groups))
        Distribution(self.kind, self.first, self.second).check()
        if self.relative and self.along is not None:
            raise ModelError("a law gives factors (relative) or distances (along), but not both")
        if self.correlation_length is None:
            if self.points is not None:
                raise ModelError("points serve only a random field: give a correlation_length too")
        elif self.correlation_length.ndim > 1 or not np.all(self.correlation_length > 0):
            raise ModelError("correlation_length must be a positive length, or one for each axis")


def _known(value: Numbers, name: str) -> np.ndarray:
    array = floats(value, f"a law's {name}")
    if is_traced(array):
        raise ModelError("a law cannot be made inside jit, vmap or grad: give it plain numbers")
    if np.isnan(array).any() or (np.isinf(array).any() and name != "correlation_length"):
        raise ModelError(f"the numbers of a law must be finite, not {value!r:.60}")
    return np.array(array)


def _group_numbers(groups: Numbers) -> np.ndarray:
    numbers = integers(groups, "groups")
    if np.asarray(groups).dtype == bool or (numbers < -1).any():
        raise ModelError(
            "groups must be whole numbers from 0, with -1 for what stays. For flags, write "
            "np.where(flags, 0, -1)"
        )
    return numbers


def described(law: Law) -> dict[str, Any]:
    """A law as a store's settings hold it. A long array is there as its digest."""

    def plain(value: Any) -> Any:
        if not isinstance(value, np.ndarray):
            return value if isinstance(value, str) else bool(value)
        if value.size <= _MOST_LISTED and np.isfinite(value).all():
            return value.tolist()
        return hashlib.sha256(repr(value.shape).encode() + value.tobytes()).hexdigest()

    given = {field.name: getattr(law, field.name) for field in fields(law)}
    return {name: plain(value) for name, value in given.items() if value is not None}


class Distribution(NamedTuple):
    """The distribution of each draw of a law."""

    kind: str
    first: np.ndarray
    second: np.ndarray

    def check(self) -> None:
        kind, first, second = self
        if first.shape != second.shape and 1 not in (first.size, second.size):
            raise ModelError(f"a law's numbers have the shapes {first.shape} and {second.shape}")
        if kind.endswith("normal"):
            if (second < 0).any():
                raise ModelError(f"the standard deviation of a {kind} law cannot be negative")
        elif (first > second).any():
            raise ModelError(f"the {kind} law takes two limits, the lowest first")
        if kind.startswith("log") and (first <= 0).any():
            raise ModelError(
                f"a {kind} law has only positive values: for a negative one, draw a factor on it"
            )
        if kind == "integer" and ((first % 1).any() or (second % 1).any()):
            raise ModelError("the limits of an integer law must be whole numbers")

    def quantiles(self, shares: np.ndarray) -> np.ndarray:
        """The values that these shares of all draws lie below."""
        kind, first, second = self
        if kind == "uniform":
            return first + (second - first) * shares
        if kind == "log-uniform":
            return first * np.exp(np.log(second / first) * shares)
        if kind == "integer":
            return np.minimum(first + np.floor((second - first + 1) * shares), second)
        if kind == "normal":
            return first + second * standard_normal(shares)
        # The logarithm has the variance log(1 + (s / m)²), and the mean log(m) less half of that.
        variance = np.log1p((second / first) ** 2)
        return first * np.exp(np.sqrt(variance) * standard_normal(shares) - variance / 2)

    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        """The means and the standard deviations."""
        kind, first, second = self
        if kind.endswith("normal"):
            return first, second
        if kind == "log-uniform":
            # With h half the log of b / a, the mean of x^n is (a b)^(n / 2) sinh(n h) / (n h).
            half = np.maximum(np.log(second / first) / 2, np.finfo(float).tiny)
            mean = np.sqrt(first * second) * (np.sinh(half) / half)
            return mean, mean * np.sqrt(np.maximum(half / np.tanh(half) - 1, 0))
        width = second - first  # w + 1 whole numbers have the variance ((w + 1)² - 1) / 12
        return first + width / 2, np.sqrt(width * (width + 2 * (kind == "integer")) / 12)


def standard_normal(shares: np.ndarray) -> np.ndarray:
    from scipy.special import ndtri

    return ndtri(np.clip(shares, _EDGE, 1 - _EDGE))
