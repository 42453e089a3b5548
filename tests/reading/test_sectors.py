"""Rotational symmetry in a problem file, and what the check holds a design to under it."""

import numpy as np
import pytest
from pytest import approx

import jaxanneal
from jaxanneal import InputError, RunWarning
from tests.support import bracket
from tests.towers import stump, tower


@pytest.mark.parametrize("sectors", range(3, 13))
def test_one_leg_is_enough_to_write(sectors):
    problem = jaxanneal.load(tower(sectors))
    feet = problem.nodes[problem.held.all(1)]
    assert len(problem.nodes) == 2 * sectors and len(problem.chords) == len(feet) == sectors
    assert np.sort(np.arctan2(feet[:, 1].round(12) + 0.0, feet[:, 0]) % (2 * np.pi)) == approx(
        2 * np.pi * np.arange(sectors) / sectors
    )
    assert problem.loading.forces[0].sum(0) == approx([4e3 * sectors, 0, -5e3 * sectors])


def test_the_axis_follows_up_and_goes_through_the_centre():
    nodes = {"foot": [11.5, 0, 20], "top": [11, 8, 20]}
    problem = jaxanneal.load(tower(nodes=nodes, up="y", symmetry={"center": [10, 20]}))
    assert problem.nodes[problem.node_names.index("top@180")] == approx([9, 8, 20])
    assert problem.nodes[problem.node_names.index("top@90")] == approx([10, 8, 19])


def test_a_mirror_beside_the_rotation_doubles_a_node_that_lies_off_it():
    nodes = tower()["nodes"] | {"arm": [2, 0.5, 8]}
    assert len(jaxanneal.load(tower(nodes=nodes, symmetry={"y": 0})).nodes) == 4 + 4 + 8


def test_nodes_typed_with_few_digits_go_to_their_places():
    nodes = tower(3)["nodes"] | {"second": [-0.75, 1.3, 0]}
    with pytest.warns(RunWarning, match="second is .* off its place"):
        problem = jaxanneal.load(tower(3, nodes=nodes))
    assert len(problem.nodes) == 6 and problem.nodes[2] == approx([-0.75, 0.75 * 3**0.5, 0])
    assert problem.held[2].all()


def test_a_repeated_wind_gives_the_same_forces_in_other_members():
    combinations = [{"name": "storm", "factors": {"wind": 1.5}}, {"name": "calm", "factors": {"twist": 1}}]
    verdict = jaxanneal.check(stump(3, symmetry={"repeat": "wind"}, combinations=combinations))
    assert list(verdict.cases) == ["storm", "storm@120", "storm@240", "calm"]
    first, second = verdict.cases["storm"].forces, verdict.cases["storm@120"].forces
    assert np.sort(first) == approx(np.sort(second), abs=1e-6) and not np.allclose(first, second)


def test_the_check_finds_a_sector_that_differs():
    problem = stump()
    design = jaxanneal.load_design(problem).to_dict()
    assert len(design["members"]) == 12 and jaxanneal.check(problem, design).ok
    design.pop("mass")
    design["members"][-1]["area"] *= 2
    assert "image" in jaxanneal.check(problem, design).faults[0]


def test_the_members_at_a_joint_are_counted():
    assert jaxanneal.check(stump(limits={"max_members_at_joint": 4})).ok
    assert "top" in jaxanneal.check(stump(limits={"max_members_at_joint": 3})).faults[0]


@pytest.mark.parametrize(
    ("symmetry", "message"),
    [
        ({"rotation": 13}, "12"),
        ({"rotation": 1}, "2"),
        ({"x": 1}, "does not pass through the axis"),
        ({"rotation": 3, "x": 0, "y": 0}, "two upright mirrors cannot go with 3 sectors"),
        ({"repeat": "gale"}, "no load has the case 'gale'"),
    ],
)
def test_a_symmetry_that_has_no_meaning_is_refused(symmetry, message):
    with pytest.raises(InputError, match=message):
        jaxanneal.load(tower(symmetry=symmetry))


def test_a_plane_truss_turns_in_its_plane():
    nodes = {"hub": [1, 0], "rim": [2, 1]}
    wheel = bracket(nodes=nodes, supports={"hub": "pinned"}, loads=[{"node": "rim", "force": [0, 1]}])
    problem = jaxanneal.load(wheel | {"symmetry": {"rotation": 2}})
    assert problem.nodes[2:] == approx(-problem.nodes[:2]) and problem.held[2].all()
