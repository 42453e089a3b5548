"""A girder's joints, restraints, cuts and cost, in what is exported."""

import csv
import html
import math
import re
import tomllib

import pytest

import jaxanneal
from tests.exports.test_saf import read
from tests.girders import PRICES, SIZES, warren, welded
from tests.support import cli, write

approx = pytest.approx
MARKUP = "<b>€"
PROBLEM = welded(
    loads=[{"on": "top", "per_length": [0, -1e4]}],
    restraints=[{"nodes": "t1..t3", "lateral": 5e6, "twist": 2e5}],
    prices=PRICES | {"currency": MARKUP},
    limits={"max_restraints": 1},
)


@pytest.fixture(scope="module")
def girder():
    return jaxanneal.load_design(PROBLEM, warren(restraints=[7]))


def test_a_saved_girder_checks_the_same(girder, tmp_path):
    girder.save(tmp_path / "girder.json")
    again = jaxanneal.load_design(PROBLEM, tmp_path / "girder.json")
    assert girder.verdict.ok and again.to_dict() == girder.to_dict() and again.to_dict()["restraints"] == [7]


def test_the_cutting_list_has_whole_chords_and_braces_from_face_to_face(tmp_path):
    files = write(tmp_path / "p.json", PROBLEM), write(tmp_path / "d.json", warren())
    assert cli("export", *files, "--out", tmp_path / "cuts.csv", "--cutting-list").returncode == 0
    rows = list(csv.DictReader((tmp_path / "cuts.csv").read_text("utf-8-sig").splitlines()))
    assert {row["part"]: row["length (m)"] for row in rows if row["section"] == SIZES[0]} == {
        "chord top": "12",
        "chord bottom": "9",
    }
    braces = [row for row in rows if row["part"] == "brace"]
    angle = math.atan2(1.2, 1.5)
    assert sum(int(row["pieces"]) for row in braces) == 8
    for row in braces:
        assert float(row["cut length (m)"]) == approx(1.1 / math.sin(angle), abs=1e-3)
        assert float(row["first cut (°)"]) == float(row["second cut (°)"]) == approx(math.degrees(angle), abs=0.05)


def test_the_sheet_has_the_joints_the_restraints_and_the_cost(girder, tmp_path):
    girder.save(tmp_path / "sheet.html")
    page = (tmp_path / "sheet.html").read_text()
    text = " ".join(html.unescape(re.sub("<[^>]+>", " ", page)).split())
    assert MARKUP in text and MARKUP not in page
    for phrase in "Table 7.11", "to scale", "no clause of a standard", "6.3.4", "Joints to detail", "Cap it":
        assert phrase in text
    assert f"{girder.verdict.utilisation['joint']:.1%}" in text and f"{girder.verdict.cost:,.2f}" in text
    assert "gap 29.0" in text and f"{1 / girder.verdict.utilisation['lateral stability']:.4g}" in text


def test_a_girder_whose_joints_fail_or_whose_chord_is_broken_is_still_exported(tmp_path):
    broken = warren()
    del broken["members"][5]
    for design in warren((*SIZES[:2], "SHS 160x160x5")), warren(moved={9: [6, 1]}, more=[(1, 9), (3, 9)]), broken:
        faulty = jaxanneal.load_design(PROBLEM, design)
        assert not faulty.verdict.ok
        for suffix in "html", "csv", "dxf", "svg", "py", "xlsx":
            faulty.save(tmp_path / f"out.{suffix}")
        assert faulty.verdict.faults[0][1:] in html.unescape((tmp_path / "out.html").read_text())


def test_saf_holds_only_the_restrained_nodes(girder, tmp_path):
    supports = {row["Node"]: row for row in read(girder, tmp_path)["StructuralPointSupport"].values()}
    assert sorted(row["uy"] for row in supports.values()) == ["Flexible"] * 3 + ["Rigid"] * 3
    assert sorted(row["fix"] for row in supports.values()) == ["Flexible"] * 3 + ["Free"] + ["Rigid"] * 2


def test_a_drawing_of_a_girder_brings_its_chords_back(tmp_path):
    top, bottom = PROBLEM["members"]
    problem, design = (
        PROBLEM | {"members": [top | {"range": "RHS hot"}, bottom]},
        warren(("RHS 120x80x6.3", *SIZES[1:])),
    )
    for member in design["members"][:4]:
        member["turned"] = True
    girder = jaxanneal.load_design(problem, design)
    girder.save(tmp_path / "girder.dxf")
    assert cli("import", tmp_path / "girder.dxf", "--out", tmp_path / "again.toml").returncode == 0
    again = jaxanneal.check(problem | tomllib.loads((tmp_path / "again.toml").read_text()))
    assert again.utilisation == approx(girder.verdict.utilisation)
