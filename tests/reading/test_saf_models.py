"""`import` of SAF: our own exports, and small models written as the specification has them."""

import tomllib

import numpy as np
import openpyxl
import pytest
from pytest import approx

import jaxanneal
from jaxanneal import InputError
from jaxanneal.reading.imports import imported
from tests.support import BENCHMARKS, ROOT, STRESS, modelled

pytestmark = pytest.mark.filterwarnings("ignore::jaxanneal.RunWarning")
PIN = {"ux": "Rigid", "uy": "Rigid", "uz": "Rigid", "fix": "Free", "fiy": "Free", "fiz": "Free"}
UPRIGHT = {"LCS": "z by vector", "Coordinate X [m]": 0, "Coordinate Y [m]": 0, "Coordinate Z [m]": 1}
ON_RAFTER = {"Name": "Q", "Force action": "On beam", "Member": "B1", "Load case": "LC", "Direction": "Z"}


def read(path):
    draft = imported([path], [], None, None, False)
    return tomllib.loads(draft.text()), " ".join(draft.notes)


def checked_again(design, path):
    design.save(path)
    document, _ = read(path)
    document["material"]["allowable_stress"] = f"{STRESS} Pa"
    for member in (member for member in document["members"] if "youngs_modulus" in member):
        member |= dict.fromkeys(("allowable_tension", "allowable_compression"), f"{STRESS} Pa")
    return jaxanneal.load_design(document | {"limits": {"crossing": True}})


@pytest.mark.parametrize(("seed", "dim"), [(1, 2), (2, 2), (3, 3), (4, 3)])
def test_rods_springs_rollers_temperatures_and_settlements_come_back(tmp_path, seed, dim):
    old = jaxanneal.load_design(modelled(seed, dim))
    new = checked_again(old, tmp_path / "m.xlsx")
    assert new.nodes == approx(old.nodes) and new.mass == approx(old.mass)
    for name, case in old.verdict.cases.items():
        assert new.verdict.cases[name].forces == approx(case.forces, abs=1e-3)


@pytest.mark.parametrize(
    "problem",
    [*(BENCHMARKS / f"{name}.toml" for name in ("hall-36-en", "walkway-40-aisc", "pylon"))]
    + [ROOT / "jaxanneal" / "examples" / f"{name}.toml" for name in ("girder", "footbridge")],
    ids=lambda path: path.stem,
)
def test_sections_and_combinations_come_back(tmp_path, problem):
    old = jaxanneal.load_design(problem, ROOT / "docs" / "records" / f"{problem.stem}.json")
    new = checked_again(old, tmp_path / "m.xlsx")
    assert new.mass == approx(old.mass) and new.areas == approx(old.areas)
    assert new.problem.loading.for_strength.tolist() == old.problem.loading.for_strength.tolist()
    for name, case in old.verdict.cases.items():
        assert new.verdict.cases[name].forces == approx(case.forces, abs=1e-3)


@pytest.fixture
def model(tmp_path):
    """A rafter of 5 m from a to c through b at its middle, and a tie from c to d; some sheets are replaced."""

    def model(facts=None, **changes):
        places = {"a": (0, 0, 0), "b": (2, 0, 1.5), "c": (4, 0, 3), "d": (4, 0, 0)}
        sheets = {
            "Material": [{"Name": "M", "Quality": "S 355", "E modulus": 210000}],
            "CrossSection": [{"Name": "CS", "Material": "M", "Shape": "Pipe", "Parameters": "88,9; 4"}],
            "PointConnection": [
                {"Name": name, **{f"Coordinate {axis}": x for axis, x in zip("XYZ", place)}}
                for name, place in places.items()
            ],
            "CurveMember": [
                {"Name": "B1", "Cross section": "CS", "Nodes": "a;c", "Internal nodes": "b", **UPRIGHT},
                {"Name": "B2", "Cross section": "CS", "Nodes": "c; d", "Behaviour in analysis": "Tension only"},
            ],
            "PointSupport": [{"Name": "S1", "Node": "a", **PIN}, {"Name": "S2", "Node": "d", **PIN, "fiy": "Rigid"}],
            "LoadCase": [{"Name": "LC"}, {"Name": "own", "Load type": "Self weight"}],
        } | changes
        book = openpyxl.Workbook()
        book.active.title = "Model"
        for fact in (facts or {}).items():
            book.active.append(fact)
        for title, rows in sheets.items():
            sheet = book.create_sheet(f"Structural{title}")
            sheet.append(headings := list(dict.fromkeys(heading for row in rows for heading in row)))
            for row in rows:
                sheet.append([row.get(heading) for heading in headings])
        book.save(tmp_path / "in.xlsx")
        return read(tmp_path / "in.xlsx")

    return model


def forces(document):
    by_node = {load["node"]: load["force"] for load in document["loads"]}
    return np.array([by_node.get(node, [0, 0]) for node in "abc"])


