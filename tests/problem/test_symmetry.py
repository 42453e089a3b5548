"""Finding the symmetry of a job."""

import pytest

import jaxanneal
from jaxanneal.problem.symmetry import unused_symmetry
from tests.support import bracket, girder, slab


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
