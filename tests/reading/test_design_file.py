"""Design files."""

import pytest

import jaxanneal
from jaxanneal import InputError
from tests.support import bracket, two_bars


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
