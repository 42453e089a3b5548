"""What Windows, network shares and containers do to a run, as far as that can be simulated here."""

import errno
import os
import shutil
import sys
import tomllib
from pathlib import Path

import filelock
import jax
import numpy as np
import pytest
from packaging.requirements import Requirement

import jaxanneal
from jaxanneal import InputError, RunWarning
from jaxanneal.cli.searches import for_shell
from jaxanneal.runs.sharing.cluster import _is_alone_on_machine
from jaxanneal.runs.store import checkpoints
from jaxanneal.runs.store.folder import RunFolder
from tests.support import DATA, ROOT, cli


@pytest.fixture(scope="module")
def stored():
    return checkpoints.load_newest(DATA / "run-format-3-range" / "checkpoints")


def is_same(one, other):
    return one.plan == other.plan and jax.tree.all(jax.tree.map(np.array_equal, one.state, other.state))


def test_orbax_is_required_everywhere_but_on_windows():
    required = map(Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"])
    (orbax,) = (each for each in required if each.name == "orbax-checkpoint")
    assert [orbax.marker.evaluate({"sys_platform": system}) for system in ("linux", "darwin", "win32")] == [
        True,
        True,
        False,
    ]


def test_without_orbax_checkpoints_are_plain_files_that_any_system_resumes(tmp_path, monkeypatch, stored):
    with monkeypatch.context() as without:
        without.setitem(sys.modules, "orbax.checkpoint", None)
        for _ in range(4):
            checkpoints.save(tmp_path, stored)
        assert sorted(os.listdir(tmp_path)) == ["2.npz", "3.npz", "4.npz"]
        with pytest.raises(InputError, match="written by orbax, which is not installed"):
            checkpoints.load_newest(DATA / "run-format-3-range" / "checkpoints")
    (tmp_path / "4.npz").write_bytes((tmp_path / "4.npz").read_bytes()[:-99])
    with pytest.warns(RunWarning, match="4.npz is damaged"):
        assert is_same(checkpoints.load_newest(tmp_path), stored)
    checkpoints.save(tmp_path, stored)
    assert sorted(os.listdir(tmp_path)) == ["3.npz", "4.npz", "5"]


def test_a_stored_plain_checkpoint_opens_whole(stored):
    assert is_same(checkpoints.load_newest(DATA / "checkpoints-format-3-plain"), stored)


@pytest.mark.parametrize("name", ["share", "roof [B]", "a\\b: 100% #1?", "Dächer 屋根"])
def test_any_folder_takes_checkpoints_without_symbolic_links(tmp_path, monkeypatch, stored, name):
    monkeypatch.delattr(os, "symlink")
    folder = Path(f"/{tmp_path}" if name == "share" else tmp_path, name)  # two slashes begin a network path
    checkpoints.save(folder, stored)
    assert os.listdir(folder) == ["1"] and is_same(checkpoints.load_newest(folder), stored)


def test_a_share_without_locks_or_syncing_still_takes_a_run(tmp_path, monkeypatch):
    def refuse(code):
        def refused(*_, **__):
            raise OSError(code, os.strerror(code))

        return refused

    monkeypatch.setattr(filelock.FileLock, "acquire", refuse(errno.ENOLCK))
    monkeypatch.setattr(os, "fsync", refuse(errno.EINVAL))
    folder = RunFolder(tmp_path)
    with pytest.warns(RunWarning, match="has no locks"), folder.locked():
        folder.begin({"format": 1, "problem": {}, "settings": {}})
    assert folder.holds_run()


def test_the_hint_to_resume_is_quoted_for_the_systems_own_shell():
    assert [for_shell(path, on_windows=True) for path in (r"C:\runs\a", "R&D roof")] == [r"C:\runs\a", '"R&D roof"']
    assert for_shell("R&D roof", on_windows=False) == "'R&D roof'"


@pytest.mark.parametrize(
    ("variables", "alone"),
    [
        ({"OMPI_COMM_WORLD_LOCAL_SIZE": "1"}, True),
        ({"OMPI_COMM_WORLD_LOCAL_SIZE": "2"}, False),
        ({"SLURM_STEP_TASKS_PER_NODE": "1(x2),2", "SLURM_NODEID": "1"}, True),
        ({"SLURM_STEP_TASKS_PER_NODE": "1(x2),2", "SLURM_NODEID": "2"}, False),
        ({"SLURM_STEP_NUM_NODES": "4"}, True),
        ({}, False),
    ],
)
def test_a_launcher_tells_whether_a_process_may_take_every_gpu_of_its_machine(monkeypatch, variables, alone):
    monkeypatch.setattr(os, "environ", variables)
    assert _is_alone_on_machine(4) == alone


@pytest.mark.filterwarnings("ignore:.*the weaker")
def test_a_runs_folder_or_a_design_in_it_stands_for_the_problem_and_the_design(tmp_path):
    folder = shutil.copytree(DATA / "run-format-2-range-finished", tmp_path / "run")
    (design,) = (folder / "designs").iterdir()
    for inputs in (folder,), (design,), (folder, design), (folder, folder):
        assert jaxanneal.check(*inputs).mass == pytest.approx(75.04037)
    with pytest.raises(InputError, match="is a design, not a problem"):
        jaxanneal.check(shutil.copy(design, tmp_path))
    assert cli("export", folder, "--out", tmp_path / "a.dxf").returncode == 0
    assert "is one of the input files" in cli("polish", folder, "--out", folder / "best.json").stderr
