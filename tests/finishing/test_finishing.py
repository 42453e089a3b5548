"""Mending, pruning and telling topologies apart."""

from dataclasses import replace

import numpy as np
import pytest

import jaxanneal
from jaxanneal.checker.verdict import check_truss, stiffness_shares_by_limit
from jaxanneal.finishing.choosing import choose_designs, topology
from jaxanneal.finishing.pruning import prune
from jaxanneal.finishing.repair import repair
from jaxanneal.problem.truss import Truss
from jaxanneal.search.topology import topology_signature
from tests.mechanics.support import in_lanes, model_for
from tests.search.support import BRACKET, DIVIDED
from tests.support import ARCH, ARCH_SNAP_AREA, as_truss, design, girder, strut, two_bars

approx = pytest.approx


def bars(text):
    return frozenset((int(pair[0]), int(pair[1])) for pair in text.split())


def test_relabelled_nodes_are_no_new_topology():
    nodes = np.vstack([BRACKET.nodes, [1, 0], [2, 0]])
    one, same, other = (
        Truss(nodes, np.array(sorted(bars(text))), np.ones(6))
        for text in ("03 34 24 13 14 12", "04 34 23 14 13 12", "13 34 24 03 04 02")
    )
    assert topology(BRACKET, one) == topology(BRACKET, same) != topology(BRACKET, other)
    model = model_for(BRACKET, 6, 8)
    hashes = topology_signature(in_lanes(BRACKET, model, [one, same, other]), np.uint32([0, 1, 2, 3, 3, 3])[:, None])
    assert hashes[0] == hashes[1] != hashes[2]


def test_idle_members_and_nodes_are_pruned_and_slight_overloads_mended():
    dangling = Truss(
        np.vstack([DIVIDED.nodes, [4, 3]]), np.vstack([DIVIDED.members, [(1, 4), (2, 4), (0, 1)]]), np.full(7, 1e-3)
    )
    pruned = prune(BRACKET, repair(BRACKET, dangling)).truss
    assert len(pruned.nodes) == 3 and set(map(frozenset, pruned.members.tolist())) == {
        frozenset((1, 2)),
        frozenset((0, 2)),
    }
    (chosen,) = choose_designs(BRACKET, [as_truss(two_bars([2.4999e-4, 2e-4])), dangling])
    assert chosen.verdict.ok and chosen.truss.areas == approx([2.5e-4, 2e-4], rel=1e-6)


def warren(**limits):
    """In the middle one of many sections, each a sixth heavier than the last."""
    members = [(a, a + 1) for a in range(16) if a != 8] + [(9 + a, a + b) for a in range(8) for b in (0, 1)]
    document = girder(
        section={"areas": list(2e-3 * (7 / 6) ** np.arange(-5, 6)), "inertia_factor": 1000}, self_weight=False
    )
    masses = {"masses": dict.fromkeys(document["nodes"], 0)} if "frequencies" in limits else {}
    problem = jaxanneal.load(document | masses | {"limits": {"buckling": "none"} | limits})
    nodes = np.vstack([problem.nodes, [[1.5 + 3 * at, 2] for at in range(8)]])
    return problem, as_truss(design(nodes, members, 2e-3), problem)


@pytest.mark.parametrize("key", ["displacement", "frequencies", "buckling_factor"])
def test_a_slight_lack_of_stiffness_is_mended_in_a_few_members_and_their_leverage_is_its_rate(key):
    verdict = check_truss(*warren(buckling="global"))
    largest = max(np.abs(case.displacements).max() for case in verdict.cases.values())
    limits = {
        "displacement": {"displacement": largest / 1.001},
        "frequencies": {"frequencies": [verdict.frequencies[0] * 1.001]},
        "buckling_factor": {
            "buckling": "global",
            "buckling_factor": 1.01 * check_truss(*warren(buckling="global", buckling_factor=1e4)).buckling_factor,
        },
    }
    problem, truss = warren(**limits[key])
    before, mended = check_truss(problem, truss, reach=1), repair(problem, truss)
    assert not before.ok and mended.verdict.ok and before.mass < mended.verdict.mass < 1.03 * before.mass
    ((name, shares),) = stiffness_shares_by_limit(problem, truss, before).items()
    if key != "buckling_factor":
        best = shares.argmax()
        thicker = replace(truss, areas=truss.areas * np.where(np.arange(len(shares)) == best, 1.001, 1))
        rate = np.log(before.utilisation[name] / check_truss(problem, thicker).utilisation[name]) / np.log(1.001)
        assert rate * (2 if key == "frequencies" else 1) == approx(shares[best], rel=0.01)


def test_only_the_arch_that_snaps_through_is_thickened():
    stock = ARCH_SNAP_AREA * np.array([0.98, 1.2, 1.5])
    nodes = ARCH["nodes"] | {"hook": [0, -1]}
    problem = jaxanneal.load(ARCH | {"nodes": nodes, "section": ARCH["section"] | {"areas": list(stock)}})
    truss = as_truss(design(list(nodes.values()), [(0, 2), (1, 2), (0, 3), (1, 3)], stock[0]), problem)
    mended = repair(problem, truss)
    assert "snaps through" in check_truss(problem, truss).faults[0] and mended.verdict.ok
    assert mended.truss.areas[:2].max() == stock[1] and mended.truss.areas[2:].tolist() == [stock[0]] * 2


def test_a_strut_from_a_range_is_mended_at_once_with_a_section_that_is_as_stiff():
    """After CHS 114.3x4 comes 101.6x5, which is heavier and buckles sooner."""
    problem = jaxanneal.load(strut(5, -153e3))
    area = next(section.area for section in problem.sections.stock if section.name == "CHS 114.3x4")
    mended = repair(problem, as_truss(design(problem.nodes, [(0, 1)], area), problem), trials=1)
    assert mended.verdict.ok and mended.verdict.sections == ("CHS 139.7x4",)
