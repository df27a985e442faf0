"""The response spectrum of a ground motion: the peak response of single oscillators.

Time is measured in radians of the undamped oscillator, and its motion y as a pseudo-acceleration.
Then y'' + 2 damping y' + y = load. With the root r of that equation, the complex state
z = y' - conj(r) y obeys z' = r z + load, which is solved exactly for a load that is linear.
"""

import functools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Complex, Float

from sap4jax import devices, loops
from sap4jax.analysis.runtime.arguments import PERCENT, require, shaped
from sap4jax.analysis.seismic.record import Ground, Record, by_axis, is_batch, warn_of_units
from sap4jax.arrays import ArrayLike, Numbers, floats, is_traced
from sap4jax.errors import ModelError, check_choice
from sap4jax.numerics import safe_divide

# The power of the circular frequency that turns a pseudo-acceleration into each kind.
_POWERS = {"acceleration": 0, "velocity": 1, "displacement": 2}

# A peak is looked for around this many points at each end of a step.
_POINTS = 12


def response_spectrum(
    record: Ground,
    periods: ArrayLike,
    damping: ArrayLike = 0.05,
    *,
    time_step: ArrayLike | None = None,
    kind: str = "acceleration",
) -> Float[Array, "*shape"]:
    """The peak response to a ground motion of damped oscillators that start from rest.

    It is exact for a motion that is linear between its samples, at any period. Peaks between the
    samples count, and so does the free vibration after the motion has ended.

    Args:
        record: A `Record`, or accelerations of shape (samples,). For three directions, a dict of
            records by axis, such as `{"X": east, "Y": north}`, or an array (samples, 3). A list
            of these, or an array with a leading axis, is a batch.
        periods: (points,) The oscillators' natural periods. Zero gives the ground's own peak.
        damping: The ratio of critical damping, from 0 to under 1. It broadcasts with `periods`.
        time_step: The time between samples, if the accelerations are a plain array.
        kind: "displacement" is the peak relative to the ground. "velocity" and "acceleration" are
            that times the circular frequency and its square: the pseudo-spectra of design codes.

    Returns:
        The spectrum (points,), or (points, 3) for three directions, as `spectrum` takes it. A
        batch has a leading axis.

    Example:
        ```python
        pulse = 3.0 * np.sin(np.linspace(0, 2 * np.pi, 51))
        print(sx.response_spectrum(pulse, [0.0, 0.1, 0.5, 2.0], 0.05, time_step=0.01))
        ```
    """
    check_choice("kind", kind, tuple(_POWERS))
    periods, damping = _finite("periods", periods), _finite("damping", damping)
    try:
        np.broadcast_shapes(periods.shape, damping.shape)
    except ValueError:
        raise ModelError(
            f"damping has shape {damping.shape} and periods {periods.shape}: for several ratios "
            "at every period, give a column such as [[0.02], [0.05]]"
        ) from None
    require(
        {
            "the periods must not be negative": periods >= 0,
            "damping must not be negative": damping >= 0,
            PERCENT: damping < 1,
        }
    )
    spectra = functools.partial(_spectra, periods=periods, damping=damping, power=_POWERS[kind])
    return _of_motion(record, time_step, spectra)


def _finite(name: str, value: Any) -> Numbers:
    array = floats(value, name)
    return shaped(name, array, *array.shape)


