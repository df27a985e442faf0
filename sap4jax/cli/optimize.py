"""`sap4jax optimize`: run the study in a TOML file, and write the optimised deck."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sap4jax.cli.jobs import warn_of_unused
from sap4jax.cli.messages import counted, warn
from sap4jax.cli.options import ANALYSIS_DEFAULTS, StabilityOptions, add_analysis_options
from sap4jax.cli.paths import check_outputs
from sap4jax.cli.sources import Source
from sap4jax.cli.startup import load_jax
from sap4jax.errors import AnalysisError, ModelError
from sap4jax.studies.optimize.study_file.toml_tables import PATHS, Toml, checked, load, located

if TYPE_CHECKING:
    from sap4jax.studies.optimize.problem import Optimum
    from sap4jax.studies.optimize.study_file.study import Study

FORMAT = 1

_KEYS = {
    "format": (int,),
    **dict.fromkeys(PATHS, (str,)),
    **dict.fromkeys(("variable", "tie", "constraint"), (list,)),
    **dict.fromkeys(("objective", "driver", "analysis", "topology", "shape"), (dict,)),
}
_MOST_SHOWN = 40


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "optimize",
        help="optimise a deck as a study file describes",
        description="Run the optimisation that a TOML file describes, and write the new deck.",
    )
    add = parser.add_argument
    add("study", type=Path, metavar="STUDY.toml")
    add("-o", "--output", type=Path, metavar="FILE", help="default: DECK-optimised.dat")
    add("--history", type=Path, metavar="FILE", help="the objective at each iteration, as CSV")
    add("--stl", type=Path, metavar="FILE", help="the surface of the final design")
    add("--vtu", type=Path, metavar="FILE", help="the final design and its results, for ParaView")
    add("--checkpoint", type=Path, metavar="FILE", help="save the search here, and resume from it")
    parser.set_defaults(handler=optimize)


def optimize(arguments: argparse.Namespace) -> None:
    path = arguments.study
    document = load(path)
    with located(path):
        _check_keys(document)
        options, stability = _options(document)
    source = Source.at(path.parent / document["deck"])
    paths = _paths(arguments, document, source)
    labels = {"output": "the optimised deck"}
    outputs = {labels.get(key, f"--{key}"): file for key, file in paths.items()}
    check_outputs(source.files | {"the study": path}, outputs)
    shell = options.pop("shell")
    load_jax(arguments)
    given = source.jobs(shell)
    found = stability.applied_to_all(given, source.noun)

    from sap4jax.studies.optimize.study_file.study import read_study

    with located(path):
        study = read_study(document, found, options)
        responses = [study.objective, *study.constraints]
        warn_of_unused(
            options | {"shell": shell},
            [(found[one.data_set], one.name) for one in responses if one.quantity],
        )
        optimum = study.run(paths["checkpoint"])
    print("\n".join(_summary(study, optimum)))
    if paths["history"]:
        _write_history(paths["history"], study, optimum)
    if not optimum.feasible:
        raise AnalysisError("no design that meets the constraints was found, so no deck is written")
    written, final = [], study.jobs_for(optimum.model)
    if paths["output"]:
        designs = [job.with_model(new.model) for job, new in zip(given, final, strict=True)]
        written.append(source.write(paths["output"], given[0].model, designs, study.changing))
    written += [*_write_meshes(study, optimum, paths), paths["history"]]
    print(f"Wrote {', '.join(str(file) for file in written if file)}")
    if not optimum.converged:
        raise AnalysisError("the design meets the constraints, but the optimiser did not converge")


def _paths(arguments: argparse.Namespace, document: Toml, source: Source) -> dict[str, Any]:
    """Each output as an option gives it, or else the study file, or else by default."""
    study = arguments.study
    usual = (
        {"stl": ".stl", "vtu": ".vtu"} if "topology" in document else {"output": source.path.suffix}
    )
    paths = {
        key: study.with_name(f"{source.path.stem}-optimised{end}") for key, end in usual.items()
    }
    paths |= {key: study.parent / document[key] for key in PATHS if key in document}
    keys = ("output", "history", "stl", "vtu", "checkpoint")
    return {key: getattr(arguments, key) or paths.get(key) for key in keys}


def _write_history(path: Path, study: "Study", optimum: "Optimum") -> None:
    from legacy_io.files import write_text

    rows = zip(optimum.objective_history.tolist(), optimum.violation_history.tolist(), strict=True)
    lines = [f"{i},{_sign(study) * value},{excess}\n" for i, (value, excess) in enumerate(rows)]
    write_text(path, "iteration,objective,violation\n" + "".join(lines))


def _write_meshes(study: "Study", optimum: "Optimum", paths: dict[str, Any]) -> Iterator[Path]:
    from sap4jax.writers.stl import write_stl
    from sap4jax.writers.vtu import write_vtu

    if not (paths["vtu"] or paths["stl"]):
        return
    first = study.analyses(optimum.model)[0]
    densities = study.field.densities(optimum.model) if study.field else None
    if paths["vtu"]:
        result = None if "fields" in first.job.analysis.options_used() else first.result
        cell_data = {"density": densities} if densities else None
        yield from write_vtu(paths["vtu"], first.model, result, cell_data=cell_data)
    if paths["stl"]:
        try:
            write_stl(paths["stl"], first.model, densities)
        except ModelError as error:
            warn(f"{paths['stl']} is not written: {error}")
        else:
            yield paths["stl"]


def _check_keys(document: Toml) -> None:
    needed = () if document.keys() & {"topology", "shape"} else ("variable",)
    checked(document, _KEYS, "deck", *needed, "objective")
    if document.get("format", FORMAT) != FORMAT:
        raise ModelError(f"it has format {document['format']}, but this version reads {FORMAT}")


def _options(document: Toml) -> tuple[dict[str, Any], StabilityOptions]:
    """The table [analysis], checked as the options of `run` are."""
    parser = argparse.ArgumentParser(exit_on_error=False)
    add_analysis_options(parser)
    with located("analysis"):
        kinds = dict.fromkeys(ANALYSIS_DEFAULTS, (str,))
        given = dict(checked(document.get("analysis", {}), {**kinds, "p_delta": (bool,)}))
        stability = StabilityOptions(p_delta=given.pop("p_delta", False))
        try:
            words = [f"--{name}={value}" for name, value in given.items()]
            parsed = parser.parse_args(words)
        except argparse.ArgumentError as error:
            raise ModelError(str(error).removeprefix("argument --")) from None
    return {name: getattr(parsed, name) for name in ANALYSIS_DEFAULTS}, stability


def _sign(study: "Study") -> int:
    return -1 if study.objective.table.get("maximize") else 1


def _summary(study: "Study", optimum: "Optimum") -> list[str]:
    first, last = _sign(study) * optimum.objective_history[0], _sign(study) * optimum.objective
    verdict = "Converged" if optimum.converged else "NOT converged"
    lines = [
        f"{verdict} after {counted(int(optimum.iterations), 'iteration')}: gap {optimum.gap:.1e}",
        f"{'Feasible' if optimum.feasible else 'NOT feasible'}: violation {optimum.violation:.1e}",
        f"{study.objective.name}: {last:.7g}, from {first:.7g} at the start",
    ]
    for constraint, excess in zip(study.constraints, optimum.constraints or [], strict=True):
        worst = float(excess.max())
        state = f"{abs(worst):.2%} {'past' if worst > 0 else 'within'} its limit"
        state = "at its limit" if abs(worst) <= 1e-4 else state
        lines.append(f"{constraint.label}, {constraint.name}: {state}")
    for variable, values in zip(study.variables, optimum.variables, strict=False):
        shown = " ".join(f"{value:.5g}" for value in values.tolist()[:_MOST_SHOWN])
        lines.append(f"{variable.parameter}: {shown}{' ...' if len(values) > _MOST_SHOWN else ''}")
    return lines
