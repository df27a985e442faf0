"""Sampling in real processes: killed, on several devices, and joined by `jax.distributed`."""

import os
import socket
import subprocess
import sys
import time

import pytest
import xarray
from numpy.testing import assert_allclose

import sap4jax as sx
from sap4jax.cli import main
from tests.studies.support import chain, files_in, stretches

WORDS = "--vary truss1.area=0.5:2 --count 403 --field displacements --memory 0.03"


@pytest.fixture(scope="module")
def deck(tmp_path_factory):
    path = tmp_path_factory.mktemp("deck") / "chain.dat"
    sx.write_deck(path, chain())
    return path


@pytest.fixture(scope="module")
def uninterrupted(deck):
    assert main(["sample", str(deck), *WORDS.split(), "-o", str(deck.with_name("s.zarr"))]) == 0
    return deck.with_name("s.zarr")


@pytest.fixture
def start(deck, tmp_path):
    """Starts the command, and ends whatever is still running after the test."""
    started = []

    def process(*words, devices=1):
        line = [sys.executable, "-m", "sap4jax", "sample", deck, *WORDS.split(), *words]
        environment = os.environ | {"JAX_NUM_CPU_DEVICES": str(devices), "JAX_PLATFORMS": "cpu"}
        started.append(subprocess.Popen([*line, "-o", tmp_path / "s.zarr"], env=environment))
        return started[-1]

    yield process
    for one in started:
        one.kill()
        one.wait()


def test_a_killed_run_is_finished_with_the_same_bytes(start, deck, uninterrupted, tmp_path, capsys):
    process, store = start(), tmp_path / "s.zarr"
    while process.poll() is None and not (store / "written" / "c" / "1").exists():
        time.sleep(0.002)
    process.kill()
    process.wait()
    assert not xarray.open_zarr(store)["written"].all()
    assert main(["sample", str(deck), *WORDS.split(), "-o", str(store)]) == 0
    assert "from an earlier run" in capsys.readouterr().out
    assert files_in(store) == files_in(uninterrupted)


def test_two_processes_of_three_devices_fill_one_store(start, uninterrupted, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"
    joined = ["--coordinator", address, "--processes", "2", "--process"]
    processes = [start(*joined, str(number), devices=3) for number in range(2)]
    assert [process.wait(240) for process in processes] == [0, 0]
    data = xarray.open_zarr(tmp_path / "s.zarr")
    xarray.testing.assert_allclose(data, xarray.open_zarr(uninterrupted), rtol=1e-12, atol=0)
    assert_allclose(data["displacements"][:, 0, 3, 0], stretches(data["truss1.area"].values).sum(1))
