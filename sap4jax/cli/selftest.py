"""`sap4jax selftest`: does this installation give right answers on this machine?"""

import argparse
import platform
import time
from typing import TYPE_CHECKING, Any

from sap4jax.cli.messages import DONE, FAILED, counted
from sap4jax.settings import installed_version

if TYPE_CHECKING:
    from sap4jax.cli.closed_forms import Comparison

# The closed forms are exact for their meshes. This leaves room for solvers that stop at 1e-8.
TOLERANCE = 1e-6


def register(subparsers: Any) -> None:
    subparsers.add_parser(
        "selftest",
        help="check this installation against closed forms",
        description="Run each analysis and its gradient on the default device, and check them.",
    ).set_defaults(handler=selftest)


def selftest(_: argparse.Namespace) -> int:
    """It opens no cache, since the compiler is on trial too."""
    import jax

    from sap4jax import devices
    from sap4jax.cli.closed_forms import comparisons

    packages = ("sap4jax", "jax", "jaxlib", "equinox", "numpy", "scipy")
    print(", ".join(f"{name} {installed_version(name)}" for name in packages))
    print(f"Python {platform.python_version()} on {platform.platform()}")
    kinds = ", ".join(device.device_kind for device in jax.local_devices())
    print(f"Devices: {kinds}. The default is a {devices.platform().upper()}.\n")
    print(f"{'':<44}{'error':>8}{'seconds':>9}")
    start = time.perf_counter()
    passed = [_passes(name, comparison) for name, comparison in comparisons().items()]
    verdict = "PASSED: all" if all(passed) else f"FAILED: {passed.count(False)} of"
    print(f"\n{verdict} {counted(len(passed), 'check')}, in {time.perf_counter() - start:.0f} s")
    return DONE if all(passed) else FAILED


def _passes(name: str, comparison: "Comparison") -> bool:
    print(f"{name:<44}", end="", flush=True)  # first, so that a crash shows where it was
    start, cause = time.perf_counter(), ""
    try:
        error = comparison.error()
    except Exception as failure:
        error, cause = float("nan"), f": {type(failure).__name__}: {failure}"
    passed, seconds = error <= TOLERANCE, time.perf_counter() - start
    print(f"{error:>8.0e}{seconds:>9.1f}  {'ok' if passed else 'FAILED'}{cause}")
    return passed
