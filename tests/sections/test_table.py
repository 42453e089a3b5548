"""The rows of the table of sections."""

import math

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import jaxanneal
from jaxanneal.sections.profiles import box_tube, round_tube, unit_profile
from tests.support import bracket, coded_bracket

approx = pytest.approx
INCH = 0.0254


def test_a_round_tube_by_its_closed_forms():
    outer, inner = 0.1143, 0.1043
    tube, inertia = round_tube(outer, 0.005), math.pi / 64 * (outer**4 - inner**4)
    assert tube.inertias == approx((inertia, inertia)) and tube.torsion_constant == approx(2 * inertia)
    assert tube.elastic_moduli == approx((2 * inertia / outer,) * 2)
    assert tube.plastic_moduli == approx(((outer**3 - inner**3) / 6,) * 2)


def test_a_square_bar_by_its_closed_forms():
    bar = unit_profile("square", None).with_area(9e-4)
    assert (
        bar.is_solid and bar.inertias.minor == approx(0.03**4 / 12) and bar.plastic_moduli.major == approx(0.03**3 / 4)
    )
    assert bar.torsion_constant == approx(0.1406 * 0.03**4, rel=2e-3)  # Saint-Venant's series


def test_a_rectangular_tube_has_what_aisc_lists():
    """HSS10X5X5/16, in the AISC Shapes Database v16.0."""
    box = box_tube(10 * INCH, 5 * INCH, 0.291 * INCH, "HSS")
    assert box.area / INCH**2 == approx(8.17, rel=5e-3) and box.torsion_constant / INCH**4 == approx(86.0, rel=0.01)
    assert np.divide(box.inertias, INCH**4) == approx([104, 35.2], rel=5e-3)
    assert np.divide(box.elastic_moduli, INCH**3) == approx([20.8, 14.1], rel=5e-3)
    assert np.divide(box.plastic_moduli, INCH**3) == approx([26.0, 16.0], rel=5e-3)


@given(st.floats(0.4, 1), st.floats(0.004, 0.016), st.sampled_from(["hot", "cold", "HSS"]))
def test_a_plastic_modulus_is_twice_the_first_moment_of_half_the_outline(aspect, wall, finish):
    def outline(depth, width, corner):
        return shapely.box(corner - width / 2, corner - depth / 2, width / 2 - corner, depth / 2 - corner).buffer(
            corner, 256
        )

    box = box_tube(0.3, 0.3 * aspect, wall, finish)
    steel = outline(box.depth, box.width, box.outer_corner) - outline(
        box.depth - 2 * wall, box.width - 2 * wall, box.inner_corner
    )
    upper, right = steel & shapely.box(-1, 0, 1, 1), steel & shapely.box(0, -1, 1, 1)
    assert box.plastic_moduli == approx(
        (2 * upper.area * upper.centroid.y, 2 * right.area * right.centroid.x), rel=1e-5
    )


def test_hot_and_cold_tubes_of_one_size_are_two_rows_of_which_the_search_gets_the_better():
    sections = jaxanneal.load(coded_bracket(section={"range": ["CHS hot", "CHS cold"]})).sections
    hot, cold = (sections.index_of[name] for name in ("CHS 88.9x4", "CHS 88.9x4 CF"))
    assert sections.areas[hot] == sections.areas[cold] and (np.diff(sections.areas) >= 0).all()
    assert (sections.stock[hot].curve, sections.stock[cold].curve) == ("a", "c")
    assert hot in sections.offered and cold not in sections.offered
    assert sections.stock[hot].yield_strength == 355e6 and sections.stock[hot].mass_per_length == approx(8.38, rel=1e-3)


def test_a_section_of_unknown_shape_claims_only_what_its_table_gave():
    stock = [{"name": "IPE 200", "area": 28.5e-4, "inertia": 142e-8, "size": 0.224}]
    (section,) = jaxanneal.load(bracket(section={"stock": stock})).sections.stock
    assert section.inertia == 142e-8 and section.mass_per_length == approx(8000 * 28.5e-4)
    assert section.major_inertia is section.torsion_constant is section.plastic_moduli is None
