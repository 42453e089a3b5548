"""[symmetry], kept members and fixed areas in the problem file."""

import pytest

import jaxanneal
from jaxanneal import InputError
from tests.support import girder

SPAN = girder(2, section={}, symmetry={"x": 3}, limits={"buckling": "none"})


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
