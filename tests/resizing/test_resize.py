import itertools
import json
import subprocess
import sys
import tomllib

import numpy as np
import pytest
from pytest import approx

import jaxanneal
from jaxanneal import InputError, RunWarning
from tests.girders import warren, welded
from tests.support import BENCHMARKS, DENSITY, MODULUS, ROOT, STRESS, bracket, cli, design, own, two_bars, write

RECORDS = ROOT / "docs" / "records"


def record(name):
    return json.loads((RECORDS / f"{name}.json").read_text())


def benchmark(name, loads=1.0):
    document = tomllib.loads((BENCHMARKS / f"{name}.toml").read_text())
    return document | {"loads": [load | {"force": [loads * f for f in load["force"]]} for load in document["loads"]]}


@pytest.mark.parametrize("start", [1e-6, 1e-1])
def test_a_determinate_truss_is_fully_stressed_from_any_start(start):
    assert jaxanneal.resize(bracket(), two_bars(start)).areas == approx([5e4 / STRESS, 4e4 / STRESS], rel=1e-4)


def test_a_strut_takes_eulers_area():
    resized = jaxanneal.resize(bracket(limits={"buckling": "member"}), two_bars())
    assert resized.areas[1] == approx(np.sqrt(4e4 * 16 * 4 / (np.pi * MODULUS)), rel=1e-4)


def test_a_displacement_limit_gives_the_closed_form():
    """For one limit on a determinate truss, the least volume is (Σ L √(F f))² / (E δ)."""
    resized = jaxanneal.resize(bracket(limits={"displacement": 0.002}), two_bars())
    volume = (5 * np.sqrt(5e4 * 5 / 3) + 4 * np.sqrt(4e4 * 4 / 3)) ** 2 / (MODULUS * 0.002)
    assert resized.verdict.ok and resized.mass == approx(DENSITY * volume, rel=1e-3)


@pytest.mark.parametrize("most", [1, 2])
def test_stock_under_a_limit_on_sections_is_as_good_as_trying_every_choice(most):
    areas = [1e-4, 3.5e-4, 6e-4]
    nodes = {"a": [0, 0], "b": [4, 0], "c": [1, 2], "d": [3, 3]}
    limits = {"buckling": "none", "max_sections": most, "displacement": 0.006, "crossing": True}
    problem = jaxanneal.load(
        own(nodes, ["ac", "bc", "cd", "bd"], "ab", {"d": [2e4, -3e4]}, 1e-4, section={"areas": areas}, limits=limits)
    )
    pairs = [member.ends for member in problem.members]
    verdicts = (
        jaxanneal.check(problem, design(problem.nodes, pairs, each)) for each in itertools.product(areas, repeat=4)
    )
    assert jaxanneal.resize(problem).mass == approx(min(verdict.mass for verdict in verdicts if verdict.ok))


@pytest.mark.parametrize(
    ("name", "published", "within"),
    [
        ("sizing-ten-bar", 2295.56, 0.005),
        ("sizing-25-bar", 247.28, 0.005),
        ("sizing-72-bar", 172.19, 0.005),
        ("sizing-ten-bar-discrete", 2490.56, 0.02),
        ("sizing-ten-bar-frequency", 524.45, 0.03),
    ],
)
def test_redundant_trusses_come_near_their_published_optima(name, published, within):
    resized = jaxanneal.resize(BENCHMARKS / f"{name}.toml")
    assert resized.verdict.ok and published * (1 - 1e-4) < resized.mass < published * (1 + within)


def test_more_snow_is_mended_and_a_feasible_design_gets_no_worse():
    roof = record("roof-30")
    assert jaxanneal.resize(benchmark("roof-30"), roof).mass <= roof["mass"]
    assert not jaxanneal.check(benchmark("roof-30", 1.12), roof).ok
    resized = jaxanneal.resize(benchmark("roof-30", 1.12), roof)
    assert resized.verdict.ok and resized.nodes.tolist() == roof["nodes"] and resized.mass < 1.2 * roof["mass"]


