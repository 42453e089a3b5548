"""Several processes that share one run. All hold the same state and take the same decisions; the first one writes."""

import contextlib
import io
from collections.abc import Iterator
from typing import Any

import jax
import numpy as np
from jax.experimental import multihost_utils

from jaxanneal.errors import InputError, PeerLost
from jaxanneal.runs.hardware.cores import claim_cores
from jaxanneal.runs.store.checkpoints import pack, unpack

JOIN_SECONDS = 300
HEARTBEAT_SECONDS = 30


def join(coordinator: str | None, processes: int | None, index: int | None) -> None:
    """With no coordinator, JAX asks the cluster's launcher (Slurm, Open MPI and others) for all three."""
    claim_cores()
    # JAX's own handler would swallow the SIGTERM that should make the run save and stop.
    jax.config.update("jax_enable_preemption_service", False)
    try:
        jax.distributed.initialize(
            coordinator,
            processes,
            index,
            coordinator_bind_address=coordinator,  # and not every interface
            cluster_detection_method="deactivate" if coordinator else None,
            initialization_timeout=JOIN_SECONDS,
            heartbeat_timeout_seconds=HEARTBEAT_SECONDS,
        )
    except (ValueError, RuntimeError) as error:
        raise InputError(
            f"could not join the other processes ({str(error).splitlines()[0][:200]}). "
            "Give every process the same --coordinator HOST:PORT and --processes, and its own --process-index."
        ) from None


@contextlib.contextmanager
def watching_peers() -> Iterator[None]:
    try:
        yield
    except (jax.errors.JaxRuntimeError, ValueError) as error:
        if jax.process_count() > 1 and any(sign in str(error).lower() for sign in ("gloo", "nccl", "unavailable")):
            raise PeerLost from None
        raise


def agree(stop: bool, numbers: list[float]) -> tuple[bool, list[float]]:
    """Whether any process must stop, and the first one's numbers: clocks differ, but decisions must not."""
    if jax.process_count() == 1:
        return stop, numbers
    everyone = multihost_utils.process_allgather(np.array([stop, *numbers], np.float32))
    return bool(everyone[:, 0].any()), everyone[0, 1:].tolist()


def from_leader(record: Any, arrays: dict[str, np.ndarray]) -> tuple[Any, dict[str, np.ndarray]]:
    """The first process's JSON record and arrays, so that the machines need no shared disk."""
    buffer = io.BytesIO()
    np.savez(buffer, **pack(record, arrays))  # type: ignore[arg-type]
    size = int(multihost_utils.broadcast_one_to_all(np.array(buffer.tell(), np.int32)))
    words = np.frombuffer(buffer.getvalue()[:size].ljust(size + -size % 4), np.int32)
    return unpack(dict(np.load(io.BytesIO(np.asarray(multihost_utils.broadcast_one_to_all(words)).tobytes()[:size]))))
