"""Which GPUs each process takes. The GPUs and the connection are mocks."""

from contextlib import ExitStack
from types import SimpleNamespace

import jax
import pytest

import sap4jax as sx
from sap4jax.studies.sampling import processes

VISIBLE = "jax_cuda_visible_devices"


@pytest.fixture
def taken(monkeypatch, tmp_path):
    """What a process takes, while its neighbours on the machine are waiting to connect."""
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr(jax.distributed, "initialize", lambda *_, **__: None)
    monkeypatch.setattr(jax.distributed, "shutdown", lambda: None)
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)

    def run(number, neighbours, gpus):
        with ExitStack() as stack:
            monkeypatch.setattr(processes, "_gpu_count", lambda: 0)
            for other, visible in neighbours.items():
                with monkeypatch.context() as own:
                    if visible:
                        own.setenv("CUDA_VISIBLE_DEVICES", visible)
                    stack.enter_context(processes.joined("mock:1", 8, other))
            monkeypatch.setattr(processes, "_gpu_count", lambda: gpus)
            stack.enter_context(processes.joined("mock:1", 8, number))
            return jax.config.values[VISIBLE]

    yield run
    assert jax.config.values[VISIBLE] == "all" and not list(tmp_path.iterdir())


def test_processes_on_one_machine_share_out_its_gpus(taken):
    assert [taken(1, {5: ""}, 4), taken(5, {1: ""}, 4)] == ["0,1", "2,3"]
    assert taken(2, {0: "", 7: ""}, 4) == "1"
    assert taken(3, {}, 4) == taken(3, {4: "1"}, 1) == taken(3, {4: ""}, 0) == "all"
    with pytest.raises(sx.ModelError, match="2 processes on this machine need a GPU each"):
        taken(0, {1: ""}, 1)


def test_gpus_are_counted_only_if_jax_can_use_them(monkeypatch):
    listed = "GPU 0: A (UUID: a)\n  MIG 1g Device 0: (UUID: m)\nGPU 1: B (UUID: b)\n"
    monkeypatch.setattr(
        processes.subprocess, "run", lambda *_, **__: SimpleNamespace(stdout=listed)
    )
    monkeypatch.setattr(
        processes, "jax", SimpleNamespace(config=SimpleNamespace(values={"jax_platforms": None}))
    )
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    monkeypatch.setattr(processes, "entry_points", lambda group: [])
    assert processes._gpu_count() == 0
    monkeypatch.setattr(
        processes, "entry_points", lambda group: [SimpleNamespace(name="xla_cuda12")]
    )
    assert processes._gpu_count() == 2
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "4,2,7")
    assert processes._gpu_count() == 3
