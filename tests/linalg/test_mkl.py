import os
import subprocess
import sys

import numpy as np
import pytest

import sap4jax as sx
from sap4jax.linalg.backend import Pattern
from sap4jax.linalg.host import mkl

pytestmark = pytest.mark.skipif(not mkl.is_available(), reason="no MKL")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("interface", "threading"), [("ILP64", "TBB"), ("GNU,ILP64", "GNU"), ("nonsense", "PGI")]
)
def test_the_variables_of_other_programs_do_not_stop_pardiso(interface, threading):
    """`is_available` solves a system whose answer it knows."""
    code = "from sap4jax.linalg.host import mkl; assert mkl.is_available()"
    settings = {"MKL_INTERFACE_LAYER": interface, "MKL_THREADING_LAYER": threading}
    assert subprocess.run([sys.executable, "-c", code], env=os.environ | settings).returncode == 0


def test_auto_falls_back_if_mkl_cannot_solve(monkeypatch):
    monkeypatch.setattr(mkl.Pardiso, "solve", lambda self, values, rhs: 0 * rhs)
    monkeypatch.setattr(mkl, "is_available", mkl.is_available.__wrapped__)
    with pytest.warns(sx.AnalysisWarning, match="MKL is installed but cannot be used"):
        assert sx.AutoSolver().choice(Pattern(np.arange(1001), *[np.arange(1000)] * 2)) == "superlu"
