"""The tables [topology] and [shape] of a study file, whose unknowns are no parameters."""

import abc
from collections.abc import Mapping
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from sap4jax.errors import ModelError, check_choice
from sap4jax.model import Model
from sap4jax.studies.design.regions import continua
from sap4jax.studies.design.variables import Variable
from sap4jax.studies.optimize.shape.free_form import FreeForm
from sap4jax.studies.optimize.shape.surface_filter import ShapeFilter
from sap4jax.studies.optimize.study_file import toml_tables
from sap4jax.studies.optimize.study_file.toml_tables import NUMBER, Toml, checked, located
from sap4jax.studies.optimize.topology import Topology
from sap4jax.studies.responses.quantities import Labelled

_QUALITY = 0.2


class DesignField(abc.ABC):
    """Its entries of the design, which is a dict, and what they do to the model."""

    start: dict[str, Any]
    variable: Variable
    changing: list[str]
    driver: Toml
    """The defaults of the driver."""
    constraints: list[Toml]
    """Those that it brings with it."""
    responses: ClassVar[tuple[str, ...]]

    @abc.abstractmethod
    def parameters(self, design: Mapping[str, Array]) -> dict[str, Array]: ...

    @abc.abstractmethod
    def response(self, name: str, design: Mapping[str, Array]) -> Array:
        """One of its own `responses`."""

    def adjusted(self, name: str, found: Labelled, design: Mapping[str, Array]) -> Array:
        """The values of one of the model's responses, as a limit should see them."""
        return found.values

    def densities(self, design: Mapping[str, Array]) -> dict[str, np.ndarray] | None:
        return None


class _TopologyField(DesignField):
    responses = ("volume",)

    def __init__(self, table: Toml, model: Model, start: float) -> None:
        options = _as_regions(checked(table, toml_tables.TOPOLOGY, "radius"), "solid", "void")
        stages = {key: options.pop(key) for key in ("penalty", "sharpness") if key in options}
        for key, values in stages.items():
            stages[key] = values = values if isinstance(values, list) else [values]
            least = int(key == "penalty" and options.get("interpolation") != "ramp")
            if not values or not all(type(one) in NUMBER and one >= least for one in values):
                raise ModelError(f"{key} must be a number of at least {least}, or a list of them")
        if not 0 < (start := options.pop("start", start)) <= 1:
            raise ModelError(f"start must be a density above 0 and at most 1, not {start}")
        self._model, self._topology = model, Topology(model, **options)
        self.start = {"topology": np.full(len(self._topology), start)} | dict.fromkeys(stages, 1.0)
        self.variable, self.constraints = Variable("topology", 0, 1), []
        self.changing = list(jax.eval_shape(self.parameters, self.start))
        self.driver = {"method": "mma", "max_iterations": 200, "continuation": stages}

    def parameters(self, design: Mapping[str, Array]) -> dict[str, Array]:
        return self._topology.parameters(self._densities(design), design.get("penalty"))

    def response(self, name: str, design: Mapping[str, Array]) -> Array:
        return self._topology.volume(self._densities(design))

    def adjusted(self, name: str, found: Labelled, design: Mapping[str, Array]) -> Array:
        if name in ("stress", "nodal-von-mises") or (name == "peak" and found.group):
            raise ModelError(f"a topology meets any limit on {name} by fading: use von-mises")
        if name != "von-mises":
            return found.values
        own = self._topology.relaxation(self._densities(design), design.get("penalty"))
        factors, groups = self._topology.by_group(own), self._model.groups
        counted = list(self._model.names.elements) or [str(found.group)]
        every = jnp.concatenate([factors.get(key, jnp.ones(len(groups[key]))) for key in counted])
        return found.values * every[found.places["element"]]

    def densities(self, design: Mapping[str, Array]) -> dict[str, np.ndarray]:
        return self._topology.by_group(np.asarray(self._densities(design)))

    def _densities(self, design: Mapping[str, Array]) -> Array:
        return self._topology.densities(design["topology"], design.get("sharpness"))


class _ShapeField(DesignField):
    responses = ("volume", "quality")

    def __init__(self, table: Toml, model: Model) -> None:
        method = table.get("method", "filter")
        check_choice("method", method, tuple(toml_tables.SHAPE_METHODS))
        keys = toml_tables.SHAPE_METHODS[method]
        needed = ("lower", "upper", *(keys if method == "filter" else ()))
        options = _as_regions(
            checked(table, {**toml_tables.SHAPE, **keys}, *needed), "nodes", "held"
        )
        options.pop("method", None)
        self.variable = Variable("shape", options.pop("lower"), options.pop("upper"))
        if not 0 < (least := options.pop("quality", _QUALITY)) < 0.8:
            raise ModelError(f"quality must lie between 0 and 0.8, not {least}")
        self._shape = (ShapeFilter if method == "filter" else FreeForm)(model, **options)
        self.start, self.changing = {"shape": self._shape.start}, ["coordinates"]
        self.constraints = [{"response": "quality", "lower": least}] if continua(model) else []
        self.driver = {"method": "mma"}

    def parameters(self, design: Mapping[str, Array]) -> dict[str, Array]:
        return {"coordinates": self._shape.coordinates(design["shape"])}

    def response(self, name: str, design: Mapping[str, Array]) -> Array:
        return (self._shape.volume if name == "volume" else self._shape.quality)(design["shape"])


def field_of(document: Toml, model: Model) -> DesignField | None:
    if "topology" in document and "shape" in document:
        raise ModelError("give [topology] or [shape], not both: run one study after the other")
    if "topology" in document:
        with located("topology"):
            return _TopologyField(document["topology"], model, _allowed_volume(document))
    with located("shape"):
        return _ShapeField(document["shape"], model) if "shape" in document else None


def _allowed_volume(document: Toml) -> float:
    tables = [one for one in document.get("constraint", []) if isinstance(one, dict)]
    uppers: list[Any] = [one.get("upper") for one in tables if one.get("response") == "volume"]
    limits = [upper for upper in uppers if type(upper) in NUMBER]
    if not all(0 < limit <= 1 for limit in limits):
        raise ModelError("the limit on the volume is a share of the region: give one from 0 to 1")
    return float(min(limits, default=1))


def _as_regions(table: Toml, *keys: str) -> dict[str, Any]:
    """Numbers in a file count from 1, which a region takes only as text."""
    listed = {key: table[key] for key in keys if key in table}
    texts = {k: ",".join(map(str, v if isinstance(v, list) else [v])) for k, v in listed.items()}
    return {**table, **texts}
