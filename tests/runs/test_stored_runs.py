"""Run folders of every released format open whole. The samples are never regenerated."""

import json
import shutil

import numpy as np
import pytest

import jaxanneal
from jaxanneal.runs.store import checkpoints
from tests.support import DATA


def test_a_stored_run_of_format_1_opens_whole(tmp_path):
    folder = shutil.copytree(DATA / "run-format-1", tmp_path / "run")
    stored, best = checkpoints.load_newest(folder / "checkpoints"), json.loads((folder / "best.json").read_text())
    assert 0 < stored.state.round < stored.plan.rounds and np.isfinite(stored.state.chains.score.price).all()
    assert jaxanneal.check(DATA / "problem-format-1.toml", best).mass == pytest.approx(best["mass"], rel=1e-12)
    result = jaxanneal.resume(folder)
    assert result.run["history"]["steps"][: stored.state.round] == stored.state.history[:, 1].tolist()
    assert result.run["steps"] == stored.plan.steps and result.best.mass <= best["mass"] * (1 + 1e-6)


@pytest.mark.parametrize(("name", "path"), [("run-format-1-girder", "lanes"), ("run-format-2", "skyline")])
def test_a_stored_run_under_global_buckling_resumes(tmp_path, name, path):
    folder = shutil.copytree(DATA / name, tmp_path / "run")
    stored, result = checkpoints.load_newest(folder / "checkpoints"), jaxanneal.resume(folder)
    assert 0 < stored.state.steps_taken < stored.plan.steps == result.run["steps"] and result.run["path"] == path
    assert result.run["history"]["steps"][: stored.state.round] == stored.state.history[:, 1].tolist()
    assert result.best.verdict.ok and result.best.mass < result.run["history"]["best"][stored.state.round - 1]
