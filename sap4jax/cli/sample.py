"""`sap4jax sample`: analyse many scaled designs of a deck into a Zarr store."""

import argparse
import functools
from pathlib import Path
from typing import Any

from sap4jax.cli import jobs
from sap4jax.cli.messages import DONE, UsageError, counted, warn
from sap4jax.cli.run import analysis_options
from sap4jax.extras import require


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "sample",
        help="write training data: many designs and their results",
        description="Analyse many designs into a Zarr store. Run it again to finish a store.",
    )
    add = parser.add_argument
    add(
        "--vary",
        action="append",
        required=True,
        type=_variation,
        metavar="NAME=LOW:HIGH",
        help="scale each entry of a parameter, such as truss1.area, by its own factor",
    )
    add("--count", type=int, required=True, metavar="N", help="how many designs")
    add("-o", "--output", type=Path, required=True, metavar="DATA.zarr", help="the store")
    add("--seed", type=int, default=0, metavar="S", help="default: 0")
    methods = ("auto", "sobol", "latin", "random")
    add("--method", choices=methods, default="auto", help="default: Sobol, if it has room")
    add("--field", action="append", metavar="NAME", help="keep only the results named like this")
    add("--jacobian", action="append", metavar="NAME", help="keep a result's derivatives too")
    add("--memory", type=float, default=1024, metavar="MB", help="for a batch (default: 1024)")
    jobs.add_arguments(parser)
    add = parser.add_argument_group("several machines that share the store's folder").add_argument
    add("--coordinator", metavar="HOST:PORT", help="where process 0 listens")
    add("--processes", type=int, metavar="N", help="how many there are")
    add("--process", type=int, metavar="I", help="which this one is, from 0")
    parser.set_defaults(handler=sample)


def sample(arguments: argparse.Namespace) -> int:
    vary, path = dict(arguments.vary), arguments.output
    if len(vary) < len(arguments.vary):
        raise UsageError("--vary names the same parameter twice")
    if not 0 < arguments.memory < 1e9:
        raise UsageError("--memory must be a positive number of megabytes")
    if not path.absolute().parent.is_dir():
        raise UsageError(f"the store cannot be written to {path}: its folder does not exist")
    require("zarr", "sample")
    first = _join(arguments.coordinator, arguments.processes, arguments.process)
    job = jobs.chosen(arguments)

    from sap4jax.studies import sampling
    from sap4jax.studies.store import fingerprint

    options: dict[str, Any] = analysis_options(arguments)
    record = {
        "analysis": job.analysis.kind,
        "digest": fingerprint(job.analysis),
        "shell": arguments.shell,
    }
    samples = sampling.sample(
        functools.partial(job.run, **options),
        job.model,
        vary,
        count=arguments.count,
        path=path,
        seed=arguments.seed,
        method=arguments.method,
        fields=arguments.field,
        jacobians=arguments.jacobian or (),
        record={"title": job.title, **record, **options},
        memory=int(arguments.memory * 2**20),
    )
    if first:
        if samples.failed:
            warn(f"{samples.failed:,} of {counted(samples.count, 'design')} failed: see `ok`")
        earlier = samples.count - samples.computed
        kept = f", {earlier:,} of them from an earlier run" if earlier else ""
        print(f"{path} holds {counted(samples.count, 'design')}{kept}")
    return DONE


def _variation(text: str) -> tuple[str, tuple[float, float]]:
    name, _, factors = text.partition("=")
    try:
        low, high = map(float, factors.split(":"))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not like truss1.area=0.5:2") from None
    return name, (low, high)


def _join(coordinator: str | None, processes: int | None, process: int | None) -> bool:
    """Join the other processes, if there are any, and tell whether this is the first."""
    if coordinator is None and processes is None and process is None:
        return True
    if coordinator is None or processes is None or process not in range(processes):
        raise UsageError("give --coordinator HOST:PORT, --processes N and --process 0 to N - 1")
    if not coordinator.rpartition(":")[2].isdigit():
        raise UsageError(f"--coordinator must be HOST:PORT, not {coordinator}")
    import jax

    jax.distributed.initialize(
        coordinator,
        processes,
        process,
        cluster_detection_method="deactivate",
        coordinator_bind_address=coordinator,
    )
    return process == 0
