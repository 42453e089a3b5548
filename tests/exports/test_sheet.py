"""The calculation sheet has all that was checked, and each of its figures follows from others on it."""

import csv
import html
import io
import math
import re

import pytest

import jaxanneal
from jaxanneal.exports import colours
from jaxanneal.exports.formats import member_schedule
from jaxanneal.exports.sheet import calculation_sheet
from jaxanneal.units import per_cent
from tests.support import bracket, coded_bracket, random_structure

approx = pytest.approx
LOADS = [
    {"node": "tip", "force": [0, -3e4], "case": "dead"},
    {"along": ["foot", "tip"], "per_length": [0, 1e4], "case": "wind"},
]
COMBINED = {
    "self_weight": "dead",
    "loads": LOADS,
    "combinations": [
        {"name": "down", "factors": {"dead": 1.35}, "check": "strength"},
        {"name": "uplift with a long name", "factors": {"dead": 0.9, "wind": 1.5}, "check": "strength"},
        {"name": "use", "factors": {"dead": 1}, "check": "service"},
    ],
}
ENDS = ["top", "tip"], ["foot", "tip"]


def sheet_of(problem, design=None):
    design = jaxanneal.load_design(problem, design)
    return calculation_sheet(design.problem, design._truss, design.verdict, alone=True)


def table(sheet, name):
    """Its rows, each by its headings. A heading that stands twice gets a prime."""
    body = re.search(rf'<table class="{name}">(.*?)</table>', sheet, re.DOTALL)[1]
    head, *rows = (
        [html.unescape(cell) for cell in re.findall(r"<t[hd][^>]*>(.*?)</t[hd]>", row)]
        for row in re.findall(r"<tr.*?</tr>", body)
    )
    head = [name + "'" * head[:at].count(name) for at, name in enumerate(head)]
    return [dict(zip(head, map(number, row))) for row in rows]


def number(cell):
    try:
        return float(cell.removesuffix("%")) / (100 if cell.endswith("%") else 1)
    except ValueError:
        return cell


@pytest.fixture(scope="module")
def plain():
    members = [{"nodes": ENDS[0], "area": 3e-4, "allowable_tension": 487e6}, {"nodes": ENDS[1], "area": 9e-4}]
    limits = {"buckling": "global", "buckling_factor": 1.5, "frequencies": [1], "displacement": 0.02}
    section = {"shape": "tube", "diameter_to_thickness": 25}
    return sheet_of(bracket(members=members, limits=limits, section=section, masses={"tip": 4079}, **COMBINED))


def test_without_a_code_each_members_check_can_be_redone_by_hand(plain):
    sections = {row["Section"]: row for row in table(plain, "sections")}
    for row in table(plain, "dimensions"):
        wall = row["Design wall (mm)"]
        assert sections[row["Section"]]["A (mm²)"] == approx(math.pi * wall * (row["Diameter (mm)"] - wall), rel=1e-3)
    ties, struts = table(plain, "tension"), table(plain, "compression")
    assert [(row["No."], row["Combination"]) for row in struts] == [(1, "C2"), (2, "C1")]  # the tie, under uplift
    assert ties[0]["Allowable (MPa)"] == table(plain, "own")[0]["Allowable tension (MPa)"] == 487
    for row in ties + struts:
        assert row["N / A (MPa)"] == approx(1e3 * row["N (kN)"] / sections[row["Section"]]["A (mm²)"], rel=1e-3)
        assert row["Ratio"] == approx(row["N / A (MPa)"] / row["Allowable (MPa)"], abs=1e-3)
    for row in struts:
        euler = math.pi**2 * 2e8 * sections[row["Section"]]["Least I (cm⁴)"] * 1e-8 / row["K L (m)"] ** 2
        assert row["Euler load (kN)"] == approx(euler, rel=1e-3) and row["Ratio'"] == approx(
            1.5 * row["N (kN)"] / euler, abs=2e-3
        )
    assert [row["Utilisation"] for row in table(plain, "checks")] == [
        max(t["Ratio"], s["Ratio'"]) for t, s in zip(ties, struts)
    ]
    assert plain.count('<table class="worked">') == 2 and "200 MPa in tension" in plain and "N/m²" not in plain


