import tomllib

import numpy as np
import pytest
from pytest import approx

import jaxanneal
from tests.support import BENCHMARKS, ROOT, bracket, cli, design, modelled, two_bars, write

RECORDS = ROOT / "docs" / "records"
EXAMPLES = ROOT / "jaxanneal" / "examples"


def assert_comes_back(old, path):
    old.save(path)
    new = jaxanneal.load_design(path)
    assert new.verdict.ok == old.verdict.ok and new.mass == approx(old.mass) and new.nodes == approx(old.nodes)
    assert new.verdict.utilisation == approx(old.verdict.utilisation, rel=5e-3)
    return new


@pytest.mark.parametrize(
    "problem",
    [
        *(BENCHMARKS / f"{name}.toml" for name in ("hall-36-en", "space-roof-symmetric", "shape-37-bar-frequency")),
        *(BENCHMARKS / f"{name}.toml" for name in ("cantilever-tall-stress", "sizing-72-bar", "walkway-40-aisc")),
        *(EXAMPLES / f"{name}.toml" for name in ("girder", "footbridge")),
    ],
    ids=lambda path: path.stem,
)
def test_a_record_as_a_problems_own_members_gets_the_same_verdict(tmp_path, problem):
    assert_comes_back(jaxanneal.load_design(problem, RECORDS / f"{problem.stem}.json"), tmp_path / "next.toml")


@pytest.mark.filterwarnings("ignore::jaxanneal.RunWarning")
@pytest.mark.parametrize("dim", [2, 3])
def test_rods_springs_and_other_materials_come_back(tmp_path, dim):
    assert_comes_back(jaxanneal.load_design(modelled(1, dim)), tmp_path / "next.toml")


def test_parameters_and_names_stay_as_typed_and_added_nodes_may_go_on_moving(tmp_path):
    name = 'a "quoted"\\ name\n[section]'
    document = bracket(name=name, parameters={"p": "30 kN"}, loads=[{"node": "tip", "force": [0, "= -p"]}])
    braced = design([[0, 0], [0, 3], [4, 0], [2.5, 2]], [(0, 2), (0, 3), (1, 3), (2, 3)])
    new = assert_comes_back(jaxanneal.load_design(document, braced), tmp_path / "next.toml")
    written = tomllib.loads((tmp_path / "next.toml").read_text())
    assert written["name"] == name and written["loads"] == document["loads"] and list(written["nodes"])[3] == "n3"
    assert (np.ptp(new.problem.ranges[:, 3], axis=0) > 1).all()


def test_a_catalogue_is_carried_along_to_another_folder(tmp_path):
    (tmp_path / "tubes.csv").write_text("name,D (mm),t (mm)\nCHS 60.3x4,60.3,4\nCHS 88.9x4,88.9,4\n")
    problem = write(tmp_path / "p.json", bracket(section={"catalogue": "tubes.csv"}))
    assert_comes_back(jaxanneal.resize(problem, two_bars()), tmp_path / "elsewhere" / "next.toml")


def test_the_command_replaces_a_problem_file_only_if_asked(tmp_path):
    files = write(tmp_path / "p.json", bracket()), write(tmp_path / "d.json", two_bars())
    out = tmp_path / "next.toml"
    out.write_text("mine")
    assert cli("export", *files, "--out", out).returncode == 2 and out.read_text() == "mine"
    assert cli("export", *files, "--out", out, "--overwrite").returncode == 0 and jaxanneal.check(out).ok
    assert cli("export", out, "--out", out, "--overwrite").returncode == 2
