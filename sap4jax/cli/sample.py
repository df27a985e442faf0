"""`sap4jax sample`: analyse many designs of a deck or keyword file into a Zarr store."""

import argparse
import functools
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from sap4jax.cli import jobs, variations
from sap4jax.cli.messages import UsageError, counted, warn
from sap4jax.cli.options import StabilityOptions, analysis_options
from sap4jax.cli.sources import Source
from sap4jax.extras import require


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "sample",
        help="write training data: many designs and their results",
        description="Analyse many designs into a Zarr store. Run it again to finish a store.",
    )
    variations.add_option(parser, required=False)
    add = parser.add_argument
    words = "your own designs, a row each, under headings such as truss1.area[3]"
    add("--designs", type=Path, metavar="TABLE.csv", help=words)
    add("--count", type=int, metavar="N", help="how many designs (default: all of --designs)")
    add("-o", "--output", required=True, metavar="DATA.zarr", help="the store")
    add("--seed", type=int, default=0, metavar="S", help="default: 0")
    methods = ("auto", "sobol", "latin", "random")
    add("--method", choices=methods, default="auto", help="default: Sobol, if it has room")
    words = "keep only the results named like this; nodal_von_mises is kept only if it is named"
    add("--field", action="append", metavar="NAME", help=words)
    add("--jacobian", action="append", metavar="NAME", help="keep a result's derivatives too")
    add("--memory", type=float, default=1024, metavar="MB", help="for a batch (default: 1024)")
    jobs.add_job_options(parser)
    add = parser.add_argument_group("several machines that share the store's folder").add_argument
    add("--coordinator", metavar="HOST:PORT", help="where process 0 listens")
    add("--processes", type=int, metavar="N", help="how many there are")
    add("--process", type=int, metavar="I", help="which this one is, from 0")
    parser.set_defaults(handler=sample)


def sample(arguments: argparse.Namespace) -> None:
    from sap4jax.studies.sampling.location import store_path

    if not arguments.designs and (not arguments.vary or arguments.count is None):
        raise UsageError("give --vary and --count, or a table of --designs")
    variations.check(arguments.vary or [])
    if not 0 < arguments.memory < 1e9:
        raise UsageError("--memory must be a positive number of megabytes")
    store_path(arguments.output)
    require("zarr", "sample")
    with _joined(arguments.coordinator, arguments.processes, arguments.process):
        _sample(arguments, first=not arguments.process)


def _sample(arguments: argparse.Namespace, first: bool) -> None:
    from sap4jax.analysis.runtime.analysis import Options
    from sap4jax.studies.responses import nodal_stress
    from sap4jax.studies.sampling.processes import in_step
    from sap4jax.studies.sampling.sample import sample
    from sap4jax.studies.sampling.store import fingerprint

    with in_step():
        asked, source = StabilityOptions.asked(arguments), Source.at(arguments.deck)
        (job,) = asked.applied_to_all([jobs.chosen_job(source, arguments)], source.noun)
        vary = variations.laws(arguments.vary or [], job)
    options: dict[str, Any] = analysis_options(arguments)
    for name, value in options.items():
        if first and value != getattr(Options, name) and name not in job.analysis.options_used():
            warn(f"--{name} has no effect on this {job.analysis.kind} analysis; see --data-set")
    record = {
        "analysis": job.analysis.kind,
        "digest": fingerprint(job.analysis),
        "shell": arguments.shell,
    }
    if asked.buckling:
        record["buckling"] = f"{asked.buckling} factors of load case {asked.case or 1}"
    named = nodal_stress.FIELD in (*(arguments.field or ()), *(arguments.jacobian or ()))

    def analysis(job: Any) -> Any:
        run = functools.partial(job.run, **options)
        return (nodal_stress.added_to(run) if named else run)(job.model)

    samples = sample(
        analysis,
        job,
        vary,
        designs=arguments.designs,
        count=arguments.count,
        path=arguments.output,
        seed=arguments.seed,
        method=arguments.method,
        fields=arguments.field,
        jacobians=arguments.jacobian or (),
        record={"title": job.title, **record, **options},
        memory=int(arguments.memory * 2**20),
    )
    if first:
        earlier = samples.count - samples.computed
        kept = f", {earlier:,} of them from an earlier run" if earlier else ""
        print(f"{samples.path} holds {counted(samples.count, 'design')}{kept}")


def _joined(coordinator: str | None, processes: int | None, process: int | None) -> Any:
    """The context in which to work together with the other processes, if there are any."""
    if coordinator is None and processes is None and process is None:
        return nullcontext()
    if coordinator is None or processes is None or process is None or not 0 <= process < processes:
        raise UsageError("give --coordinator HOST:PORT, --processes N and --process 0 to N - 1")
    host, _, port = coordinator.rpartition(":")
    if not (host and port.isdecimal() and 0 < int(port) < 2**16) or "/" in host:
        raise UsageError(f"--coordinator must be HOST:PORT, not {coordinator}")
    from sap4jax.studies.sampling.processes import joined

    return joined(coordinator, processes, process)
