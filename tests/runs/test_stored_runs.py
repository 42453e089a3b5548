"""Run folders of every released format open whole. The samples are never regenerated."""

import json
import shutil

import numpy as np
import pytest

import jaxanneal
from jaxanneal.problem.scales import problem_scales
from jaxanneal.runs.store import checkpoints
from jaxanneal.runs.store.folder import parse_setup
from jaxanneal.runs.store.migrations import Stored, upgraded
from tests.support import DATA


def test_a_stored_run_of_format_1_opens_whole(tmp_path):
    folder = shutil.copytree(DATA / "run-format-1", tmp_path / "run")
    stored, best = checkpoints.load_newest(folder / "checkpoints"), json.loads((folder / "best.json").read_text())
    assert 0 < stored.state.round < stored.plan.rounds and np.isfinite(stored.state.chains.score.objective).all()
    assert jaxanneal.check(DATA / "problem-format-1.toml", best).mass == pytest.approx(best["mass"], rel=1e-12)
    result = jaxanneal.resume(folder)
    assert result.run["history"]["steps"][: stored.state.round] == stored.state.history[:, 1].tolist()
    assert result.run["steps"] == stored.plan.steps and result.best.mass <= best["mass"] * (1 + 1e-6)


@pytest.mark.parametrize(("name", "path"), [("run-format-1-girder", "lanes"), ("run-format-2", "skyline")])
@pytest.mark.slow
def test_a_stored_run_under_global_buckling_resumes(tmp_path, name, path):
    folder = shutil.copytree(DATA / name, tmp_path / "run")
    stored, result = checkpoints.load_newest(folder / "checkpoints"), jaxanneal.resume(folder)
    assert 0 < stored.state.steps_taken < stored.plan.steps == result.run["steps"] and result.run["path"] == path
    assert result.run["history"]["steps"][: stored.state.round] == stored.state.history[:, 1].tolist()
    assert result.best.verdict.ok and result.best.mass < result.run["history"]["best"][stored.state.round - 1]


def kept_tie(design):
    """The section of the member from b to c, which the samples fix by an area that two tubes have."""
    return design.verdict.sections[[sorted(pair) for pair in design.members.tolist()].index([1, 2])]


@pytest.mark.parametrize(
    ("name", "section", "mass"),
    [("run-format-2-range", "CHS 88.9x4", 75.373782), ("run-format-3-range", "CHS 88.9x4 CF", 75.373782)],
)
def test_a_stored_run_keeps_the_section_that_its_release_searched_with(tmp_path, name, section, mass):
    folder = shutil.copytree(DATA / name, tmp_path / "run")
    result = jaxanneal.resume(folder)
    assert result.best.mass <= mass * (1 + 1e-6) and {kept_tie(design) for design in result.designs} == {section}
    assert [kept_tie(design) for design in jaxanneal.resume(folder).designs] == [section] * len(result.designs)


@pytest.mark.parametrize("name", ["run-format-2-range", "run-format-2-palette"])
def test_the_areas_of_an_old_checkpoint_become_the_rows_that_have_them(name):
    stored = checkpoints.load_newest(DATA / name / "checkpoints")
    problem, _ = parse_setup(stored.setup, DATA)
    for truss in stored.state.chains.truss, stored.state.archive.truss, stored.state.nearest:
        active = truss.ends[..., 0, :] >= 0
        areas = truss.areas[active] * problem_scales(problem).area
        assert problem.sections.areas[truss.sections[active]] == pytest.approx(areas, rel=1e-6)
        assert (truss.sections[~active] == -1).all() and np.isin(truss.sections[active], problem.sections.offered).all()


@pytest.mark.slow
def test_an_old_checkpoints_palettes_and_caps_go_on(tmp_path):
    folder = shutil.copytree(DATA / "run-format-2-palette", tmp_path / "run")
    archive = checkpoints.load_newest(folder / "checkpoints").state.archive.truss
    assert set(archive.sections[0]) - {-1} <= set(archive.palette[0]) and archive.area_caps is not None
    best = jaxanneal.resume(folder).best
    assert best.mass <= 72.584009 and len(set(best.verdict.sections)) <= 3


def test_a_finished_run_of_an_earlier_release_keeps_its_designs(tmp_path):
    result = jaxanneal.resume(shutil.copytree(DATA / "run-format-2-range-finished", tmp_path / "run"))
    assert len(result.designs) == len(result.run["designs"]) and kept_tie(result.best) == "CHS 88.9x4"
    assert result.best.mass == pytest.approx(75.04037027252673, rel=1e-12)


def test_stored_sections_go_by_their_names_if_the_stock_is_in_another_order():
    setup = json.loads((DATA / "run-format-2-palette" / "setup.json").read_text())
    rows = parse_setup(setup, DATA)[0].sections.index_of
    stored = Stored(3, setup, {}, ["CHS 76.1x3.2", "CHS 26.9x3.2"], {"nearest-sections": np.array([1, -1, 0])})
    assert upgraded(stored, DATA).leaves["nearest-sections"].tolist() == [
        rows["CHS 26.9x3.2"],
        -1,
        rows["CHS 76.1x3.2"],
    ]
    with pytest.raises(jaxanneal.InputError, match="has the section 'CHS 1x1', which the stock now lacks"):
        upgraded(stored._replace(section_names=["CHS 1x1"]), DATA)


def test_a_setup_of_format_2_opens_with_its_effort_and_its_earlier_designs(tmp_path):
    """The sample is a run that was told to go on, and was killed before its first checkpoint."""
    folder = shutil.copytree(DATA / "setup-format-2", tmp_path / "run")
    earlier = json.loads((folder / "setup.json").read_text())["earlier"]["designs"]
    result = jaxanneal.resume(folder)
    assert (result.run["effort"], result.run["steps"], result.run["earlier_searches"]) == ("quick", 1, 1)
    assert result.best.mass <= earlier[0]["mass"] * (1 + 1e-9)