def test_it_says_what_was_taken_as_pinned_and_what_was_skipped(model):
    document, notes = model(PointMoment=[{"Name": "M1"}], SurfaceMember=[{"Name": "slab"}])
    assert document["members"] == [
        {"nodes": ["a", "b"], "section": "CHS 88.9x4", "group": "B1"},
        {"nodes": ["b", "c"], "section": "CHS 88.9x4", "group": "B1"},
        {"nodes": ["c", "d"], "section": "CHS 88.9x4", "tension_only": True},
    ]
    assert document["material"] == {"grade": "S355"} and document["self_weight"] is True
    for told in "do not bend: B1.", "taken as pinned: S2.", "StructuralPointMoment (1)", "lacks at least 1 member":
        assert told in notes
    assert "holds 2 of its 4 nodes out of the plane" in notes


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ({}, [[0, -7.5], [0, -15], [0, -7.5]]),
        ({"Location": "Projection"}, [[0, -6], [0, -12], [0, -6]]),
        ({"Coordinate system": "Local"}, [[4.5, -6], [9, -12], [4.5, -6]]),
        ({"Distribution": "Trapez", "Value 2 [kN/m]": 0}, [[0, -6.25], [0, -7.5], [0, -1.25]]),
        ({"Start point [m]": 0, "End point [m]": 1.25, "Origin": "From end"}, [[0, 0], [0, -1.875], [0, -5.625]]),
        (
            {"Start point [m]": 0, "End point [m]": 0.5, "Coordinate definition": "Relative"},
            [[0, -7.5], [0, -7.5], [0, 0]],
        ),
        ({"Direction": "Vector", "Vector 1(X;Y;Z) [kN/m]": "(2;0;0)"}, [[2.5, 0], [5, 0], [2.5, 0]]),
    ],
)
def test_line_loads_reach_the_nodes_by_the_lever_rule(model, cells, expected):
    document, notes = model(CurveAction=[ON_RAFTER | {"Value 1 [kN/m]": -6} | cells])
    assert forces(document) == approx(np.array(expected)) and "leaves out the bending of: B1" in notes


def test_repeated_forces_on_a_member(model):
    cells = {"Reference member": "B1", "Value [kN]": -10, "Position x [m]": 1, "Repeat (n)": 2, "Delta x [m]": 2}
    assert forces(model(PointAction=[ON_RAFTER | cells])[0])[:, 1] == approx([-6, -12, -2])


def test_combinations_take_their_multipliers_and_those_of_a_standard_are_skipped(model):
    terms = {"Load factor 1": 1.5, "Multiplier 1": 0.8, "Load case name 1": "lc"}
    terms |= {"Load factor 2": 1.35, "Load case name 2": "own"}
    rows = [
        {"Name": "U", "Category": "ULS (Ultimate Limit State)", "Type": "Linear", **terms},
        {"Name": "N", "Category": "According national standard", **terms},
    ]
    document, notes = model(LoadCombination=rows, CurveAction=[ON_RAFTER | {"Value 1 [kN/m]": -6}])
    assert document["combinations"] == [{"name": "U", "factors": {"LC": 1.2, "own": 1.35}, "check": "strength"}]
    assert document["self_weight"] == "own" and "must first work out: N" in notes


def test_an_imperial_model_with_y_up(model):
    section = {"Name": "CS", "Material": "M", "Cross-section type": "Manufactured", "Profile": "HSS4X4X1/4"}
    document, notes = model(
        {"System of units": "Imperial", "Global coordinate system": "Y vertical"}, CrossSection=[section]
    )
    assert document["units"] == {"length": "ft", "force": "kip", "mass": "lb"} and document["nodes"]["c"] == [4, 3]
    assert document["section"] == {"range": ["HSS square"]} and "Skipped self-weight" in notes


def test_an_angle_buckles_about_its_weakest_axis(model):
    """By the makers' tables, an L 100x100x10 has 177 cm⁴ about its legs, and 73.0 cm⁴ at least."""
    angle = {
        "Name": "CS",
        "Material": "M",
        "Profile": "L100x10",
        "A [m2]": 19.2e-4,
        "Iy [m4]": 177e-8,
        "Iz [m4]": 177e-8,
    }
    (entry,) = model(CrossSection=[angle])[0]["section"]["stock"]
    assert entry["open"] and 70 < float(entry["inertia"].removesuffix("cm^4")) <= 73.0


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"CurveMember": [{"Name": "B1", "Nodes": "a;z"}]}, "'StructuralCurveMember', row 2: there is no node 'z'"),
        ({"CurveMember": [{"Name": "B1", "Nodes": "a;b", "Cross section": "X"}]}, "nothing named 'X'"),
        ({"CurveMember": []}, "has nothing in a sheet StructuralCurveMember"),
        ({"PointSupport": [{"Name": "S", "Node": "a", "ux": "firm"}]}, "column 'ux': is no kind of support"),
        ({"CurveAction": [ON_RAFTER | {"Value 1 [kN]": 1}]}, "not a unit of line load"),
        ({"CurveAction": [ON_RAFTER | {"Value 1": 1, "Start point": 0, "End point": 9}]}, "beyond the end"),
    ],
)
def test_mistakes_are_told_with_their_place(model, changes, message):
    with pytest.raises(InputError, match=message):
        model(**changes)
