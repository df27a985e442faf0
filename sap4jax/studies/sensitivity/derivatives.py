"""What a response depends on, and how strongly."""

from collections.abc import Callable, Iterable
from typing import Any, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from legacy_io.files import StrPath
from sap4jax.analysis.runtime.guard import failed
from sap4jax.arrays import is_traced
from sap4jax.errors import AnalysisError, ModelError, warn
from sap4jax.model import Model
from sap4jax.numerics import safe_divide
from sap4jax.studies.arguments import array_of, check_function
from sap4jax.studies.design.parameters import Design, as_design, index_of, named, updated
from sap4jax.studies.jacobians import linearised
from sap4jax.studies.sensitivity import ranking


class Sensitivity(eqx.Module):
    """What `sensitivity` returns: a response, and how it depends on each parameter.

    The methods rank what one number depends on. If the response is an array, pick an entry first,
    as in `found[4].table()`.

    Attributes:
        value: The response.
        derivatives: An array for each parameter, by its name. It has the axes of the response,
            and then those of the parameter.
        elasticities: The same, as the percent change of the response for one percent of the
            parameter. They are zero where the response is zero.
        model: The design at which the derivatives were taken.
        mode: "forward" or "reverse", whichever was used.
    """

    value: Float[Array, "*response"]
    derivatives: dict[str, Array]
    elasticities: dict[str, Array]
    model: Any
    mode: str = eqx.field(static=True)

    def __getitem__(self, index: Any) -> Self:
        """The sensitivity of one entry of a response that is an array."""
        shape = self.value.shape
        rows = jnp.arange(self.value.size).reshape(shape)[index]
        value, derivatives, elasticities = jax.tree.map(
            lambda array: array.reshape(-1, *array.shape[len(shape) :])[rows],
            (self.value, self.derivatives, self.elasticities),
        )
        return type(self)(value, derivatives, elasticities, self.model, self.mode)

    def table(self, *, top: int = 10) -> str:
        """Rank the elasticities by parameter, by element and by node.

        Args:
            top: The most rows in each ranking.

        Returns:
            The rankings, as text to print.
        """
        if top < 1:
            raise ModelError(f"top must be at least 1, not {top}")
        return ranking.table(self._entries(), top)

    def write_csv(self, path: StrPath) -> None:
        """Write a row for each entry whose derivative is not zero, the largest elasticity first.

        Args:
            path: The file to write.
        """
        ranking.write_csv(path, self._entries())

    def write_vtu(self, path: StrPath) -> None:
        """Write the derivatives and elasticities as fields on the mesh, for ParaView.

        Args:
            path: The file to write.
        """
        if not isinstance(self.model, Model):
            raise ModelError("a dict of arrays has no mesh: pass the derivatives to sx.write_vtu")
        ranking.write_fields(path, self.model, self._entries(by_element=True))

    def __repr__(self) -> str:
        return f"Sensitivity(response {self.value.shape}, {len(self.derivatives)} parameters)"

    def _entries(self, by_element: bool = False) -> list[ranking.ParameterSlopes]:
        if self.value.size != 1:
            raise ModelError(f"the response has shape {self.value.shape}: index one entry first")
        return ranking.entries(
            self.model, self.derivatives, self.elasticities, by_element=by_element
        )


def sensitivity(
    response: Callable[[Any], Array],
    model: Design,
    parameters: str | Iterable[str] | None = None,
    *,
    mode: str = "auto",
) -> Sensitivity:
    """Find how a response depends on the parameters of a model. The derivatives are exact.

    Args:
        response: A function from a model to a number or an array. It may run any analyses.
        model: The design at which to take the derivatives. It may be a dict of arrays, whose
            keys are then the parameters.
        parameters: A name from `model.parameters()`, or a list of them. By default, all. A
            keyword file's name, such as "STEEL.youngs_modulus", counts as one number.
        mode: "forward" makes one pass for each entry of the parameters, and "reverse" one for each
            entry of the response. "auto" takes whichever needs fewer.

    Returns:
        A `Sensitivity`. Its `derivatives[name]` has the shape of the response, followed by that of
        the parameter.

    Example:
        ```python
        def sag(model):
            return -sx.static(model).displacements[0, 1, 1]


        model = sx.read_deck(sx.example("ten-bar"))[0].model
        found = sx.sensitivity(sag, model, "truss1.area")
        print(found.derivatives["truss1.area"])  # one for each bar
        print(found.table(top=3))
        ```
    """
    check_function(response, "the response")
    return derivatives_by(response, as_design(model), parameters, mode)


def derivatives_by(
    response: Callable[[Any], Array],
    model: Design,
    parameters: str | Iterable[str] | None,
    mode: str = "auto",
    by_element: bool = False,
) -> Sensitivity:
    """With `by_element`, a file's names have a derivative for each element, to be drawn."""
    wanted = [parameters] if isinstance(parameters, str) else parameters
    names = index_of(model).partition() if wanted is None else wanted

    @jax.jit
    def differentiate(model: Design, inputs: dict[str, Array]) -> tuple[Sensitivity, Array]:
        def value_of(inputs: dict[str, Array]) -> tuple[Array, None]:
            return array_of(response(updated(model, inputs)), "the response"), None

        value, derivatives, _, chosen = linearised(value_of, inputs, mode)
        elasticities = {
            name: safe_divide(derivatives[name] * own, value[(..., *[None] * own.ndim)])
            for name, own in inputs.items()
        }
        found = Sensitivity(value, derivatives, elasticities, model, chosen)
        return found, jnp.isfinite(value).all()

    found, ok = differentiate(model, named(model, names, by_element=by_element))
    if failed(ok):
        response(model)  # outside jit, an analysis names the cause
        raise AnalysisError("the response is not finite")
    if not is_traced(found):
        _warn_of_slips(found.derivatives, named_by_user=wanted is not None)
    return found


def _warn_of_slips(derivatives: dict[str, Array], named_by_user: bool) -> None:
    if broken := [name for name, slopes in derivatives.items() if not np.isfinite(slopes).all()]:
        warn(
            f"the derivatives for {', '.join(broken)} are not finite: look in the response for "
            "a root or a norm of zero, or a division by it"
        )
    idle = [name for name, slopes in derivatives.items() if not np.any(slopes)]
    if len(idle) == len(derivatives):
        warn(
            "every derivative is zero: check that the response is of the model that it is passed, "
            "that it is not held by a support, and that these parameters bear on it"
        )
    elif idle and named_by_user:
        warn(f"the response does not depend on {', '.join(idle)}: name another parameter")
