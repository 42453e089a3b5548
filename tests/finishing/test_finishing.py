"""Mending, pruning and telling topologies apart."""

import numpy as np
import pytest

from jaxanneal.finishing.choosing import choose_designs, topology
from jaxanneal.finishing.mending import mend
from jaxanneal.finishing.pruning import prune
from jaxanneal.problem.truss import Truss
from jaxanneal.search.chains import topology_signature
from tests.mechanics.support import in_lanes, model_for
from tests.search.support import BRACKET, DIVIDED
from tests.support import as_truss, two_bars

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
    pruned = prune(BRACKET, mend(BRACKET, dangling)).truss
    assert len(pruned.nodes) == 3 and set(map(frozenset, pruned.members.tolist())) == {
        frozenset((1, 2)),
        frozenset((0, 2)),
    }
    (chosen,) = choose_designs(BRACKET, [as_truss(two_bars([2.4999e-4, 2e-4])), dangling])
    assert chosen.verdict.ok and chosen.truss.areas == approx([2.5e-4, 2e-4], rel=1e-6)
