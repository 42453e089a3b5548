"""Letting a finished run go on for longer."""

import json
import shutil

import pytest

import jaxanneal
from jaxanneal import InputError, Interrupted
from jaxanneal.runs.interrupts import StopRequest
from jaxanneal.runs.rounds import Search
from jaxanneal.runs.store.folder import parse_setup
from tests.runs.support import designs
from tests.support import DATA, cli, girder


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    return jaxanneal.anneal(girder(), tmp_path_factory.mktemp("first") / "run", chains=8, steps=100, seed=1)


@pytest.fixture
def folder(first, tmp_path):
    return shutil.copytree(first.folder, tmp_path / "run")


def test_a_finished_run_goes_on_from_its_designs_and_never_loses_its_best(first, folder):
    second = jaxanneal.resume(folder, steps=3000)
    assert second.best.mass < 0.98 * first.best.mass and second.run["history"]["best"][0] < 1.01 * first.best.mass
    assert (second.run["steps"], second.run["chains"], second.run["earlier_searches"]) == (3000, 8, 1)
    third = jaxanneal.resume(folder, steps=1)
    assert third.best.mass <= second.best.mass * (1 + 1e-9) and third.run["earlier_searches"] == 2
    assert jaxanneal.resume(folder).best.to_dict() == third.best.to_dict()


def test_the_command_gives_the_designs_that_python_does(folder, tmp_path):
    twin = shutil.copytree(folder, tmp_path / "twin")
    assert cli("resume", folder, "--effort", "quick").returncode == 0
    assert jaxanneal.resume(twin, effort="quick").run["effort"] == "quick" and designs(folder) == designs(twin)


def test_a_further_search_that_is_stopped_resumes_to_the_same_designs(folder, tmp_path, monkeypatch):
    twin, advance, slices = shutil.copytree(folder, tmp_path / "twin"), Search.advance, []
    with monkeypatch.context() as stopping, pytest.raises(Interrupted):
        stopping.setattr(Search, "advance", lambda *given, **keys: slices.append(1) or advance(*given, **keys))
        stopping.setattr(StopRequest, "asked", property(lambda _: len(slices) > 10, lambda *_: None), raising=False)
        jaxanneal.resume(folder, steps=1000)
    with pytest.raises(InputError, match="has not finished, so its length stands"):
        jaxanneal.resume(folder, effort="thorough")
    assert jaxanneal.resume(folder).run["earlier_searches"] == 1
    jaxanneal.resume(twin, steps=1000)
    assert designs(folder) == designs(twin)


@pytest.mark.parametrize("length", [{"effort": "great"}, {"steps": 0}, {"time_limit": -1}])
def test_a_refusal_leaves_the_run_finished(folder, length):
    before = {path: path.read_bytes() for path in folder.rglob("*.json")}
    with pytest.raises(InputError, match=next(iter(length))):
        jaxanneal.resume(folder, **length)
    assert {path: path.read_bytes() for path in folder.rglob("*.json")} == before


@pytest.mark.parametrize("earlier", [[], {"searches": 0, "designs": []}, {"searches": 1, "designs": [3]}])
def test_a_damaged_record_of_earlier_searches_is_refused(folder, earlier):
    setup = json.loads((folder / "setup.json").read_text())
    (folder / "setup.json").write_text(json.dumps(setup | {"earlier": earlier}))
    with pytest.raises(InputError, match=r"setup\.json: is damaged"):
        jaxanneal.resume(folder, steps=10)


@pytest.mark.filterwarnings("ignore:.*the weaker")
def test_a_run_of_an_earlier_release_was_thorough_and_can_go_on(tmp_path):
    folder = shutil.copytree(DATA / "run-format-2-range-finished", tmp_path / "run")
    assert parse_setup(json.loads((folder / "setup.json").read_text()), folder)[1].effort == "thorough"
    assert jaxanneal.resume(folder, steps=200).best.mass <= 75.04037027252673 * (1 + 1e-9)
