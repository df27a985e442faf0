import gc
import os
import subprocess
import sys
import warnings

import jax
import numpy as np
import pytest

import sap4jax as sx
from sap4jax import settings
from sap4jax.analysis.runtime import programs
from sap4jax.arrays import Fixed
from sap4jax.cli import cache, main, startup
from tests.support import cantilever

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="XDG_CACHE_HOME moves the cache")


@pytest.fixture
def compiles(tmp_path, monkeypatch):
    """Runs a command that compiles a tiny function, and says whether JAX's cache had it."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("SAP4JAX_NO_CACHE", "")
    events = []

    def handler(arguments):
        startup.load_jax(arguments)
        assert int(jax.jit(lambda x: 2 * x)(3)) == 6

    def listener(event, **_):
        events.append(event)

    def run(**given):
        events.clear()
        before = {name: jax.config.values[name] for name in given}
        try:
            for name, value in given.items():
                jax.config.update(name, value)
            assert main(["example"]) == 0
        finally:
            for name, value in before.items():
                jax.config.update(name, value)
        return any("cache_hits" in event for event in events)

    monkeypatch.setattr("sap4jax.cli.example.copy", handler)
    jax.monitoring.register_event_listener(listener)
    yield run
    jax.monitoring.unregister_event_listener(listener)


def test_a_damaged_entry_is_written_anew_in_the_folder_that_jax_was_given(
    compiles, tmp_path, capsys
):
    mine = {"jax_compilation_cache_dir": str(tmp_path / "mine")}
    assert not compiles(**mine)
    (entry,) = (tmp_path / "mine").iterdir()
    entry.write_bytes(entry.read_bytes()[:-20])
    assert not compiles(**mine)
    assert compiles(**mine)
    assert not (tmp_path / "home").exists() and not capsys.readouterr().err


@pytest.mark.parametrize(
    "setting", [{"jax_enable_compilation_cache": False}, {programs.LEAST_SECONDS: 999}]
)
def test_jax_can_be_told_to_keep_nothing(compiles, tmp_path, setting):
    compiles(**setting)
    assert not list(tmp_path.rglob("*-cache"))


@pytest.mark.parametrize("place", ["home/sap4jax/compiled", "home", "shared"])
def test_nothing_is_loaded_from_or_kept_in_a_folder_open_to_others(
    compiles, tmp_path, capsys, place
):
    (tmp_path / "shared/mine").mkdir(parents=True)
    (tmp_path / "home").symlink_to("shared/mine")
    assert [compiles(), compiles()] == [False, True]
    (tmp_path / place).chmod(0o777)
    assert not compiles()
    note = f"note: no programs are kept, since others can change {(tmp_path / place).resolve()}\n"
    assert capsys.readouterr().err.replace("/home/sap4jax", "/shared/mine/sap4jax") == note
    (entry,) = tmp_path.glob("home/sap4jax/compiled/*")
    entry.unlink()
    compiles()
    assert not entry.exists()


def test_a_folder_that_another_user_owns_is_not_used(compiles, tmp_path, monkeypatch):
    compiles()
    if os.geteuid() == 0:
        os.chown(tmp_path / "home", 54321, -1)
    else:
        monkeypatch.setattr(os, "geteuid", lambda: 54321)
    assert not compiles()


def test_main_leaves_no_state_behind(compiles, tmp_path):
    def state():
        process = dict(os.environ), gc.get_freeze_count(), sys.stdout.errors
        ours = programs.folder, dict(programs.loaded)
        return process, ours, dict(jax.config.values), list(warnings.filters), warnings.showwarning

    before = state()
    compiles()
    assert state() == before
    jax.jit(lambda x: 3 * x)(3)
    assert len(list(tmp_path.glob("home/sap4jax/compiled/*"))) == 1


@pytest.mark.slow
def test_a_caller_of_main_keeps_an_optimising_compiler():
    code = """
