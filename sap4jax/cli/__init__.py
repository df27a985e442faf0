"""The `sap4jax` command.

Each subcommand is a module with `register(subparsers)`, which adds its parser and sets the default
`handler`: a function from the parsed arguments to the exit status, or None for 0. A module imports
JAX only inside its handler, so that `--help` and `check` start at once. A handler that changes a
setting of the process tells `arguments.undo`, an `ExitStack`, how to change it back.
"""

import argparse
import functools
import importlib
import io
import os
import sys
from collections.abc import Sequence
from contextlib import ExitStack, suppress

from sap4jax.cli.interruption import ending_on_ctrl_c
from sap4jax.cli.messages import DONE, FAILED, INTERRUPTED, report_failure, warn, warnings_to
from sap4jax.settings import installed_version

_COMMANDS = "run check plot sensitivity optimize sample uncertainty example selftest"


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line. The exit status is 0 when done, 2 for bad input, 1 for a failure.

    Without `argv` this is the program itself, and Ctrl-C ends the process at once with status 130.
    A caller that passes `argv` lives on with its settings as they were, and is returned 130 as
    soon as Python regains control.
    """
    with ExitStack() as undo:
        if argv is None:
            undo.enter_context(ending_on_ctrl_c())
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                undo.callback(_set_errors, stream, stream.errors)
                _set_errors(stream, "replace")  # a title may not suit the terminal's encoding
        # A study analyses many designs, and each would repeat a warning.
        undo.enter_context(warnings_to(functools.cache(warn)))
        given = argparse.Namespace(undo=undo, owns_process=argv is None)
        return _run(_parser().parse_args(argv, given))


def _set_errors(stream: io.TextIOWrapper, errors: str | None) -> None:
    with suppress(BrokenPipeError):  # this flushes the stream
        stream.reconfigure(errors=errors)


def _run(arguments: argparse.Namespace) -> int:
    try:
        status = arguments.handler(arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        if arguments.owns_process:  # the flush at exit would fail again
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    except Exception as error:
        return report_failure(error)
    return status or DONE


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="sap4jax", description="Linear structural analysis of SAP IV decks and keyword files."
    )
    version = f"sap4jax {installed_version('sap4jax')}"
    parser.add_argument("--version", action="version", version=version, help="print the version")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in _COMMANDS.split():
        importlib.import_module(f"sap4jax.cli.{command}").register(subparsers)
    return parser
