"""The float64 statics against closed forms and OpenSeesPy, and the traps of other truss programs."""

import math
import tomllib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxanneal
from tests.checker.support import faults, on_nodes
from tests.support import (
    BENCHMARKS,
    DENSITY,
    MODULUS,
    bracket,
    design,
    random_structure,
    two_bars,
)

approx = pytest.approx
SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])


def test_two_bars_by_hand():
    verdict = jaxanneal.check(bracket(limits={"buckling": "member"}), two_bars())
    case = verdict.cases["main"]
    assert case.forces == approx([50e3, -40e3])
    assert case.reactions == approx(np.array([[40e3, 0], [-40e3, 30e3], [0, 0]]))
    assert case.displacements[2, 1] == approx(-(50e3**2 * 5 + 40e3**2 * 4) / (30e3 * MODULUS * 1e-3))
    assert verdict.mass == approx(DENSITY * 9e-3)
    assert verdict.utilisation["stress"] == approx(0.25)
    assert verdict.utilisation["member buckling"] == approx(40e3 / (math.pi**2 * MODULUS * 1e-6 / (4 * math.pi) / 16))
    assert verdict.faults == ("member buckling is at 407.4% of its limit in member foot to tip",)


def test_the_published_ten_bar_optimum_is_at_its_limits():
    document = tomllib.loads((BENCHMARKS / "sizing-ten-bar.toml").read_text())
    square_inches = [30.5218, 0.1, 23.1999, 15.2229, 0.1, 0.5514, 7.4572, 21.0364, 21.5284, 0.1]
    names = list(document["nodes"])
    members = [[names.index(name) for name in member["nodes"]] for member in document["members"]]
    verdict = jaxanneal.check(
        document, design(list(document["nodes"].values()), members, np.array(square_inches) * 0.0254**2)
    )
    assert verdict.mass / 0.45359237 == approx(5060.85, abs=0.02)
    assert [verdict.utilisation[limit] for limit in ("displacement", "stress")] == approx([1, 1], abs=2e-4)


@given(seed=st.integers(0, 10**6), dim=st.sampled_from([2, 3]))
def test_random_trusses_agree_with_opensees(opensees, seed, dim):
    (problem, truss), ops = random_structure(seed, dim), opensees
    verdict = jaxanneal.check(problem, truss)
    ops.wipe()
    ops.model("basic", "-ndm", dim, "-ndf", dim)
    for tag, point in enumerate(truss["nodes"]):
        ops.node(tag, *point)
        ops.fix(tag, *map(int, problem.held[tag]))
        ops.mass(tag, *[problem.masses[tag]] * dim)
    ops.uniaxialMaterial("Elastic", 1, MODULUS)
    loads = problem.loads[1].copy()
    for tag, member in enumerate(truss["members"]):
        ops.element("Truss", tag, *member["nodes"], member["area"], 1, "-rho", DENSITY * member["area"], "-cMass", 1)
        loads[member["nodes"], -1] -= (
            DENSITY * member["area"] * math.dist(*problem.nodes[member["nodes"]]) * 9.80665 / 2
        )
    assert verdict.frequencies == approx(np.sqrt(ops.eigen("-fullGenLapack", 3)) / (2 * math.pi), rel=1e-8)
    ops.wipeAnalysis()
    ops.timeSeries("Constant", 1)
    ops.pattern("Plain", 1, 1)
    for tag, load in enumerate(loads):
        ops.load(tag, *load)
    ops.system("FullGeneral")
    ops.algorithm("Linear")
    ops.analysis("Static", "-noWarnings")
    ops.analyze(1)
    ops.reactions()
    case, tags = verdict.cases["b"], range(len(loads))
    theirs = (
        [ops.basicForce(tag)[0] for tag in range(len(case.forces))],
        [*map(ops.nodeDisp, tags)],
        [*map(ops.nodeReaction, tags)],
    )
    for ours, expected in zip((case.forces, case.displacements, case.reactions), map(np.array, theirs)):
        assert ours == approx(expected, abs=1e-8 * np.abs(expected).max())