import gc, os
from sap4jax.cli import example, main, sources, startup
small = [sources.Synopsis("", size=10, vectors=1, static=True)]
example.copy = lambda arguments: startup.load_jax(arguments, small)
before = os.environ.get("XLA_FLAGS"), gc.get_freeze_count()
assert main(["example"]) == 0 and (os.environ.get("XLA_FLAGS"), gc.get_freeze_count()) == before
"""
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_an_unknown_jaxlib_is_given_no_flag(monkeypatch):
    monkeypatch.setattr("jaxlib.version.__version__", "0.12.2")
    monkeypatch.setattr(settings, "installed_version", lambda _: "0.12.2")
    monkeypatch.setenv("XLA_FLAGS", "")
    settings.configure_jax()
    assert (startup.quick_flags(), os.environ["XLA_FLAGS"]) == ([], "")


class OwnBar(sx.Truss):
    pass


class OwnSolver(sx.AutoSolver):
    pass


def own_core(model):
    return model


def name_of(*arguments, core=cache.trim, **options):
    """Any function of the package will do as a core."""
    return programs._name(core, options, arguments)


def test_a_users_own_code_is_never_kept_by_name():
    bar = {"connectivity": [[0, 1]], "area": 1.0, "youngs_modulus": 1.0}
    assert name_of(sx.Truss(**bar), solver=sx.AutoSolver())
    assert name_of([{"nested": OwnBar(**bar)}]) is None
    assert name_of(solver=OwnSolver()) is None
    assert name_of(rule=own_core) is None
    assert name_of(core=own_core) is None


def test_a_name_covers_fixed_arrays_and_the_processor_but_not_the_host(monkeypatch):
    assert name_of(Fixed(np.arange(2))) != name_of(Fixed(np.arange(1, 3)))
    here = name_of()
    monkeypatch.setattr("platform.node", lambda: "elsewhere")
    assert name_of() == here
    monkeypatch.setattr(programs, "_processor", lambda: ["flags: sse2"])
    assert name_of() != here


@pytest.mark.slow
def test_a_new_mesh_runs_a_kept_analysis_without_tracing_it(tmp_path):
    def run(count):
        sx.write_deck(tmp_path / "beam.dat", cantilever(count, tip=(0, 1, 0, 0, 0, 0)))
        settings = {
            "XDG_CACHE_HOME": str(tmp_path),
            "SAP4JAX_NO_CACHE": "",
            "JAX_LOG_COMPILES": "1",
        }
        words = [sys.executable, "-m", "sap4jax", "run", str(tmp_path / "beam.dat")]
        done = subprocess.run(words, env=os.environ | settings, capture_output=True, text=True)
        assert "largest displacement 0.666667" in done.stdout  # P L^3 / 3 E I
        return "kept_analysis" in done.stderr

    assert run(3)
    assert not run(5)
    (kept,) = tmp_path.rglob("analysis-*")
    kept.write_bytes(kept.read_bytes()[:-20])
    assert run(5)
    assert not run(4)


@pytest.mark.slow
def test_the_cache_changes_no_result_warning_or_error(tmp_path):
    history, static = (sx.read_deck(sx.example(name))[0] for name in ("frame-history", "ten-bar"))
    held = static.model
    loose = sx.Model(held.coordinates, held.elements, nodal_loads=held.nodal_loads)
    sx.write_deck(tmp_path / "all.dat", [static, history, static.with_model(loose)])

    def run(*flags):
        settings = {"XDG_CACHE_HOME": str(tmp_path), "SAP4JAX_NO_CACHE": ""}
        words = [sys.executable, "-m", "sap4jax", "run", str(tmp_path / "all.dat"), *flags]
        done = subprocess.run(words, env=os.environ | settings, capture_output=True, text=True)
        return done.returncode, done.stdout, done.stderr, (tmp_path / "all.out").read_text()

    plain = run("--no-cache")
    assert plain[0] != 0 and "largest requested motion" in plain[1]
    assert run() == plain
    assert len(list(tmp_path.rglob("analysis-*"))) == 4  # three data sets, one with modes