def _of_motion(motion: Any, time_step: Any, spectra: Any) -> Array:
    if is_batch(motion):
        each = [_of_motion(one, time_step, spectra) for one in motion]
        if len({one.shape for one in each}) > 1:
            raise ModelError("a batch must hold lone records or three directions, and not both")
        return jnp.stack(each)
    if isinstance(motion, Mapping):
        along = {axis: _of_motion(one, time_step, spectra) for axis, one in by_axis(motion).items()}
        none = jnp.zeros_like(next(iter(along.values())))
        return jnp.stack([along.get(axis, none) for axis in range(3)], axis=-1)
    if isinstance(motion, Record) != (time_step is None):
        raise ModelError("give time_step with an array of accelerations, but not with a Record")
    if isinstance(motion, Record):
        warn_of_units(motion, shakes_a_model=False)
        motion, time_step = motion.accelerations, motion.time_step
    values, time_step = _finite("the accelerations", motion), shaped("time_step", time_step)
    in_space = values.ndim > 1 and values.shape[-1] == 3
    values = values.swapaxes(-1, -2) if in_space else values
    if not values.ndim or values.shape[-1] < 2 + (values.ndim > 1):
        raise ModelError(
            f"the accelerations have shape {values.shape}, not (samples,) or (samples, 3)"
        )
    require({"time_step must be positive": time_step > 0})
    if not is_traced(values):  # records of about the same length then share a program
        block = 2 ** max(values.shape[-1].bit_length() - 2, 8)  # up to half the length, or 256
        spare = -values.shape[-1] % block
        values = np.pad(values, [(0, 0)] * (values.ndim - 1) + [(0, spare)])
    found = spectra(values, time_step)
    return jnp.moveaxis(found, values.ndim - 2, -1) if in_space else found


@functools.partial(devices.jit, static_argnames="power")
def _spectra(values: Array, time_step: Array, periods: Array, damping: Array, power: int) -> Array:
    """The axes in front of the samples, and then those of the periods."""
    periods, damping = jnp.broadcast_arrays(periods, damping)
    valid = (periods >= 0) & (damping >= 0) & (damping < 1) & (time_step > 0)
    steps = 2 * jnp.pi * time_step / jnp.where(periods > 0, periods, 1.0)

    def of_record(loads: Array) -> Array:
        each = jax.vmap(_peak, (None, 0, 0))(loads, steps.ravel(), damping.ravel())
        peaks = jnp.where(periods > 0, each.reshape(periods.shape), jnp.abs(loads).max())
        sound = valid & jnp.isfinite(loads).all()
        return jnp.where(sound, peaks * (periods / (2 * jnp.pi)) ** power, jnp.nan)

    found = jax.vmap(of_record)(values.reshape(-1, values.shape[-1]))
    return found.reshape(values.shape[:-1] + periods.shape)


class _Start(NamedTuple):
    """An oscillator at the start of a step."""

    state: Complex[Array, ""]
    load: Float[Array, ""]
    slope: Float[Array, ""]


class _Span(NamedTuple):
    """A stretch of time, and what each part of a `_Start` adds to the state at its end."""

    root: Complex[Array, ""]
    time: Float[Array, "*points"]
    weights: tuple[Complex[Array, "*points"], ...]

    @classmethod
    def of(cls, root: Array, time: Array) -> "_Span":
        x, is_short = root * time, time < 0.5
        # z(t) = exp(x) z(0) + t f1 load + t^2 f2 slope, with f1 = (exp(x) - 1) / x and
        # f2 = (f1 - 1) / x. Those lose their digits over a short time, so f2 is then the series
        # 1/2! + x/3! + ... Since |x| is the time, what it leaves out is below round-off.
        short, long = jnp.where(is_short, x, 0.0), jnp.where(is_short, 1.0, x)
        series = jnp.polyval(np.array([1 / math.factorial(n) for n in range(15, 1, -1)]), short)
        closed = (jnp.exp(long) - 1) / long
        first = jnp.where(is_short, 1 + short * series, closed)
        second = jnp.where(is_short, series, (closed - 1) / long)
        return cls(root, time, (jnp.exp(x), time * first, time**2 * second))

    def state(self, start: _Start) -> Array:
        return jnp.asarray(sum(weight * x for weight, x in zip(self.weights, start, strict=True)))

    def motion(self, start: _Start) -> tuple[Array, Array, Array, Array]:
        """The motion at the end, and its first three derivatives."""
        state, damping = self.state(start), -self.root.real
        y = state.imag / self.root.imag
        rate = state.real - damping * y
        curvature = start.load + start.slope * self.time - 2 * damping * rate - y
        return y, rate, curvature, start.slope - 2 * damping * curvature - rate


