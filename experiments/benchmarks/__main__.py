"""Time sap4jax and its peers on the same models, each in a process of its own.

Set-up builds an entrant's model. The first call adds ordering and compilation. A warm call is
the best of a few more. Peak memory is that of the whole process. An entrant whose answer differs
from the first in its row counts for no target, and makes the exit status 1.

Peers are optional: pip install torch openseespy jaxsso torch-fem pypardiso, and Debian's
calculix-ccx and libopenblas0-pthread. If the Python ones are in another environment, name its
interpreter in SAP4JAX_PEERS_PYTHON. sap4jax runs on JAX's default device. Linux only.
"""

import argparse
import datetime
import json
import os
import platform
import re
import sys
from pathlib import Path
from typing import Any

from experiments.benchmarks import report, rows
from experiments.benchmarks.harness import ROOT, Session
from experiments.benchmarks.task import cores
from legacy_io.files import write_text


def main() -> int:
    arguments = _arguments()
    chosen = rows.suite(rows.SMALL if arguments.small else rows.FULL)
    names = arguments.rows or list(chosen)
    stem = "-".join(["benchmarks", *["small"] * arguments.small, *arguments.rows[:6]])
    output = arguments.output or ROOT / "experiments" / "results" / f"{stem}.json"
    output.parent.mkdir(parents=True, exist_ok=True)

    session, machine, done = Session(), _machine(), {}
    head = {"format": 1, "date": str(datetime.date.today()), "small": arguments.small}
    for name in names:
        print(name, file=sys.stderr, flush=True)
        done[name] = session.run(chosen[name])
        print(report.row_tables(name, done[name]), end="", flush=True)
        write_text(output, json.dumps(head | {"machine": machine, "rows": done}, indent=1) + "\n")

    records = [record for row in done.values() for record in row["entrants"]]
    print(report.target_table(done))
    print("Machine: {processor}, {cores} cores, {gigabytes} GB, {system}.".format(**machine))
    for key, text in (("device", "JAX devices"), ("version", "Programs")):
        print(f"{text}: {', '.join(sorted({r[key] for r in records if key in r})) or 'none'}.")
    return int(any("failed" in record for record in records))


def _arguments() -> argparse.Namespace:
    known = rows.suite(rows.FULL)
    parser = argparse.ArgumentParser(
        prog="python -m experiments.benchmarks",
        description=__doc__,
        epilog="rows:\n" + "\n".join(f"  {name:16}{row.title}" for name, row in known.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("rows", nargs="*", metavar="ROW", help="default: all")
    parser.add_argument("--small", action="store_true", help="tiny models, to try the suite out")
    parser.add_argument("-o", "--output", type=Path, help="default: under experiments/results")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.rows if name not in known]:
        parser.error(f"no row is called {unknown[0]}; choose from {', '.join(known)}")
    return arguments


def _machine() -> dict[str, Any]:
    found = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return {
        "processor": found[1] if found else platform.machine(),
        "cores": cores(),
        "gigabytes": round(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 1e9),
        "system": f"{platform.system()}, Python {platform.python_version()}",
        "load_at_start": os.getloadavg()[0],
    }


if __name__ == "__main__":
    sys.exit(main())
