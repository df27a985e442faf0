"""Sampling in real processes: killed, on several devices, and joined by `jax.distributed`."""

import os
import signal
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
# A background job inherits an ignored Ctrl-C.
PROGRAM = """
import signal, sys
from sap4jax.cli import main
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.exit(main())
"""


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

    def process(*words, devices=1, prelude="", **options):
        line = [sys.executable, "-c", prelude + PROGRAM, "sample", deck, *WORDS.split(), *words]
        environment = os.environ | {"JAX_NUM_CPU_DEVICES": str(devices), "JAX_PLATFORMS": "cpu"}
        line += ["-o", tmp_path / "s.zarr"]
        started.append(subprocess.Popen(line, env=environment, **options))
        return started[-1]

    yield process
    for one in started:
        one.kill()
        one.wait()


def joining():
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"
    return ["--coordinator", address, "--processes", "2", "--process"]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("how", ["SIGKILL", "SIGINT"])
def test_a_stopped_run_is_finished_with_the_same_bytes(
    start, deck, uninterrupted, tmp_path, capsys, how
):
    process = start()
    store = tmp_path / "s.zarr"
    while process.poll() is None and not (store / "written" / "c" / "1").exists():
        time.sleep(0.002)
    process.send_signal(getattr(signal, how))
    process.wait()
    if how == "SIGINT":
        assert process.returncode == 130
        assert list(tmp_path.iterdir()) == [store] and not list(store.rglob("*.partial"))
    assert not xarray.open_zarr(store)["written"].all()
    assert main(["sample", str(deck), *WORDS.split(), "-o", str(store)]) == 0
    assert "from an earlier run" in capsys.readouterr().out
    assert files_in(store) == files_in(uninterrupted)


@pytest.mark.slow
def test_one_full_disk_fails_every_process(start):
    full = """
from sap4jax.studies.sampling.store import Store
def write(*_):
    raise OSError(28, "No space left on device", "s.zarr")
Store.write = write
"""
    joined = joining()
    first = start(*joined, "0", stderr=subprocess.PIPE, text=True)
    second = start(*joined, "1", prelude=full)
    said = first.communicate(timeout=240)[1]
    assert "process 1 failed" in said and "No space left" in said
    assert (first.returncode, second.wait(240)) == (1, 2)


@pytest.mark.slow
def test_two_processes_of_three_devices_fill_one_store(start, uninterrupted, tmp_path):
    joined = joining()
    processes = [start(*joined, str(number), devices=3) for number in range(2)]
    assert [process.wait(240) for process in processes] == [0, 0]
    data = xarray.open_zarr(tmp_path / "s.zarr")
    xarray.testing.assert_allclose(data, xarray.open_zarr(uninterrupted), rtol=1e-12, atol=0)
    assert_allclose(data["displacements"][:, 0, 3, 0], stretches(data["truss1.area"].values).sum(1))