def _peak(loads: Float[Array, " samples"], step: Array, damping: Array) -> Array:
    """One oscillator's peak. It is first located, and then computed with its derivatives."""
    root = jax.lax.complex(-damping, jnp.sqrt(1 - damping**2))
    whole, ramps = _Span.of(root, step), jnp.diff(loads, append=0.0)
    when, time, reach = _located(*jax.lax.stop_gradient((whole, loads, ramps)))

    def advance(state: Array, inputs: tuple[Array, Array, Array]) -> tuple[Array, None]:
        index, load, ramp = inputs
        return jnp.where(index < when, whole.state(_Start(state, load, ramp / step)), state), None

    state = loops.scan(advance, 0j * root, (jnp.arange(len(loads)), loads, ramps))[0]
    start = _Start(state, jnp.append(loads, 0.0)[when], jnp.append(ramps, 0.0)[when] / step)
    last = jnp.where(when < len(loads), step, jnp.inf)

    def closer(_: Array, time: Array) -> Array:
        span, known = jax.lax.stop_gradient((_Span.of(root, time), start))
        return time + _to_peak(span.motion(known), time, jax.lax.stop_gradient(last), reach)

    time = jax.lax.stop_gradient(loops.fori_loop(0, 3, closer, time))
    y, rate, curvature, _ = _Span.of(root, time).motion(start)
    # The rate is zero at a peak. This term only gives second derivatives the shift in its time.
    is_peak = (y * curvature < 0) & (jnp.abs(rate) < 1e-3 * reach * jnp.abs(curvature))
    y -= jnp.where(is_peak, safe_divide(rate**2, 2 * curvature), 0.0)
    return y * jnp.sign(y)


def _to_peak(motion: tuple[Array, ...], time: Array, last: Array, reach: Array) -> Array:
    """Newton's step towards a peak, no longer than `reach`, and between the times 0 and `last`."""
    y, rate, curvature, _ = motion
    uphill = jnp.sign(y * rate) * reach
    change = jnp.where(y * curvature < 0, -safe_divide(rate, curvature), uphill)
    return jnp.clip(change, jnp.maximum(-reach, -time), jnp.minimum(reach, last - time))


def _located(whole: _Span, loads: Array, ramps: Array) -> tuple[Array, Array, Array]:
    """The step that holds the peak, the time within it, and how far off that time may be.

    In a step the motion is a straight line plus a decaying wave. Their upper bound is convex, so
    however many cycles the step holds, its peak is in the first or the last of them.
    """
    root, step, _ = whole
    window = jnp.minimum(step / 2, 2 * jnp.pi / jnp.maximum(root.imag, 0.5))
    offsets, reach = window * (np.arange(_POINTS) + 0.5) / _POINTS, window / _POINTS / 2
    points = _Span.of(root, jnp.concatenate([offsets, step - offsets]))

    def look(carried: Any, inputs: tuple[Array, Array, Array]) -> tuple[Any, None]:
        (state, *best), (index, load, ramp) = carried, inputs
        start = _Start(state, load, ramp / step)
        y, rate, curvature, third = motion = points.motion(start)
        change = _to_peak(motion, points.time, step, reach)
        sizes = jnp.abs(y + change * (rate + change * (curvature / 2 + change * third / 6)))
        found = zip((sizes, index, points.time + change), best, strict=True)
        return (whole.state(start), *(jnp.where(sizes > best[0], *pair) for pair in found)), None

    none = jnp.zeros(2 * _POINTS)
    (state, sizes, steps, times), _ = loops.scan(
        look, (0j * root, none, none.astype(int), none), (jnp.arange(len(loads)), loads, ramps)
    )
    # Of the free vibration that follows, the first swing is the largest. It ends when the rate,
    # Im(r z) / Im(r), is zero.
    swing = -jnp.angle(root * state) % jnp.pi / root.imag
    afterwards = (state * jnp.exp(root * swing)).imag / root.imag
    best = jnp.argmax(jnp.append(sizes, jnp.abs(afterwards)))
    return jnp.append(steps, len(loads))[best], jnp.append(times, swing)[best], reach
