"""A traced function of one design, run on many with the designs on the last axis of every array.

`vmap` puts the designs first, so the innermost loops of a small model run over three directions or
follow an index. With the designs last, in lanes, each such loop is a few vector instructions.
Only values come out right: the rules for derivatives inside the function are dropped.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.extend.core import ClosedJaxpr, JaxprEqn, Literal

from sap4jax.devices import on_cpu
from sap4jax.linalg.lane_rules import RULES, Lanes, by_vmap, spread

# The operations that only call another function, and the parameter that holds it.
_CALLS = {
    "jit": "jaxpr",
    "custom_jvp_call": "call_jaxpr",
    "custom_vjp_call": "call_jaxpr",
    "custom_vmap_call": "call",
}


# Designs in a chunk. XLA unrolls a loop over fewer, and then uses no vector instructions for it.
_LANES = 32


def map_chunks(function: Callable[..., Any], *batches: Array) -> Any:
    """`function` of a few designs at a time, which it has last and `batches` have first."""
    size = len(batches[0])
    lanes = min(size, _LANES) if on_cpu() else size

    def split(batch: Array) -> Array:
        padded = jnp.pad(batch, [(0, -size % lanes)] + [(0, 0)] * (batch.ndim - 1), mode="edge")
        return jnp.moveaxis(padded.reshape(len(padded) // lanes, lanes, *batch.shape[1:]), 1, -1)

    def joined(chunks: Array) -> Array:
        return jax.lax.collapse(jnp.moveaxis(chunks, -1, 1), 0, 2)[:size]

    # The axes move outside the loop. Inside, XLA would move them in each kernel that reads them.
    results = jax.lax.map(lambda chunks: function(*chunks), list(map(split, batches)))
    return jax.tree.map(joined, results)


class Varying:
    """Stands for a value that differs between designs."""


class Program(NamedTuple):
    """The steps that differ between designs. All else has been worked out, once, as arrays."""

    inputs: list[Varying]
    steps: list[tuple[JaxprEqn, list[Any], list[Varying]]]
    outputs: list[Any]

    def __call__(self, *arrays: Array) -> list[Any]:
        """The outputs, given the varying inputs with their designs last."""
        values = {name: Lanes(array) for name, array in zip(self.inputs, arrays, strict=True)}
        width = arrays[0].shape[-1]

        def known(operands: list[Any]) -> list[Any]:
            return [values[x] if isinstance(x, Varying) else x for x in operands]

        for equation, operands, names in self.steps:
            rule = _RULES.get(equation.primitive.name, by_vmap)
            results = jax.tree.leaves(rule(equation, width, *known(operands)))
            values.update(zip(names, map(Lanes, results), strict=True))
        return known(self.outputs)


def staged(function: ClosedJaxpr, arguments: Sequence[Any]) -> Program:
    """`function` as a program of those `arguments` that are `Varying`."""
    steps: list[Any] = []
    outputs = _walk(function, arguments, steps)
    return Program([x for x in arguments if isinstance(x, Varying)], steps, outputs)


def _walk(function: ClosedJaxpr, arguments: Sequence[Any], steps: list[Any]) -> list[Any]:
    jaxpr = function.jaxpr
    values = dict(zip(jaxpr.constvars + jaxpr.invars, [*function.consts, *arguments], strict=True))

    def read(atoms: Sequence[Any]) -> list[Any]:
        return [atom.val if isinstance(atom, Literal) else values[atom] for atom in atoms]

    for equation in jaxpr.eqns:
        name, params, operands = equation.primitive.name, equation.params, read(equation.invars)
        if name in _CALLS:
            results = _walk(params[_CALLS[name]], operands, steps)
        elif name == "custom_linear_solve":
            counts = params["const_lengths"]
            own = operands[counts.matvec + counts.vecmat :][: counts.solve]
            results = _walk(params["jaxprs"].solve, own + operands[sum(counts) :], steps)
        elif any(isinstance(operand, Varying) for operand in operands):
            results = [Varying() for _ in equation.outvars]
            steps.append((equation, operands, results))
        else:
            results = jax.tree.leaves(equation.primitive.bind(*operands, **params))
        values.update(zip(equation.outvars, results, strict=True))
    return read(jaxpr.outvars)


def _call(function: ClosedJaxpr, *arguments: Any) -> list[Any]:
    program = staged(function, [Varying() if isinstance(x, Lanes) else x for x in arguments])
    arrays = [x.array for x in arguments if isinstance(x, Lanes)]
    return program(*arrays) if arrays else program.outputs


def _while(equation: JaxprEqn, width: int, *operands: Any) -> list[Array]:
    """The loop runs while any design needs it, and leaves the others as they are."""
    params = equation.params
    split, end = params["cond_nconsts"], params["cond_nconsts"] + params["body_nconsts"]

    def going(state: list[Array]) -> Array:
        return spread(_call(params["cond_jaxpr"], *operands[:split], *map(Lanes, state))[0], width)

    def step(state: list[Array]) -> list[Array]:
        after = _call(params["body_jaxpr"], *operands[split:end], *map(Lanes, state))
        mask, pairs = going(state), zip(after, state, strict=True)
        return [jnp.where(mask, spread(new, width), old) for new, old in pairs]

    start = [spread(x, width) for x in operands[end:]]
    return jax.lax.while_loop(lambda state: going(state).any(), step, start)


def _cond(equation: JaxprEqn, width: int, index: Any, *operands: Any) -> list[Array]:
    """Each branch runs only if some design takes it."""
    index = spread(index, width)
    kinds: list[Any] = [atom.aval for atom in equation.outvars]
    results = [jnp.zeros((*kind.shape, width), kind.dtype) for kind in kinds]
    for number, branch in enumerate(equation.params["branches"]):

        def run(results: list[Array], branch: ClosedJaxpr = branch, number: int = number) -> Any:
            pairs = zip(_call(branch, *operands), results, strict=True)
            return [jnp.where(index == number, spread(new, width), old) for new, old in pairs]

        results = jax.lax.cond(jnp.any(index == number), run, lambda same: same, results)
    return results


def _scan(equation: JaxprEqn, width: int, *operands: Any) -> list[Array]:
    params = equation.params
    body, first, count = params["jaxpr"], params["num_consts"], params["num_carry"]
    varies = [isinstance(x, Lanes) for x in operands]
    for _ in range(count):
        for i, reached in enumerate(_reached(body, varies)[:count], first):
            varies[i] |= reached

    def carried(values: Sequence[Any]) -> list[Any]:
        pairs = zip(values, varies[first : first + count], strict=True)
        return [Lanes(spread(value, width)) if flag else value for value, flag in pairs]

    def step(carry: list[Any], inputs: Sequence[Any]) -> tuple[list[Any], list[Array]]:
        results = _call(body, *operands[:first], *carry, *inputs)
        return carried(results[:count]), [spread(x, width) for x in results[count:]]

    start, inputs = carried(operands[first : first + count]), operands[first + count :]
    options = {name: params[name] for name in ("length", "reverse", "unroll")}
    last, stacked = jax.lax.scan(step, start, inputs, **options)
    return [spread(x, width) for x in last] + stacked


def _reached(function: ClosedJaxpr, varies: list[bool]) -> list[bool]:
    """Which outputs may vary, if the flagged inputs do."""
    found = {id(atom) for atom, flag in zip(function.jaxpr.invars, varies, strict=True) if flag}
    for equation in function.jaxpr.eqns:
        if not found.isdisjoint(map(id, equation.invars)):
            found.update(map(id, equation.outvars))
    return [id(atom) in found for atom in function.jaxpr.outvars]


_RULES = RULES | {"cond": _cond, "while": _while, "scan": _scan}
