"""Mirror planes, kept members and fixed areas: in the file, the check, the starts and the rules."""

import itertools

import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxanneal
from jaxanneal import InputError
from jaxanneal.checker.mirrors import symmetry_faults
from jaxanneal.checker.verdict import judge
from jaxanneal.problem.symmetry import unused_symmetry
from jaxanneal.runs.driver import prepare
from jaxanneal.runs.settings import settings_for
from jaxanneal.search import rules
from jaxanneal.search.starts.choice import starts
from tests.support import STEEL, bracket, design, from_lane, girder, two_bars
from tests.test_mechanics import quickly

#    3---4
#   / \ / \
#  0---1---2
PLACES = [[0, 0], [3, 0], [6, 0], [1.5, 2], [4.5, 2]]
WARREN = [(0, 1), (1, 2), (0, 3), (3, 1), (1, 4), (4, 2), (3, 4)]
SPAN = girder(2, section={}, symmetry={"x": 3}, limits={"buckling": "none"})


def slab(**changes):
    """A square of nine loaded points on four corners."""
    nodes = {f"n{i}{j}": [3 * i, 3 * j, 0] for i, j in itertools.product(range(3), repeat=2)}
    document = {
        "material": STEEL,
        "nodes": nodes,
        "supports": {"n00": "pinned", "n20": "yz", "n02": "z", "n22": "z"},
        "loads": [{"node": name, "force": [0, 0, -1e4]} for name in nodes],
        "domain": {"box": [[0, 0, -2], [6, 6, 0]]},
        "limits": {"max_nodes": 21},
    }
    return document | changes


def test_the_check_names_what_is_not_a_mirror_image():
    assert jaxanneal.check(SPAN, design(PLACES, WARREN)).ok
    shifted = design([*PLACES[:4], [4.501, 2]], WARREN)
    assert "node #3 has no mirror image in x = 3 m" in jaxanneal.check(SPAN, shifted).faults
    (fault,) = jaxanneal.check(SPAN, design(PLACES, WARREN, [1e-3] * 5 + [2e-3, 1e-3])).faults
    assert "differs in section from its mirror image" in fault
    braced = jaxanneal.check(SPAN | {"limits": {"crossing": True}}, design(PLACES, [*WARREN, (0, 4)]))
    assert len(braced.faults) == 1 and "d0 to #4" in braced.faults[0] and "no mirror image" in braced.faults[0]


def test_the_check_holds_kept_members_and_fixed_areas():
    members = [{"nodes": ["top", "foot"], "keep": True}, {"nodes": ["top", "tip"], "area": 2e-3, "fixed": True}]
    missing, resized = jaxanneal.check(bracket(members=members), two_bars()).faults
    assert "top to foot is missing" in missing and "does not have its given area" in resized


def test_a_given_member_brings_its_image():
    problem = jaxanneal.load(SPAN | {"members": [{"nodes": ["d0", "d1"], "keep": True, "fixed": True, "area": 2e-3}]})
    assert [(set(m.ends), m.keep, m.fixed, m.area) for m in problem.members] == [
        ({0, 1}, True, True, 2e-3),
        ({1, 2}, True, True, 2e-3),
    ]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"symmetry": {"x": 2}}, r"nodes.d0: has no mirror image in the plane x = 2 .* add a node at \[4, 0\]"),
        ({"symmetry": {"z": 0}}, "symmetry"),
        ({"symmetry": {"x": "3 kg"}}, "symmetry.x"),
        ({"members": [{"nodes": ["d0", "d1"], "fixed": True}]}, r"members\[1\].*area"),
        (
            {"members": [{"nodes": ["d1", end], "fixed": True, "area": a} for end, a in (("d0", 1e-3), ("d2", 2e-3))]},
            "keep different areas",
        ),
        (
            {"members": [{"nodes": ["d0", "d1"]}], "search": {"vary": ["size"]}},
            "d0 to d1 has no mirror image .* add d2 to d1",
        ),
        (
            {"section": {"areas": [1e-3]}, "members": [{"nodes": ["d0", "d1"], "fixed": True, "area": 2e-3}]},
            "no stock section's area; the nearest is 0.001",
        ),
    ],
)
def test_what_cannot_be_mirrored_or_fixed_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        jaxanneal.load(SPAN | changes)


@pytest.mark.parametrize(
    ("document", "planes"),
    [
        (girder(), "x = 12"),
        (slab(), "x = 3 and y = 3"),
        (slab(obstacles=[{"sphere": {"center": [2, 3, -1], "radius": 0.3}}]), "y = 3"),
        (girder(loads=[{"node": node, "force": [0, -1], "case": node} for node in ("d2", "d6")]), "x = 12"),
        (girder(loads=[{"node": "d2", "force": [0, -1]}]), None),
        (girder(domain={"box": [[0, 0], [30, 3]]}), None),
        (girder(symmetry={"x": 12}), None),
        (bracket(), None),
    ],
)
def test_unused_symmetry_is_pointed_out(document, planes):
    note = unused_symmetry(jaxanneal.load(document))
    assert note is None if planes is None else f"about {planes} (m)" in note and "[symmetry]" in note


SYMMETRIC = [girder(symmetry={"x": 12}), girder(7, symmetry={"x": 10.5}), slab(symmetry={"x": 3, "y": 3})]


@pytest.mark.parametrize("document", SYMMETRIC)
@settings(max_examples=3)
@given(seed=st.integers(0, 10**6), full=st.booleans())
def test_starts_are_stable_and_symmetric(document, seed, full):
    problem = jaxanneal.load(document)
    for start in starts(problem, 21, np.random.default_rng(seed), 4, full):
        assert judge(problem, start.truss).cases and len(start.truss.nodes) <= 21
        assert not list(symmetry_faults(problem, start.truss, ()))


@pytest.mark.parametrize("document", SYMMETRIC[::2])
def test_every_rule_keeps_a_truss_symmetric(document):
    problem, rng, lanes = jaxanneal.load(document), np.random.default_rng(0), 24
    search, state = prepare(problem, settings_for(problem, path="vmap", chains=lanes))
    model, propose = search.model, quickly(rules.propose)
    truss = jax.tree.map(lambda array: np.moveaxis(array, 0, -1), state.chains.truss)
    level, room = np.full(lanes, 0.01, np.float32), np.full(lanes, model.spec.members, np.int32)
    assert "fold" in search.rule_names
    for kind, name in 2 * list(enumerate(search.rule_names)):
        draws = rules.name_draws(rng.uniform(1e-5, 1 - 1e-5, (rules.DRAW_COUNT, lanes)).astype(np.float32))
        before, truss = truss, propose(model, truss, np.int32(kind), draws, level, room)[0]
        assert not jax.tree.all(jax.tree.map(np.array_equal, before, truss)), name
        for lane in range(lanes):
            made = from_lane(problem, model, truss, lane)
            coincide = len(np.unique(made.nodes.round(5), axis=0)) < len(made.nodes)  # the evaluation refuses those
            assert coincide or not list(symmetry_faults(problem, made, ())), name
