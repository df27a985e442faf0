"""Running a function of one element over a group: vmapped, by variant, in bounded chunks."""

from collections.abc import Callable
from typing import Any, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Int, PyTree

from sap4jax import loops
from sap4jax.arrays import Numbers, replaced
from sap4jax.assembly.sums import Sums
from sap4jax.devices import on_cpu
from sap4jax.elements.base import ElementGroup
from sap4jax.elements.fields import inputs

# Entries of element matrices worked on at once. On a CPU, a chunk should stay in the cache. A GPU
# launches every kernel again for each chunk, so its chunks only have to bound the memory.
CHUNK_ENTRIES = 1 << 17
_ACCELERATOR_CHUNK_ENTRIES = 1 << 23

Carry = TypeVar("Carry")


class Batch(eqx.Module):
    """The elements of one group that share a compiled kernel."""

    group: int = eqx.field(static=True)
    variants: tuple[tuple[str, Any], ...] = eqx.field(static=True)
    whole: bool = eqx.field(static=True)
    """Whether it is the group's only batch."""
    stress_width: int = eqx.field(static=True)
    """The most stresses that any element of the group reports."""
    elements: Int[Numbers, " elements"]
    fixed_data: dict[str, Numbers]
    attached: Int[Numbers, "elements width"]
    """The nodes that the elements' loads and masses go to, or -1."""
    stress_counts: Int[Numbers, " elements"] | None
    """None if all the elements report `stress_width` stresses."""
    node_sums: Sums | None

    @property
    def connectivity(self) -> Int[Numbers, "elements width"]:
        return self.fixed_data["connectivity"]

    def scan(
        self,
        group: ElementGroup,
        function: Callable[[Any], PyTree],
        absorb: Callable[[Carry, PyTree, Array], tuple[Carry, PyTree]],
        carry: Carry,
    ) -> tuple[Carry, PyTree]:
        """Apply `function` to each element, and pass each chunk's results to `absorb`.

        `absorb` also gets the chunk's rows within the batch, which run past its end where the
        last chunk is padded. It returns the new carry and what to keep for each element.
        """
        count = len(self.elements)
        unknowns = self.connectivity.shape[1] * len(group.directions)
        entries = CHUNK_ENTRIES if on_cpu() else _ACCELERATOR_CHUNK_ENTRIES
        chunks = _chunk_count(count, max(entries // unknowns**2, 16))
        data = self._data(group)

        def one(own: dict[str, Array]) -> PyTree:
            return function(replaced(group, **own, **dict(self.variants)))

        def step(carry: Carry, chunk: tuple[dict[str, Array], Array]) -> tuple[Carry, PyTree]:
            return absorb(carry, jax.vmap(one)(chunk[0]), chunk[1])

        if chunks == 1:
            return step(carry, (data, jnp.arange(count)))
        rows = jnp.arange(chunks * -(-count // chunks)).reshape(chunks, -1)

        def in_chunks(array: Array) -> Array:
            if rows.size == count:
                return array.reshape(*rows.shape, *array.shape[1:])
            return array.at[rows].get(mode="clip")

        padded = jax.tree.map(in_chunks, data)
        # Reverse mode works each chunk out again, and so does not keep every element's terms.
        carry, kept = loops.scan(jax.checkpoint(step, prevent_cse=False), carry, (padded, rows))
        return carry, jax.tree.map(lambda array: jax.lax.collapse(array, 0, 2)[:count], kept)

    def map(self, group: ElementGroup, function: Callable[[Any], PyTree]) -> PyTree:
        """`function` of each element, stacked."""
        return self.scan(group, function, lambda _, results, __: (None, results), None)[1]

    def _data(self, group: ElementGroup) -> dict[str, Array]:
        specs = inputs(group)
        return self.fixed_data | {
            name: value if self.whole else value[self.elements]
            for name, value in group.parameters().items()
            if specs[name].per_element
        }


def _chunk_count(count: int, size: int) -> int:
    """For chunks of about `size`. If they come out even, no input or result has to be copied."""
    usual = -(-count // size)
    even = [some for some in range(usual // 2 + 1, 2 * usual) if not count % some]
    return min(even, key=lambda some: max(some / usual, usual / some), default=usual)


def split(position: int, group: ElementGroup, node_count: int) -> list[Batch]:
    """The batches of the group at `position` in its model."""
    roles = {name: spec.role for name, spec in inputs(group).items()}
    variants = {name: getattr(group, name).value for name in roles if roles[name] == "variant"}
    flags = {name: getattr(group, name).value for name in roles if roles[name] in ("flag", "node")}
    keys = np.column_stack([group.kernel_keys(), *variants.values()])
    codes = np.ravel_multi_index(tuple((keys - keys.min(axis=0)).T), np.ptp(keys, axis=0) + 1)
    counts = group.stress_counts()

    def batch(elements: np.ndarray) -> Batch:
        nodes = group.connectivity[elements]
        width = np.flatnonzero((nodes >= 0).any(axis=0))[-1] + 1
        chosen = tuple((name, values[elements[0]].item()) for name, values in variants.items())
        data = {name: values[elements] for name, values in flags.items()}
        data["connectivity"] = nodes[:, :width]
        return Batch(
            group=position,
            variants=chosen,
            whole=len(elements) == len(group),
            stress_width=int(counts.max()),
            elements=elements,
            fixed_data=data,
            attached=nodes[:, :width],
            stress_counts=counts[elements] if counts.min() < counts.max() else None,
            node_sums=Sums.of(nodes[:, :width], (0, node_count)),
        )

    return [batch(np.flatnonzero(codes == code).astype(np.int32)) for code in sorted(set(codes))]