def test_a_grid_keeps_the_named_nodes_and_the_symmetry():
    before = jaxanneal.load_design(BENCHMARKS / "bridge-80-symmetric.toml", record("bridge-80-symmetric"))
    after = jaxanneal.resize(before.problem, before, grid="30 mm")
    named = len(before.problem.nodes)
    assert after.verdict.ok and (after.nodes[:named] == before.nodes[:named]).all()
    assert 0 < np.abs(after.nodes - before.nodes).max() < 0.045
    # The mirror at 40 m is not on this grid, so of each pair only one x can be.
    is_on_grid = np.isclose(after.nodes[named:] / 0.03, np.round(after.nodes[named:] / 0.03), rtol=0, atol=1e-6)
    assert is_on_grid[:, 1].all() and is_on_grid[:, 0].mean() > 0.4


def test_welded_joints_count_and_chords_stay_straight_on_a_grid():
    heavier = welded(loads=[{"on": "top", "per_length": [0, "-20 kN/m"]}], combinations=None, self_weight=None)
    before = jaxanneal.load_design(heavier, warren())
    after = jaxanneal.resize(heavier, warren(), grid=0.07)
    assert not before.verdict.ok and after.verdict.ok and 0 < after.verdict.utilisation["joint"] <= 1
    assert (after.nodes[:, 1] == before.nodes[:, 1]).all() and (after.nodes != before.nodes).any()


def test_a_design_follows_changed_stock_and_moved_nodes():
    old = jaxanneal.resize(bracket(section={"areas": [3e-4, 1e-3]}), two_bars())
    new = bracket(section={"areas": [1.6e-4, 2.2e-4, 9e-4]}, nodes={"foot": [0, 0], "top": [0, 4], "tip": [4, 0]})
    with pytest.warns(RunWarning, match="nodes were moved to fit, by up to 1 m"):
        assert jaxanneal.resize(new, old).areas.tolist() == [2.2e-4, 1.6e-4]


def test_fixed_members_and_groups_are_honoured():
    nodes = {"a": [0, 0], "b": [0, 3], "c": [4, 0]}
    keys = {"loads": {"c": [0, -3e4]}, "limits": {"buckling": "none"}}
    grouped = own(nodes, [(bar, {"group": "both"}) for bar in ("bc", "ac")], "ab", **keys)
    assert jaxanneal.resize(grouped).areas == approx(5e4 / STRESS, rel=1e-4)
    fixed = own(nodes, [("bc", {"fixed": True}), "ac"], "ab", **keys)
    assert jaxanneal.resize(fixed).areas == approx([1e-3, 4e4 / STRESS], rel=1e-4)


@pytest.mark.parametrize("grid", [0, -1, 50, "1 kN", "fine", float("nan")])
def test_a_grid_that_cannot_serve_is_refused(grid):
    with pytest.raises(InputError, match="grid: "):
        jaxanneal.resize(bracket(), two_bars(), grid=grid)


def test_the_command_writes_only_a_feasible_design_and_spares_its_input(tmp_path):
    problem, given = write(tmp_path / "p.json", bracket()), write(tmp_path / "d.json", two_bars())
    out = tmp_path / "new.json"
    assert cli("resize", problem, given, "--out", given).returncode == 2
    refused = cli("resize", write(tmp_path / "q.json", bracket(section={"areas": [1e-5]})), given, "--out", out)
    assert refused.returncode == 1 and "NOT FEASIBLE" in refused.stdout and not out.exists()
    assert cli("resize", problem, given, "--out", out, "--grid", "10 mm").returncode == 0
    assert jaxanneal.check(problem, out).mass == approx(DENSITY * 41e4 / STRESS, rel=1e-4)


def test_it_never_imports_jax():
    code = f"import sys, jaxanneal; jaxanneal.resize({bracket()!r}, {two_bars()!r}); sys.exit('jax' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
