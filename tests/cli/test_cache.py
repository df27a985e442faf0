import os
import subprocess
import sys

import pytest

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
