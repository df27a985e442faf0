"""A dict of arrays as a design. Inside nested dicts and lists, names are paths: "net.0.bias"."""

from collections.abc import Iterable, Mapping
from itertools import combinations
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from sap4jax.arrays import Numbers, is_traced, numpy_for, reals
from sap4jax.errors import ModelError
from sap4jax.names import close_names
from sap4jax.names.catalogue import Piece, checked_update


def of_reals(design: Mapping[str, Any]) -> dict[str, Any]:
    """The same dict with an array of float64 for each number, array and list of numbers."""

    def converted(path: tuple, leaf: Any) -> Array:
        kind = getattr(leaf, "dtype", None) or np.asarray(jax.tree.leaves(leaf)).dtype
        if not is_traced(leaf) and not jnp.isdtype(kind, ("integral", "real floating")):
            raise ModelError(
                f"{_name(path)} must be real numbers, not {leaf!r:.40}: keep what is no part of "
                "the design outside the dict"
            )
        return reals(leaf, _name(path))

    if not jax.tree.leaves(dict(design)):
        raise ModelError('the dict holds no arrays: give the design, such as {"x": start}')
    return dict(jax.tree.map_with_path(converted, dict(design), is_leaf=_is_list_of_numbers))


class ArrayTree:
    """A dict's arrays by name. The name of a branch stands for all its numbers, as one vector."""

    def __init__(self, design: Mapping[str, Any]) -> None:
        leaves, self._structure = jax.tree.flatten_with_path(of_reals(design))
        self.own: dict[str, Array] = {}
        self.covers: dict[str, list[Piece]] = {}
        self._branches: dict[str, list[str]] = {}
        for path, leaf in leaves:
            if (name := _name(path)) in self.own:
                raise ModelError(f"two arrays of the dict are called {name}: rename one")
            self.own[name] = leaf
            for depth in range(1, len(path)):
                self._branches.setdefault(_name(path[:depth]), []).append(name)

    def spelled(self, name: str) -> str:
        known = [*self.own, *self._branches]
        if name not in known:
            hint = ", ".join(close_names(name, known) or known[:10])
            raise ModelError(f"there is no parameter {name!r}: the dict has {hint}")
        return name

    def values(self, name: str) -> Array:
        if self.spelled(name) in self.own:
            return self.own[name]
        parts = [self.own[leaf] for leaf in self._branches[name]]
        numpy = numpy_for(parts)
        return reals(numpy.concatenate([numpy.asarray(part).ravel() for part in parts]), name)

    def partition(self) -> list[str]:
        return list(self.own)

    def refuse_overlaps(self, names: Iterable[str]) -> None:
        for first, second in combinations(names, 2):
            if {*self._leaves(first)} & {*self._leaves(second)}:
                raise ModelError(
                    f"{first} and {second} hold some of the same numbers: name only one of them"
                )

    def updated(self, new: Mapping[str, Numbers]) -> dict[str, Any]:
        leaves = dict(self.own)
        for name, value in checked_update({name: self.values(name) for name in new}, new).items():
            if name in self.own:
                leaves[name] = value
                continue
            for leaf in self._branches[name]:
                size, shape = leaves[leaf].size, leaves[leaf].shape
                leaves[leaf], value = value[:size].reshape(shape), value[size:]
        return dict(jax.tree.unflatten(self._structure, leaves.values()))

    def _leaves(self, name: str) -> list[str]:
        return [name] if name in self.own else self._branches[self.spelled(name)]


def _name(path: tuple) -> str:
    return jax.tree_util.keystr(path, simple=True, separator=".")


def _is_list_of_numbers(node: Any) -> bool:
    if type(node) not in (list, tuple) or not node:
        return False
    return all(isinstance(one, int | float | np.number) or _is_list_of_numbers(one) for one in node)
