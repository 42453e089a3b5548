"""Searches with rods, imposed actions and outlines, whose lightest trusses are known."""

import numpy as np
import pytest

import jaxanneal
from tests.support import DENSITY, MODULUS, ROD, STRESS, bracket, own

SHORT = {"chains": 4, "steps": 1500, "polish": True}


@pytest.mark.slow
def test_stays_on_a_spring_and_an_inclined_roller_are_sized_for_their_own_cases():
    loads = [{"node": "t", "force": [0, sign * 1e4], "case": case} for case, sign in (("up", 1), ("down", -1))]
    nodes, light = (
        {"f": [0, 0], "u": [0, 3], "l": [0, -3], "t": [4, 0]},
        ROD | {"youngs_modulus": 1e11, "density": 2000, "allowable_tension": STRESS},
    )
    supports = {"f": {"normal": [1, 1], "springs": [1e8, 1e8]}}
    document = own(nodes, ["ft", ("ut", ROD), ("lt", light)], "ul", loads, supports=supports, search={"vary": ["size"]})
    best = jaxanneal.anneal(document, **SHORT).best
    assert best.mass == pytest.approx((DENSITY * (4 * 4 + 5 * 5) + 2000 * 5 * 5) / 3 * 1e4 / STRESS, rel=1e-4)
    assert best.annealed.mass == pytest.approx(best.mass, rel=0.01)


def test_sizing_copes_with_forces_that_grow_with_the_areas():
    """Warmth and settlement use up 60% of the stress, whatever the area. The two bars share the load."""
    loads = [{"node": "m", "force": [1e5, 0]}, {"temperature": 40}, {"node": "b", "displacement": [-8e-4, 0]}]
    nodes, bars = {"a": [0, 0], "m": [2, 0], "b": [4, 0]}, [(ends, {"group": "both"}) for ends in ("am", "mb")]
    document = own(nodes, bars, "ab", loads, 1e-5, supports={"m": "y"}, search={"vary": ["size"]})
    best = jaxanneal.anneal(document | {"section": {"inertia_factor": 100, "min_area": 1e-6}}, **SHORT).best
    assert best.areas == pytest.approx([5e4 / (STRESS - MODULUS * 6e-4)] * 2, rel=1e-4)
    assert best.annealed.mass == pytest.approx(best.mass, rel=0.01)


def test_a_search_keeps_within_a_concave_outline():
    notched = bracket(domain={"polygon": [[0, 0], [4, 0], [4, 1], [1, 1], [1, 3], [0, 3]]})
    best = jaxanneal.anneal(notched, path="skyline", chains=8, steps=4000).best
    points = np.linspace(*best.nodes[best.members.T], 200)
    assert len(best.members) > 2 and points.min(-1).max() <= 1 + 1e-6
