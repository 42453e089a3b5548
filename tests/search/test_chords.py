"""A chord's index goes with its members, and each node knows the members that meet there."""

from dataclasses import replace

import jax
import numpy as np
import pytest

import jaxanneal
from jaxanneal.mechanics.joints import joints_of
from jaxanneal.problem.truss import Truss
from jaxanneal.search import mirroring
from jaxanneal.search.rules.grammar import RULES
from tests.mechanics.support import PATHS, from_lane, in_lanes, lane_by_lane, model_for
from tests.search.support import apply
from tests.support import as_truss, girder, random_structure

# Two bays below, and a triangle on each.
NODES = np.array([[0.0, 0], [3, 0], [6, 0], [1.5, 2], [4.5, 2]])
MEMBERS = np.array([(0, 1), (1, 2), (0, 3), (1, 3), (1, 4), (2, 4), (3, 4)])


def with_chords(**keys):
    """Each bay of the deck is a chord."""
    problem = jaxanneal.load(girder(2, members=[{"along": "d0..d2"}], section={}, **keys))
    members = tuple(member._replace(chord=min(member.ends)) for member in problem.members)
    problem = replace(problem, members=members, chord_names=("west", "east"))
    truss = Truss(NODES, MEMBERS, np.full(7, 1e-3))
    return problem, replace(truss, chords=problem.chords_of(truss.pairs))


def ends_of(truss, chord):
    """The nodes that just one of the chord's members meets."""
    return np.flatnonzero(np.bincount(truss.members[truss.chords == chord].ravel()) == 1).tolist()


@pytest.mark.parametrize("symmetric", [False, True])
def test_both_parts_of_a_divided_member_stay_in_its_chord_and_so_do_their_images(symmetric):
    problem, truss = with_chords(**({"symmetry": {"x": 3}} if symmetric else {}))
    model = model_for(problem, 9, 24, "iterated", "lanes")

    def divide(model, before, draws, level):
        after = RULES["divide"](model, before, draws, level)
        return mirroring.after_edit(model, before, after) if symmetric else after

    divided = apply(divide, model, in_lanes(problem, model, [truss]))
    counts = set()
    for after in (from_lane(problem, model, divided, lane) for lane in range(60)):
        if len(after.nodes) == len(NODES) + 1 + symmetric:  # or else the mirror has captured the new node
            assert ends_of(after, 0) == [0, 1] and ends_of(after, 1) == [1, 2]
            counts.add(((after.chords == 0).sum(), (after.chords == 1).sum()))
    assert counts == ({(1, 1), (2, 2)} if symmetric else {(1, 1), (2, 1), (1, 2)})


def test_a_member_that_is_moved_to_other_nodes_leaves_its_chord():
    problem, truss = with_chords()
    model = model_for(problem, 9, 24, "iterated", "lanes")
    rewired = apply(RULES["rewire"], model, in_lanes(problem, model, [truss]))
    ends = np.array(model.spec.user_index)[rewired.ends]
    for chord in 0, 1:
        assert 0 < (rewired.chords == chord).any(0).mean() < 1
        assert ([chord, chord + 1] == np.sort(ends[:, rewired.chords == chord], 0).T).all()


@pytest.mark.parametrize("path", PATHS)
def test_the_padded_table_has_the_members_at_each_node(path):
    problem, document = random_structure(0, 2, 9)
    model, truss = model_for(problem, 11, 24, path=path), as_truss(document)
    listed = lane_by_lane(lambda model, padded: joints_of(model, padded.ends, 4))
    members, counts = jax.tree.map(lambda a: np.asarray(a)[..., 0], listed(model, in_lanes(problem, model, [truss])))
    assert counts.max() > 4 > counts.min() == 0
    for slot, node in enumerate(model.spec.user_index):
        meeting = np.flatnonzero((truss.members == node).any(1)).tolist()
        assert counts[slot] == len(meeting) and members[slot].tolist() == (meeting + [-1] * 4)[:4]
        assert node >= 9 or truss.members_at_nodes[node].tolist() == meeting
