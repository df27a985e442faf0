import os
import subprocess
import sys

import pytest

import sap4jax as sx
from tests.support import cantilever

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="XDG_CACHE_HOME moves the cache folder"),
]

PROGRAM = """
import jax
from sap4jax.cli.cache import use_compilation_cache
use_compilation_cache()
jax.monitoring.register_event_listener(lambda event, **_: print(event))
assert jax.jit(lambda x: 2 * x)(3) == 6
"""


def is_found_in_cache(home, **settings):
    environment = os.environ | {"XDG_CACHE_HOME": str(home), "SAP4JAX_NO_CACHE": ""} | settings
    words = [sys.executable, "-c", PROGRAM]
    done = subprocess.run(words, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return "cache_hits" in done.stdout


def test_a_damaged_entry_is_written_anew_in_the_folder_that_jax_was_given(tmp_path):
    mine = {"JAX_COMPILATION_CACHE_DIR": str(tmp_path / "mine")}
    assert not is_found_in_cache(tmp_path, **mine)
    for entry in (tmp_path / "mine").iterdir():
        entry.write_bytes(entry.read_bytes()[:-20])
    assert not is_found_in_cache(tmp_path, **mine)
    assert is_found_in_cache(tmp_path, **mine)
    assert not (tmp_path / "sap4jax").exists()


@pytest.mark.parametrize(
    "setting",
    [{"JAX_ENABLE_COMPILATION_CACHE": "0"}, {"JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "999"}],
)
def test_jax_can_be_told_to_keep_nothing(tmp_path, setting):
    is_found_in_cache(tmp_path, **setting)
    assert not list(tmp_path.rglob("*-cache"))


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


def test_compiling_ahead_changes_no_result_warning_or_error(tmp_path):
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
