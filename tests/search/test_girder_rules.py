"""The rules and the starts for girders."""

import numpy as np
import pytest

import jaxanneal
from jaxanneal.problem.chords import chord_runs, leg_coordinates, node_legs
from jaxanneal.search.rules.grammar import propose, rule_names
from jaxanneal.search.starts.choice import starts
from tests.girders import FREE_ENDS, warren, welded
from tests.mechanics.support import from_lane, in_lanes, model_for
from tests.search.support import apply, graphs
from tests.support import as_truss

# Only the chords' ends are named, so that the rules may add nodes to both.
OPEN = {
    "nodes": {"t0": [0, 0], "t1": [12, 0], "b0": [1.5, -1.2], "b1": [10.5, -1.2]},
    "members": [{"along": ["t0", "t1"], "chord": "top"}, {"along": ["b0", "b1"], "chord": "bottom"}],
    "supports": {"t0": "pinned", "t1": "y"},
    "loads": [{"on": "top", "per_length": [0, -1e4]}],
    "ranges": FREE_ENDS,
}


def is_a_girder(problem, truss):
    """Whether the chords are whole, and every added node lies on one."""
    added = np.setdiff1d(truss.members, np.arange(len(problem.nodes)))
    legs = node_legs(problem, truss)
    offsets = [leg_coordinates(truss.nodes[[node]], truss.nodes[legs[node]])[1][0] for node in added]
    is_whole = all((run.members >= 0).all() for run in chord_runs(problem, truss))
    return is_whole and (legs[added] >= 0).all() and max(offsets, default=0) < 1e-4


def test_the_starts_are_girders_of_many_panel_counts_within_the_ranges():
    problem = jaxanneal.load(welded(**OPEN, limits={"max_nodes": 21}))
    trusses = [start.truss for start in starts(problem, 21, np.random.default_rng(0), 32, True)]
    assert all(is_a_girder(problem, truss) and len(truss.members) == 2 * len(truss.nodes) - 3 for truss in trusses)
    assert len({len(truss.nodes) for truss in trusses}) >= 4
    assert all(-1.5 <= truss.nodes[2, 1] <= -0.8 and 0.5 <= truss.nodes[2, 0] <= 3 for truss in trusses)


@pytest.fixture(scope="module")
def proposals():
    """What each rule makes of the Warren girder."""
    problem = jaxanneal.load(welded(**OPEN, limits={"max_restraints": 2}))
    design, order = warren(), [0, 4, 5, 6, 1, 2, 3, 7, 8]
    design["nodes"] = [design["nodes"][node] for node in order]
    for member in design["members"]:
        member["nodes"] = [order.index(node) for node in member["nodes"]]
    model = model_for(problem, 13, 26, "annealed", "lanes")
    padded = in_lanes(problem, model, [as_truss(design, problem)])

    def by(name):
        def rule(model, truss, draws, level):
            return propose(model, truss, rule_names(model).index(name), draws, level, np.full(level.shape, 26))

        return apply(rule, model, padded)

    return problem, model, padded, by


@pytest.mark.parametrize(
    ("name", "new_nodes"), [("slide", 0), ("add node", 1), ("add panel", 2), ("drop panel", -2), ("rewire", 0)]
)
def test_a_rule_keeps_the_chords_whole_and_straight(proposals, name, new_nodes):
    problem, model, before, by = proposals
    after = by(name)
    changed = (after.positions != before.positions).any((0, 1)) | (after.ends != before.ends).any((0, 1))
    assert changed.mean() > 0.1
    trusses = [from_lane(problem, model, after, lane) for lane in np.flatnonzero(changed)[:80]]
    assert np.mean([is_a_girder(problem, truss) for truss in trusses]) > 0.5
    assert 15 + 2 * new_nodes in {len(graph) for graph in graphs(after)}


@pytest.mark.parametrize("name", ["resection", "replace", "rechord"])
def test_a_rule_for_sections_changes_nothing_else(proposals, name):
    _, _, before, by = proposals
    after = by(name)
    assert (after.ends == before.ends).all() and (after.positions == before.positions).all()
    assert len(np.unique(after.member_sizes.sizes, axis=1).T) > 20


def test_no_restraint_goes_to_a_named_node_that_is_held_already(proposals):
    problem, model, _, by = proposals
    after = by("hold")
    held = {int(node) for lane in range(100) for node in from_lane(problem, model, after, lane).restraints}
    assert held >= {2, 3} and not held & {0, 1}
