"""Whole searches, on small problems whose answers are known."""

import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxanneal
from jaxanneal.finishing.choosing import topology
from jaxanneal.runs.settings import settings_for
from jaxanneal.runs.stages import prepare
from jaxanneal.search import chains
from tests.support import BENCHMARKS, DENSITY, STEEL, STRESS, bracket, two_bars

approx = pytest.approx
SHORT = {"chains": 256, "steps": 1500, "seed": 1}
ON_THE_SKYLINE = SHORT | {"path": "skyline", "chains": 16}  # which compiles sooner
# Michell's two-bar optimum: the supports see the load at 45°, so nothing is lighter than two straight bars.
FAN = bracket(nodes={"foot": [0, -1], "top": [0, 1], "tip": [1, 0]})
FAN_MASS = DENSITY * 2 * 30e3 / STRESS
ONE_BAR = {
    "material": STEEL,
    "nodes": {"a": [0, 0], "b": [2, 0]},
    "supports": {"a": "pinned", "b": "y"},
    "members": [{"nodes": ["a", "b"]}],
    "search": {"vary": ["size"]},
}


@pytest.fixture(scope="module")
def result():
    return jaxanneal.anneal(bracket(), **SHORT)


def test_nothing_beats_michells_two_bars():
    best = jaxanneal.anneal(FAN, **SHORT).best
    assert best.mass == approx(FAN_MASS, rel=1e-4) and len(best.members) == 2


def test_the_papers_eight_bars_are_beaten():
    best = jaxanneal.anneal(BENCHMARKS / "cantilever-open-stress.toml", max_nodes=6, **SHORT | {"steps": 4000}).best
    assert 4734 < best.mass * 9.80665 < 4744 and len(best.members) == 8


@pytest.mark.slow
def test_a_limit_on_members_gives_the_best_truss_of_that_many(result):
    """The numbers are arguments of one compiled program, so the second limit costs only its search."""
    for most, members in (2, 2), (7, 6):
        found = jaxanneal.anneal(bracket(limits={"max_members": most}), **SHORT)
        assert max(len(design.members) for design in found.designs) == members
        unlimited = min(design.mass for design in result.designs if len(design.members) <= most)
        assert found.best.mass == approx(unlimited, rel=2e-3) and found.best.mass > result.best.mass


def test_a_choice_of_checked_and_different_designs(result):
    masses = [design.mass for design in result.designs]
    assert masses == sorted(masses) and {len(design.members) for design in result.designs} >= {2, 6, 8}
    assert len({topology(result.problem, design._truss) for design in result.designs}) == len(masses) >= 5
    assert all(jaxanneal.check(bracket(), design.to_dict()).ok for design in result.designs)
    assert (result.run["chains"], result.run["steps"], result.run["devices"]) == (256, 1500, 2)


def test_the_same_seed_gives_the_same_designs(result):
    again, other = (jaxanneal.anneal(bracket(), **SHORT | {"seed": seed}) for seed in (1, 2))
    assert [design.to_dict() for design in again.designs] == [design.to_dict() for design in result.designs]
    assert other.best.to_dict() != result.best.to_dict()


@pytest.mark.parametrize(("scale", "angle", "mirror"), [(1e-3, 0, 1), (1, 0.7, 1), (50, 2.0, -1)])
def test_scaled_turned_or_mirrored_is_as_good(result, scale, angle, mirror):
    turn = np.array([[math.cos(angle), math.sin(angle)], [-mirror * math.sin(angle), mirror * math.cos(angle)]])
    nodes = {name: (np.array(point) @ turn + [7, -3]) * scale for name, point in bracket()["nodes"].items()}
    loads = [{"node": "tip", "force": np.array([0, -30e3]) @ turn * scale**2}]
    best = jaxanneal.anneal(bracket(nodes=nodes, loads=loads), **SHORT).best
    assert best.mass / scale**3 == approx(result.best.mass, rel=2e-3)


def test_the_vmap_path_finds_as_much(result):
    found = jaxanneal.anneal(bracket(), path="vmap", **SHORT | {"chains": 100})
    assert found.run["path"] == "vmap" and found.best.mass == approx(result.best.mass, rel=1e-2)