def test_the_loads_masses_and_reactions_are_all_there(plain):
    (line,) = table(plain, "line-loads")
    assert (line["Along"], line["y (kN/m)"], line["Length (m)"]) == ("foot, tip", 10, 4)
    assert table(plain, "nodes")[2]["Added mass (kg)"] == 4079 and table(plain, "frequencies")[0]["Required (Hz)"] == 1
    weight = 8000 * (5 * 3e-4 + 4 * 9e-4) * 9.80665e-3
    down = table(plain, "balance")[0]
    assert down["Reactions (kN)"] == -down["All loads (kN)"] == approx(1.35 * (30 + weight), rel=1e-4)
    alone = [
        sum(row["y (kN)"] for row in table(plain, "unfactored") if row["Load case"] == case)
        for case in ("dead", "wind")
    ]
    assert alone == approx([30 + weight, -40], rel=1e-4)
    assert table(plain, "deflections")[2]["dead, y (mm)"] == table(plain, "displacements")[2]["C3, y (mm)"] < 0


def test_a_member_has_one_utilisation_everywhere_with_its_reason():
    members = [{"nodes": ends, "section": "CHS 114.3x5"} for ends in ENDS]
    design = jaxanneal.load_design(coded_bracket(members=members, limits={"slenderness": {"tension": 200}}))
    sheet = calculation_sheet(design.problem, design._truss, design.verdict)
    tie = table(sheet, "checks")[0]
    row = next(
        csv.DictReader(io.StringIO(member_schedule(design.problem, design._truss, design.verdict).decode("utf-8-sig")))
    )
    assert (tie["Utilisation"], tie["Governed by"]) == (approx(5000 / 38.68 / 200, abs=1e-3), "slenderness")
    assert (float(row["utilisation"]), row["governing limit"]) == (approx(tie["Utilisation"], abs=1e-3), "slenderness")
    by_utilisation = colours.by_utilisation(design.verdict)
    assert by_utilisation.key[by_utilisation.classes[0]][1] == "50 to 75%" and table(sheet, "tension")[0]["Ratio"] < 0.1
    assert table(sheet, "slenderness")[0]["Ratio"] == tie["Utilisation"]


def test_survey_coordinates_differ_and_warnings_come_first():
    nodes = {name: [x + 512345.6, y + 5412345.6] for name, (x, y) in bracket()["nodes"].items()}
    members = [{"nodes": ends, "section": name} for ends, name in zip(ENDS, ["CHS 21.3x2.3", "CHS 193.7x5"])]
    sheet = sheet_of(coded_bracket(nodes=nodes, members=members, loads=[{"node": "tip", "force": [0, -1e3]}]))
    assert [row["x (m)"] for row in table(sheet, "nodes")] == [512345.6, 512345.6, 512349.6]
    assert sheet.index("warnings need an answer") < sheet.index("Outside the range") < sheet.index("<svg")


def test_every_member_of_a_crowded_space_truss_has_its_number_in_some_drawing():
    problem, design = random_structure(0, 3, 30)
    numbers = re.findall(r'<text x="[^"]*" y="[^"]*">(\d+)</text>', sheet_of(problem, design))
    assert sorted(map(int, numbers)) == list(range(1, len(design["members"]) + 1)) and len(numbers) > 120


def test_the_problems_name_stays_text_in_the_pages_header():
    sheet = sheet_of(bracket(name='"; } </style><script>', members=[{"nodes": ends, "area": 1e-3} for ends in ENDS]))
    assert "<script>" not in sheet and 'content: "\\000022 \\00003b  \\00007d ' in sheet


def test_a_percentage_has_no_negative_zero_and_shows_a_failure_by_a_hair():
    assert list(map(per_cent, [-0.0, -1e-9, 1, 1.0003, 1.2])) == ["0.0%", "0.0%", "100.0%", "100.0300%", "120.0%"]
