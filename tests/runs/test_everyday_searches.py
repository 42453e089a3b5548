"""Searches of everyday size: a few long chains from full starts."""

import json

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxanneal
from jaxanneal import RunWarning
from jaxanneal.checker.verdict import check_truss
from jaxanneal.finishing.repair import repair
from jaxanneal.mechanics.trees import tree_index
from jaxanneal.runs import stages
from jaxanneal.runs.rounds import Search
from jaxanneal.runs.settings import settings_for
from jaxanneal.runs.stages import prepare
from tests.support import ARCH, ARCH_SNAP_AREA, BENCHMARKS, DENSITY, STRESS, as_truss, bracket, design, girder

approx = pytest.approx
SHORT = {"chains": 8, "steps": 3000, "seed": 1}


@pytest.fixture(scope="module")
def result():
    return jaxanneal.anneal(girder(), **SHORT)


@pytest.fixture(scope="module")
def warren_mass():
    """The lightest of the girder's Warren trusses of several depths, each in its lightest sections."""
    problem, masses = jaxanneal.load(girder()), []
    members = [(a, a + 1) for a in range(16) if a != 8] + [(9 + a, a + b) for a in range(8) for b in (0, 1)]
    for depth in (1.5, 2, 2.5, 3):
        nodes = np.vstack([problem.nodes, [[1.5 + 3 * at, depth] for at in range(8)]])
        sized = repair(problem, as_truss(design(nodes, members, problem.sections.stock[0].area), problem))
        masses += [sized.verdict.mass] * sized.verdict.ok
    return min(masses)


def test_a_short_run_beats_the_textbook(result, warren_mass):
    assert result.run["path"] == "skyline" and "[symmetry]" in result.run["advice"][0]
    assert all(jaxanneal.check(girder(), found.to_dict()).ok for found in result.designs)
    assert result.best.mass < warren_mass
    assert result.best.mass == approx(result.run["history"]["best"][-1], rel=1e-3)  # the search and the check agree


def test_more_steps_give_a_lighter_design(result):
    assert result.best.mass < 0.98 * jaxanneal.anneal(girder(), **SHORT | {"steps": 100}).best.mass


@pytest.mark.parametrize("path", ["lanes", "vmap"])
@pytest.mark.slow
def test_the_other_back_ends_find_as_much(path):
    """Without the test of stability, which doubles the compile time."""
    found = jaxanneal.anneal(girder(limits={"buckling": "member"}), path=path, **SHORT | {"steps": 800})
    usual = jaxanneal.anneal(girder(), **SHORT | {"steps": 800})
    assert found.run["path"] == path and found.best.mass == approx(usual.best.mass, rel=0.08)


def test_the_skyline_serves_a_small_problem():
    fan = bracket(nodes={"foot": [0, -1], "top": [0, 1], "tip": [1, 0]})
    best = jaxanneal.anneal(fan, path="skyline", **SHORT).best
    assert best.mass == approx(DENSITY * 2 * 30e3 / STRESS, rel=1e-3)


def test_slicing_changes_nothing(result):
    search, state = prepare(result.problem, settings_for(result.problem, **SHORT | {"steps": 25_000}))
    whole, sliced = search.advance(state, 10**6), state
    while not sliced.round:
        sliced = search.advance(sliced, 7)
    assert jax.tree.all(jax.tree.map(np.array_equal, whole.chains, sliced.chains))


def test_the_skyline_solve_is_inside_a_kernel(result):
    search, state = prepare(result.problem, settings_for(result.problem, **SHORT))
    search.compile(state)
    text = search.loop.compiled.as_text()
    kernels = [line for line in text.splitlines() if " call(" in line]
    assert 3 <= len(kernels) <= 6 and all('xla_cpu_small_call="true"' in line for line in kernels)


