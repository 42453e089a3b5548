"""Rods, springs, inclined rollers, temperature, settlement and other materials: the search against the check."""

from dataclasses import replace

import jax
import numpy as np
import pytest

import jaxanneal
from jaxanneal.checker.verdict import check_truss
from jaxanneal.mechanics import analysis, user_functions
from jaxanneal.mechanics.elements import build_elements
from jaxanneal.mechanics.evaluation import evaluate, passes_audit
from jaxanneal.reading.design_file import own_truss
from tests.mechanics.support import PATHS, in_lanes, lane_by_lane, model_for
from tests.support import modelled


@lane_by_lane
def seen(model, truss):
    elements = build_elements(model, truss)
    response = analysis.analyse(model, truss.positions, elements, truss.member_sizes)
    return user_functions.users_view(model, truss, elements, response), response.sound


@lane_by_lane
def stable(model, truss):
    return evaluate(model, truss, True)[1].hard_violation == 0, passes_audit(model, truss)


def padded(problem, truss, path):
    model = model_for(problem, len(truss.nodes), len(truss.members), path=path, dtype=np.float64)
    return model, in_lanes(problem, model, [truss])


@pytest.mark.parametrize(("path", "dim"), list(zip(PATHS, (2, 3, 3))))
def test_all_of_them_together_agree_with_the_check(path, dim):
    problem = modelled(1, dim, count=8)
    for seed in range(4):
        truss = own_truss(problem)
        truss = replace(truss, areas=truss.areas * np.random.default_rng(seed).lognormal(size=len(truss.areas)))
        with jax.enable_x64(True):
            view, sound = jax.tree.map(lambda array: np.asarray(array)[..., 0], seen(*padded(problem, truss, path)))
        verdict = check_truss(problem, truss, reach=1)
        assert sound and view.mass == pytest.approx(verdict.mass) and any(c.slack for c in verdict.cases.values())
        for key in ("forces", "displacements", "reactions"):
            right = np.array([getattr(case, key) for case in verdict.cases.values()])
            assert getattr(view, key) == pytest.approx(right, abs=1e-5 * np.abs(right).max()), key


@pytest.mark.parametrize("seed", [0, 4], ids=["buckling", "snap-through"])
def test_they_lose_stability_where_the_check_says(seed):
    first = modelled(seed, 2, count=8)
    truss = own_truss(first)
    limits = {"crossing": True, "buckling_factor": 1e4}
    factor = jaxanneal.check(first.document | {"limits": limits}).buckling_factor
    for share in 0.98, 1.02:
        problem = jaxanneal.load(first.document | {"limits": limits | {"buckling_factor": share * factor}})
        with jax.enable_x64(True):
            assert np.all(stable(*padded(problem, truss, "vmap"))) == (share < 1)
