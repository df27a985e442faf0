"""What the command says on standard error, and with which exit status."""

import os
import sys

from sap4jax.errors import AnalysisError, ModelError

DONE, FAILED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130


class UsageError(ValueError):
    """The command line asks for something that cannot be done."""


def warn(message: object) -> None:
    print(f"warning: {message}", file=sys.stderr)


def explain(error: Exception) -> tuple[int, list[str]]:
    """The exit status for an exception, and its messages."""
    from legacy_io import DeckError, DoesNotFit

    if isinstance(error, DeckError):
        return BAD_INPUT, list(map(str, error.diagnostics))
    if isinstance(error, UsageError | ModelError | DoesNotFit | ModuleNotFoundError):
        return BAD_INPUT, [str(error)]
    if isinstance(error, OSError):
        return BAD_INPUT, [f"{error.filename}: {error.strerror}" if error.filename else str(error)]
    if isinstance(error, AnalysisError):
        return FAILED, [str(error)]
    if isinstance(error, MemoryError) or "RESOURCE_EXHAUSTED" in str(error):
        return FAILED, ["there is not enough memory for this analysis"]
    if os.environ.get("SAP4JAX_TRACEBACK"):
        raise error
    hint = "set SAP4JAX_TRACEBACK=1 to see where"
    return FAILED, [f"unexpected {type(error).__name__}: {error} ({hint})"]


def report_failure(error: Exception) -> int:
    status, messages = explain(error)
    for message in messages:
        print(f"error: {message}", file=sys.stderr)
    return status


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
