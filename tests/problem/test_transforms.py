"""Symmetry as a group of transforms."""

import numpy as np
import pytest

from jaxanneal.problem.transforms import Mirror, SymmetryGroup

QUARTER_TURN = np.array([[0.0, -1, 0], [1, 0, 0], [0, 0, 1]])
CENTRE = np.array([1.0, 2, 0])
GROUPS = {
    1: SymmetryGroup.of_mirrors(3, ()),
    2: SymmetryGroup.of_mirrors(3, (Mirror(0, 1.0),)),
    4: SymmetryGroup.generated_by(CENTRE, [QUARTER_TURN]),
    8: SymmetryGroup.generated_by(CENTRE, [QUARTER_TURN, Mirror(0, 1.0).matrix(3)]),  # whose products do not commute
}


@pytest.mark.parametrize("count", GROUPS)
def test_the_table_of_products_says_where_one_transform_after_another_takes_a_point(count):
    group = GROUPS[count]
    once = group.images(np.array([[3.0, 2.5, 1]]))[:, 0]
    assert group.count == len(np.unique(once.round(9), axis=0)) == count and once[0].tolist() == [3, 2.5, 1]
    assert group.images(once) == pytest.approx(once[group.products])


def test_two_mirrors_make_a_half_turn_too():
    mirrors = Mirror(0, 3.0), Mirror(1, -1.0)
    group = SymmetryGroup.of_mirrors(2, mirrors)
    assert group.images(np.array([[4.0, 1]]))[:, 0].tolist() == [[4, 1], [2, 1], [4, -3], [2, -3]]
    assert group.reflections == {mirrors[0]: 1, mirrors[1]: 2}
