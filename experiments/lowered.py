"""Follow the control flow of a program lowered for CUDA, without running its arithmetic.

The walk works out the integers that steer loops and pick blocks, which come from constant tables.
Every other value is unknown. A loop that ends on an unknown value, such as a refinement, is
followed for as long as it is known to go on, so its counts are the least that it can make.
"""

import dataclasses
import operator
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from jax.extend.mlir import ir
from jax.interpreters.mlir import make_ir_context

_COMPARISONS = {"LT": operator.lt, "LE": operator.le, "GT": operator.gt, "GE": operator.ge}
_COMPARISONS |= {"EQ": operator.eq, "NE": operator.ne}
_ELEMENTWISE: dict[str, Any] = {"add": np.add, "subtract": np.subtract, "select": np.ma.where}
_ELEMENTWISE |= {"convert": lambda x: x, "and": operator.and_, "or": operator.or_}
_LARGEST_TABLE = 10**6


@dataclasses.dataclass
class Counts:
    tests: int = 0
    """Tests of loops and branches that depend on data. A GPU waits for the host at each."""
    steps: int = 0
    """Steps of loops whose length is a constant of the program."""
    gathers: int = 0
    """Batches of blocks that are read from the factor."""
    blocks: int = 0
    useful: int = 0
    """Those of the blocks that belong to a task, and do not merely fill out a batch."""

    @property
    def share(self) -> float:
        return self.useful / self.blocks


def count(function: Callable[..., Any], *arguments: Any, block: tuple[int, ...]) -> Counts:
    """The counts for one call. `block` is the shape of the blocks of the factor."""
    exported = jax.export.export(jax.jit(lambda *each: function(*each)), platforms=["cuda"])
    text = exported(*arguments).mlir_module()
    with make_ir_context():
        module = ir.Module.parse(text)
        functions: Any = module.body
        walk = _Walk({f.name.value: f.regions[0] for f in functions}, list(block), Counts())
        main = walk.functions["main"]
        walk.region(main, [None] * len(main.blocks[0].arguments), {})
    return walk.counts


@dataclasses.dataclass
class _Walk:
    """A value is a NumPy array, masked where it belongs to no task, or None if it is unknown."""

    functions: dict[str, Any]
    block: list[int]
    counts: Counts

    def region(self, region: Any, arguments: list[Any], known: dict[Any, Any]) -> list[Any]:
        body = region.blocks[0]
        known.update(zip(body.arguments, arguments, strict=True))
        *operations, last = (view.operation for view in body)
        for op in operations:
            results = self.operation(op, [known[value] for value in op.operands], known)
            known.update(zip(op.results, results or [None] * len(op.results), strict=True))
        return [known[value] for value in last.operands]

    def operation(self, op: Any, inputs: list[Any], known: dict[Any, Any]) -> list[Any] | None:
        match op.name.partition(".")[2]:
            case "call":
                return self.region(self.functions[op.attributes["callee"].value], inputs, {})
            case "while":
                return self.loop(op, inputs, known)
            case "case":
                decided = len(op.regions) == 1 or _producer(op.operands[0]) == "stablehlo.constant"
                self.counts.tests += not decided
                return None if inputs[0] is None else self.region(op.regions[inputs[0]], [], known)
            case "optimization_barrier":
                return inputs
            case "gather" if op.operands[0].type.shape[1:] == self.block:
                rows = inputs[1].ravel()
                self.counts.gathers += 1
                self.counts.blocks += rows.size
                self.counts.useful += int(
                    np.ma.filled(rows < op.operands[0].type.shape[0], 0).sum()
                )
            case name if len(op.results) == 1 and all(value is not None for value in inputs):
                return [_evaluate(name, op, inputs)]
        return None

    def loop(self, op: Any, state: list[Any], known: dict[Any, Any]) -> list[Any] | None:
        (test, body), counts, length = op.regions, self.counts, _length(op)
        if length is None:
            while going := self.region(test, state, known)[0]:
                counts.tests += 1
                state = self.region(body, state, known)
            counts.tests += 1
            return None if going is None else state
        counts.steps += length
        for _ in range(length):
            before = dataclasses.replace(counts)
            state = self.region(body, state, known)
            if counts == before:  # there is nothing to count in this loop's steps
                return None
        return state


def _length(loop: Any) -> int | None:
    """The steps of a loop that counts up between two constants, which XLA can foresee."""
    test, body = (region.blocks[0] for region in loop.regions)
    condition = list(test)[-1].operands[0]
    if _producer(condition) != "stablehlo.compare" or _direction(condition.owner) != "LT":
        return None
    counter, limit = condition.owner.operands
    if counter not in list(test.arguments):
        return None
    place = list(test.arguments).index(counter)
    following = list(body)[-1].operands[place]
    if _producer(following) != "stablehlo.add":
        return None
    before, stride = following.owner.operands
    numbers = loop.operands[place], limit, stride
    if before != body.arguments[place] or {*map(_producer, numbers)} != {"stablehlo.constant"}:
        return None
    return len(range(*(int(_evaluate("constant", number.owner, [])) for number in numbers)))


def _direction(comparison: Any) -> str:
    return str(comparison.attributes["comparison_direction"])[-3:-1]


def _producer(value: Any) -> str | None:
    return None if isinstance(value.owner, ir.Block) else value.owner.operation.name


def _evaluate(name: str, op: Any, inputs: list[Any]) -> Any:
    """The result of an operation on small arrays of integers, if it is one that we follow."""
    result = op.results[0].type
    if (
        not isinstance(result.element_type, ir.IntegerType)
        or np.prod(result.shape) > _LARGEST_TABLE
    ):
        return None
    shape = result.shape
    first: Any = np.ma.asarray(inputs[0] if inputs else 0)
    match name:
        case "constant":
            value = ir.DenseIntElementsAttr(op.attributes["value"])
            return np.full(shape, value[0]) if value.is_splat else np.array(value)
        case "iota" if len(shape) == 1:
            return np.arange(shape[0])
        case "reshape":
            return first.reshape(shape)
        case "transpose":
            return first.transpose(list(op.attributes["permutation"]))
        case "broadcast_in_dim":
            kept = np.ones(len(shape), int)
            kept[list(op.attributes["broadcast_dimensions"])] = first.shape
            return first.reshape(kept) + np.zeros(shape, first.dtype)
        case "slice":
            ends = (op.attributes[key] for key in ("start_indices", "limit_indices", "strides"))
            return first[tuple(map(slice, *ends))]
        case "dynamic_slice":
            spans = zip(map(int, inputs[1:]), shape, strict=True)
            return first[tuple(slice(start, start + size) for start, size in spans)]
        case "gather" if inputs[1].shape[1:] == (1,) and list(first.shape[1:]) == shape[1:]:
            rows = np.ma.filled(inputs[1][:, 0], len(first))
            taken = first.take(rows, axis=0, mode="clip")
            taken[rows >= len(first)] = np.ma.masked
            return taken
        case "compare":
            return _COMPARISONS[_direction(op)](*inputs)
    return _ELEMENTWISE[name](*inputs) if name in _ELEMENTWISE else None
