import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


@pytest.mark.slow
def test_a_wheel_runs_a_bundled_example_outside_the_checkout(tmp_path):
    def python(*arguments):
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
        command = [sys.executable, *map(str, arguments)]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)

    offline = ["--no-deps", "--no-index", "--no-build-isolation"]
    python("-m", "pip", "wheel", *offline, ROOT)
    python("-m", "pip", "install", *offline, "--target", "site", *tmp_path.glob("*.whl"))
    assert str(tmp_path) in python("-c", "import sap4jax; print(sap4jax.__file__)")
    python("-m", "sap4jax", "example", "hovgaard")
    python("-m", "sap4jax", "run", "hovgaard.dat")
    assert "HOVGAARD" in (tmp_path / "hovgaard.out").read_text()


def test_importing_turns_on_double_precision_in_either_order():
    for first, second in (("sap4jax", "jax"), ("jax", "sap4jax")):
        code = f"import {first}, {second}; print(jax.config.jax_enable_x64)"
        environment = {k: v for k, v in os.environ.items() if k != "JAX_ENABLE_X64"}
        printed = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
        assert printed.strip() == "True"


@pytest.mark.slow
def test_a_batch_survives_the_default_compiler_settings():
    """As when JAX is in use before sap4jax is imported, which leaves no time to set flags."""
    code = """
import jax, numpy as np
jax.numpy.ones(3).sum().block_until_ready()
import sap4jax as sx
tower = sx.read_deck(sx.example("tower"))[0].model
run = jax.jit(jax.vmap(lambda area: sx.static(tower.update({"truss1.area": area}))))
print(run(np.ones((64, 72))).ok.all())
"""
    environment = {key: value for key, value in os.environ.items() if key != "XLA_FLAGS"}
    printed = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    assert printed.strip() == "True"
