"""Exports, read back by the programs that they are for."""

import csv
import json
import os
import subprocess
import sys
from xml.etree import ElementTree

import ezdxf
import numpy as np
import pytest
from matplotlib.figure import Figure

import jaxanneal
from jaxanneal.exports import colours, scene
from jaxanneal.exports.cutting_list import cutting_list
from tests.support import (
    ALUMINIUM,
    BENCHMARKS,
    ROOT,
    STEEL,
    bracket,
    cli,
    design,
    in_line,
    opensees_libraries,
    random_structure,
    two_bars,
)

approx = pytest.approx
AWKWARD = ["=1+1", '$\\frac{$ <b>"x"', "'''\nimport os #,"]


@pytest.fixture(scope="module")
def awkward():
    """The 3-4-5 bracket in millimetres and kilonewtons, with names that look like formulas, markup and code."""
    foot, top, tip = AWKWARD
    document = {
        "name": " ".join(AWKWARD) + " 橋",
        "units": {"length": "mm", "force": "kN"},
        "material": {key: f"{value} {'kg/m^3' if key == 'density' else 'Pa'}" for key, value in STEEL.items()},
        "section": {
            "stock": [
                {"name": name, "area": area, "inertia": 1e6, "size": 90}
                for name, area in (("@a/b", 1e3), ("@a:b", 2e3))
            ]
        },
        "nodes": {foot: [0, 0], top: [0, 3000], tip: [4000, 0]},
        "supports": {foot: "pinned", top: "pinned"},
        "loads": [{"node": tip, "force": [0, -30], "case": top}],
        "obstacles": [{"sphere": {"center": [1000, 1000], "radius": 100}}],
    }
    return jaxanneal.load_design(document, design([[0, 0], [0, 3], [4, 0]], [(1, 2), (0, 2)], [1e-3, 2e-3]))


def test_dxf_has_units_and_a_layer_for_each_section(awkward, tmp_path):
    awkward.save(tmp_path / "a.DXF")
    document = ezdxf.readfile(tmp_path / "a.DXF")
    lines = document.modelspace().query("LINE")
    assert document.units == ezdxf.units.MM and not document.audit().has_errors
    assert [(*line.dxf.start, *line.dxf.end) for line in lines] == [(0, 3000, 0, 4000, 0, 0), (0, 0, 0, 4000, 0, 0)]
    assert [line.dxf.layer for line in lines] == ["S01 _a_b", "S02 _a_b"] and "S02 _a_b" in document.layers
    assert document.modelspace().query("TEXT")[0].plain_text() == AWKWARD[0]


