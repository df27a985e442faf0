"""The results file. Each row has its own date and machine, so that it can be run again alone."""

import datetime
import json
import os
import platform
import re
import textwrap
from pathlib import Path
from typing import Any

from experiments.benchmarks.task import cores
from legacy_io.files import write_text

_FORMAT = 2

Rows = dict[str, dict[str, Any]]


def read(path: Path, quick: bool) -> Rows:
    """The rows in the file, or none if it is of another format or of models of other sizes."""
    stored = json.loads(path.read_text()) if path.exists() else {}
    return stored["rows"] if (stored.get("format"), stored.get("quick")) == (_FORMAT, quick) else {}


def merge(path: Path, quick: bool, rows: Rows) -> None:
    content = {"format": _FORMAT, "quick": quick, "rows": read(path, quick) | rows}
    path.parent.mkdir(parents=True, exist_ok=True)
    write_text(path, json.dumps(content, indent=1) + "\n")


def circumstances() -> dict[str, Any]:
    found = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    processor = found[1] if found else platform.machine()
    gigabytes = round(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 1e9)
    system = f"{platform.system()}, Python {platform.python_version()}"
    return {
        "date": str(datetime.date.today()),
        "machine": f"{processor}, {cores()} cores, {gigabytes} GB, {system}",
        "load_at_start": os.getloadavg()[0],
    }


def conditions(rows: Rows) -> str:
    """When, on what and with which programs the rows were measured."""
    entrants = [one for row in rows.values() for one in row["entrants"] if not one["baseline"]]
    facts = {
        "Date": {row["date"] for row in rows.values()},
        "Machine": {row["machine"] for row in rows.values()},
        "JAX device": {one["device"] for one in entrants if "device" in one},
        "Programs": {one["version"] for one in entrants if "version" in one},
    }
    lines = (f"- {name}: {'; '.join(sorted(found))}." for name, found in facts.items() if found)
    return "".join(
        textwrap.fill(line, 110, subsequent_indent="  ", break_on_hyphens=False) + "\n"
        for line in lines
    )
