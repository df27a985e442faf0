"""MKL PARDISO, the default for large models on an x86-64 CPU."""

import functools

from sap4jax.errors import ModelError
from sap4jax.linalg import mkl
from sap4jax.linalg.backend import Pattern
from sap4jax.linalg.host import Host


def prepare(pattern: Pattern) -> Host:
    if not mkl.is_available():
        raise ModelError(
            "the pardiso solver needs Intel MKL in working order (pip install mkl, on x86-64 "
            "Linux or Windows); the superlu and device solvers work everywhere"
        )
    engine = functools.partial(mkl.Pardiso, pattern.starts, pattern.columns)
    return Host(
        definite=functools.partial(engine, mkl.POSITIVE_DEFINITE),
        indefinite=functools.partial(engine, mkl.INDEFINITE),
    )
