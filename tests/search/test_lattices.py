"""The starts and the rules for towers."""

import numpy as np
import pytest

import jaxanneal
from jaxanneal.checker.verdict import check_truss
from jaxanneal.problem.symmetry import is_symmetric
from jaxanneal.search.rules.grammar import propose, rule_names
from jaxanneal.search.starts.lattices import has_mirrored_face, lattice_starts
from tests.mechanics.support import from_lane, in_lanes, model_for
from tests.search.support import apply
from tests.search.test_girder_rules import is_a_girder
from tests.towers import tower


def starts_of(problem, capacity, wanted=12):
    return [start.truss for start in lattice_starts(problem, capacity, np.random.default_rng(0), wanted)]


def keeps_to_its_faces(truss, sectors):
    """Whether every member joins a leg to itself or to the next."""
    turns = np.arctan2(truss.nodes[:, 1], truss.nodes[:, 0]) * sectors / (2 * np.pi)
    apart = np.subtract(*turns[truss.members.T]).round() % sectors
    return np.isin(apart, (0, 1, sectors - 1)).all()


@pytest.mark.parametrize("sectors", [3, 4, 6, 12])
def test_the_starts_are_braced_alike_on_every_face_with_several_panel_counts(sectors):
    wide = {"foot": [0.4 * sectors, 0, 0], "top": [0.3 * sectors, 0, 12]}
    problem = jaxanneal.load(tower(sectors, nodes=wide, limits={"max_nodes": 9 * sectors}))
    trusses = starts_of(problem, 9 * sectors)
    assert len({len(truss.nodes) for truss in trusses}) >= 3
    for truss in trusses:
        assert is_a_girder(problem, truss) and is_symmetric(problem, truss.nodes) and keeps_to_its_faces(truss, sectors)
        assert len(truss.members) == 3 * (len(truss.nodes) - sectors)


def test_a_mirror_that_halves_a_face_needs_crossed_bracing():
    assert not has_mirrored_face(jaxanneal.load(tower()))
    crossed = jaxanneal.load(tower(symmetry={"y": 0}, limits={"crossing": True}))
    assert has_mirrored_face(crossed) and all(keeps_to_its_faces(truss, 4) for truss in starts_of(crossed, 24))


@pytest.mark.parametrize("symmetric", [True, False])
def test_a_level_comes_and_goes_whole(symmetric):
    problem = jaxanneal.load(tower(3, limits={"max_nodes": 21}))
    start = next(truss for truss in starts_of(problem, 15) if len(truss.nodes) == 15)
    model = model_for(problem, 21, 60, "fitted", "lanes", symmetric=symmetric)
    for name, nodes in ("add level", 18), ("drop level", 12):

        def rule(model, truss, draws, level, name=name):
            return propose(model, truss, rule_names(model).index(name), draws, level, np.full(level.shape, 60))

        proposals = apply(rule, model, in_lanes(problem, model, [start]))
        for lane in range(12):
            truss = from_lane(problem, model, proposals, lane).without_unused_nodes(len(problem.nodes))
            assert (len(truss.nodes), len(truss.members)) == (nodes, 3 * nodes - 9)
            assert is_a_girder(problem, truss) and keeps_to_its_faces(truss, 3)
            assert check_truss(problem, truss, reach=1).cases
