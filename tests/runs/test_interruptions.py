"""Interruptions and checkpoints. The processes are real."""

import json
import resource
import shutil
import signal

import psutil
import pytest

import jaxanneal
from jaxanneal import InputError, RunWarning
from jaxanneal.runs.rounds import Search
from jaxanneal.runs.store import checkpoints
from tests.runs.support import designs, often, wait_for
from tests.support import bracket, cli, finish, girder, start, write

FLAGS = ("--chains", 256, "--steps", 4000, "--seed", 3)


def snapshot(folder):
    return {path: (path.stat().st_mtime_ns, path.read_bytes()) for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def problem(tmp_path_factory):
    return write(tmp_path_factory.mktemp("problem") / "bracket.json", bracket())


@pytest.fixture(scope="module")
def uninterrupted(problem):
    jaxanneal.anneal(problem, problem.parent / "run", chains=256, steps=4000, seed=3)
    return problem.parent / "run"


@pytest.fixture(scope="module")
def stopped(problem, uninterrupted):
    """A run that SIGTERM has stopped, and what it said."""
    process = start("run", problem, "--out", problem.parent / "stopped", *FLAGS, *often(uninterrupted))
    wait_for(problem.parent / "stopped" / "checkpoints" / "3", process)
    assert not psutil.Process(process.pid).net_connections("inet"), "nothing listens unless asked"
    process.send_signal(signal.SIGTERM)
    return problem.parent / "stopped", finish(process)


@pytest.fixture
def moved(stopped, tmp_path):
    return shutil.copytree(stopped[0], tmp_path / "moved")


def test_sigterm_saves_writes_the_best_so_far_and_says_how_to_resume(stopped):
    folder, said = stopped
    assert said.returncode == 130 and f"jaxanneal resume {folder}" in said.stderr
    assert jaxanneal.check(bracket(), folder / "best.json").ok
    assert json.loads((folder / "run.json").read_text())["status"] == "interrupted"
    assert len(list((folder / "checkpoints").iterdir())) == checkpoints.KEPT


@pytest.mark.slow
def test_a_moved_folder_resumes_to_the_same_designs_on_another_number_of_devices(moved, uninterrupted):
    assert cli("resume", moved, JAX_NUM_CPU_DEVICES="1").returncode == 0
    assert designs(moved) == designs(uninterrupted) and json.loads((moved / "run.json").read_text())["devices"] == 1


def test_a_run_from_a_gpu_takes_the_cpus_back_end_and_says_so(moved, uninterrupted):
    stored = checkpoints.load_newest(moved / "checkpoints")
    plan = stored.plan._replace(backend_name="vmap", block=256, platform="gpu", hardware="NVIDIA A100 with jax 0.10.2")
    checkpoints.save(moved / "checkpoints", stored._replace(plan=plan))
    with pytest.warns(RunWarning, match="saved on NVIDIA A100 .* goes on with lanes.* may differ"):
        result = jaxanneal.resume(moved)
    assert (result.run["path"], result.run["platform"]) == ("lanes", "cpu") and designs(moved) == designs(uninterrupted)


def test_a_damaged_checkpoint_falls_back_with_a_warning(moved, uninterrupted):
    newest = max((moved / "checkpoints").iterdir(), key=lambda path: int(path.name))
    for path in (path for path in newest.rglob("d/*") if path.is_file()):
        path.write_bytes(bytes(path.stat().st_size))
    with pytest.warns(RunWarning, match="is damaged"):
        jaxanneal.resume(moved)
    assert designs(moved) == designs(uninterrupted)


def test_a_changed_number_fails_the_checksum(stopped):
    record, arrays = checkpoints.to_parts(checkpoints.load_newest(stopped[0] / "checkpoints"))
    with pytest.raises(ValueError, match="checksum"):
        checkpoints.from_parts(record, arrays | {"odds": arrays["odds"] + 1}, stopped[0])


@pytest.mark.slow
def test_kills_before_the_first_checkpoint_and_in_mid_save_and_ctrl_c(problem, uninterrupted, tmp_path):
    out = tmp_path / "run"
    process = start("run", problem, "--out", out, *FLAGS, *often(uninterrupted))
    wait_for(out / "setup.json", process)
    process.kill()
    finish(process)

    process = start("resume", out)
    wait_for(out / "checkpoints" / "1", process)
    with pytest.raises(InputError, match="another process is running here"):
        jaxanneal.resume(out)
    while process.poll() is None and not any((out / "checkpoints").glob("*tmp*")):
        pass
    process.kill()
    assert finish(process).returncode == -signal.SIGKILL

    saved = max(int(path.name) for path in (out / "checkpoints").iterdir() if path.name.isdecimal())
    process = start("resume", out)
    wait_for(out / "checkpoints" / str(saved + 1), process)
    process.send_signal(signal.SIGINT)
    assert finish(process).returncode == 130
    jaxanneal.resume(out)
    assert designs(out) == designs(uninterrupted)


def test_a_resumed_timed_run_skips_no_rounds(moved, monkeypatch):
    def opening(search, state, *limits):
        raise SystemExit(open_round(search, state, *limits).round - state.round)

    stored, open_round = checkpoints.load_newest(moved / "checkpoints"), Search.open_round
    setup = stored.setup | {"settings": stored.setup["settings"] | {"time_limit": 10**4}}
    state = stored.state._replace(round=1, round_steps=0, step=0, seconds=9900.0, steps_taken=10**9)
    checkpoints.save(
        moved / "checkpoints", stored._replace(setup=setup, plan=stored.plan._replace(rounds=160), state=state)
    )
    monkeypatch.setattr(Search, "open_round", opening)
    with pytest.raises(SystemExit, match="^0$"):
        jaxanneal.resume(moved)


def test_a_finished_run_is_left_as_it_is(problem, uninterrupted):
    before = snapshot(uninterrupted)
    resumed, rerun = cli("resume", uninterrupted), cli("run", problem, "--out", uninterrupted)
    assert resumed.returncode == 0 and "already finished" in resumed.stdout
    assert rerun.returncode == 2 and "--overwrite" in rerun.stderr
    with pytest.raises(InputError, match="use at most"):
        jaxanneal.anneal(problem, uninterrupted, overwrite=True, chains=10**11)
    assert jaxanneal.resume(uninterrupted).best.mass == json.loads((uninterrupted / "best.json").read_text())["mass"]
    assert {path: state for path, state in snapshot(uninterrupted).items() if path.name != ".lock"} == {
        path: state for path, state in before.items() if path.name != ".lock"
    }


def test_overwrite_replaces_only_a_runs_own_files(moved, tmp_path):
    (moved / "designs" / "mine.json").write_text("{}")
    result = jaxanneal.anneal(bracket(), moved, overwrite=True, chains=256, steps=20)
    assert set(designs(moved)) == {"mine.json", *result.run["designs"]} and not (moved / "checkpoints").exists()
    with pytest.raises(InputError, match="neither empty nor a run folder"):
        jaxanneal.anneal(bracket(), tmp_path, overwrite=True)


def test_a_run_with_the_users_functions_needs_them_again(moved):
    with pytest.raises(InputError, match="Pass the same ones"):
        jaxanneal.resume(moved, objective=lambda truss: truss.mass)


def test_a_disk_that_takes_no_more_harms_nothing(moved):
    before = snapshot(moved)
    process = start("resume", moved)
    resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (2000, 2000))
    said = finish(process)
    assert said.returncode == 2 and "cannot be written" in said.stderr
    assert {path: state[1] for path, state in snapshot(moved).items()} == {
        path: state[1] for path, state in before.items()
    }


@pytest.mark.slow
def test_a_killed_run_of_everyday_size_resumes_to_the_same_designs(tmp_path):
    problem = write(tmp_path / "girder.json", girder())
    jaxanneal.anneal(problem, tmp_path / "whole", chains=8, steps=5000)
    flags = "--chains", 8, "--steps", 5000, *often(tmp_path / "whole")
    process = start("run", problem, "--out", tmp_path / "killed", *flags)
    wait_for(tmp_path / "killed" / "checkpoints" / "2", process)
    process.kill()
    assert finish(process).returncode == -signal.SIGKILL
    jaxanneal.resume(tmp_path / "killed")
    assert designs(tmp_path / "killed") == designs(tmp_path / "whole")
    assert json.loads((tmp_path / "killed" / "run.json").read_text())["path"] == "skyline"
