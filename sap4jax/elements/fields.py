"""Declarations of an element group's inputs, from which its constructor follows.

A shape may hold one named axis, such as "sets" (element load sets) or "points" (rows of a
temperature table). Its length is the longest that any field gives it. A value that lacks an axis
is taken to lack the named one, and is repeated along it.
"""

import dataclasses
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, Literal

import equinox as eqx
import numpy as np

from sap4jax.arrays import ArrayLike, Fixed, broadcast, floats, integers, owned
from sap4jax.elements.doubts import given, known
from sap4jax.errors import ModelError

REQUIRED: Any = dataclasses.MISSING

# The inputs whose last axis holds components, which are seldom all meant to be the same.
_VECTORS = (
    "gravity",
    "acceleration",
    "body_acceleration",
    "spin",
    "line_loads",
    "direction",
    "orientation",
    "third_point",
    "fluid_down",
    "fixed_end_forces",
    "end_springs",
    "end_offsets",
    "section_offset",
)

# Those that hold components in some types only, and how many.
_SOMETIMES_VECTORS = (("thermal_expansion", 3), ("temperature_gradient", 2))

Role = Literal["real", "flag", "node", "variant"]

if TYPE_CHECKING:

    class Values:
        """The type of an input: the constructor takes any `ArrayLike`, and stores an array."""

        def __get__(self, group: object, owner: type | None = None) -> Any: ...
        def __set__(self, group: object, value: ArrayLike) -> None: ...

    class OptionalValues:
        """The type of an input that may be None."""

        def __get__(self, group: object, owner: type | None = None) -> Any: ...
        def __set__(self, group: object, value: ArrayLike | None) -> None: ...

else:
    Values, OptionalValues = ArrayLike, ArrayLike | None


@dataclasses.dataclass(frozen=True)
class Input:
    """How one field is stored, and how the functions of one element see it."""

    role: Role
    shape: tuple[int | str, ...]
    dtype: type = float

    @property
    def per_element(self) -> bool:
        return self.shape[:1] == ("elements",)


def _field(spec: Input, default: Any, init: bool = True) -> Any:
    return eqx.field(default=default, init=init, kw_only=True, metadata={"input": spec})


def per_element(*shape: int | str, default: Any = REQUIRED) -> Any:
    """Declare a real input that each element has, such as an area. It can be differentiated.

    Args:
        *shape: The shape of one element's value. The group stores (elements, *shape).
        default: The value if the user gives none. Without a default the input is required.

    Returns:
        The declaration, to assign in the body of the class.

    Example:
        ```python
        class Cable(sx.Truss):
            prestress: sx.extend.Values = sx.extend.per_element(default=0.0)
        ```
    """
    return _field(Input("real", ("elements", *shape)), default)


def per_set(*shape: int, default: float | None) -> Any:
    """Declare a real load factor that the whole group shares, such as gravity.

    Args:
        *shape: The shape of the value in one load set. The group stores (sets, *shape).
        default: The value if the user gives none.

    Returns:
        The declaration, to assign in the body of the class.

    Example:
        ```python
        class Cable(sx.Truss):
            wind: sx.extend.Values = sx.extend.per_set(3, default=0.0)
        ```
    """
    return _field(Input("real", ("sets", *shape)), default)


def flag(*shape: int | str, default: bool | int | None, init: bool = True) -> Any:
    """Declare flags or whole numbers that each element has. They cannot be differentiated.

    One element sees a traced array, so choose with `jnp.where`. The group as a whole has them in
    NumPy, as `.value`.

    Args:
        *shape: The shape of one element's value. The group stores (elements, *shape).
        default: The value if the user gives none. A `bool` makes them flags.
        init: False if it is no argument of the constructor, because `__post_init__` works it out.

    Returns:
        The declaration, to assign in the body of the class.

    Example:
        ```python
        class Cable(sx.Truss):
            slack: sx.extend.Values = sx.extend.flag(default=False)
        ```
    """
    dtype = int if default is None else type(default)
    return _field(Input("flag", ("elements", *shape), dtype), default, init)


def node_reference(*shape: int, default: int) -> Any:
    """Like `flag`, for indices of nodes that give geometry only; -1 is none."""
    return _field(Input("node", ("elements", *shape), int), default)


