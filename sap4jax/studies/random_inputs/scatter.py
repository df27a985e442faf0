"""Laws laid on the parameters of a subject: from points in the unit cube to values."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from jaxtyping import Float, Int

from sap4jax.arrays import Numbers, broadcast, numpy_for
from sap4jax.errors import ModelError, warn
from sap4jax.studies.batches import Arrays
from sap4jax.studies.design import subjects
from sap4jax.studies.design.subjects import Subject
from sap4jax.studies.random_inputs.laws import Distribution, Law, described, standard_normal

Vary: TypeAlias = Mapping[Any, Law | tuple[float, float]]
"""A law, or the limits of uniform factors, for each name or tuple of names."""


class _Target(NamedTuple):
    """A parameter that a law acts on."""

    name: str
    values: np.ndarray
    rows: subjects.RowAxis

    def spread(self, numbers: np.ndarray) -> np.ndarray:
        """Numbers for each entry, from one for each node or element, or along the first axes."""
        shape, rows = self.values.shape, self.rows
        if numbers.shape == (rows.total,):
            return np.asarray(numbers[rows.of_entries])
        if numbers.ndim == 1 and numbers.shape != shape:
            raise ModelError(
                f"groups has {len(numbers)} numbers, which does not fit {self.name}: give "
                f"{rows.total}, one for each {rows.noun}, or an array of shape {shape}"
            )
        aligned = numbers.reshape(numbers.shape + (1,) * (len(shape) - numbers.ndim))
        return broadcast(aligned, shape, f"groups of {self.name}")


class AppliedLaw:
    """One law, and the parameters that share its draws."""

    def __init__(
        self, subject: Subject, names: tuple[str, ...], law: Law, draws_zeros: bool
    ) -> None:
        self.subject, self.name, self.law = subject, ",".join(names), law
        self._is_field = law.correlation_length is not None
        self._by_row = self._is_field or law.along is not None
        self.targets = [self._target(name) for name in names]
        numbers = self._numbered()
        acting = [
            np.where(draws_zeros or self._acts(target), own, -1)
            for target, own in zip(self.targets, numbers, strict=True)
        ]
        self._numbers = _distinct(acting)
        if not (len(self._numbers) or draws_zeros):
            raise ModelError(
                f"the law of {self.name} changes nothing: every group is -1, its direction is "
                "zero, or it gives factors on values that are zero"
            )
        self._draws = [np.where(own < 0, -1, np.searchsorted(self._numbers, own)) for own in acting]
        listed = _distinct(numbers)
        self.distribution = Distribution(
            law.kind, *(self._each(x, listed) for x in (law.first, law.second))
        )
        self.blur = self._field() if self._is_field else None
        self.dimensions = len(self._numbers) if self.blur is None else self.blur.shape[1]

    def drawn(self, points: Float[np.ndarray, "designs dimensions"]) -> np.ndarray:
        if self.blur is not None:
            from scipy.special import ndtr

            # A Gaussian copula: correlate normal values, and turn them back into shares.
            points = ndtr(self.blur @ standard_normal(points).T).T
        return self.distribution.quantiles(points)

    def applied(self, drawn: Float[Numbers, "*designs draws"]) -> Arrays:
        """The values of the parameters."""
        numpy = numpy_for(drawn)
        values = {}
        for target, draws in zip(self.targets, self._draws, strict=True):
            own = drawn[..., draws]
            if self.law.along is not None:
                own = target.values + own * self.law.along
            elif self.law.relative:
                own = target.values * own
            values[target.name] = numpy.where(draws >= 0, own, target.values)
        return values

    def labels(self) -> list[str]:
        """The name of each independent input. A field is one, since its parts are correlated."""
        if self._is_field or len(self._numbers) == 1:
            return [self.name]
        if self.law.groups is not None:
            return [f"{self.name}[group {number}]" for number in self._numbers]
        first = self.targets[0]
        known = subjects.labels_of(self.subject, first.name, first.values.shape)
        known = [known[first.rows.axis]] if self._by_row else known
        places = np.unravel_index(self._numbers, [len(axis) for axis in known])
        words = (np.take(axis, at).tolist() for axis, at in zip(known, places, strict=True))
        return [f"{self.name}[{' '.join(place)}]" for place in zip(*words, strict=True)]

    def _target(self, name: str) -> _Target:
        law = self.law
        by_element = self._is_field or any(map(np.ndim, (law.groups, law.first, law.second)))
        values = subjects.values_of(self.subject, name, by_element)
        if name == "coordinates" and self._is_field and law.along is None and not law.relative:
            raise ModelError("a random field of coordinates needs a direction to move them along")
        return _Target(name, values, subjects.rows_of(self.subject, name, values.shape))

    def _numbered(self) -> list[np.ndarray]:
        """For each parameter, a number for each entry. Equal numbers share a draw."""
        if self.law.groups is not None:
            return [target.spread(self.law.groups) for target in self.targets]
        if self._is_field:
            starts = np.cumsum([0, *(target.rows.total for target in self.targets)])
            return [one.rows.of_entries + at for one, at in zip(self.targets, starts, strict=False)]
        if len(shapes := {target.values.shape for target in self.targets}) > 1:
            raise ModelError(
                f"{self.name} differ in shape, so their entries cannot be paired: link them "
                "all in one group"
            )
        shape = shapes.pop()
        entries = np.arange(np.prod(shape, dtype=int)).reshape(shape)
        return [one.rows.of_entries if self._by_row else entries for one in self.targets]

    def _acts(self, target: _Target) -> np.ndarray:
        if self.law.along is not None:
            return broadcast(self.law.along, target.values.shape, f"along of {target.name}") != 0
        return (target.values != 0) | (not self.law.relative)

    def _each(self, given: np.ndarray, listed: np.ndarray) -> np.ndarray:
        """One of the law's numbers for each draw."""
        by_entry = self.law.groups is None and not self._by_row
        shape = self.targets[0].values.shape if by_entry else listed.shape
        each = broadcast(given, shape, f"a number of the law of {self.name}").ravel()
        return each[np.searchsorted(listed, self._numbers)]

    def _field(self) -> Any:
        """A group takes the value of the field at its centre."""
        from sap4jax.studies.random_inputs.random_fields import blur

        owners, places = [], []
        for target, draws in zip(self.targets, self._draws, strict=True):
            rows, points = target.rows, self.law.points
            if points is None:
                points = subjects.places_of(self.subject, target.name, rows.noun)
            if points.ndim not in (1, 2) or len(points) != rows.total:
                raise ModelError(
                    f"points has shape {points.shape}, but {target.name} has {rows.total} rows"
                )
            owners.append(draws[draws >= 0])
            places.append(points.reshape(len(points), -1)[rows.of_entries[draws >= 0]])
        owner = np.concatenate(owners)
        sums = [np.bincount(owner, axis) for axis in np.concatenate(places).T]
        return blur((sums / np.bincount(owner)).T, self.law.correlation_length)

    def warn_of_slips(self) -> None:
        means, deviations = self.distribution.moments()
        if not deviations.any():
            warn(f"{self.name} is the same in every design, since its law has no spread")
        values = np.concatenate([target.values.ravel() for target in self.targets])
        if self.law.along is not None or not values.any():
            return
        own, mean = np.median(np.abs(values[values != 0])), np.median(np.abs(means))
        if self.law.relative and not 0.1 < mean < 10 and 0.5 < mean / own < 2:
            warn(f"{self.name} is multiplied by about {mean:g}, its own size: leave out relative")
        elif not self.law.relative and 0.5 <= mean <= 2 and not 0.01 < mean / own < 100:
            warn(
                f"{self.name} is drawn at about {mean:g}, but the model has {own:g}. If the law is "
                "meant to give factors, make it relative"
            )


