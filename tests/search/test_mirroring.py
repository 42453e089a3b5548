"""Starts and rules under symmetry."""

import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxanneal
from jaxanneal.checker.limits.interface import SizedTruss
from jaxanneal.checker.limits.symmetry import Symmetry
from jaxanneal.checker.verdict import check_truss
from jaxanneal.runs.settings import settings_for
from jaxanneal.runs.stages import prepare
from jaxanneal.search.draws import Draws, draw_count
from jaxanneal.search.rules import grammar
from jaxanneal.search.starts.choice import starts
from tests.mechanics.support import from_lane, quickly
from tests.support import girder, slab

SYMMETRIC = [girder(symmetry={"x": 12}), girder(7, symmetry={"x": 10.5}), slab(symmetry={"x": 3, "y": 3})]


def symmetry_faults(problem, truss):
    return list(Symmetry().faults(SizedTruss(problem, truss, (), truss.areas, truss.areas)))


@pytest.mark.parametrize("document", SYMMETRIC)
@settings(max_examples=3)
@given(seed=st.integers(0, 10**6), full=st.booleans())
def test_starts_are_stable_and_symmetric(document, seed, full):
    problem = jaxanneal.load(document)
    for start in starts(problem, 21, np.random.default_rng(seed), 4, full):
        assert check_truss(problem, start.truss).cases and len(start.truss.nodes) <= 21
        assert not symmetry_faults(problem, start.truss)


@pytest.mark.parametrize("document", SYMMETRIC[::2])
def test_every_rule_keeps_a_truss_symmetric(document):
    problem, rng, lanes = jaxanneal.load(document), np.random.default_rng(0), 24
    search, state = prepare(problem, settings_for(problem, path="vmap", chains=lanes))
    model, proposed = (
        search.model,
        quickly(lambda model, truss, rule, uniform, *rest: grammar.propose(model, truss, rule, Draws(uniform), *rest)),
    )
    truss = jax.tree.map(lambda array: np.moveaxis(array, 0, -1), state.chains.truss)
    level, room = np.full(lanes, 0.01, np.float32), np.full(lanes, model.spec.members, np.int32)
    assert "fold" in search.rule_names
    for rule, name in 2 * list(enumerate(search.rule_names)):
        draws = rng.uniform(1e-5, 1 - 1e-5, (draw_count(model.spec), lanes)).astype(np.float32)
        before, truss = truss, proposed(model, truss, np.int32(rule), draws, level, room)
        assert not jax.tree.all(jax.tree.map(np.array_equal, before, truss)), name
        for lane in range(lanes):
            made = from_lane(problem, model, truss, lane)
            coincide = len(np.unique(made.nodes.round(5), axis=0)) < len(made.nodes)  # the evaluation refuses those
            assert coincide or not symmetry_faults(problem, made), name
