"""This process's cores, as JAX devices."""

import os
import warnings

import jax

from jaxanneal.errors import RunWarning
from jaxanneal.runs.hardware.containers import core_count


def claim_cores() -> None:
    """Makes each core a JAX device, unless the user has chosen their number."""
    if jax.config.values["jax_num_cpu_devices"] > 0 or "host_platform_device_count" in os.environ.get("XLA_FLAGS", ""):
        return
    try:
        jax.config.update("jax_num_cpu_devices", core_count())
    except RuntimeError:
        if jax.default_backend() == "cpu" and core_count() > 1:
            message = f"JAX had already started, so one core is used. Set JAX_NUM_CPU_DEVICES={core_count()} first."
            warnings.warn(message, RunWarning, stacklevel=2)
