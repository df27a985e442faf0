"""Which kind of device the analyses are made for."""

import jax


def platform() -> str:
    """That of the default device: "cpu", "gpu" or "tpu". It heeds `jax.default_device`."""
    chosen = jax.default_device.value
    if chosen is None:
        return jax.default_backend()
    return chosen if isinstance(chosen, str) else chosen.platform


def on_cpu() -> bool:
    return platform() == "cpu"