def _distinct(numbers: Iterable[np.ndarray]) -> np.ndarray:
    found = np.unique(np.concatenate([own.ravel() for own in numbers]))
    return found[found >= 0]


class Scatter:
    """All the laws of a study, each with its own dimensions of the unit cube.

    An entry that no draw can change takes no dimension. But in stores, plain limits of factors
    have always given one to every entry, which `ranges_draw_zeros` keeps.
    """

    def __init__(self, subject: Subject, vary: Vary, ranges_draw_zeros: bool = False) -> None:
        self.laws: list[AppliedLaw] = []
        self.settings: dict[str, Any] = {}
        for names, given in _variations(vary):
            if isinstance(given, Law):
                law = AppliedLaw(subject, names, given, draws_zeros=False)
                law.warn_of_slips()
            else:
                factors = Law("uniform", *given, relative=True)
                law = AppliedLaw(subject, names, factors, ranges_draw_zeros)
                for target in law.targets:
                    _warn_of_odd_range(target.name, target.values, *given)
            self.laws.append(law)
            self.settings[law.name] = described(given) if isinstance(given, Law) else given
        targets = [target for law in self.laws for target in law.targets]
        self.names = [target.name for target in targets]
        self.base = {target.name: target.values for target in targets}
        self.dimensions = sum(law.dimensions for law in self.laws)

    def at(self, points: Float[np.ndarray, "designs dimensions"]) -> Arrays:
        """The values of the parameters in each design."""
        parts = np.split(points, np.cumsum([law.dimensions for law in self.laws]), axis=1)
        return self.applied([law.drawn(x) for law, x in zip(self.laws, parts, strict=False)])

    def applied(self, drawn: Iterable[Numbers]) -> Arrays:
        """The same from what each law has drawn."""
        pairs = zip(self.laws, drawn, strict=True)
        return {name: x for law, own in pairs for name, x in law.applied(own).items()}

    def inputs(
        self, groups: Mapping[str, Iterable[str]] | None
    ) -> tuple[list[str], Int[np.ndarray, " dimensions"]]:
        """The names of the independent inputs, and the one that each dimension belongs to."""
        joined = self._joined(groups or {})
        numbers: dict[str, int] = {}
        owners = []
        for law in self.laws:
            labels = [joined[law]] if law in joined else _told_apart(law.labels())
            if law not in joined and (taken := {*labels} & {*joined.values()}):
                raise ModelError(f"{taken.pop()} names an input already: rename the group")
            own = [numbers.setdefault(label, len(numbers)) for label in labels]
            owners.append(np.broadcast_to(own, law.dimensions))
        return list(numbers), np.concatenate(owners)

    def _joined(self, groups: Mapping[str, Iterable[str]]) -> dict[AppliedLaw, str]:
        if not isinstance(groups, Mapping):
            raise ModelError(f"groups must be like {{'areas': ['truss1.area']}}, not {groups!r}")
        laws = {target.name: law for law in self.laws for target in law.targets}
        joined: dict[AppliedLaw, str] = {}
        for label, names in groups.items():
            for name in names if isinstance(names, list | tuple | set) else [names]:
                if not isinstance(name, str) or name not in laws:
                    raise ModelError(
                        f"the group {label} holds {name!r}, but only {', '.join(laws)} vary"
                    )
                if joined.setdefault(laws[name], label) != label:
                    raise ModelError(f"{name} is in two groups: keep it in one")
        return joined


