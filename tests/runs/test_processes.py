"""Runs that real processes share. They talk on loopback only."""

import ipaddress
import json
import signal
import socket
import subprocess
import sys

import psutil
import pytest

import jaxanneal
from jaxanneal.runs.store import checkpoints
from tests.runs.support import designs, free_port, often, wait_for
from tests.support import bracket, cli, finish, girder, start, write

FLAGS = ("--chains", 256, "--steps", 4000, "--seed", 3)


def flags(port, index):
    return ("--coordinator", f"127.0.0.1:{port}", "--processes", 2, "--process-index", index), {}


def slurm(port, index):
    job = {"JOB_ID": 7, "STEP_NODELIST": "localhost,other[1-3]", "NTASKS": 2, "PROCID": index, "LOCALID": index}
    return ("--cluster",), {f"SLURM_{key}": str(value) for key, value in job.items()} | {
        "JAX_COORDINATOR_PORT": str(port)
    }


def open_mpi(port, index):
    """Its own address for the first process is overridden."""
    job = {"MCA_orte_hnp_uri": "1531576320.0;tcp://127.0.0.9:34911", "COMM_WORLD_SIZE": 2, "COMM_WORLD_RANK": index}
    variables = {f"OMPI_{key}": str(value) for key, value in (job | {"COMM_WORLD_LOCAL_RANK": index}).items()}
    return ("--cluster", "--coordinator", f"127.0.0.1:{port}"), variables


def pair(launcher, *arguments, cores=(1, 1), second=()):
    port, processes = free_port(), []
    for index, count in enumerate(cores):
        shared, variables = launcher(port, index)
        processes.append(start(*arguments, *shared, *second * index, **variables, JAX_NUM_CPU_DEVICES=str(count)))
    return processes


@pytest.fixture(scope="module")
def problem(tmp_path_factory):
    return write(tmp_path_factory.mktemp("problem") / "bracket.json", bracket())


@pytest.mark.slow
def test_two_processes_survive_a_stop_and_deaths_and_match_one_process(problem, tmp_path):
    out, whole = tmp_path / "run", tmp_path / "whole"
    jaxanneal.anneal(problem, whole, chains=256, steps=4000, seed=3)
    command = "run", problem, "--out", out, *FLAGS, *often(whole)
    for victim, blow in ((1, signal.SIGKILL), (0, signal.SIGKILL), (1, signal.SIGTERM)):
        saved = max((int(path.name) for path in out.glob("checkpoints/*") if path.name.isdecimal()), default=0)
        processes, command = pair(flags, *command), ("resume", out)
        wait_for(out / "checkpoints" / str(saved + 1), processes[0])
        states = [link.status for process in processes for link in psutil.Process(process.pid).net_connections("inet")]
        assert states == ["ESTABLISHED"] * 2, "nothing listens once all have joined"
        processes[victim].send_signal(blow)
        ends = [finish(process) for process in processes]
        if blow == signal.SIGKILL:
            assert ends[1 - victim].returncode == 130 and "process of this run has died" in ends[1 - victim].stderr
        else:
            assert all(end.returncode == 130 and "To carry on" in end.stderr for end in ends)
        assert checkpoints.load_newest(out / "checkpoints").state.steps_taken
    first, second = map(finish, pair(slurm, "resume", out, cores=(1, 2)))
    assert (first.returncode, second.returncode) == (0, 0) and "Best:" in first.stdout and not second.stdout
    assert designs(out) == designs(whole) and json.loads((out / "run.json").read_text())["processes"] == 2
    assert [finish(process).returncode for process in pair(flags, "resume", out)] == [0, 0], "it has finished"


@pytest.mark.slow
def test_a_few_long_chains_spread_over_unequal_processes(tmp_path):
    problem, out = write(tmp_path / "girder.json", girder()), tmp_path / "run"
    processes = pair(open_mpi, "run", problem, "--out", out, "--chains", 12, "--steps", 1000, cores=(1, 2))
    assert [finish(process).returncode for process in processes] == [0, 0]
    run = json.loads((out / "run.json").read_text())
    assert (run["path"], run["devices"], run["processes"]) == ("skyline", 3, 2)
    jaxanneal.anneal(problem, tmp_path / "whole", chains=12, steps=1000)
    assert designs(out) == designs(tmp_path / "whole")


def test_other_options_on_one_process_are_refused_on_all(problem, tmp_path):
    for end in map(finish, pair(flags, "run", problem, "--out", tmp_path / "run", second=("--seed", 1))):
        assert end.returncode == 2 and "process 1: it has another problem or other options" in end.stderr
    assert not (tmp_path / "run" / "setup.json").exists()


def test_cluster_without_a_launcher_is_refused(problem, tmp_path):
    end = cli("run", problem, "--out", tmp_path / "run", "--cluster", TPU_SKIP_MDS_QUERY="1")
    assert end.returncode == 2 and "found no launcher" in end.stderr and not (tmp_path / "run").exists()


@pytest.mark.slow
def test_a_program_may_join_its_processes_through_jax():
    if not ipaddress.ip_address(socket.gethostbyname(socket.gethostname())).is_loopback:
        pytest.skip("JAX would listen on this host's own address, which is not loopback")
    program = f"""
import sys, jax, jaxanneal
index, address = int(sys.argv[1]), "127.0.0.1:{free_port()}"
jax.config.update("jax_num_cpu_devices", 1 + index)
jax.distributed.initialize(address, 2, index, cluster_detection_method="deactivate", coordinator_bind_address=address)
result = jaxanneal.anneal({bracket()!r}, path="skyline", chains=3, steps=200)
print("found", result.run["devices"], result.run["processes"], result.best.verdict.ok, result.best.mass)"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    processes = [subprocess.Popen([sys.executable, "-c", program, str(index)], **pipes) for index in (0, 1)]
    first, second = (finish(process).stdout.partition("found ")[2] for process in processes)
    assert first == second and first.startswith("3 2 True")