def test_the_step_is_traced_once_whatever_the_numbers(monkeypatch, result):
    traces = []
    monkeypatch.setattr(chains, "evaluate", lambda *args: traces.append(1))
    heavier = jaxanneal.anneal(bracket(loads=[{"node": "tip", "force": [0, -60e3]}]), **SHORT)
    assert not traces and heavier.best.mass == approx(2 * result.best.mass, rel=1e-3)


def test_a_step_is_compiled_as_two_kernels(result):
    search, state = prepare(result.problem, settings_for(result.problem, **SHORT))
    search.compile(state)
    calls = [line for line in search.loop.compiled.as_text().splitlines() if " call(" in line]
    assert len(calls) == 2 and all('xla_cpu_small_call="true"' in line for line in calls)


def test_slicing_changes_nothing(result):
    search, state = prepare(result.problem, settings_for(result.problem, **SHORT))
    whole, sliced = search.advance(state, 10**6), state
    while not sliced.round:
        sliced = search.advance(sliced, 7)
    assert jax.tree.all(jax.tree.map(np.array_equal, whole.chains, sliced.chains))


@pytest.mark.parametrize("seconds", [60, 0.05, 0])
def test_a_time_limit_is_shared_out_over_the_whole_schedule(result, seconds):
    search, state = prepare(result.problem, settings_for(result.problem, chains=256, time_limit=60))
    left, state = seconds, state._replace(steps_taken=1)
    while not search.finished(state):
        search.step_seconds = 1e-3  # a pretended clock
        state = search.open_round(state, left, False)
        left, last, state = left - state.round_steps * 1e-3, state, state._replace(round=state.round + 1)
    assert left == approx(0, abs=3e-3) and last.round == search.plan.rounds - 1


def test_the_papers_method_reaches_the_two_bars():
    found = jaxanneal.anneal(FAN, method="paper", steps=10_000, seed=1)
    assert FAN_MASS < found.best.mass < 1.02 * FAN_MASS and found.run["rules"]["add"]["tried"] > 0


@pytest.mark.slow
def test_the_discrete_ten_bar_optimum():
    best = jaxanneal.anneal(BENCHMARKS / "sizing-ten-bar-discrete.toml", **SHORT | {"steps": 4000}).best
    assert best.mass == approx(2490.56, abs=0.01)


def test_a_frequency_limit_alone_sizes_a_bar():
    best = jaxanneal.anneal(ONE_BAR | {"masses": {"b": 100}, "limits": {"frequencies": [150]}}, **SHORT).best
    square = (2 * math.pi * 150) ** 2
    assert best.areas[0] == approx(100 * square / (2e11 / 2 - square * DENSITY * 2 / 3), rel=1e-3)


def test_redundant_members_are_used_where_they_are_lighter():
    """Three loads, each along one of three bars. Two bars must carry the third load at a poor angle."""
    angles = np.radians([90, 210, 330])
    feet = {f"foot{at}": [math.cos(angle), math.sin(angle)] for at, angle in enumerate(angles)}
    document = {
        "material": STEEL,
        "nodes": feet | {"hub": [0, 0]},
        "supports": dict.fromkeys(feet, "pinned"),
        "loads": [{"node": "hub", "force": -1e5 * np.array(at), "case": name} for name, at in feet.items()],
        "limits": {"buckling": "none", "max_nodes": 4, "displacement": 2e-4},
    }
    designs = {len(design.members): design for design in jaxanneal.anneal(document, **ON_THE_SKYLINE).designs[::-1]}
    assert (
        designs[3].mass == approx(DENSITY * 3 * 1e5 / (1.5 * 2e11 * 2e-4), rel=0.1)
        and designs[3].mass < designs[2].mass
    )


