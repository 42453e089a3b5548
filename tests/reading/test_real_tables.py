"""Tables of dimensions only, for all shapes at once, of whole databases, and with weights or corner radii."""

import math

import pytest

import jaxanneal
from jaxanneal import InputError, RunWarning
from tests.reading.support import stock_from
from tests.support import DENSITY, LRFD, strut, write

approx = pytest.approx
# HSS4X4X1/4 as AISC lists it. It resists by a wall of 0.233 in, and weighs by one of 0.25 in.
HSS = "shape,weight,area,Ht,B,tnom,tdes,Ix,Iy\nHSS4X4X1/4,12.21,3.37,4,4,0.25,0.233,7.8,7.8\n"


def american(tmp_path, table, **keys):
    (tmp_path / "t.csv").write_text(table)
    section = {"catalogue": {"file": str(tmp_path / "t.csv"), "length": "in", **keys}}
    return strut("10 ft", -1e3, code=LRFD, material={"grade": "A500 C"}, section=section)


def test_a_section_weighs_what_its_table_lists_and_a_design_that_went_by_its_area_still_passes(tmp_path):
    problem = jaxanneal.load(american(tmp_path, HSS))
    design = {"nodes": [[0, 0], [0, 3.048]], "members": [{"nodes": [0, 1], "section": "HSS4X4X1/4"}]}
    assert jaxanneal.check(problem.document, design).mass == approx(122.1 * 0.45359237, rel=1e-6)
    by_area = 7850 * 3.37 * 0.0254**2 * 3.048
    assert [jaxanneal.check(problem, design | {"mass": share * by_area}).ok for share in (1, 1.03)] == [True, False]


def test_a_weight_that_is_only_the_rounded_area_changes_nothing_and_a_misprint_is_questioned(tmp_path):
    table = "name,mass (kg/m),A (mm2),I (cm4),D (mm)\na,3.56,453,11.6,48.3\nb,1.99,254,3.09,33.7\nc,35,453,11.6,48.3"
    with pytest.warns(RunWarning, match="line 4: the weight of 'c' does not fit its area"):
        assert [section.mass_per_length / section.area for section in stock_from(tmp_path, table)] == approx(
            [DENSITY] * 3
        )


@pytest.mark.parametrize(
    "table",
    [
        "name;shape;h;t_web;b_upper;A;Iy;Iz\n;;mm;mm;mm;cm2;cm4;cm4\nX;O;114.3;5;;17.2;257;257\nY;I;200;5.6;100;28.5;1943;142",
        "name,h (mm),A (cm2),I (cm4)\nX,114.3,17.2,257",
        "name,type,d,b,t\n-,-,mm,mm,mm\nX,CHS,114.3,,5",
        "name,OD (mm),wall (mm)\nX,114.3,5",
        "name,shape,h (mm),t_web (mm)\nX,O,114.3,5",
    ],
)
def test_a_round_tube_by_its_depth_or_by_its_dimensions_alone(tmp_path, table):
    tube = stock_from(tmp_path, table)[0]
    assert tube.profile.kind == "round" and (2 * tube.outer_radius, tube.profile.wall) == approx(
        (0.1143, 5e-3), rel=2e-3
    )
    assert (tube.area, tube.inertia) == approx((17.17e-4, 256.9e-8), rel=2e-3)


def test_a_box_by_its_dimensions_has_its_corners_or_else_the_roundest(tmp_path):
    def area(outer):
        return 2 * 5 * (100 + 50 - 2 * 5) - (4 - math.pi) * (outer**2 - (outer - 5) ** 2)

    plain = "name,h (mm),b (mm),t (mm)\nRHS 100x50x5,100,50,5"
    (listed,) = stock_from(tmp_path, plain.replace("t (mm)", "t (mm),r_o (mm)") + ",12.5")
    (stated,) = stock_from(tmp_path, plain, corner_radius=1.5)
    with pytest.warns(RunWarning, match="no corner radii, so those of cold-formed tubes are taken"):
        (guessed,) = stock_from(tmp_path, plain)
    assert [1e6 * section.area for section in (listed, stated, guessed)] == approx([area(12.5), area(7.5), area(10)])
    assert jaxanneal.load(write(tmp_path / "again.json", stored(tmp_path, plain))).sections.stock == (stated,)


