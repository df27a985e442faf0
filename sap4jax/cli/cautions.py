"""The warnings of the commands that study a deck."""

import functools
import warnings
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from sap4jax.cli.messages import warn
from sap4jax.cli.options import ANALYSIS_DEFAULTS

if TYPE_CHECKING:
    from sap4jax.analysis.runtime.job import Job


def show_each_once() -> None:
    """A study analyses many designs, and each would repeat a warning. `main` undoes this."""
    once = functools.cache(warn)
    warnings.showwarning = lambda message, *_, **__: once(str(message))


def warn_of_unused(options: Mapping[str, str], responses: Iterable[tuple["Job", str]]) -> None:
    """Name each analysis option that was changed, but that none of these responses uses."""
    used = {name for job, response in responses for name in _used(job, response)}
    for name, default in ANALYSIS_DEFAULTS.items():
        if options.get(name, default) != default and name not in used:
            warn(
                f"the option {name} = {options[name]} has no effect on these responses of this "
                "deck: leave it out, or choose another response or data set"
            )


def _used(job: "Job", response: str) -> set[str]:
    from sap4jax.analysis.modal import MODAL_OPTIONS

    shell = {"shell"} & {group.kind for group in job.model.elements}
    if response in ("weight", "mass"):
        return shell
    if response == "buckling":
        return shell | {"solver"}
    return shell | (MODAL_OPTIONS if response == "frequency" else job.analysis.options_used())
