"""What a plan needs to know of the devices."""

import contextlib
import platform
from pathlib import Path
from typing import NamedTuple, Self

import jax

from jaxanneal.errors import InputError
from jaxanneal.runs.hardware.cores import claim_cores

UNTOLD_MEMORY = 2**32  # of an accelerator that does not say


class Hardware(NamedTuple):
    """The devices of one process, or of all that share a run."""

    platform: str  # "cpu" or "gpu"
    name: str  # of all that may change the rounding, and so the designs: the kind of device, and the compiler
    devices: int
    memory: int = 0  # the bytes of each accelerator

    @property
    def is_cpu(self) -> bool:
        """Tells whether the devices are processor cores."""
        return self.platform == "cpu"

    @classmethod
    def joined(cls, machines: list[Self]) -> Self:
        """Returns the devices of several processes as one, and refuses a mix of CPUs and GPUs."""
        platforms, names, devices, memories = zip(*machines)
        if len(set(platforms)) > 1:
            listed = ", ".join(f"{index} has a {kind.upper()}" for index, kind in enumerate(platforms))
            raise InputError(
                f"the processes of a run need one kind of device, but {listed}. "
                "Leave some out, or set JAX_PLATFORMS=cpu for all."
            )
        return cls(platforms[0], " and ".join(sorted(set(names))), sum(devices), min(memories))


def processor_name() -> str:
    """Returns the model of this machine's processor."""
    with contextlib.suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        return next(line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return platform.processor() or platform.machine()


def local_hardware() -> Hardware:
    """Returns this process's devices, after making each core one if it has no accelerator."""
    claim_cores()
    devices = jax.local_devices()
    if devices[0].platform == "cpu":
        kinds = {processor_name()}
        memory = 0
    else:
        kinds = {device.device_kind for device in devices}
        memory = min((device.memory_stats() or {}).get("bytes_limit", UNTOLD_MEMORY) for device in devices)
    name = f"{' and '.join(sorted(kinds))} with jax {jax.__version__}"
    return Hardware(devices[0].platform, name, len(devices), memory)
