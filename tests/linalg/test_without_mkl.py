"""What `auto` does on a machine without MKL, such as any ARM one."""

import numpy as np
import pytest

import sap4jax as sx
from sap4jax.assembly.layout import numbering_of
from sap4jax.linalg.host import mkl
from tests.support import assert_close, chain


@pytest.fixture(autouse=True)
def hide_mkl(monkeypatch):
    monkeypatch.setattr(mkl, "is_available", lambda: False)
    monkeypatch.setattr(mkl, "loaded_library", lambda: None)


def springs(count):
    return chain(np.ones(count), np.ones(count))


@pytest.mark.parametrize(("count", "name"), [(150, "dense"), (400, "superlu"), (1801, "device")])
def test_the_choice_goes_by_size(count, name):
    assert sx.AutoSolver().choice(numbering_of(springs(count)).pattern) == name


@pytest.mark.slow
@pytest.mark.parametrize("count", [401, 1801])
def test_the_modes_of_a_chain(count):
    exact = np.sin(np.array([1, 3]) * np.pi / (4 * count + 2)) / np.pi
    assert_close(sx.modal(springs(count), 2).frequencies, exact, 1e-8)
