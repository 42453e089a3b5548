"""Section tables."""

import io
import warnings

import openpyxl
import pytest

import jaxanneal
from jaxanneal import InputError, RunWarning
from tests.reading.support import CATALOGUE, assert_is_stock, stock_from

approx = pytest.approx


@pytest.mark.parametrize(
    "text",
    [
        CATALOGUE.replace(",", ";").replace(".", ","),
        CATALOGUE.replace(",", ";").replace(".", ",").replace("17329", "17.329").replace("138600", "138 600"),
        CATALOGUE.replace(",", "\t"),
        CATALOGUE.replace("1234.5", '"1,234.5"'),
        "sep=,\nSteel tubes, 2026\n\n" + CATALOGUE.replace("\n", "\n,,,\n\n"),
        CATALOGUE.replace("name,area", " NAME , Area").replace("inertia", "Least Inertia").replace("\n", ",\n"),
        "D,note,I_min [cm4],A_cm2,Section\n30 mm,x,1.73295,1.759,Rør 30\n60.3 mm,,13.86,12.345,Rør 60",
    ],
)
def test_catalogues_as_spreadsheets_save_them(tmp_path, text):
    assert_is_stock(stock_from(tmp_path, text))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name;area;inertia;size\na;1.234;5;6", "line 2, area: '1.234' is ambiguous"),
        ("name,area,inertia,size\na,1,5,6,7", "line 2: has more cells than the header"),
        ("name,area,inertia,size\na,1,,6", "line 2, inertia: '' is not a number"),
        ("name,area,inertia,size\na,-1,5,6", "greater than 0"),
        ("name,area (kg),inertia,size\na,1,5,6", "not a unit of area"),
        ("name,area,inertia,size\na,1,5,6\na,2,5,6", "two different sections are named 'a'"),
        ("name,area\na,1", "no header row"),
    ],
)
def test_bad_catalogues(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        stock_from(tmp_path, text)


def test_a_stored_problem_needs_no_catalogue_file(tmp_path):
    stock = stock_from(tmp_path, CATALOGUE)
    document = jaxanneal.load(tmp_path / "p.json").document
    (tmp_path / "tubes.csv").unlink()
    assert jaxanneal.load(document).sections.stock == stock


# A hollow section of 100 x 50 x 4 and an angle of 60 x 6, in the layouts that makers use. The figures are computed.
HOLLOW, ANGLE = (1136e-6, 0.4737e-6, 0.1118), (684e-6, 0.0939e-6, 0.08485)
LAYOUTS = {
    "rows of titles, symbols and units": (
        HOLLOW,
        "1,2,3,4,5,6,7,8\n,Depth,Width,Area of section,Second moment of area,,Radius of gyration,Torsional constant\n"
        ",h,b,A,Axis y-y,Axis z-z,i,I\n,mm,mm,cm2,cm4,cm4,cm,cm4\nHot finished\nR,100,50,11.36,144.1,47.37,2.04,11",
    ),
    "factors": (HOLLOW, "Profile,h [mm],b [mm],A [×10² mm²],Iy [×106 mm4],Iz (10^3 mm^4)\nR,100,50,11.36,1.441,473.7"),
    "a row of factors": (HOLLOW, "name,h,b,A,Iy,Iz\n,mm,mm,mm2,mm4,m4\n,,,x10,x104,E-6\nR,100,50,113.6,144.1,0.4737"),
    "factors with the units": (HOLLOW, "name,h,b,A,Ix,Iy\n,mm,mm,mm2,106 mm4,106 mm4\nR,100,50,1136,1.441,0.4737"),
    "suffixes": (HOLLOW, "name,h_mm,b_mm,a_cm2,iy_cm4,iz_cm4,iz_cm,it_cm4\nR,100,50,11.36,144.1,47.37,2.04,11"),
    "units in words": (HOLLOW, "name,h in mm,b in mm,Area (sq. cm),I min in cm4\nR,100,50,11.36,47.37"),
    "no units": (HOLLOW, "name,h,b,A,Iy,Iz,iy,iz\nR,0.1,0.05,1136e-6,1.441e-6,0.4737e-6,0.0356,0.0204"),
    "capitals": (HOLLOW, "NAME,H,B,A,IY,IZ,IY,IZ\nR,0.1,0.05,1136e-6,1.441e-6,0.4737e-6,0.0356,0.0204"),
    "dashes": (
        HOLLOW,
        "name,OD,h,b,A,Ix,Iy,Iv\nR,–,0.1,0.05,1136e-6,1.441e-6,0.4737e-6,-\nS,.1,–,–,1e-3,1e-6,1e-6,1e-6",
    ),
    "twice": (HOLLOW, "name,h,b,A,I,name,h,b,A,I\nR,0.1,0.05,1136e-6,0.4737e-6,Q,3.94,1.97,1.76,1.14"),
    "As, borne out": (HOLLOW, "Nome;h;bf;As;rz;Iz;Ip\nR;0,1;0,05;0,001136;0,0204;0,4737e-6;1,9e-6"),
    "titles with symbols": (
        HOLLOW,
        'Section,"Depth, d (mm)",Width b (mm),"Sectional Area, a (cm2)","2nd Moment of Area, Iv (cm4)"'
        "\nR,100,50,11.36,47.37",
    ),
    "x along the member": (HOLLOW, "Name,HZ,HY,AX,AY,AZ,IX,IY,IZ\nR,.1,.05,1136e-6,4e-4,8e-4,1e-9,1.441e-6,0.4737e-6"),
    "the name again": (HOLLOW, "name,h,b,A,name,Iy,Iz\nR,0.1,0.05,1136e-6,R,1.441e-6,0.4737e-6"),
    "mixed shapes": (
        HOLLOW,
        "name,h,b,A,Ix,Iy,Iz\nR,.05,.1,1136e-6,4737e-10,1.441e-6,–\nL,.06,.06,684e-6,23e-8,23e-8,9e-8",
    ),
    "principal axes": (
        ANGLE,
        "name,a (mm),b (mm),A (cm2),Iy=Iz (cm4),Iu (cm4),Iv (cm4)\nL60,60,60,6.84,23.3,37.2,9.39",
    ),
    "a lone radius": (ANGLE, "name,b (mm),A (cm2),Ix (cm4),rv (cm)\nL60,60,6.84,23.3,1.1717"),
    "a product": (ANGLE, "name,h (mm),b (mm),A (cm2),Ix (cm4),Iy (cm4),Ixy (cm4)\nL60,60,60,6.84,23.3,23.3,-13.91"),
    "only a least radius": (ANGLE, "name,b (mm),A (cm2),Ix (cm4),rx (cm),rv (cm)\nL60,60,6.84,23.3,1.85,1.1717"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_tables_as_makers_publish_them(tmp_path, layout):
    right, text = LAYOUTS[layout]
    section = min(stock_from(tmp_path, text), key=lambda section: abs(section.area - right[0]))
    assert (section.area, section.inertia, 2 * section.outer_radius) == approx(right, rel=2e-4, abs=0)


def workbook(**sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


def test_a_workbook(tmp_path):
    heading = ["Profile", "Area\nA\n[mm2]", "Second moment\nI\n[×103\xa0mm4]", "Diameter\nD\n[mm]"]
    rows = [
        ["Tubes"],
        heading,
        ["Rør\xa030", 175.9, 17.3295, 30],
        ["Rør 60", "1234,5", 138.6, 60.3],
        ["Total", "=SUM(B3:B4)"],
    ]
    assert_is_stock(stock_from(tmp_path, workbook(notes=[["Read me"]], tubes=rows)))
    both = workbook(tubes=rows, bars=rows[:3])
    with pytest.raises(InputError, match="has tables on the sheets 'tubes', 'bars'.*sheet = 'tubes'"):
        stock_from(tmp_path, both)
    assert_is_stock(stock_from(tmp_path, both, sheet="Tubes"))
    with pytest.raises(InputError, match="is no .xlsx workbook, or is damaged"):
        stock_from(tmp_path, both[:900])


@pytest.mark.parametrize(
    "last", ["Total,1410.4,155929.5,90.3", "SUM:,1410.4,,", "# a remark, with, many, commas, in it", "* by request"]
)
def test_sums_and_remarks_are_no_sections(tmp_path, last):
    assert_is_stock(stock_from(tmp_path, CATALOGUE + last))


def test_a_name_may_start_with_a_hash(tmp_path):
    assert stock_from(tmp_path, CATALOGUE + "#8 bar,510,20700,25.4")[1].name == "#8 bar"


def test_sizes_and_walls_make_the_names(tmp_path):
    text = "Size,t (mm),A (mm2),I (cm4),D (mm)\nCHS 48.3,3.2,453,11.6,48.3\n,4.0,557,13.8,48.3"
    assert [section.name for section in stock_from(tmp_path, text)] == ["CHS 48.3x3.2", "CHS 48.3x4.0"]


@pytest.mark.parametrize(
    ("text", "options", "doubt"),
    [
        (CATALOGUE + "# Rør 90,1000,900000,90", {}, "line 4 is left out, since it starts with #"),
        (CATALOGUE + "Rør 90,1000,–,90", {}, "line 4 is left out, since it has a dash"),
        (CATALOGUE.replace(" (mm)", ""), {}, "'size' would be far too large in m, so mm is taken"),
        ("name,A,I,D\nRør 30,1.759,1.73295,30\nRør 60,12.345,13.86,60.3", {"length": "cm"}, "so mm is taken"),
        (
            "name,A (mm2),I,D (mm)\nRør 30,175.9,17329.5e-12,30\nRør 60,1234.5,1386e-10,60.3",
            {},
            "no unit is given for 'I'",
        ),
    ],
)
def test_what_is_passed_over_or_assumed_is_told(tmp_path, text, options, doubt):
    with pytest.warns(RunWarning, match=doubt):
        assert_is_stock(stock_from(tmp_path, text, **options))


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("name,h (mm),b (mm),A (cm2),Ix (cm4),Iy (cm4)\nL60x6,60,60,6.84,23.3,23.3", "is an angle"),
        ("name,h (mm),b (mm),A (cm2),Iy (cm4)\nR,100,80,13.8,199", "about one axis only"),
        ("name,A (mm2),I (cm4)\nR,453,11.6", "no column gives an outer size"),
        ("name,A,I,D\nR,453,116000,48.3", "give its `length`"),
    ],
)
def test_a_table_that_may_overrate_its_sections_is_questioned(tmp_path, text, doubt):
    with pytest.warns(RunWarning, match=doubt):
        stock_from(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "cause", "columns"),
    [
        ("name,As (m2),I,D\nR,453e-6,116e-9,0.0483", "columns = { area = 'As' }", {"area": "As"}),
        ("name,A,area,I,D\nR,453e-6,0.15,116e-9,0.0483", "'A' and 'area' could each be the area", {"area": "A"}),
        ("name,A,Ix,Iy,Iz,D\nR,453e-6,2e-9,2e-7,116e-9,0.0483", "inertia = ['Iy', 'Iz']", {"inertia": ["Iy", "Iz"]}),
        ("name,A,Iy,K (m4),D\nR,453e-6,2e-7,116e-9,0.0483", "'K (m4)' could be the least", {"inertia": "k"}),
        ("name,A (mm2),I,D (mm)\nR,453,116000,48.3", "No unit is given for 'I'", {"inertia": "I (mm^4)"}),
        ("name,A (mm2),I (mm4),D (mm)\nR,453,0.116,48.3", "too small", {"inertia": "I (10^6 mm^4)"}),
        ("name,A (mm2),I (cm4),D (mm)\nR,453,116000,48.3", "too large", {"inertia": "I (mm4)"}),
        ("name,A (cm2),I (cm4),D (mm)\nR,453,11.6,48.3", "more than fits", {"area": "A mm2"}),
        ("name,A,Iy,K,h,b\nR,453e-6,9e-7,116e-9,.1,.04", "cannot be the least", {"inertia": 4}),
        ("型号,面积,惯性矩,外径\nR,453e-6,116e-9,0.0483", "no header row", {"area": "面积", "inertia": 3, "size": 4}),
    ],
)
def test_a_refusal_shows_what_settles_it(tmp_path, text, cause, columns):
    with pytest.raises(InputError) as refusal:
        stock_from(tmp_path, text)
    assert cause in str(refusal.value)
    with warnings.catch_warnings(action="ignore"):
        assert stock_from(tmp_path, text, columns=columns)[0][:3] == (
            "R",
            approx(453e-6),
            approx(116e-9, abs=0, rel=1e-9),
        )


def test_a_radius_of_gyration_is_never_taken_for_a_second_moment(tmp_path):
    with pytest.raises(InputError, match="too large"):
        stock_from(tmp_path, "name,A,i,D\nR,453e-6,0.016,0.0483")
    assert stock_from(tmp_path, "name,A (mm2),i (mm),D (mm)\nR,453,16,48.3")[0].inertia == approx(453e-6 * 0.016**2)


def test_a_misprinted_row_of_a_long_table_is_left_out(tmp_path):
    rows = [f"R{at},453,{116 if at == 7 else 11.6},48.3" for at in range(30)]
    with pytest.warns(RunWarning, match="line 9: 'R7' .* too large, so it is left out"):
        assert len(stock_from(tmp_path, "\n".join(["name,A (mm2),I (cm4),D (mm)", *rows]))) == 29