def stored(tmp_path, table):
    stock_from(tmp_path, table, corner_radius=1.5)
    return jaxanneal.load(tmp_path / "p.json").document


def test_dimensions_that_could_be_an_angles_are_refused_until_the_shape_is_given(tmp_path):
    table = "name,h (mm),b (mm),t (mm)\nA,100,50,5"
    with pytest.raises(InputError, match="nothing says that it is a tube.*shape = "):
        stock_from(tmp_path, table)
    assert stock_from(tmp_path, table, shape="rectangular", corner_radius=2)[0].profile.width == 0.05
    with pytest.raises(InputError, match="fit no round tube"):
        stock_from(tmp_path, "name,OD (mm),t (mm)\nA,5,100")


def test_nominal_walls_of_a500_resist_by_their_design_wall(tmp_path):
    with pytest.warns(RunWarning, match="taken as nominal"):
        (section,) = jaxanneal.load(american(tmp_path, "name,OD,t\nHSS6.625X0.280,6.625,0.28")).sections.stock
    assert (section.area / 0.0254**2, section.mass_per_length / 1.488164) == approx((5.20, 18.99), rel=2e-3)


def test_only_takes_some_names_of_a_database_and_reads_nothing_of_the_rest(tmp_path):
    rows = [f"PIPE {at},{453 + at / 1e3},11.6,48.3" for at in range(6000)] + [
        "W8,see notes,-,?",
        "chs 33.7,254,3.09,33.7",
    ]
    table = "\n".join(["name,A (mm2),I (cm4),D (mm)", "CHS 48.3,453,11.6,48.3", *rows])
    assert [s.name for s in stock_from(tmp_path, table, only="CHS *")] == ["chs 33.7", "CHS 48.3"]
    assert len(stock_from(tmp_path, table, only=["CHS 4*", "PIPE 1?"])) == 11
    with pytest.raises(InputError, match="over the limit of 1000.*only = "):
        stock_from(tmp_path, table)
    with pytest.raises(InputError, match="no name fits only = 'RHS \\*'"):
        stock_from(tmp_path, table, only="RHS *")


@pytest.mark.parametrize("radii", ["r_1,r_2", "k1,r2", "r_x,r_z"])
def test_the_radius_of_a_root_or_a_toe_is_no_radius_of_gyration(tmp_path, radii):
    table = f"name,h,b,A,{radii},I_u,I_v\n,mm,mm,mm2,mm,mm,mm4,mm4\nL70x7,70,70,940,8,4.5,671000,175000"
    assert stock_from(tmp_path, table)[0].inertia == approx(175e-9)


@pytest.mark.parametrize("rows", ["RHS 100x50x4,RHS,100,,4", "P1,RHS,100,,4\nP2,RHS,120,60,5"])
def test_a_box_that_lost_a_side_is_not_taken_for_a_square(tmp_path, rows):
    with pytest.raises(InputError, match="line 2: .* has only one side"):
        stock_from(tmp_path, f"name,type,h (mm),b (mm),t (mm)\n{rows}")


def test_a_square_tube_needs_one_side(tmp_path):
    with pytest.warns(RunWarning, match="corner radii"):
        stock = stock_from(tmp_path, "name,h (mm),b (mm),t (mm)\nSHS 80x4,80,,4\nRHS 120x60x5,120,60,5")
    assert stock[0].profile.depth == stock[0].profile.width == approx(0.08)


def test_a_weight_that_is_no_number_is_questioned(tmp_path):
    with pytest.warns(RunWarning, match="line 3: the weight of 'other'"):
        jaxanneal.load(american(tmp_path, HSS + "other,#DIV/0!,4.3,6,4,0.25,0.233,20.9,11.1\n"))
