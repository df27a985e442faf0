"""sap4jax, on JAX's default device."""

import functools
import importlib.metadata
import resource
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

import sap4jax as sx
from experiments.benchmarks.task import TIME_STEP, Task
from experiments.models import Problem, tower_designs
from sap4jax.assembly.layout import layout_of
from sap4jax.linalg.solvers import backend_for
from sap4jax.model import Model


def describe() -> dict[str, Any]:
    device = jax.devices()[0]
    version = f"sap4jax {importlib.metadata.version('sap4jax')} on JAX {jax.__version__}"
    used = (device.memory_stats() or {}).get("peak_bytes_in_use")
    extra = {"device_memory": used} if used else {}
    return {"version": version, "device": device.device_kind, **extra}


def static(problem: Problem) -> Task:
    """From the model's numbers to displacements, reactions and stresses."""
    model = problem.model()
    return Task(
        _jitted(sx.static, model), functools.partial(_translations, problem), figures=_size(model)
    )


def closed_over(problem: Problem) -> Task:
    model = problem.model()
    run = _jitted(
        lambda area: sx.static(model.update({"beam1.area": area})), model.parameters()["beam1.area"]
    )
    return Task(run, functools.partial(_translations, problem))


def stress_norm(problem: Problem, gradient: bool) -> Task:
    def norm(model: Model) -> tuple[Array, Array]:
        value = jnp.sum(sx.static(model).stresses["beam1"] ** 2)
        return value, value

    return _response(problem, norm, gradient)


def modes(problem: Problem, count: int, sturm: bool) -> Task:
    run = _jitted(lambda model: sx.modal(model, count, sturm=sturm), problem.model())
    return Task(run, lambda result: result.frequencies)


def mode_gradient(problem: Problem, count: int) -> Task:
    def total(model: Model) -> tuple[Array, Array]:
        frequencies = sx.modal(model, count).frequencies
        return frequencies.sum(), frequencies

    return _response(problem, total, gradient=True)


def step(problem: Problem, steps: int) -> Task:
    """One step's share of a history, less the assembling and factoring in a history of one."""
    model = problem.model()
    run, overhead = (_jitted(functools.partial(_sway, steps=count), model) for count in (steps, 1))
    overhead()
    return Task(run, overhead=overhead, units=steps - 1)


def history(problem: Problem, steps: int, gradient: bool) -> Task:
    def energy(model: Model) -> tuple[Array, Array]:
        sway = _sway(model, steps)
        return jnp.sum(sway**2), sway

    return _response(problem, energy, gradient)


def shape_gradient(problem: Problem) -> Task:
    def energy(coordinates: Array, model: Model) -> Array:
        return sx.compliance(sx.static(model.update({"coordinates": coordinates})))[0] / 2

    model = problem.model()
    run = _jitted(jax.value_and_grad(energy), model.coordinates, model)
    return Task(run, lambda result: np.append(result[1], result[0]))


def designs(problem: Problem, count: int) -> Task:
    model, (areas, sections) = problem.model(), tower_designs(count)

    def analyse(area: Array) -> tuple[Array, Array]:
        result = sx.static(model.update({"truss1.area": area[sections]}))
        return result.displacements[..., :3], result.stresses["truss1"][..., 0]

    run = _jitted(jax.vmap(analyse), jnp.asarray(areas))
    return Task(run, lambda result: np.concatenate([np.ravel(part[::50]) for part in result]))


def factor_and_solve(problem: Problem, solver: str) -> Task:
    model = problem.model()
    layout, pattern = layout_of(model)
    loads = jnp.asarray(problem.loads.reshape(1, -1)[:, np.asarray(layout.directions)])
    run = _jitted(
        lambda backend, values, loads: backend.solve(backend.factor(values), loads),
        backend_for(solver, pattern),
        sx.stiffness(model).values,
        loads,
    )
    return Task(run, figures=_size(model))


def design_loop(problem: Problem, count: int) -> Task:
    """Optimality-criteria steps at constant total area, written as a user would, with no jit."""
    model = problem.model()
    compiled: list[str] = []
    counts, resident = [], []
    jax.monitoring.register_event_duration_secs_listener(
        lambda event, *_, **__: compiled.append(event) if "backend_compile" in event else None
    )

    def compliance(area: Array) -> Array:
        return sx.compliance(sx.static(model.update({"beam1.area": area})))[0]

    def run() -> Array:
        area = model.parameters()["beam1.area"]
        for _ in range(count):
            value, slope = jax.value_and_grad(compliance)(area)
            wanted = jnp.abs(slope) ** 0.3 * area
            area = (0.001 + 0.009 * wanted / wanted.mean()).block_until_ready()
            counts.append(len(compiled))
            resident.append(_resident_bytes())
        return value

    def figures() -> dict[str, float]:
        return {
            "first_compilations": counts[0],
            "compilations": counts[-1] - counts[0],
            "memory_growth": resident[-1] - resident[count // 10],
        }

    return Task(run, figures=figures)


def _jitted(function: Callable[..., Any], *arguments: Any) -> Callable[[], Any]:
    compiled = jax.jit(function)
    return lambda: jax.block_until_ready(compiled(*arguments))


def _response(
    problem: Problem, response: Callable[[Model], tuple[Array, Array]], gradient: bool
) -> Task:
    """`response` gives an objective and an answer; the gradient is by areas and coordinates."""
    model = problem.model()
    design = {name: model.parameters()[name] for name in ("beam1.area", "coordinates")}

    def value(design: dict[str, Array], model: Model) -> tuple[Array, Array]:
        return response(model.update(design))

    def answer(result: tuple[Any, Array]) -> Array:
        finite = all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(result))
        return result[1] * (1 if finite else np.nan)

    return Task(
        _jitted(jax.grad(value, has_aux=True) if gradient else value, design, model), answer
    )


def _sway(model: Model, steps: int) -> Array:
    ramp, top = TIME_STEP * np.arange(steps + 1)[:, None], len(model.fixed) - 1
    result = sx.history(model, TIME_STEP, steps, load_factors=ramp, displacements=[(top, 0)])
    return result.displacements


def _translations(problem: Problem, result: Any) -> np.ndarray:
    return np.asarray(result.displacements)[0, problem.probes, :3]


def _size(model: Model) -> Callable[[], dict[str, float]]:
    return lambda: {"unknowns": layout_of(model)[1].size}


def _resident_bytes() -> int:
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize()
