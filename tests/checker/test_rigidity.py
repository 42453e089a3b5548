"""Near mechanisms, missing joints and gravity."""

import numpy as np
import pytest

import jaxanneal
from tests.checker.support import faults, on_nodes
from tests.support import design, random_structure

approx = pytest.approx
PINNED = {"0": "pinned", "1": "pinned"}


def warnings_of(nodes, members, supports=PINNED):
    load = {len(nodes) - 1: [0] * (len(nodes[0]) - 1) + [1]}
    problem = on_nodes(nodes, supports, load, limits={"crossing": True})
    return " | ".join(jaxanneal.check(problem, design(nodes, members)).warnings)


@pytest.mark.parametrize(("x", "near"), [(1.33333, True), (1.333, True), (1.33, True), (1.2, False)])
def test_a_rounded_node_on_a_straight_bar(x, near):
    nodes = [[0, 0], [0, 3], [4, 0], [x, 1], [4, 3]]
    told = warnings_of(nodes, [(0, 2), (1, 2), (1, 4), (2, 4), (0, 3), (3, 4)])
    assert "nearly a mechanism at 3: the members there lie almost in one straight line" in told if near else not told


def test_a_rounded_node_in_a_plane():
    nodes = [[1, 0, 0], [0, 1, 0], [0, 0, 1], [0.333, 0.333, 0.333]]
    assert "almost in one plane" in warnings_of(nodes, [(0, 3), (1, 3), (2, 3)], dict.fromkeys("012", "pinned"))


@pytest.mark.parametrize(("y", "near"), [(0.333, True), (0.6, False)])
def test_three_hinges_almost_in_line(y, near):
    """No node is loose by itself: two triangles turn about their supports."""
    nodes = [[0, 0], [6, 1], [2, y], [1, 2], [4, 2]]
    assert ("three hinges" in warnings_of(nodes, [(0, 2), (0, 3), (2, 3), (1, 2), (1, 4), (2, 4)])) == near


def test_a_long_girder_is_soft_but_no_near_mechanism():
    nodes = [[bay, level] for bay in range(400) for level in (0, 1)]
    members = [(at, at + step) for at in range(800) for step in (1, 2) if at + step < 800]
    assert "mechanism" not in warnings_of(nodes, members)


@pytest.mark.parametrize("y", [0, 0.001, -0.001])
@pytest.mark.parametrize("crossing", [False, True])
@pytest.mark.parametrize("braced", [False, True])
def test_a_member_that_ends_on_the_middle_of_another_is_told_so(y, crossing, braced):
    nodes = [[0, 0], [6, 0], [3, 2], [3, y], [1, 2]]
    members = [(0, 1), (1, 2), (2, 3), (0, 4), (4, 2), (0, 2)] + [(1, 3)] * braced
    problem = on_nodes(nodes, PINNED, {2: [0, -1]}, limits={"crossing": crossing}, members=[{"nodes": ["0", "1"]}])
    verdict = jaxanneal.check(problem, design(nodes, members))
    assert "ends at 3, on the middle of member 0 to 1, but is not joined" in " ".join(verdict.faults + verdict.warnings)


def test_a_flat_truss_in_three_coordinates_is_told_to_use_two():
    nodes = [[0, 0, 0], [2, 0, 0], [0, 0, 2], [2, 0, 2]]
    flat = on_nodes(nodes, dict.fromkeys("012", "pinned"), {3: [0, 0, -1]})
    assert "two numbers" in faults(flat, design(nodes, [(0, 3), (1, 3), (2, 3)]))


@pytest.mark.parametrize(("up", "upwards"), [("x", [1, 0, 0]), ("+Y", [0, 1, 0]), ("-z", [0, 0, -1])])
def test_weight_acts_against_up(up, upwards):
    verdict = jaxanneal.check(*random_structure(3, 3, up=up, loads=[]))
    assert verdict.cases["main"].reactions.sum(0) == approx(9.80665 * verdict.mass * np.array(upwards), abs=1e-6)
