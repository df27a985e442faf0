"""Noticing Ctrl-C while the main thread is inside compiled code, where Python cannot act on it."""

import os
import signal
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

MOST_SIGNALS = 4096


def in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


def ctrl_c_is_ours() -> bool:
    """Whether Ctrl-C would interrupt this thread: nobody has ignored it or taken it over."""
    return in_main_thread() and signal.getsignal(signal.SIGINT) is signal.default_int_handler


@contextmanager
def arrivals() -> Iterator[socket.socket]:
    """A socket from which any thread can read each signal's number, as soon as it arrives."""
    reader, writer = socket.socketpair()
    with reader, writer:
        writer.setblocking(False)
        listener = signal.set_wakeup_fd(writer.fileno(), warn_on_full_buffer=False)
        try:
            yield reader
        finally:
            signal.set_wakeup_fd(listener)
            if listener != -1:  # an event loop, which must not miss its own signals
                with suppress(OSError):
                    os.write(listener, unread(reader))


def unread(reader: socket.socket) -> bytes:
    """The signals that have arrived so far. They stay in the socket."""
    reader.setblocking(False)
    try:
        return reader.recv(MOST_SIGNALS, socket.MSG_PEEK)
    except BlockingIOError:
        return b""