@pytest.mark.slow
def test_every_kind_of_limit_at_once_in_space():
    feet = {"a": [1, 0, 0], "b": [-1, 1, 0.2], "c": [-1, -1, 0]}
    document = {
        "self_weight": True,
        "material": STEEL | {"allowable_compression": 1e8},
        "section": {"tubes": [[0.03, 0.002], [0.04, 0.0015], [0.05, 0.003], [0.08, 0.003], [0.12, 0.004]]},
        "nodes": feet | {"top": [0, 0, 3]},
        "supports": {"a": "pinned", "b": "pinned", "c": "z"},
        "ranges": {"top": [[-0.2, -0.2, 3], [0.2, 0.2, 3]]},
        "masses": {"top": 100},
        "loads": [
            {"node": "top", "force": [5e3, 0, -2e4], "case": "x"},
            {"node": "top", "force": [0, 5e3, 0], "case": "y"},
        ],
        "members": [{"nodes": [foot, "c"], "group": "base"} for foot in "ab"],
        "domain": {"box": [[-2, -2, 0], [2, 2, 3]]},
        "obstacles": [
            {"sphere": {"center": [0.5, 0, 1.5], "radius": 0.15}},
            {"box": [[-0.2, -0.2, 0.3], [0.1, 0.1, 1]], "clearance": 0.05},
        ],
        "limits": {
            "buckling_factor": 2,
            "displacement": 0.004,
            "frequencies": [15],
            "slenderness": {"compression": 150, "tension": 250},
            "member_length": [0.4, 3.5],
            "min_angle": 10,
            "member_gap": 0.02,
            "max_nodes": 7,
        },
    }
    found = jaxanneal.anneal(document, polish=True, **ON_THE_SKYLINE)
    assert set(found.best.verdict.utilisation) >= {
        "stress",
        "global buckling",
        "displacement",
        "frequency",
        "slenderness",
        "joint angle",
    }
    annealed = min(design.annealed.mass for design in found.designs)
    assert annealed == approx(found.run["history"]["best"][-1], rel=1e-3)  # the search and the check agree
    assert all(design.verdict.ok and design.mass <= design.annealed.mass for design in found.designs)
    assert all(np.array_equal(design.areas, design.annealed.areas) for design in found.designs)


@pytest.mark.slow
def test_a_hanger_that_mostly_carries_itself():
    """Scaling an area scales its weight too: A = P / (σ - ρ g L / 2)."""
    hanger = ONE_BAR | {
        "self_weight": True,
        "nodes": {"a": [0, 0], "b": [0, -500]},
        "supports": {"a": "pinned", "b": "x"},
    }
    hanger |= {"material": STEEL | {"allowable_stress": 2.5e7}, "loads": [{"node": "b", "force": [0, -1e4]}]}
    found = jaxanneal.anneal(hanger, **SHORT)
    assert found.best.areas[0] == approx(1e4 / (2.5e7 - DENSITY * 9.80665 * 250), rel=1e-2)
    # The search may scale by half a per cent, and here each part of that costs 4.6 parts of mass.
    assert found.run["history"]["best"][-1] == approx(found.best.mass, rel=0.023)


def test_shape_alone_within_a_range():
    members = [{"nodes": [end, "tip"], "area": 1e-3} for end in ("top", "foot")]
    document = bracket(members=members, ranges={"top": [[0, 0.2], [0, 3]]}, search={"vary": ["shape"]})
    best = jaxanneal.anneal(document, **SHORT).best
    # The shortest tie is the one that is fully stressed.
    assert best.areas.tolist() == [1e-3, 1e-3] and best.nodes[1, 1] == approx(4 * math.tan(math.asin(0.15)), rel=1e-3)


def test_the_users_objective_and_constraint_steer_the_search_and_bind_the_check(result):
    def price(truss):
        return truss.mass + 2 * truss.node_active.sum() + 0 * jnp.sort(truss.areas)[0]  # a sort cannot be in one kernel

    def thinnest(truss):
        return 4e-4 / jnp.where(truss.member_active, truss.areas, 1)

    problem = jaxanneal.load(bracket(), objective=price, constraints={"stout": thinnest})
    best = jaxanneal.anneal(problem, **SHORT | {"steps": 800}).best
    assert best.areas == approx([4e-4, 4e-4], rel=1e-2)
    assert best.verdict.objective == approx(best.mass + 6)
    assert "constraint stout is at 160.0%" in jaxanneal.check(problem, two_bars(2.5e-4)).faults[0]
