"""Envelopes, angles and own steels in the sheet, the schedule, the pictures and SAF."""

import csv
import io
import tomllib

import numpy as np
import openpyxl
import pytest
from pytest import approx

import jaxanneal
from jaxanneal.exports import colours
from jaxanneal.exports.formats import WRITERS
from jaxanneal.reports.terminal import print_verdict
from jaxanneal.reports.view_data import design_data, scene_data
from tests.checker.test_angles import EUROPEAN
from tests.exports.test_sheet import table
from tests.girders import warren, welded
from tests.support import cli
from tests.towers import loaded, runway, stump

pytestmark = pytest.mark.filterwarnings("ignore::jaxanneal.RunWarning")
DIAGONAL = 15  # in the third bay of the runway


def written(design, suffix):
    return WRITERS[suffix](design.problem, design._truss, design.verdict)


def saf_rows(design, sheet):
    headings, *rows = openpyxl.load_workbook(io.BytesIO(written(design, ".xlsx")))[sheet].values
    return [dict(zip(headings, row)) for row in rows]


@pytest.fixture(scope="module")
def crane():
    return jaxanneal.load_design(runway())


@pytest.fixture(scope="module")
def old_and_new():
    problem = stump(size="L 150x150x10", **EUROPEAN)
    problem["members"][0]["grade"] = "S235"
    return jaxanneal.load_design(problem)


def test_the_sheet_and_the_schedule_name_the_place_that_governs(crane):
    sheet = written(crane, ".html").decode()
    assert table(sheet, "envelopes")[DIAGONAL]["Load at"] == "b2"
    assert [row["Case"] for row in table(sheet, "reactions")] == ["main at b1", "main at b5"] * 2
    row = list(csv.DictReader(written(crane, ".csv").decode("utf-8-sig").splitlines()))[DIAGONAL]
    assert float(row["force in main, least (N)"]) == approx(-5e4 / 2**0.5)
    assert row["main, least with the load at"] == "b3"
    assert list(crane.to_dict()["members"][DIAGONAL]["forces"]) == ["main at b2", "main at b3"]


def test_a_moving_load_is_one_case_on_the_screen(crane, capsys):
    scene, data = scene_data(crane.problem), design_data(crane)
    assert scene["cases"] == ["main"] and len(scene["routes"][0][0]) == 5
    assert data["byForce"][0]["colours"][DIAGONAL] == colours.EITHER and data["largestMove"][0]["place"] == "b3"
    print_verdict(crane)
    assert capsys.readouterr().out.count("Reactions in") == 1
    assert crane.plot(case="main at b2").lines[DIAGONAL].get_color() == colours.TENSION


def test_saf_has_a_load_case_for_each_place(crane):
    forces = {row["Load case"]: row["Reference node"] for row in saf_rows(crane, "StructuralPointAction")}
    combinations = saf_rows(crane, "StructuralLoadCombination")
    assert [forces[row["Load case name 2"]] for row in combinations[::2]] == ["b1", "b2", "b3", "b4", "b5"]


@pytest.mark.parametrize("kinds", [["varying", "moving"], ["lack of fit"]], ids="+".join)
def test_saf_reads_back_with_the_same_forces(tmp_path, kinds):
    design = jaxanneal.load_design(loaded(0, 2, kinds))
    design.save(tmp_path / "model.xlsx")
    assert cli("import", tmp_path / "model.xlsx", "--out", tmp_path / "again.toml").returncode == 0
    document = tomllib.loads((tmp_path / "again.toml").read_text())
    document["material"]["allowable_stress"] = 2e8
    again = jaxanneal.check(document).cases
    for name, case in design.verdict.cases.items():
        assert again[name].forces == approx(case.forces, abs=1e-5 * np.abs(case.forces).max())


def test_a_frame_in_saf_has_a_load_that_varies_as_trapezia():
    problem = welded(loads=[{"on": "top", "per_length": [0, 0], "per_length_at_end": [0, -12e3]}])
    rows = saf_rows(jaxanneal.load_design(problem, warren()), "StructuralCurveAction")
    values = sorted((row["Value 1 [kN/m]"], row["Value 2 [kN/m]"]) for row in rows)
    assert np.array(values) == approx(np.array([(-9, -12), (-6, -9), (-3, -6), (0, -3)]))


def test_the_sheet_says_what_was_assumed_of_angles(old_and_new):
    sheet = written(old_and_new, ".html").decode()
    assert "two bolts or more" in sheet and "leave 0.32 in a brace and 0.72 in a chord" in sheet
    assert {(row["Section"], row["Yield (MPa)"]) for row in table(sheet, "sections")} == {
        ("L 150x150x10 S235", 235),
        ("L 150x150x10", 355),
    }


def test_saf_has_the_angle_and_both_steels(old_and_new):
    sections = saf_rows(old_and_new, "StructuralCrossSection")
    assert {(row["Shape"], row["Parameters [mm]"]) for row in sections} == {("Angle", "150; 150; 10; 16; 8")}
    assert {row["Quality"] for row in saf_rows(old_and_new, "StructuralMaterial")} == {"S235", "S355"}


@pytest.mark.parametrize("suffix", [".toml", ".html", ".png", ".dxf"])
def test_every_kind_of_load_at_once_is_written(tmp_path, suffix):
    limits = {"displacement": {"n3..n5": [1e-3, "none"]}}
    kinds = ["pressure", "varying", "on a chord", "moving", "lack of fit", "mass"]
    design = jaxanneal.load_design(loaded(2, 2, kinds, limits=limits))
    design.save(path := tmp_path / f"design{suffix}")
    assert path.stat().st_size > 1000
    if suffix == ".toml":
        assert jaxanneal.check(path).utilisation == approx(design.verdict.utilisation)
