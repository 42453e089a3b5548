"""What a step skips, because it knows the truss that it started from, must not change its verdict."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxanneal
from jaxanneal.mechanics.evaluation import evaluate
from jaxanneal.mechanics.score import Incumbent
from jaxanneal.problem.truss import Truss
from jaxanneal.search.starts.choice import starts
from tests.mechanics.support import in_lanes, lane_by_lane, model_for
from tests.support import girder, slab


@lane_by_lane
def with_and_without_incumbent(model, trusses):
    """Scores a proposal in full, and again as a step would that accepts any cost under `threshold`."""
    old, proposal, threshold = trusses
    old, old_score = evaluate(model, old, True)
    incumbent = Incumbent(old, old_score, lambda score: score.objective < threshold)
    return old_score, evaluate(model, proposal, True)[1], evaluate(model, proposal, True, incumbent)[1]


def scores(problem, model, old, proposals, thresholds):
    trusses = in_lanes(problem, model, [old] * len(proposals)), in_lanes(problem, model, proposals)
    return jax.tree.map(np.asarray, with_and_without_incumbent(model, (*trusses, jnp.float32(thresholds))))


@pytest.mark.parametrize("document", [girder(section={}), slab()], ids=["plane", "space"])
def test_crossings_among_the_changed_members_are_all_the_crossings(document):
    problem = jaxanneal.load(document | {"limits": {"buckling": "none", "max_nodes": 17}})
    rng = np.random.default_rng(0)
    start = min(starts(problem, 17, rng, 8, True), key=lambda start: start.crossings).truss
    start = replace(start, areas=np.full(len(start.members), 4e-3))
    model = model_for(problem, 17, 56, "stated", "skyline", soft_crossings=True)
    proposals = []
    for lane in range(150):
        nodes, members, areas = start.nodes.copy(), start.members.copy(), start.areas.copy()
        if lane % 3 == 0:
            nodes[rng.integers(9, len(nodes))] = rng.uniform(*problem.domain)
        elif lane % 3 == 1:
            members, areas = np.vstack([members, rng.choice(len(nodes), 2, replace=False)]), np.r_[areas, 4e-3]
        else:
            areas[rng.integers(len(areas))] = 8  # so thick that in space it may touch another
        proposals.append(Truss(nodes, members, areas))
    anything = np.full(150, np.inf)
    old, full, incremental = scores(problem, model, start, proposals, anything)
    assert not old.violation.any() and incremental.violation == pytest.approx(full.violation, rel=1e-5)
    crossed = (full.violation > 0).reshape(-1, 3).sum(0)
    assert (crossed[: problem.dim] > 3).all() and crossed.sum() < 140

    # A crossing that the incumbent had already is still counted.
    faulty = proposals[1 + 3 * full.violation[1::3].argmax()]
    old, full, incremental = scores(problem, model, faulty, [faulty] * 150, anything)
    assert old.violation.all() and incremental.violation == pytest.approx(full.violation, rel=1e-5)


def test_giving_up_early_on_a_redundant_truss_loses_nothing_that_was_clearly_good_enough():
    problem = jaxanneal.load(girder(limits={"buckling": "member", "crossing": True, "displacement": 0.04}))
    rng = np.random.default_rng(0)
    start = starts(problem, 17, rng, 1, True)[0].truss
    near = [
        (a, b) for a in range(len(start.nodes)) for b in range(a) if np.linalg.norm(start.nodes[a] - start.nodes[b]) < 7
    ]
    extra = [pair for pair in near if frozenset(pair) not in start.member_of][:12]
    redundant = [start.with_members(np.vstack([start.members, pair]), np.r_[: len(start.members), 0]) for pair in extra]
    model = model_for(problem, 17, 40, "fitted", "skyline")
    masses = scores(problem, model, start, redundant, np.full(len(extra), np.inf))[1].objective
    assert len(extra) == 12 and np.isfinite(masses).all()
    assert scores(problem, model, start, redundant, 1.05 * masses)[2].objective.tolist() == masses.tolist()
    assert np.isinf(scores(problem, model, start, redundant, 0.95 * masses)[2].objective).all()
