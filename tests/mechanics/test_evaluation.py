"""The evaluation refuses what is unsound, and nothing else."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxanneal
from jaxanneal.checker.verdict import check_truss
from jaxanneal.mechanics.evaluation import evaluate
from jaxanneal.mechanics.score import Incumbent
from jaxanneal.problem.truss import Truss
from tests.mechanics.support import PATHS, from_lane, in_lanes, model_for, quickly, scored, solved
from tests.support import DENSITY, as_truss, bracket, random_structure

approx = pytest.approx


@settings(max_examples=10)
@given(seed=st.integers(0, 10**6), ceiling=st.floats(0.9, 1.1))
def test_giving_up_early_refuses_only_what_would_be_refused(seed, ceiling):
    keys = {"section": {"areas": np.geomspace(1e-4, 1e-2, 20)}, "limits": {"crossing": True}, "masses": {}}
    problem, document = random_structure(seed, 2, 3, **keys)
    model = model_for(problem, 5, 6, "fitted", "skyline")
    truss = in_lanes(problem, model, [as_truss(document)])
    full = scored(model, truss)[1]
    early = scored_under(model, truss, full, ceiling * full.objective)
    assert (
        early.objective == (full.objective if ceiling > 1 else np.inf)
        or ceiling > 0.99
        and early.objective == full.objective
    )


@quickly
def scored_under(model, truss, score, most):
    return evaluate(model, truss, True, Incumbent(truss, score, lambda new: new.objective < most))[1]


@pytest.mark.parametrize("path", PATHS)
@settings(max_examples=4)
@given(seed=st.integers(0, 10**6))
def test_no_near_mechanism_gets_through_in_float32(path, seed):
    """A node between two bars with a kink from 1e-9 to 0.1, loaded or not: if it is sound, its price is right."""
    rng, trusses = np.random.default_rng(seed), []
    problem = jaxanneal.load(
        bracket(section={"min_area": 1e-9}, limits={"crossing": True, "member_length": [1e-3, 99]})
    )
    for kink in np.geomspace(1e-9, 0.1, 128):
        point = rng.uniform(0.2, 0.8) * np.array([4, -3]) + [0, 3] + kink * np.array([3, 4])
        members = [(0, 2), (1, 2), (1, 3), (3, 2)] if rng.random() < 0.5 else [(0, 3), (1, 3), (3, 2), (1, 2)]
        trusses.append(Truss(np.vstack([problem.nodes, point]), np.array(members), np.ones(4)))
    model = model_for(problem, 6, 8, "exact", path)
    padded, score = scored(model, in_lanes(problem, model, trusses))
    sound = np.isfinite(score.objective)
    assert sound[-5:].all() and not sound[:80].any()
    for lane in np.flatnonzero(sound):
        sized = from_lane(problem, model, padded, lane)
        verdict = check_truss(problem, sized, reach=1)
        lengths = np.linalg.norm(np.subtract(*sized.nodes[sized.members.T]), axis=1)
        needed = DENSITY * verdict.member_utilisation["stress"] @ (sized.areas * lengths) / model.scales.mass
        assert not verdict.mechanism and score.objective[lane] == approx(needed, rel=5e-3)


@pytest.mark.parametrize("path", ["lanes", "skyline"])
def test_a_mechanism_with_enough_members_is_not_sound(path):
    """The square sways, though the loads do not stir it and a redundant bar elsewhere makes up the count."""
    problem, rng = jaxanneal.load(bracket()), np.random.default_rng(0)
    members = np.array([(0, 2), (1, 2), (0, 3), (1, 3), (2, 3), (3, 4), (4, 5), (5, 1)])
    trusses = [
        Truss(np.vstack([problem.nodes, rng.uniform(-5, 5, (3, 2))]), members, rng.uniform(1e-5, 1e-3, 8))
        for _ in range(4096)
    ]
    model = model_for(problem, 6, 8, path=path)
    assert not solved(model, in_lanes(problem, model, trusses)).sound.any()


@pytest.mark.parametrize("up", ["y", "-z"])
def test_the_search_weighs_a_truss_as_the_check_does(up):
    problem, document = random_structure(2, 3, 5, up=up, loads=[])
    truss = as_truss(document)
    model = model_for(problem, 5, len(truss.members))
    forces = solved(model, in_lanes(problem, model, [truss])).forces[:, 0, 0] * model.scales.force
    assert np.asarray(forces) == approx(check_truss(problem, truss).cases["main"].forces, rel=1e-3, abs=0.05)
