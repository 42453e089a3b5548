"""How a process finds the others of its run: from flags, from a scheduler, or through JAX."""

import os
import re
import sys

from jaxanneal.errors import InputError
from jaxanneal.runs.sharing.links import JOIN_SECONDS, Links, link_up

MOST_PROCESSES = 1000  # the first has a connection and a thread for each
ALL_FLAGS = "--coordinator HOST:PORT, --processes and --process-index"


def _is_alone_on_machine(size: int) -> bool:
    """Tells whether the launcher says that it started no other process on this machine."""
    if local := os.environ.get("OMPI_COMM_WORLD_LOCAL_SIZE") or os.environ.get("MPI_LOCALNRANKS"):
        return local == "1"
    # Slurm lists each machine's tasks, as in "2(x3),1".
    listed = re.findall(r"(\d+)(?:\(x(\d{1,6})\))?", os.environ.get("SLURM_STEP_TASKS_PER_NODE", ""))
    tasks = [count for count, repeats in listed for _ in range(int(repeats or 1))]
    machine = os.environ.get("SLURM_NODEID", "")
    if machine.isdecimal() and int(machine) < len(tasks):
        return tasks[int(machine)] == "1"
    machines = os.environ.get("SLURM_STEP_NUM_NODES") or os.environ.get("SLURM_NNODES")
    return size == 1 or machines == str(size) or os.environ.get("SLURM_NTASKS_PER_NODE") == "1"


def _from_launcher(coordinator: str | None, size: int | None, index: int | None) -> tuple[str, int, int]:
    """Returns the coordinator, the number of processes and this one's index, with flags overriding the launcher.

    A process that is alone on its machine takes every GPU there, and each of several that of its own local rank.
    """
    import jax
    from jax._src.clusters import ClusterEnv  # JAX has no public way to ask without starting its own service

    try:
        found = ClusterEnv.auto_detect_unset_distributed_params(
            coordinator or os.environ.get("JAX_COORDINATOR_ADDRESS"), size, index, None, None, int(JOIN_SECONDS)
        )
    except (KeyError, ValueError, RuntimeError) as error:
        raise InputError(f"--cluster: the launcher's settings cannot be read ({error}). Give {ALL_FLAGS}.") from None
    coordinator, size, index, gpus = found
    if coordinator is None or size is None or index is None:
        raise InputError(f"--cluster: found no launcher. Start the processes with srun or mpirun, or give {ALL_FLAGS}.")
    # Where the scheduler has given this process a GPU of its own, that one has the number 0.
    own = gpus if "," in os.environ.get("CUDA_VISIBLE_DEVICES", ",") and not _is_alone_on_machine(size) else None
    if chosen := os.environ.get("JAX_LOCAL_DEVICE_IDS") or ",".join(map(str, own or ())):
        for option in ("jax_cuda_visible_devices", "jax_rocm_visible_devices"):
            jax.config.update(option, chosen)
    return coordinator, size, index


def join(coordinator: str | None, size: int | None, index: int | None, detect: bool, quiet: bool) -> Links | None:
    """Returns the links to the other processes once all have joined, or None if this one works alone."""
    if detect:
        coordinator, size, index = _from_launcher(coordinator, size, index)
    if coordinator is None and size is None and index is None:
        return None
    host, _, port = (coordinator or "").rpartition(":")
    if size is None or index is None or not (host and port.isdecimal()):
        raise InputError(f"a shared run needs all of {ALL_FLAGS}, or --cluster.")
    if len(port) > 5 or not 0 < int(port) < 2**16:
        raise InputError(f"--coordinator: there is no port {port:.20}; choose one from 1024 to 65535.")
    if size > MOST_PROCESSES:
        raise InputError(f"--processes: {size} are over the limit of {MOST_PROCESSES}; start one on each machine.")
    if not 0 <= index < size:
        raise InputError(f"--process-index: is {index}, but {size} processes are numbered from 0 to {size - 1}.")
    if size == 1:
        return None
    if not (index or quiet):
        print(f"Waiting for the other processes on {coordinator}, for up to {JOIN_SECONDS:g} s.", file=sys.stderr)
    return link_up(host.strip("[]"), int(port), size, index)


def through_jax() -> Links | None:
    """Returns links for a program that has joined its processes itself, or else None. Asking never imports JAX."""
    jax = sys.modules.get("jax")
    if not (jax and jax.distributed.is_initialized()):
        return None
    from jaxanneal.runs.hardware.cores import claim_cores
    from jaxanneal.runs.sharing.jax_links import JaxLinks

    claim_cores()
    return JaxLinks() if jax.process_count() > 1 else None
