import signal
import subprocess
import sys

import pytest

from sap4jax.cli import main

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

# Hashing stands for compiling or factoring: hours in one call, which no signal interrupts.
STUCK = """
import hashlib, signal, sys, threading
from legacy_io.files import atomic_path
from sap4jax.cli import example, main

def stuck(_):
    with atomic_path("a.out") as temporary:
        temporary.write_text("half")
        threading.Timer(0.2, signal.raise_signal, [signal.SIGINT]).start()
        hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1)

example.copy = stuck
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.exit(main())
"""


def test_ctrl_c_ends_the_program_inside_compiled_code(tmp_path):
    (tmp_path / "a.out").write_text("old")
    words = [sys.executable, "-c", STUCK, "example"]
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stderr) == (130, "interrupted\n")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("a.out", "old")]


@pytest.fixture
def usual_ctrl_c():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_a_caller_outlives_ctrl_c(usual_ctrl_c, monkeypatch):
    monkeypatch.setattr("sap4jax.cli.example.copy", lambda _: signal.raise_signal(signal.SIGINT))
    assert main(["example"]) == 130


def test_the_program_gives_the_signal_back(usual_ctrl_c, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["sap4jax", "example"])
    assert main() == 0
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert signal.set_wakeup_fd(-1) == -1
