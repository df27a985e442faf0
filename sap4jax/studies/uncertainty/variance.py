"""How the scatter of a design's inputs carries through to a response."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NoReturn

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, PyTree

from sap4jax.errors import AnalysisError, ModelError, warn
from sap4jax.studies import arguments
from sap4jax.studies.batches import Arrays, batched, designs_per_chunk
from sap4jax.studies.design import subjects
from sap4jax.studies.design.subjects import Subject
from sap4jax.studies.jacobians import linearised
from sap4jax.studies.random_inputs.scatter import Scatter, Vary
from sap4jax.studies.random_inputs.unit_cube import chosen_method, designs
from sap4jax.studies.uncertainty.shares import OutputLayout, Propagation, SobolIndices

_MOST_INPUTS = 1000
_RESAMPLES = 400
_ROUND_OFF = 1e-12


def sobol(
    response: Callable[[Any], PyTree],
    model: Subject,
    vary: Vary,
    *,
    count: int = 1024,
    seed: int = 0,
    groups: Mapping[str, Iterable[str]] | None = None,
    confidence: float = 0.95,
    memory: int = 1 << 30,
    progress: bool | None = None,
) -> SobolIndices:
    """Find the share of a response's variance that each input causes, over its whole scatter.

    Each independent draw of a law is an input, and so is a whole random field. The first-order
    index is the share that an input causes alone. The total index adds what it causes together
    with others.

    Args:
        response: A function from a model to a number, an array, or a dict of them.
        model: A model, a dict of arrays, or a job.
        vary: A `Law` for each parameter, as for `sample`.
        count: A power of two. The response is found for `count * (inputs + 2)` designs.
        seed: The same seed gives the same designs.
        groups: Parameters to count as one input, such as `{"areas": ["truss1.area"]}`.
        confidence: How likely each interval is to hold the true index.
        memory: How many bytes a batch of designs may work in.
        progress: Whether to show progress. By default it shows only on a terminal.

    Returns:
        An object whose `first_order[name]` and `total[name]` have the form of the response, for
        each name of its `inputs`. `first_order_interval` and `total_interval` add a last axis with
        the two ends. It also has the response's `mean` and `std`, the number of `evaluations`,
        `table()` and `write_csv(path)`.

    Raises:
        AnalysisError: A design failed. Leaving it out would bias the indices.

    Example:
        ```python
        vary = {"load": sx.Law("normal", 10, 2), "area": sx.Law("uniform", 4, 6)}
        found = sx.sobol(lambda x: x["load"] / x["area"], {"load": 10, "area": 5}, vary)
        print(found.total["load"], found.total_interval["load"])
        ```
    """
    count, seed = arguments.whole_between("count", count, 8, 2**30), arguments.checked_seed(seed)
    if count & (count - 1):
        raise ModelError(f"count must be a power of two, such as {1 << count.bit_length()}")
    if not isinstance(confidence, float) or not 0 < confidence < 1:
        raise ModelError(f"confidence must lie between 0 and 1, as 0.95 does, not {confidence!r}")
    study = _Study(response, model, vary, groups)
    if len(study.inputs) > _MOST_INPUTS:
        raise ModelError(
            f"{len(study.inputs):,} inputs would take {count:,} designs each: link the entries of "
            "a law, count whole parameters as one input, or use propagate"
        )
    values = _saltelli(study, count, seed, arguments.size_in_bytes(memory), progress)
    mean, std = values[:2].mean(axis=(0, 2)), values[:2].std(axis=(0, 2), ddof=1)
    varies = _varying(mean, std)
    indices, intervals = _estimates(np.where(varies[:, None], values, 0.0), confidence, seed)
    evaluations = count * len(values)
    return SobolIndices(study.outputs, study.inputs, mean, std, indices, intervals, evaluations)


def propagate(
    response: Callable[[Any], PyTree],
    model: Subject,
    vary: Vary,
    *,
    groups: Mapping[str, Iterable[str]] | None = None,
) -> Propagation:
    """Estimate the scatter of a response from its derivatives at the means of the laws.

    This takes one analysis and its derivatives, however many inputs there are. It is right as far
    as the response is linear over their scatter.

    Args:
        response: A function from a model to a number, an array, or a dict of them.
        model: A model, a dict of arrays, or a job.
        vary: A `Law` for each parameter, as for `sample`.
        groups: Parameters to count as one input, such as `{"areas": ["truss1.area"]}`.

    Returns:
        An object whose `mean` and `std` have the form of the response. So has `shares[name]`, the
        share of the variance that each of its `inputs` causes. It also has `table()` and
        `write_csv(path)`.

    Example:
        ```python
        vary = {"load": sx.Law("normal", 10, 2), "area": sx.Law("uniform", 4, 6)}
        found = sx.propagate(lambda x: x["load"] / x["area"], {"load": 10, "area": 5}, vary)
        print(found.mean, found.std, found.shares["load"])
        ```
    """
    study = _Study(response, model, vary, groups)
    laws = study.scatter.laws
    means, deviations = zip(*(law.distribution.moments() for law in laws), strict=True)

    def differentiated(drawn: tuple) -> tuple[Array, tuple]:
        found = linearised(lambda at: (study.flat(study.scatter.applied(at)), None), drawn)
        return found.value, found.jacobian

    mean, slopes = jax.device_get(jax.jit(differentiated)(means))
    if not np.isfinite(mean).all():
        study.fail(study.scatter.applied(means), "the design at the means of the laws failed")
    effects = []
    for law, slope, deviation in zip(laws, slopes, deviations, strict=True):
        if not np.isfinite(slope).all():
            raise AnalysisError(
                f"the derivatives by {law.name} are not finite: look in the response for a root "
                "or a norm of zero, or use sobol, which needs none"
            )
        effect = slope * deviation  # that of each independent standard normal value
        effects.append(effect if law.blur is None else effect @ law.blur)
    variances = np.array([np.bincount(study.owners, row**2) for row in np.hstack(effects)])
    std = np.sqrt(variances.sum(axis=1))
    shares = variances / np.where(_varying(mean, std), std**2, np.inf)[:, None]
    return Propagation(study.outputs, study.inputs, mean, std, shares)


class _Study:
    """A response as a function of the varied parameters."""

    outputs: OutputLayout
    """Known once the response has been traced."""

    def __init__(self, response: Any, model: Any, vary: Vary, groups: Any) -> None:
        arguments.check_function(response, "the response")
        self._response, self._subject = subjects.as_subject(response, model)
        self.scatter = Scatter(self._subject, vary)
        subjects.check_names(self._subject, self.scatter.names)
        self.inputs, self.owners = self.scatter.inputs(groups)

    def flat(self, design: Arrays) -> Float[Array, " outputs"]:
        """The numbers of the response. They are NaN if it has an entry "ok" that is false."""
        found, ok = self._response(subjects.changed(self._subject, design)), True
        if isinstance(found, Mapping):
            found = dict(found)
            ok = found.pop("ok", True)
        arguments.numbers_in(
            found, "the response", 'return 1.0 or 0.0, and the verdict as "ok" in a dict'
        )
        found = jax.tree.map(lambda leaf: jnp.asarray(leaf, float), found)
        self.outputs = OutputLayout.of(found)
        if not self.outputs.labels:
            raise ModelError("the response holds no numbers")
        numbers = jnp.concatenate([leaf.ravel() for leaf in jax.tree.leaves(found)])
        return jnp.where(jnp.all(jnp.asarray(ok)), numbers, jnp.nan)

    def fail(self, design: Arrays, what: str) -> NoReturn:
        """Outside `jit`, an analysis names the cause."""
        try:
            self._response(subjects.changed(self._subject, design))
        except (ModelError, AnalysisError) as error:
            raise AnalysisError(f"{what}. The cause: {error}") from error
        raise AnalysisError(f"{what}. The cause: the response is not finite, or not ok")


def _saltelli(
    study: _Study, count: int, seed: int, memory: int, progress: bool | None
) -> Float[np.ndarray, "inputs+2 outputs count"]:
    """The response at two sets of designs, and at the first with each input from the second."""
    scatter, pages = study.scatter, len(study.inputs) + 2
    dimensions = 2 * scatter.dimensions
    draw = designs(chosen_method("auto", dimensions), dimensions, count, seed)
    # A design takes two points of eight bytes for each dimension, and then its parameters.
    size = 16 * scatter.dimensions + sum(values.nbytes for values in scatter.base.values())
    chunk = designs_per_chunk(size, count, memory)
    analyse = batched(lambda design: {"": study.flat(design)}, scatter.base, chunk, memory)
    values = np.empty((pages, len(study.outputs.labels), count))
    with arguments.progress_bar(progress, "designs", pages * count) as bar:
        for start in range(0, count, chunk):
            first, second = np.split(draw(start, start + chunk), 2, axis=1)
            for page in range(pages):
                from_second = (page == 1) if page < 2 else study.owners == page - 2
                chosen = scatter.at(np.where(from_second, second, first))
                found = analyse(chosen)[""]
                if len(failed := np.flatnonzero(~np.isfinite(found).all(axis=1))):
                    study.fail(
                        {name: own[failed[0]] for name, own in chosen.items()},
                        f"{len(failed):,} of a batch of {chunk:,} designs failed, and the rest "
                        "would give biased indices. Use laws that give only possible designs, "
                        "such as log-normal in place of normal",
                    )
                values[page, :, start : start + chunk] = found.T
                bar.update(chunk)
    return values


def _estimates(values: np.ndarray, confidence: float, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """The indices of both orders, and their intervals.

    SciPy's own `SobolResult.bootstrap` takes no seed, and time that grows with the count squared.
    """
    from scipy.stats import bootstrap, sobol_indices

    _, outputs, count = values.shape
    # SciPy fails on one input with one output, so it gets a spare input that has no effect.
    values = np.concatenate([values, values[:1]])

    def indices(rows: np.ndarray) -> np.ndarray:
        own = values.take(rows, axis=-1)
        found = sobol_indices(func={"f_A": own[0], "f_B": own[1], "f_AB": own[2:]}, n=count)
        return np.reshape([found.first_order, found.total_order], (2, outputs, -1))[..., :-1]

    every = np.arange(count)
    resampled = bootstrap(
        [every],
        indices,
        n_resamples=_RESAMPLES,
        batch=1,
        vectorized=False,
        confidence_level=confidence,
        method="percentile",
        random_state=np.random.default_rng([seed, 2]),
    )
    return indices(every), np.stack(resampled.confidence_interval, axis=-1)


def _varying(mean: np.ndarray, std: np.ndarray) -> np.ndarray:
    varies = std > _ROUND_OFF * np.abs(mean)
    if not varies.any():
        warn(
            "the response does not change with these inputs: check that it is of the model that "
            "it is passed, and that no support holds it"
        )
    return varies
