"""The bridge between compiled programs and the solvers outside XLA, on diagonal matrices."""

import gc
import os
import subprocess
import sys
import weakref
from pathlib import Path

import jax
import numpy as np
import pytest

from sap4jax.linalg.backend import Pattern
from sap4jax.linalg.host import foreign, handles, superlu, xla_abi
from sap4jax.linalg.host.backend import Host
from sap4jax.linalg.host.handles import engines_of
from sap4jax.linalg.solvers import backend_for
from tests.support import PARDISO, assert_close

VALUES, RHS = np.arange(1.0, 9.0), np.ones((1, 8))

PROGRAM = """
import os, signal, threading, jax, numpy as np
from sap4jax.linalg.backend import Pattern
from sap4jax.linalg.solvers import backend_for

def diagonal(size):
    return backend_for("superlu", Pattern(np.arange(size + 1), *[np.arange(size)] * 2))

@jax.jit
def halve(backend, vector, times):
    factor = backend.factor(2 + 0 * vector[0])
    return jax.lax.fori_loop(0, times, lambda _, x: backend.solve(factor, x), vector)

ones = np.ones((1, 10_000))
"""


def diagonal(size, solver="superlu"):
    indices = np.arange(size + 1, dtype=np.int32)
    return backend_for(solver, Pattern(indices, indices[:-1], indices[:-1]))


def expected(size):
    return np.where(np.arange(8) < size, RHS / VALUES, RHS)


@jax.jit
def solve(backend, values=VALUES, rhs=RHS):
    return backend.solve(backend.factor(values), rhs)


def run(code, **settings):
    command, root = [sys.executable, "-c", PROGRAM + code], Path(__file__).parents[2]
    options = {"capture_output": True, "text": True, "timeout": 100, "cwd": root}
    done = subprocess.run(command, env=os.environ | settings, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def collect():
    gc.collect()
    jax.device_put(0.0)  # JAX lets go of shared memory at its next call


@pytest.mark.parametrize("solver", [PARDISO, "superlu"])
def test_one_program_serves_every_pattern_and_ignores_padding(solver):
    program = solve.lower(diagonal(8, solver), VALUES).compile()
    for size in (3, 5, 8):
        padded = np.where(np.arange(8) < size, VALUES, np.nan)
        assert_close(program(diagonal(size, solver), padded), expected(size), 1e-15)
    assert diagonal(3, solver).count_negative(np.array([1.0, -1, -1, -1, -1])) == 2


def test_handles_can_be_batched_or_blank():
    backends = [diagonal(3), diagonal(5)]
    numbers = np.array([backends[0].handle, 0, backends[1].handle])
    found = jax.vmap(lambda handle: solve(Host(handle)))(numbers)
    assert_close(found, [expected(3), 0 * RHS, expected(5)], 1e-15)


def test_engines_last_as_long_as_their_back_end():
    solve(diagonal(3))
    backend = diagonal(6)
    engines = weakref.ref(engines_of(int(backend.handle)))
    collect()
    assert_close(solve(backend), expected(6), 1e-15)
    del backend
    collect()
    assert engines() is None


def test_a_program_keeps_the_engines_that_it_closes_over():
    program = jax.jit(lambda values: solve(diagonal(7), values)).lower(VALUES).compile()
    collect()
    assert_close(program(VALUES), expected(7), 1e-15)


def test_a_jax_that_cannot_keep_them_leaves_them_to_the_process(monkeypatch):
    monkeypatch.delattr(jax.interpreters.mlir.ModuleContext, "add_keepalive")
    monkeypatch.setattr(handles, "_KEPT_FOR_GOOD", set())
    program = jax.jit(lambda: handles.held(diagonal(2).handle)).lower().compile()
    collect()
    assert engines_of(int(program())).unknowns == 2


@pytest.mark.parametrize("solver", [PARDISO, "superlu"])
def test_on_a_device_the_arrays_are_copied_by_a_callback(solver, monkeypatch):
    monkeypatch.setattr(jax, "default_backend", lambda: "gpu")
    backend, designs = diagonal(8, solver), np.outer([1.0, -1.0, 2.0], VALUES)

    def loaded(values, rhs):
        return backend.solve(backend.factor(abs(values)), rhs), backend.count_negative(values)

    program = jax.jit(jax.vmap(jax.vmap(loaded, (0, None)), (None, 0)))
    loads = np.stack([RHS, 3 * RHS])
    assert "sap4jax_" not in program.lower(designs, loads).as_text()
    found, counts = program(designs, loads)
    assert_close(found, loads[:, None] / abs(designs[:, None]), 1e-15)
    assert counts.tolist() == [[0, 8, 0]] * 2


def test_an_unknown_handle_is_an_error():
    with pytest.raises(Exception, match="not in this process"):
        solve(Host(np.int64(2))).block_until_ready()


def test_running_out_of_memory_reaches_the_caller(monkeypatch):
    def factor(*_):
        raise MemoryError("no room for the factor")

    monkeypatch.setattr(superlu._SuperLU, "factor", factor)
    with pytest.raises(Exception, match=r"RESOURCE_EXHAUSTED.*no room for the factor"):
        solve(diagonal(3)).block_until_ready()


def test_another_version_of_the_interface_gets_a_plain_callback(monkeypatch):
    monkeypatch.setattr(xla_abi, "MAJOR", 99)
    monkeypatch.setattr(foreign, "_handlers_work", foreign._handlers_work.__wrapped__)
    double = foreign.HostFunction("double", lambda result, x: np.multiply(x, 2, out=result))
    program = jax.jit(lambda x: double(x.shape, np.float64, x))
    assert "callback" in program.lower(VALUES).as_text()
    assert_close(program(VALUES), 2 * VALUES, 1e-15)


@pytest.mark.slow
def test_a_second_process_loads_the_program_for_another_mesh(tmp_path):
    code = """
events = []
jax.monitoring.register_event_listener(lambda event, **_: events.append(event))
print(np.asarray(halve(diagonal({}), ones, 1)).sum())
print(*(sum(event.endswith(kind) for event in events) for kind in ("cache_hits", "cache_misses")))
"""
    settings = {
        "JAX_ENABLE_COMPILATION_CACHE": "1",
        "JAX_COMPILATION_CACHE_DIR": str(tmp_path),
        "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0",
    }
    assert run(code.format(4), **settings) == ["9998.0", "0", "1"]
    assert run(code.format(6), **settings) == ["9997.0", "1", "0"]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.parametrize("in_background", ["0", "1"])
def test_ctrl_c_ends_a_long_program_and_python_exits_cleanly(in_background):
    code = """
signal.signal(signal.SIGINT, signal.default_int_handler)
halve(diagonal(4), ones, 1).block_until_ready()
threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
try:
    halve(diagonal(4), ones, 10**9).block_until_ready()
except BaseException as error:
    print("KeyboardInterrupt" in repr(error))
"""
    assert run(code, JAX_CPU_ENABLE_ASYNC_DISPATCH=in_background) == ["True"]
