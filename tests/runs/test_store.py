"""No command loses a file: inputs, other programs' folders, and checkpoints in awkward places."""

import json
import shutil

import numpy as np
import pytest

import jaxanneal
from jaxanneal import InputError
from jaxanneal.runs.store import checkpoints, orbax_store
from jaxanneal.runs.store.folder import RunFolder
from tests.reading.support import CATALOGUE
from tests.support import DATA, bracket, cli, two_bars, write


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and path.name != ".lock"}


@pytest.fixture
def run(tmp_path):
    return shutil.copytree(DATA / "run-format-1", tmp_path / "run")


@pytest.fixture(scope="module")
def checkpoint():
    return checkpoints.load_newest(DATA / "run-format-2" / "checkpoints")


@pytest.mark.parametrize("out", ["tubes.csv", "new/../tubes.csv", "linked/tubes.csv", "soft.csv", "hard.csv", "p.json"])
def test_no_input_is_overwritten_by_any_path(tmp_path, out):
    (tmp_path / "tubes.csv").write_text(CATALOGUE, "utf-8")
    (tmp_path / "soft.csv").symlink_to("tubes.csv")
    (tmp_path / "hard.csv").hardlink_to(tmp_path / "tubes.csv")
    (tmp_path / "linked").symlink_to(".")
    problem = write(tmp_path / "p.json", bracket(section={"catalogue": "tubes.csv"}))
    before = contents(tmp_path)
    with pytest.raises(InputError, match="is one of the input files"):
        jaxanneal.load_design(problem, two_bars()).save(tmp_path / out)
    assert contents(tmp_path) == before


def test_a_design_is_not_overwritten_through_a_link(tmp_path):
    problem, design = write(tmp_path / "p.json", bracket()), write(tmp_path / "d.json", two_bars())
    (tmp_path / "same.json").hardlink_to(design)
    done = cli("export", problem, design, "--out", tmp_path / "same.json")
    assert done.returncode == 2 and "is one of the input files (d.json)" in done.stderr


@pytest.mark.parametrize("setup", ['{"mine": 1}', '{"format": 1}', "[1]", "not JSON"])
def test_another_programs_folder_is_left_alone(tmp_path, setup):
    (tmp_path / "checkpoints" / "1").mkdir(parents=True)
    for name in ("setup.json", "run.json", "checkpoints/1/model.json"):
        (tmp_path / name).write_text(setup)
    before = contents(tmp_path)
    with pytest.raises(InputError, match="neither empty nor a run folder"):
        jaxanneal.anneal(bracket(), tmp_path, overwrite=True)
    with pytest.raises(InputError):
        jaxanneal.resume(tmp_path)
    assert contents(tmp_path) == before and not (tmp_path / ".lock").exists()


@pytest.mark.parametrize("name", ["best.json", "run.json", "checkpoints/9/p.json"])
def test_overwrite_spares_a_problem_kept_in_the_run(run, name):
    (run / name).parent.mkdir(exist_ok=True)
    problem, before = write(run / name, bracket()), contents(run)
    with pytest.raises(InputError, match="is an input, but --overwrite would replace it"):
        jaxanneal.anneal(problem, run, overwrite=True)
    assert contents(run) == before


def test_a_new_run_clears_only_what_a_run_makes(run):
    mine = {run / name for name in ("checkpoints/model.json", "designs/my-members.json", ".film.part", "best.dxf")}
    (run / "designs").mkdir(exist_ok=True)
    for path in (*mine, run / "designs" / "07-12-members.json", run / ".best.json.123.part"):
        path.write_text("mine")
    RunFolder(run).begin(json.loads((run / "setup.json").read_text()))
    assert set(contents(run)) == mine | {run / "setup.json"}


@pytest.mark.parametrize("name", ["job [rev 2]", "a\\b", "50% #1 *?", "gs://x"])
def test_checkpoints_come_back_from_any_folder(tmp_path, checkpoint, name):
    checkpoints.save(tmp_path / name / "checkpoints", checkpoint)
    again = checkpoints.load_newest(tmp_path / name / "checkpoints")
    assert np.array_equal(again.state.chains.truss.positions, checkpoint.state.chains.truss.positions)


def test_a_checkpoint_that_orbax_saved_straight_under_brackets_is_recovered(tmp_path, checkpoint):
    with orbax_store._checkpointer() as checkpointer:
        checkpointer.save(tmp_path / "job [2]" / "1", checkpoints.pack(*checkpoints.to_parts(checkpoint)))
    assert checkpoints.load_newest(tmp_path / "job [2]").plan == checkpoint.plan


def test_old_checkpoints_stay_if_the_new_one_cannot_be_read(tmp_path, checkpoint, monkeypatch):
    for _ in range(checkpoints.KEPT):
        checkpoints.save(tmp_path, checkpoint)
    monkeypatch.setattr(checkpoints, "unpack", lambda _: 1 / 0)
    with pytest.raises(InputError, match="cannot be written"):
        checkpoints.save(tmp_path, checkpoint)
    assert (tmp_path / "1").exists()


def test_want_of_memory_or_permission_is_no_damage(run, monkeypatch):
    def too_large(_):
        raise MemoryError

    monkeypatch.setattr(checkpoints, "unpack", too_large)
    with pytest.raises(InputError, match="too little memory"):
        checkpoints.load_newest(run / "checkpoints")
    monkeypatch.setattr(checkpoints.os, "access", lambda *_: False)
    with pytest.raises(InputError, match="Mend its permissions"):
        checkpoints.load_newest(run / "checkpoints")
