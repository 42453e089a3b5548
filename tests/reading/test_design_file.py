"""Design files."""

import itertools

import numpy as np
import pytest

import jaxanneal
from jaxanneal import InputError
from tests.support import bracket, design, two_bars


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"members": [{"nodes": [0, 7], "area": 1}]}, "there is no node 7"),
        ({"members": [{"nodes": [0, 1], "area": -1}]}, "area: must be greater"),
        ({"nodes": [[0, 0, 0]] * 3}, "the problem is 2D"),
        ({"nodes": [[0, 0]] * 5001}, "at most 5000"),
        ({"format": 2}, "upgrade jaxanneal"),
    ],
)
def test_bad_designs(changes, cause):
    with pytest.raises(InputError, match=cause):
        jaxanneal.check(bracket(), two_bars() | changes)


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize("order", list(itertools.permutations(["foot", "top", "tip"])))
def test_a_design_fits_after_the_nodes_were_reordered(order, named):
    """The top has moved within its range, in which the unnamed node lies too, and nearer to where it began."""
    problem = bracket(ranges={"top": [[0, 1], [3, 9]]})
    stored = jaxanneal.load_design(problem, design([[0, 0], [0, 8], [4, 0], [1, 3]], [(0, 2), (1, 2), (0, 3), (1, 3)]))
    file = {key: value for key, value in stored.to_dict().items() if named or key != "named_nodes"}
    again = jaxanneal.load_design(problem | {"nodes": {name: problem["nodes"][name] for name in order}}, file)
    assert again.verdict.ok and np.array_equal(again.nodes[again.members], stored.nodes[stored.members])
    assert again.nodes[order.index("top")].tolist() == [0, 8]


def test_names_tell_apart_nodes_that_could_change_places():
    problem = bracket(ranges=dict.fromkeys(["foot", "top"], [[0, -9], [0, 9]]))
    stored = jaxanneal.load_design(problem, two_bars()).to_dict()
    problem["nodes"] = {name: problem["nodes"][name] for name in ("top", "foot", "tip")}
    assert jaxanneal.load_design(problem, stored).nodes[0].tolist() == [0, 3]


@pytest.mark.parametrize(("factor", "unit"), [(1000, "millimetres"), (1 / 0.0254, "inches")])
def test_a_design_in_another_unit_gets_a_hint(factor, unit):
    typed = two_bars() | {"nodes": factor * np.array(two_bars()["nodes"])}
    assert f"as if typed in {unit}" in jaxanneal.check(bracket(), typed).faults[0]