def variant(*, default: bool | int, init: bool = True) -> Any:
    """Declare a choice that one element sees as a Python value, which an `if` can test.

    Each value that a group holds compiles a kernel of its own, so keep them few.

    Args:
        default: The value if the user gives none.
        init: As for `flag`.

    Returns:
        The declaration, to assign in the body of the class.

    Example:
        ```python
        class Cable(sx.Truss):
            integration_order: sx.extend.Values = sx.extend.variant(default=2)
        ```
    """
    return _field(Input("variant", ("elements",), type(default)), default, init)


def inputs(group: Any) -> dict[str, Input]:
    """The declared inputs of an element group by field name, without those that were left out.

    An input whose default is None stays None unless it is given. It is then no parameter, and
    costs nothing.
    """
    return {
        field.name: field.metadata["input"]
        for field in dataclasses.fields(group)
        if "input" in field.metadata
        and not (field.default is None and getattr(group, field.name) is None)
    }


def normalised(group: Any, elements: int) -> dict[str, Any]:
    """Every input of `group` with its full shape and stored type."""
    specs, arrays, sizes = inputs(group), {}, {"elements": elements}
    for name, spec in specs.items():
        label, value = f"{group.kind} {name}", getattr(group, name)
        array = floats(value, label) if spec.role == "real" else integers(value, label, spec.dtype)
        for axis, size in enumerate(spec.shape):
            if isinstance(size, str) and size != "elements":
                missing = len(spec.shape) - array.ndim
                if missing > 0:
                    shape = (1,) * (missing - 1) + array.shape
                    array = array.reshape((*shape[:axis], 1, *shape[axis:]))
                sizes[size] = max(sizes.get(size, 1), array.shape[axis])
        arrays[name] = array

    def stored(name: str, spec: Input) -> Any:
        label = f"{group.kind} {name}"
        shape = tuple(sizes[size] if isinstance(size, str) else size for size in spec.shape)
        if spec.role != "real":
            return Fixed(broadcast(arrays[name], shape, label))
        if spec.shape[:2] == ("elements", "sets") and len(arrays[name]) not in (1, elements):
            raise ModelError(
                f"{label} has {len(arrays[name])} rows for {elements} elements: its shape is "
                f"({', '.join(map(str, spec.shape))}). For one value in each load set, give "
                "the axis of elements a length of 1"
            )
        return broadcast(arrays[name], shape, label)

    return owned({name: stored(name, spec) for name, spec in specs.items()})


def checked(group: Any, name: str, allowed: Iterable[int], meaning: str) -> np.ndarray:
    """A fixed input as it was given, provided that it holds `allowed` values alone."""
    values = integers(getattr(group, name), f"{group.kind} {name}")
    for wrong in values[~np.isin(values, list(allowed))][:1]:
        raise ModelError(f"{group.kind} {name} holds {wrong}, but must be {meaning}")
    return values


def shape_doubts(group: Any, elements: int) -> Iterator[str]:
    """The inputs of `group`, as they were given, that spread in a way that is seldom meant."""
    for name, spec in inputs(group).items():
        if spec.role != "real":
            continue
        label, last = f"{group.kind} {name}", spec.shape[-1]
        array = known(floats(getattr(group, name), label))
        is_vector = name in _VECTORS or (name, last) in _SOMETIMES_VECTORS
        could_be_per_element = array.shape == (elements,) and elements > 1
        if is_vector and array.shape[-1:] in ((), (1,)) and given(array):
            yield f"{label} has one number for all {last} of its components: give each of them"
        elif could_be_per_element and name == "table_temperatures":
            yield (
                f"{label} is read as one temperature for each element, which makes no table: "
                "give it and the constants as rows, such as [[20, 500]]"
            )
        elif could_be_per_element and last == elements and _seems_per_element(name, array):
            yield (
                f"{label} is read as the {last} values of every element, and not as one for each "
                f"of the {last} elements: give an array with a row for each element"
            )


def _seems_per_element(name: str, row: Any) -> bool:
    """A solid's pressures that differ, or a shell's expansions with one in the place of shear."""
    if name == "pressure":
        return bool(given(row - row[0]))
    return name == "thermal_expansion" and bool(given(row[-1]))