@pytest.mark.slow
def test_symmetry_kept_chords_and_fixed_areas_hold_through_search_and_polish():
    heavy = jaxanneal.load(girder()).sections.stock[-4].area
    deck = [{"nodes": [f"d{at}", f"d{at + 1}"], "keep": True, "group": "deck"} for at in range(1, 4)]
    end = {"nodes": ["d0", "d1"], "keep": True, "fixed": True, "area": heavy}
    loads = [*girder()["loads"], {"node": "d2", "force": [0, -5e4]}]
    found = jaxanneal.anneal(girder(members=[end, *deck], symmetry={"x": 12}, loads=loads), polish=True, **SHORT)
    assert not found.run["advice"] and found.best.polish.improved
    for each in (found.best, found.best.annealed, found.designs[-1]):
        areas = {tuple(sorted(pair)): area for pair, area in zip(each.members.tolist(), each.areas)}
        assert areas[0, 1] == areas[7, 8] == heavy and len({areas[at, at + 1] for at in range(1, 7)}) == 1
        bars = np.c_[each.nodes[each.members].mean(1), each.areas]
        mirrored = bars * [-1, 1, 1] + [24, 0, 0]
        assert np.abs(bars[:, None] - mirrored).max(2).min(1).max() < 1e-6


@pytest.mark.slow
def test_obstacles_ranges_frequencies_continuous_sections_and_user_functions_at_once():
    def price(truss):
        return truss.mass + 2 * truss.node_active.sum()

    def stout(truss):
        return 2e-4 / jnp.where(truss.member_active, truss.areas, 1)

    document = girder(
        section={"shape": "tube", "diameter_to_thickness": 20},
        obstacles=[{"box": [[10, 2], [14, 4]]}, {"sphere": {"center": [6, 1], "radius": 0.3}}],
        ranges={"d4": [[12, 0], [12, 0.5]]},
        masses={"d4": 1000},
        limits={"frequencies": [7], "displacement": 0.06, "min_angle": 12},
    )
    found = jaxanneal.anneal(jaxanneal.load(document, objective=price, constraints={"stout": stout}), **SHORT)
    uses = found.best.verdict.utilisation
    assert found.run["path"] == "skyline" and found.best.verdict.ok and "constraint stout" in uses
    assert uses["frequency"] > 0.97
    assert found.best.verdict.objective == approx(found.run["history"]["best"][-1], rel=2e-3)


def test_a_frequency_limit_holds_though_breaking_it_would_save_most_of_the_mass():
    found = jaxanneal.anneal(BENCHMARKS / "dome-120-bar-frequency.toml", **SHORT)
    assert found.run["path"] == "skyline" and found.best.mass == approx(8707.25, rel=0.02)


def test_the_search_sizes_an_arch_against_snap_through():
    members = [{"nodes": [end, "crown"], "group": "arch"} for end in ("west", "east")]
    found = jaxanneal.anneal(ARCH | {"members": members, "search": {"vary": ["size"]}}, **SHORT | {"chains": 256})
    assert found.best.areas == approx([ARCH_SNAP_AREA] * 2, rel=0.01)


@pytest.mark.slow
def test_a_start_of_145_nodes_has_no_near_mechanism_and_is_sized_at_once():
    """The determinate skeletons of this roof are a hundred times as soft, and several times as heavy."""
    hall = jaxanneal.load(BENCHMARKS / "space-hall.toml").document
    problem = jaxanneal.load(hall | {"limits": hall["limits"] | {"displacement": 0.04, "crossing": True}})
    search, state = prepare(problem, settings_for(problem, steps=100))
    assert max(start.condition_number for start in search.starts) < 3e4 and search.plan.precision == "float32"
    chains = search.advance(state, 1).chains
    best = np.argmin(chains.score.objective)
    verdict = check_truss(problem, search.unpad(tree_index(chains.truss, best)), reach=1)
    assert verdict.mass < 15_000 and verdict.utilisation["displacement"] == approx(1, abs=0.02)


def test_a_limit_that_runs_out_while_compiling_still_gives_a_checked_answer(monkeypatch, tmp_path):
    def overrun(*_):
        raise stages.OutOfTime

    monkeypatch.setattr(stages.Run, "_compile", overrun)
    monkeypatch.setattr(Search, "advance", None)
    with pytest.warns(RunWarning, match="ran out while compiling"):
        found = jaxanneal.anneal(girder(), tmp_path / "run", time_limit=1)
    assert found.best.verdict.ok and json.loads((tmp_path / "run" / "run.json").read_text())["steps"] == 0
