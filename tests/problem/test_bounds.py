"""The room that a search has."""

import pytest

import jaxanneal
from jaxanneal.problem.bounds import node_capacity
from tests.support import girder


@pytest.mark.parametrize(("bays", "nodes"), [(2, 11), (21, 44), (81, 164), (300, 500)])
def test_the_default_node_limit_has_room_for_a_second_chord(bays, nodes):
    assert node_capacity(jaxanneal.load(girder(bays))) == nodes
