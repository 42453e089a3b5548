"""The default grammar."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import jaxanneal
from jaxanneal.search.rules.grammar import RULES
from jaxanneal.search.starts.choice import starts
from tests.mechanics.support import in_lanes, model_for
from tests.search.support import apply, graphs, grown, lane
from tests.support import girder

approx = pytest.approx
FREE_RULES = "brace", "divide", "exchange", "merge", "move", "relax", "resize", "restrain", "rewire", "split", "unbrace"


@pytest.mark.parametrize("dim", [2, 3])
@settings(max_examples=3, phases=[Phase.generate])  # shrinking would compile for minutes
@given(seed=st.integers(0, 10**6), names=st.permutations(FREE_RULES))
def test_rules_keep_masks_and_members_consistent(dim, seed, names):
    _, model, padded = grown(dim, seed)
    # A palette and a group, so that the rules for those have something to change.
    grouped = replace(model, spec=replace(model.spec, palette=2, groups=1))
    padded = padded._replace(palette=np.float32([[0.5], [1]]), area_caps=np.float32([[2]]))
    named = np.array(model.spec.fixed)
    for name in names:
        before, padded = (
            padded,
            apply(RULES[name], grouped if name in ("exchange", "restrain") else model, padded, seed),
        )
        (a, b), active = padded.ends, padded.active
        assert (
            ((b >= 0) == active).all() and ((padded.areas > 0) == active).all() and not padded.reserves[~active].any()
        )
        assert (a != b)[active].all() and padded.ends.max() < model.spec.nodes
        assert [len(graph) for graph in graphs(padded)] == active.sum(0).tolist()
        assert (padded.positions[named] == before.positions[named]).all()
        assert ((model.low <= padded.positions) & (padded.positions <= model.high)).all()


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize(
    ("rule", "reversal", "change"),
    [
        ("divide", "merge", "dim"),
        ("split", "merge", "dim"),
        ("rewire", "rewire", 0),
        ("brace", "unbrace", 1),
        ("unbrace", "brace", -1),
    ],
)
@pytest.mark.parametrize("local", [False, True], ids=["any node", "near nodes"])
def test_each_topology_rule_can_be_undone(local, dim, rule, reversal, change):
    _, model, padded = grown(dim, 1, local_rules=local)
    (original,), changed = graphs(padded), apply(RULES[rule], model, padded)
    wanted = len(original) + (dim if change == "dim" else change)
    outcomes = {graph: at for at, graph in enumerate(graphs(changed)) if len(graph) == wanted and graph != original}
    assert len(outcomes) >= 2
    for at in list(outcomes.values())[:12]:
        assert any(original in graphs(apply(RULES[reversal], model, lane(changed, at), seed)) for seed in range(8))


def test_the_paths_apply_rules_alike():
    (_, by_lanes, padded), by_vmap = grown(3, 2), grown(3, 2, "vmap")[1]
    for rule in RULES["divide"], RULES["merge"]:
        ours, theirs = apply(rule, by_lanes, padded), apply(rule, by_vmap, padded)
        assert np.array_equal(ours.ends, theirs.ends) and ours.positions == approx(theirs.positions, abs=1e-6)


def test_local_rules_prefer_near_nodes_and_yet_reach_the_others():
    problem = jaxanneal.load(girder(8))
    truss = starts(problem, 17, np.random.default_rng(0), 1, True)[0].truss
    lengths = {}
    for local in False, True:
        model = model_for(problem, 17, 36, "iterated", "lanes", local_rules=local)
        before = in_lanes(problem, model, [truss])
        braced = apply(RULES["brace"], model, before)
        starts_and_tips = before.positions[braced.ends[:, braced.active & ~before.active], :, 0]
        lengths[local] = np.linalg.norm(np.subtract(*starts_and_tips), axis=1)
    assert lengths[True].mean() < 0.8 * lengths[False].mean() and lengths[True].max() > 2 * lengths[True].min()
