"""The share of a model's mass that each mode carries, along and about the three axes."""

import functools

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from sap4jax import devices
from sap4jax.analysis.dynamics.basis import mass_kind, raise_unless_own
from sap4jax.analysis.modal import ModalResult
from sap4jax.analysis.results.ownership import check_mesh
from sap4jax.analysis.runtime.guard import failed
from sap4jax.analysis.runtime.staging import Stage
from sap4jax.arrays import is_traced, opaque
from sap4jax.assembly.geometry import extent, rigid_motions, squared_up
from sap4jax.assembly.layout import Layout
from sap4jax.assembly.mass import assemble_mass
from sap4jax.errors import ModelError
from sap4jax.model import Model
from sap4jax.numerics import safe_divide

# A radius of gyration under this share of the model's size is round-off.
_NO_RADIUS = 1e-10


def mass_shares(model: Model, modes: ModalResult) -> Float[Array, "modes 6"]:
    """The share of the mass that each mode carries, as design codes ask for it.

    That is its effective mass over the whole mass along X, Y and Z, and the same for the moments
    of inertia about those axes through the centre of mass. All modes together carry everything
    but the mass on supports. A direction without any mass has shares of zero.

    Args:
        model: The design that was analysed.
        modes: The result of `modal` on it. The kind of mass is theirs.

    Returns:
        (modes, 6), from 0 to 1: along X, Y and Z, and about them.

    Example:
        ```python
        model = sx.read_deck(sx.example("pipe-spectrum"))[0].model
        print(sx.mass_shares(model, sx.modal(model, 5)).sum(axis=0))  # what five modes carry
        ```
    """
    if not isinstance(model, Model) or not isinstance(modes, ModalResult):
        raise ModelError("mass_shares takes a model, and then the result of modal on it")
    check_mesh(model, modes)
    stage = Stage.of(model, None, modes)
    arguments = (stage.model, stage.layout, stage.on_nodes(modes.shapes), modes.retained)
    shares, own = _shares(*arguments, mass=mass_kind(None, modes))
    if not is_traced((own, modes.ok)) and np.all(modes.ok) and failed(own):
        raise_unless_own(own)
    return jnp.asarray(shares)


@functools.partial(devices.jit, static_argnames="mass")
def _shares(
    model: Model, layout: Layout, shapes: Array, retained: Array, mass: str
) -> tuple[Float[Array, "modes 6"], Bool[Array, ""]]:
    """The shares, and whether the shapes have a modal mass of one in this model."""
    model, layout = opaque((model, layout))
    model = squared_up(model, layout.joined)
    masses, points = assemble_mass(model, layout, mass), model.coordinates
    motions = rigid_motions(layout, points - points.mean(axis=0, where=layout.joined[:, None]))
    translations, turns = motions[:3], motions[3:]

    def products(first: Array, second: Array) -> Array:
        return jnp.tensordot(first, second, ((-2, -1), (1, 2)))

    # A turn about the centre of mass is one that has no momentum along any axis.
    pushes = masses.multiply(translations)
    totals = jnp.diag(products(translations, pushes))
    turns -= jnp.tensordot(safe_divide(products(turns, pushes), totals), translations, 1)
    twists = masses.multiply(turns)
    inertias = jnp.diag(products(turns, twists))
    least = totals.max() * (_NO_RADIUS * extent(points, layout.joined)) ** 2
    wholes = jnp.append(totals, jnp.where(inertias > least, inertias, 0.0))
    shares = safe_divide(products(shapes, jnp.concatenate([pushes, twists])) ** 2, wholes)

    rows = shapes.reshape(-1, *shapes.shape[-2:])
    modal = jnp.sum(rows * masses.multiply(rows), axis=(1, 2)).reshape(retained.shape)
    own = (jnp.abs(modal - 1) <= 1e-6) | (~retained & (modal == 0))
    return jnp.where(own[..., None], shares * retained[..., None], jnp.nan), own.all()
