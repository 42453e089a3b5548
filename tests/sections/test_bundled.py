"""The bundled ranges, and the shapes that are recognised from their figures."""

import math

import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import jaxanneal
from jaxanneal.sections.bundled import RANGES, find_range
from jaxanneal.sections.grades import find_grade
from jaxanneal.sections.profiles import box_tube
from jaxanneal.sections.recognition import recognise
from jaxanneal.sections.table import why_impossible
from tests.support import LRFD, coded_bracket

approx = pytest.approx
INCH = 0.0254


@pytest.mark.parametrize(
    ("bundled", "name", "area", "inertia", "pounds_a_foot"),
    [
        ("HSS round", "HSS6.625X0.280", 5.20, 26.4, 18.99),
        ("HSS round", "HSS10.750X0.500", 15.0, 199, 54.79),
        ("HSS square", "HSS12X12X3/16", 8.15, 189, 29.84),
        ("pipe", "Pipe6STD", 5.20, 26.5, 19.0),
    ],
)
def test_properties_are_those_that_aisc_lists(bundled, name, area, inertia, pounds_a_foot):
    (section,) = (section for section in find_range(bundled).sections(None) if section.name == name)
    found = section.area / INCH**2, section.inertia / INCH**4, 7850 * section.nominal_area / 1.488164
    assert found == approx((area, inertia, pounds_a_foot), rel=5e-3)


@given(st.floats(0.4, 1), st.floats(0.004, 0.016), st.sampled_from(["hot", "cold", "HSS"]))
def test_a_box_has_the_area_and_second_moment_of_its_outline(aspect, wall, finish):
    def moments(across, along, corner):
        ring = shapely.box(corner - across / 2, corner - along / 2, across / 2 - corner, along / 2 - corner)
        points = ring.buffer(corner, 256).exterior.coords[::-1]
        edges = [(x * v - u * y, x * x + x * u + u * u) for (x, y), (u, v) in zip(points, points[1:])]
        return sum(cross for cross, _ in edges) / 2, sum(cross * square for cross, square in edges) / 12

    box = box_tube(0.3, 0.3 * aspect, wall, finish)
    outer = moments(box.width, box.depth, box.outer_corner)
    bore = moments(box.width - 2 * wall, box.depth - 2 * wall, box.inner_corner)
    assert (box.area, box.inertias.minor) == approx((outer[0] - bore[0], outer[1] - bore[1]), rel=1e-5)


@pytest.mark.parametrize("bundled", [each for each in RANGES if each.kind != "angle"], ids=lambda bundled: bundled.name)
def test_every_size_is_possible_named_once_and_recognised_from_three_figures(bundled):
    sections = bundled.sections(None)
    assert len({section.name for section in sections}) == len(sections) > 50
    for section in sections:
        figures = (float(f"{value:.3g}") for value in (section.area, section.inertia, section.profile.depth))
        # Three figures cannot tell a rectangular tube's second side.
        found = recognise(section.name if section.profile.width not in (0, section.profile.depth) else "", *figures)
        assert not why_impossible(section) and found.kind == section.profile.kind
        assert 0.9 < found.wall / section.profile.wall < 1.015


@pytest.mark.parametrize(
    ("name", "area", "inertia", "depth", "width"),
    [("HE 200 B", 78.1, 2003, 20, 20), ("IPE 200", 28.5, 142, 20, 10), ("UPN 100", 13.5, 29.3, 10, 5)],
)
def test_open_sections_are_not_taken_for_tubes_even_without_their_names(name, area, inertia, depth, width):
    for size, aspect in (depth, None), (math.hypot(depth, width), None), (math.hypot(depth, width), width / depth):
        assert not recognise("", area, inertia, size, aspect)


def test_grades_and_ranges_as_people_write_them():
    names = [find_grade(name).name for name in ("s355", "S355J2H", "S 460 NH", "ASTM A500 Gr. C", "a53-b")]
    assert names == ["S355", "S355", "S460", "A500 C", "A53 B"] and not find_grade("A500") and not find_grade("S3550")
    assert find_range("Hot-finished CHS").name == "CHS hot" and not find_range("CHS")


@pytest.mark.parametrize(
    "keys",
    [
        {"section": {"range": ["CHS hot", "CHS cold", "SHS hot", "SHS cold"]}},
        {"section": {"range": ["HSS round", "HSS square"]}, "code": LRFD, "material": {"grade": "A500 C"}},
    ],
)
def test_each_section_left_out_of_the_search_is_class_4_or_beaten_by_one_that_is_offered(keys):
    problem = jaxanneal.load(coded_bracket(**keys))
    offered = problem.sections.offered_stock()

    def resistances(section):
        found = [problem.code.capacity(2e11, section, length) for length in (0.1, 2, 6, 20)]
        return [found[0].tension.force, *(each.compression.force for each in found)]

    table = {section.name: resistances(section) for section in problem.sections.stock}
    assert len(offered) < 0.81 * len(table) and all(min(table[section.name]) > 0 for section in offered)
    for section in problem.sections.stock:
        rivals = [table[other.name] for other in offered if other.nominal_area <= 1.02 * section.nominal_area]
        own = table[section.name]
        assert not min(own) or any(all(a >= b * (1 - 1e-8) for a, b in zip(rival, own)) for rival in rivals), (
            section.name
        )