def test_the_schedule_opens_in_a_spreadsheet_and_runs_no_formula(awkward, tmp_path):
    awkward.save(tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    with open(tmp_path / "a.csv", encoding="utf-8-sig", newline="") as file:
        tie, strut = csv.DictReader(file)
    assert (strut["start"], strut["end"], strut["section"]) == ("'=1+1", AWKWARD[2], "'@a:b")
    assert [float(tie[key]) for key in ("length (mm)", "area (mm²)", "mass (kg)", "utilisation")] == [
        5000,
        1000,
        40,
        0.25,
    ]
    assert float(strut[f"force in {AWKWARD[1]} (kN)"]) == -40 and tie["governing limit"] == "stress"


@pytest.mark.parametrize("dim", [2, 3, None])
def test_the_opensees_script_gives_the_checks_answers(awkward, tmp_path, dim):
    checked = jaxanneal.load_design(*random_structure(4, dim)) if dim else awkward
    checked.save(tmp_path / "model.py")
    environment = os.environ | {"LD_LIBRARY_PATH": str(opensees_libraries())}
    output = subprocess.run(
        [sys.executable, tmp_path / "model.py"], env=environment, capture_output=True, text=True, check=True
    )
    theirs = json.loads(output.stdout)
    assert list(theirs) == list(checked.verdict.cases)
    for name, case in checked.verdict.cases.items():
        assert theirs[name]["forces"] == approx(case.forces, rel=1e-8, abs=1e-5)
        assert theirs[name]["displacements"] == approx(case.displacements, rel=1e-8, abs=1e-14)


def test_pictures(awkward, tmp_path):
    awkward.save(tmp_path / "a.svg")
    assert ElementTree.parse(tmp_path / "a.svg").getroot().tag.endswith("svg")
    assert awkward._repr_png_().startswith(b"\x89PNG")
    ax = Figure().add_subplot()
    assert awkward.plot(ax) is ax
    tie, strut = ax.lines[:2]
    assert np.array(tie.get_data()).tolist() == [[0, 4000], [3000, 0]] and strut.get_linewidth() > tie.get_linewidth()
    assert (tie.get_color(), strut.get_color()) == (colours.TENSION, colours.COMPRESSION)


def test_a_space_truss_makes_its_axes_3d_and_an_unknown_case_is_refused():
    checked = jaxanneal.load_design(*random_structure(4, 3))
    assert checked.plot(Figure().add_subplot(), case="b").name == "3d"
    with pytest.raises(jaxanneal.InputError, match="choose from a, b"):
        checked.plot(case="c")


@pytest.mark.parametrize(("dim", "up", "label"), [(3, "y", "y (m)"), (3, "-z", "z (m)"), (2, "x", "x (m)")])
def test_a_picture_stands_on_the_up_axis(dim, up, label):
    checked = jaxanneal.load_design(*random_structure(4, dim, up=up))
    ax = checked.plot()
    upright = ax.zaxis if dim == 3 else ax.yaxis
    assert upright.get_label_text() == label and upright.get_inverted() == up.startswith("-")
    drawn = ax.lines[0].get_data_3d() if dim == 3 else ax.lines[0].get_data()
    assert drawn[-1] == approx(checked.nodes[checked.members[0], "xyz".index(up[-1])])
    assert dim == 2 or np.linalg.det(scene.view(checked.problem)) == 1


@pytest.mark.parametrize("odd", ["\x00", "\x0b", "\x1b[2J", "\x85", "\uffff"])
def test_a_control_character_in_any_name_breaks_no_file(tmp_path, odd):
    document = bracket(
        name=f"shed{odd}1",
        nodes={"foot": [0, 0], "top": [0, 3], f"t{odd}p": [4, 0]},
        loads=[{"node": f"t{odd}p", "force": [0, -1], "case": f"c{odd}{at}"} for at in (1, 2)],
        section={"stock": [{"name": f"s{odd}1", "area": 1e-3, "inertia": 9e-7, "size": 0.09}]},
    )
    checked = jaxanneal.load_design(document, two_bars())
    for suffix in ("svg", "dxf", "csv", "py", "json"):
        checked.save(tmp_path / f"a.{suffix}")
        assert odd not in (tmp_path / f"a.{suffix}").read_text("utf-8")
    assert ElementTree.parse(tmp_path / "a.svg") and not ezdxf.readfile(tmp_path / "a.dxf").audit().has_errors
    assert jaxanneal.check(document, tmp_path / "a.json").ok


def test_under_a_code_the_schedule_has_each_check_and_the_cutting_list_adds_up(tmp_path):
    problem, record = BENCHMARKS / "hall-36-en.toml", ROOT / "docs" / "records" / "hall-36-en.json"
    hall = jaxanneal.load_design(problem, record)
    hall.save(tmp_path / "members.csv")
    assert cli("export", problem, record, "--out", tmp_path / "cuts.csv", "--cutting-list").returncode == 0
    members, cuts = (
        list(csv.DictReader((tmp_path / f"{n}.csv").read_text("utf-8-sig").splitlines())) for n in ("members", "cuts")
    )
    for row in members:
        force = float(row["governing force (N)"])
        assert force == approx(float(row[f"force in {row['governing combination']} (N)"]), abs=1e-3)
        assert abs(force) / float(row["resistance (N)"]) == approx(float(row["force / resistance"]))
        assert float(row["utilisation"]) >= float(row["force / resistance"]) * (1 - 1e-9)
        assert row["clause"] == ("6.3.1" if force < 0 else "6.2.3")
    for cut in cuts:
        pieces = [members[int(number) - 1] for number in cut["members"].split()]
        assert {piece["section"] for piece in pieces} == {cut["section"]} and len(pieces) == int(cut["pieces"])
        assert [float(piece["length (m)"]) for piece in pieces] == approx(
            [float(cut["length (m)"])] * len(pieces), abs=1e-4
        )
    assert sum(float(cut["mass (kg)"]) for cut in cuts) == approx(hall.mass) and len(cuts) < len(members) / 2


def test_one_section_in_two_materials_is_two_orders():
    design = jaxanneal.load_design(in_line({"m": [1e3, 0]}, ["am", ("mb", ALUMINIUM | {"density": 2000})]))
    orders = cutting_list(design.problem, design._truss, design.verdict)
    assert {order.section.name: order.mass for order in orders} == approx({"1000 mm²": 16, "1000 mm² (material 2)": 6})
