"""Ending the program on Ctrl-C, whatever it is doing.

Python acts on a signal only between its own instructions, and compiling or factoring can take
minutes. So a second thread listens for the signal, removes unfinished files and ends the process.
"""

import os
import signal
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from sap4jax import signals
from sap4jax.cli.messages import INTERRUPTED

_LEAVING = threading.RLock()


@contextmanager
def ending_on_ctrl_c() -> Iterator[None]:
    if not signals.ctrl_c_is_ours():
        yield
        return
    with signals.arrivals() as reader:
        listener = threading.Thread(target=_listen, args=[reader.dup()], daemon=True)
        listener.start()
        signal.signal(signal.SIGINT, _stop_main_thread)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)


def _listen(reader: socket.socket) -> None:
    with reader, suppress(OSError):
        while numbers := reader.recv(signals.MOST_SIGNALS):
            if signal.SIGINT in numbers:
                _leave()


def _stop_main_thread(*_: object) -> None:
    """The main thread must begin no new file while the unfinished ones are being removed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _leave()


def _leave() -> None:
    """A normal exit would wait for XLA to finish its work."""
    with _LEAVING:
        try:
            if files := sys.modules.get("legacy_io.files"):
                files.clean_up_now()
            os.write(2, b"\ninterrupted\n" if os.isatty(2) else b"interrupted\n")
        finally:
            os._exit(INTERRUPTED)