def _told_apart(labels: list[str]) -> list[str]:
    """A file's element may have become several, which share its number."""
    seen: Counter[str] = Counter()
    distinct = []
    for label in labels:
        seen[label] += 1
        distinct.append(label if seen[label] == 1 else f"{label} part {seen[label]}")
    return distinct


def _variations(vary: Any) -> list[tuple[tuple[str, ...], Law | tuple[float, float]]]:
    """The names that share each law or range. They are sorted, so their order does not matter."""
    if not isinstance(vary, Mapping):
        raise ModelError(f"vary must be like {{'truss1.area': (0.5, 2)}}, not {vary!r}")
    found = []
    for key, law in vary.items():
        linked = key if isinstance(key, tuple) and key else (key,)
        if not all(isinstance(name, str) for name in linked):
            raise ModelError(f"a key of vary must be a name or a tuple of names, not {key!r}")
        found.append((linked, law if isinstance(law, Law) else _range(",".join(linked), law)))
    return sorted(found, key=lambda pair: pair[0])


def _range(name: str, factors: Any) -> tuple[float, float]:
    try:
        low, high = map(float, [] if isinstance(factors, str) else factors)
    except (TypeError, ValueError):
        raise ModelError(
            f"{name} needs a lowest and a highest factor, or a Law, not {factors!r:.60}. Give "
            "values of your own as designs"
        ) from None
    if not np.isfinite(high - low) or low > high:
        raise ModelError(f"the factors of {name} must be finite, the lowest first: {low}, {high}")
    return low, high


def _warn_of_odd_range(name: str, values: np.ndarray, low: float, high: float) -> None:
    sizes = np.abs(values[values != 0])
    if not sizes.size:
        warn(f"{name} is zero throughout, so no factor changes it: give it a value first")
    elif low == high:
        warn(f"{name} is the same in every design, since both its factors are {low:g}")
    elif (low > 1 or 0 < high < 1) and (
        low >= 10 or high <= 0.1 or low <= np.median(sizes) <= high
    ):
        warn(
            f"{name} is multiplied by {low:g} to {high:g}. These are factors on the model's "
            "values, not values or percentages: 0.8 to 1.2 varies it by 20%"
        )
