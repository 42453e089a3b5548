"""Short searches for girders, through every stage."""

import numpy as np
import pytest

import jaxanneal
from experiments import opensees as judge
from tests.girders import FREE_ENDS, PRICES, warren, welded
from tests.support import STEEL, coded_bracket

pytestmark = pytest.mark.slow
SHORT = {"chains": 8, "steps": 3000, "seed": 1}
UP_AND_DOWN = [
    {"on": "top", "per_length": [0, -1e4], "case": "down"},
    {"along": "t", "per_length": [0, 2.5e4], "case": "up"},
]
PRICED = welded(
    ranges=FREE_ENDS,
    prices=PRICES,
    loads=UP_AND_DOWN,
    symmetry={"x": 6},
    limits={"max_restraints": 2, "max_sections": 3},
)


def test_a_priced_girder_beats_a_regular_one_and_stands_in_opensees(opensees, tmp_path):
    regular = jaxanneal.check(PRICED, warren(("SHS 120x120x6.3", "SHS 120x120x6.3", "SHS 80x80x4")))
    result = jaxanneal.anneal(PRICED, out=tmp_path / "run", **SHORT)
    best = result.designs[0]
    assert regular.ok and best.verdict.cost < 0.85 * regular.cost
    assert result.run["history"]["best"][-1] == pytest.approx(best.verdict.cost, rel=0.01)
    assert jaxanneal.check(PRICED, tmp_path / "run" / "best.json").cost == pytest.approx(best.verdict.cost)
    assert not judge.objections(opensees, best)


def test_the_back_end_for_accelerators_finds_a_girder():
    result = jaxanneal.anneal(welded(ranges=FREE_ENDS), path="vmap", chains=16, steps=400)
    assert result.designs[0].mass < jaxanneal.check(welded(), warren()).mass


def test_the_polish_moves_a_girders_nodes_within_its_limits():
    problem = welded(ranges=FREE_ENDS, loads=UP_AND_DOWN[:1])
    before = jaxanneal.load_design(problem, warren())
    after = jaxanneal.polish(problem, before)
    assert before.verdict.ok and after.verdict.ok and after.mass < 0.98 * before.mass


def test_prices_on_ends_give_a_free_layout_fewer_members():
    job = coded_bracket(loads=[{"node": "tip", "force": [0, -5e4]}], limits={"max_nodes": 7}, restraints=[])
    job["nodes"]["tip"] = [9, 0]
    cheap, dear = (jaxanneal.anneal(job | {"prices": {"mass": 1, "end": end}}, **SHORT) for end in (0.01, 100))
    assert len(dear.designs[0].members) == 2
    assert dear.designs[0].mass >= cheap.designs[0].mass


def test_a_space_girder_keeps_its_three_chords_straight():
    ends = {"a": [-0.8, 0], "b": [0.8, 0], "c": [0, -1.3]}
    nodes = {f"{row}{at}": [12 * at, *place] for row, place in ends.items() for at in (0, 1)}
    problem = {
        "material": STEEL,
        "section": {"range": "CHS hot"},
        "nodes": nodes,
        "members": [{"along": [f"{row}0", f"{row}1"], "chord": row} for row in ends],
        "supports": {"a0": "pinned", "b0": "z", "a1": "yz", "b1": "z"},
        "loads": [{"on": row, "per_length": [0, 0, -2e3]} for row in "ab"],
        "limits": {"max_nodes": 18, "nodes_on_chords": True},
    }
    result = jaxanneal.anneal(problem, **SHORT)
    best = result.designs[0]
    assert result.run["history"]["best"][-1], "the chains must not rest in overloaded chords of one bay"
    places = {tuple(place) for place in np.round(best.nodes[np.unique(best.members), 1:], 4).tolist()}
    assert len(best.nodes) > 6 and places == {tuple(place) for place in ends.values()}