def test_a_girder_of_2002_nodes():
    bays = 1000
    nodes = [[0, 0], [0, 1]] + [[bay, level] for bay in range(bays, 0, -1) for level in (0, 1)]
    at = {tuple(point): index for index, point in enumerate(nodes)}
    sides = [((0, 0), (1, 0)), ((0, 1), (1, 1)), ((1, 0), (1, 1)), ((0, 1), (1, 0))]
    members = [(at[bay + a, b], at[bay + c, d]) for bay in range(bays) for (a, b), (c, d) in sides]
    nodes = np.array(nodes) / 10
    problem = on_nodes(nodes[:3], {"0": "pinned", "1": "pinned"}, {2: [0, -1]})
    verdict = jaxanneal.check(problem, design(nodes, members))
    assert verdict.ok and verdict.cases["main"].forces[:4] == approx([-bays, bays - 1, -1, math.sqrt(2)], rel=1e-8)
    assert len(jaxanneal.check(problem, design(nodes, members[:-401] + members[-400:])).mechanism) == 202


@given(angle=st.floats(0, 6.28))
def test_an_unbraced_square_is_a_mechanism_however_it_is_turned(angle):
    nodes = SQUARE @ [[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]]
    problem = on_nodes(nodes, {"0": "pinned", "1": "pinned"}, {2: nodes[1] - nodes[2]})  # a load that does not stir it
    verdict = jaxanneal.check(problem, design(nodes, [(0, 1), (1, 2), (2, 3), (3, 0)]))
    assert verdict.mechanism == (2, 3) and not verdict.ok and not verdict.cases


def test_a_straight_chain_and_a_flat_space_truss_say_how_they_move():
    nodes = [[0, 0], [2, 0], [1, 0]]
    chain = on_nodes(nodes, {"0": "pinned", "1": "pinned"}, {2: [1, 0]})
    assert "2 along (0, 1)" in faults(chain, design(nodes, [(0, 2), (2, 1)]))
    nodes = [[0, 0, 0], [2, 0, 0], [0, 2, 0], [2, 2, 0]]
    flat = on_nodes(nodes, dict.fromkeys("012", "pinned"), {3: [1, 0, 0]})
    assert "3 along (0, 0, 1)" in faults(flat, design(nodes, [(0, 3), (1, 3), (2, 3)]))


def test_a_loaded_node_must_be_connected_and_an_unloaded_one_need_not():
    nodes = {"foot": [0, 0], "top": [0, 3], "tip": [4, 0], "spare": [9, 9]}
    truss = design(list(nodes.values()), [(0, 2), (1, 2)])
    assert jaxanneal.check(bracket(nodes=nodes), truss).ok
    assert jaxanneal.check(bracket(nodes=nodes, loads=[{"node": "spare", "force": [1, 0]}]), truss).mechanism == (3,)


def test_reactions_hold_a_load_on_a_support_and_a_roller_slides():
    nodes = [[0, 0], [2, 0], [1, 1]]
    problem = on_nodes(nodes, {"0": "pinned", "1": "y"}, {0: [0, -700], 2: [100, -100]})  # components that sum to zero
    case = jaxanneal.check(problem, design(nodes, [(0, 1), (1, 2), (0, 2)])).cases["main"]
    assert case.reactions == approx(np.array([[-100, 700], [0, 100], [0, 0]]))
    assert case.reactions[1, 0] == 0 and case.displacements[1, 0] > 0 and case.displacements[1, 1] == 0


def test_self_weight_keeps_a_symmetric_truss_symmetric():
    nodes = [[0, 0], [8, 0], [4, 3]]
    problem = on_nodes(nodes, {"0": "pinned", "1": "y"}, {}, self_weight=True)
    verdict = jaxanneal.check(problem, design(nodes, [(0, 2), (2, 1), (1, 0)]))
    assert verdict.cases["main"].forces[0] == approx(verdict.cases["main"].forces[1])
    assert verdict.cases["main"].reactions[:2, 1] == approx([verdict.mass * 9.80665 / 2] * 2)


def test_members_without_length_or_force_divide_by_nothing():
    nodes = [[0, 0], [0, 3], [4, 0], [4, 0]]
    assert faults(bracket(), design(nodes, [(1, 2), (0, 2), (2, 3)])) == "member tip to #3 has no length"
    limits = {"buckling": "global", "slenderness": {"compression": 100, "tension": 200}}
    verdict = jaxanneal.check(bracket(limits=limits), design(nodes[:3], [(0, 1), (1, 2), (0, 2)]))
    assert verdict.member_utilisation["slenderness"][0] == approx(3 / math.sqrt(1e-3 / (4 * math.pi)) / 200)
