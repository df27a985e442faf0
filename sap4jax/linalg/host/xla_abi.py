"""The parts of XLA's foreign function interface that a handler reads, as ctypes structures.

They follow `xla/ffi/api/c_api.h`, which jaxlib ships. Within one major version a structure only
grows at its end, so each stops at the last field that is needed here.
"""

import ctypes
import math
import re
from ctypes import POINTER, c_char_p, c_int, c_int64, c_size_t, c_uint32, c_void_p
from pathlib import Path
from typing import Any, ClassVar

import jax
import numpy as np

MAJOR, MINOR = 0, 3
UNKNOWN_ERROR, OUT_OF_MEMORY = 2, 8
_METADATA = 1
_TYPES = {5: np.dtype(np.int64), 12: np.dtype(np.float64)}


def is_known() -> bool:
    """Whether the installed jaxlib lays its structures out as they are here."""
    try:
        header = Path(jax.ffi.include_dir(), "xla/ffi/api/c_api.h").read_text(encoding="utf-8")
    except OSError:
        return False
    version = dict(re.findall(r"#define XLA_FFI_API_(MAJOR|MINOR) (\d+)", header))
    return version.get("MAJOR") == str(MAJOR) and int(version.get("MINOR", -1)) >= MINOR


class _Metadata(ctypes.Structure):
    _fields_ = (
        ("size", c_size_t),
        ("version_size", c_size_t),
        ("version_extension", c_void_p),
        ("major", c_int),
        ("minor", c_int),
        ("traits", c_uint32),
    )


class _Extension(ctypes.Structure):
    _fields_ = (
        ("size", c_size_t),
        ("type", c_int),
        ("next", c_void_p),
        ("metadata", POINTER(_Metadata)),
    )


class _Head(ctypes.Structure):
    """How all the structures below begin."""

    _fields_: ClassVar[Any] = (("size", c_size_t), ("extension", POINTER(_Extension)))


class _Error(_Head):
    _fields_ = (("message", c_char_p), ("code", c_int))


class _Version(_Head):
    _fields_ = (("major", c_int), ("minor", c_int))


class Api(_Head):
    _fields_ = (
        ("version", _Version),
        ("internal", c_void_p),
        ("create_error", ctypes.CFUNCTYPE(c_void_p, POINTER(_Error))),
    )

    def error(self, code: int, message: str) -> int:
        """The address of a new error, for a handler to return."""
        text = message.encode(errors="replace")
        return self.create_error(_Error(ctypes.sizeof(_Error), None, text, code))


class _Buffer(_Head):
    _fields_ = (("type", c_int), ("data", c_void_p), ("rank", c_int64), ("dims", POINTER(c_int64)))

    def view(self) -> np.ndarray:
        shape, dtype = self.dims[: self.rank], _TYPES[self.type]
        size = math.prod(shape) * dtype.itemsize
        return np.ndarray(shape, dtype, _memory(self.data, size, _WRITABLE) if size else None)


_WRITABLE = 0x200
_memory = ctypes.PYFUNCTYPE(ctypes.py_object, c_void_p, ctypes.c_ssize_t, c_int)(
    ("PyMemoryView_FromMemory", ctypes.pythonapi)
)


class _Buffers(_Head):
    _fields_ = (("count", c_int64), ("types", c_void_p), ("items", POINTER(POINTER(_Buffer))))


class CallFrame(_Head):
    _fields_ = (
        ("api", POINTER(Api)),
        ("context", c_void_p),
        ("stage", c_int),
        ("arguments", _Buffers),
        ("results", _Buffers),
    )

    def answer_query(self) -> bool:
        """If XLA is only asking which version the handler is written for, tell it."""
        if not self.extension or self.extension[0].type != _METADATA:
            return False
        metadata = self.extension[0].metadata[0]
        metadata.version_size, metadata.version_extension = ctypes.sizeof(_Version), None
        metadata.major, metadata.minor, metadata.traits = MAJOR, MINOR, 0
        return True

    def arrays(self) -> list[np.ndarray]:
        """The results and then the arguments. They are XLA's memory, lent for this call only."""
        sets = (self.results, self.arguments)
        return [own.items[i][0].view() for own in sets for i in range(own.count)]


Handler = ctypes.CFUNCTYPE(c_void_p, POINTER(CallFrame))
