"""A run that starts from a design."""

import json

import pytest
from pytest import approx

import jaxanneal
from jaxanneal import InputError
from tests.support import BENCHMARKS, ROOT, bracket, cli, two_bars, write

ROOF = BENCHMARKS / "roof-30.toml"
RECORD = ROOT / "docs" / "records" / "roof-30.json"
TINY = {"steps": 20, "chains": 2}


@pytest.mark.slow
def test_it_never_ends_worse_and_its_folder_needs_no_input_to_go_on(tmp_path):
    start = jaxanneal.load_design(ROOF, RECORD)
    start.save(tmp_path / "start.json")
    assert jaxanneal.anneal(ROOF, **TINY).best.mass > 1.1 * start.mass
    assert jaxanneal.anneal(ROOF, tmp_path / "run", start=tmp_path / "start.json", **TINY).best.mass <= start.mass
    (tmp_path / "start.json").unlink()
    (tmp_path / "run" / "run.json").unlink()
    assert jaxanneal.resume(tmp_path / "run").best.mass <= start.mass


@pytest.mark.slow
def test_after_a_change_of_loads_and_sections_it_is_at_least_as_good_as_a_resize():
    document = jaxanneal.load(ROOF).document
    loads = [load | {"force": [0, 1.2 * load["force"][1]]} for load in document["loads"]]
    changed = {**document, "loads": loads, "section": {"tubes": document["section"]["tubes"][1::2]}}
    assert jaxanneal.anneal(changed, start=RECORD, **TINY).best.mass <= jaxanneal.resize(changed, RECORD).mass


@pytest.mark.slow
def test_the_command_takes_a_run_and_does_not_overwrite_it(tmp_path):
    problem = write(tmp_path / "p.json", bracket())
    flags = "--path", "skyline", "--chains", 8, "--steps", 200, "--quiet"
    start = write(tmp_path / "d.json", two_bars(1e-6))
    assert cli("run", problem, "--from", start, "--out", tmp_path / "a", *flags).returncode == 0
    assert cli("run", problem, "--from", tmp_path / "a", "--out", tmp_path / "b", *flags).returncode == 0
    first, second = (json.loads((tmp_path / name / "run.json").read_text())["mass"] for name in "ab")
    assert second <= first < 1.001 * jaxanneal.resize(problem, start).mass and second == approx(first, rel=0.2)
    refused = cli("run", problem, "--from", tmp_path / "a", "--out", tmp_path / "a", "--overwrite", *flags)
    assert refused.returncode == 2 and "is an input" in refused.stderr


def test_what_cannot_be_a_start_is_refused():
    with pytest.raises(InputError, match="the paper's method makes its own start"):
        jaxanneal.anneal(bracket(), start=two_bars(), method="paper")
    with pytest.raises(InputError, match="design"):
        jaxanneal.anneal(ROOF, start=two_bars())
