"""The SAF workbook: its headings and words against the specification, and its model solved from the file alone."""

import math

import numpy as np
import openpyxl
import pytest

import jaxanneal
from tests.support import LRFD, coded_bracket, design, modelled, random_structure, two_bars

approx = pytest.approx
XYZ = [f"Coordinate {axis} [m]" for axis in "XYZ"]
# The columns that SAF 2.2.0 always requires.
REQUIRED = {
    "StructuralMaterial": ["Name", "Type", "Quality"],
    "StructuralCrossSection": ["Name", "Material", "Cross-section type"],
    "StructuralPointConnection": ["Name", *XYZ],
    "StructuralCurveMember": [
        *("Name", "Cross section", "Nodes", "Segments", "LCS", "LCS Rotation [deg]", *XYZ, "System line"),
        *("Analysis Y Eccentricity of Beg Node [mm]", "Analysis Z Eccentricity of End Node [mm]"),
        "Behaviour in analysis",
    ],
    "StructuralPointSupport": ["Name", "Node", "ux", "uy", "uz", "fix", "fiy", "fiz"],
    "StructuralLoadGroup": ["Name", "Load group type", "Relation"],
    "StructuralLoadCase": ["Name", "Action type", "Load group", "Load type"],
    "StructuralLoadCombination": ["Name", "Category", "Load factor 1", "Multiplier 1", "Load case name 1"],
    "StructuralPointAction": ["Name", "Direction", "Force action", "Load case", "Coordinate system"],
    "StructuralCurveActionThermal": ["Name", "Force action", "Variation", "Load case", "Origin", "End point [m]"],
    "StructuralPointSupportDef": ["Name", "Point support", "Direction", "Load case"],
}
COMBINED = {
    "self_weight": "dead",
    "loads": [{"node": "tip", "force": [0, -1e3], "case": "dead"}, {"node": "tip", "force": [5e3, 0], "case": "wind"}],
    "combinations": [
        {"name": "ULS", "factors": {"dead": 1.2, "wind": -1.6}, "check": "strength"},
        {"name": "both", "factors": {"dead": 1}},
    ],
}


def read(found, folder):
    found.save(folder / "model.xlsx")
    book = openpyxl.load_workbook(folder / "model.xlsx")
    assert not [cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.data_type == "f"]
    tables = {"Model": dict(book["Model"].values)}
    for title, required in REQUIRED.items():
        headings, *rows = book[title].values if title in book else [()]
        tables[title] = {row[0]: dict(zip(headings, row)) for row in rows}
        assert len(tables[title]) == len(rows) and all(
            r[key] is not None for r in tables[title].values() for key in required
        )
    return tables


def area_of(section):
    sizes = [float(size) / 1e3 for size in section["Parameters [mm]"].split(";")]
    if section["Shape"] == "Tube":
        depth, width, wall, outer, inner = sizes
        return 2 * wall * (depth + width - 2 * wall) - (4 - math.pi) * (outer**2 - inner**2)
    return math.pi * sizes[1] * (sizes[0] - sizes[1]) if section["Shape"] == "Pipe" else math.pi * sizes[0] ** 2 / 4


def solve(tables):
    """Each combination's member forces, as an importer would find them."""
    nodes = list(tables["StructuralPointConnection"])
    points = np.array([[node[key] for key in XYZ] for node in tables["StructuralPointConnection"].values()])
    loads = {name: np.zeros(points.shape) for name in tables["StructuralLoadCase"]}
    stretch, springs, thermal_elongations, weights = [], [], [], np.zeros(len(nodes))
    for member in tables["StructuralCurveMember"].values():
        ends, section = (
            [nodes.index(n) for n in member["Nodes"].split("; ")],
            tables["StructuralCrossSection"][member["Cross section"]],
        )
        material, span = tables["StructuralMaterial"][section["Material"]], points[ends[1]] - points[ends[0]]
        assert np.linalg.norm(np.cross(span, [member[key] for key in XYZ])) > 0
        row, length = np.zeros(points.shape), np.linalg.norm(span)
        row[ends] = [-span / length, span / length]
        stretch.append(row.ravel()), springs.append(material["E modulus [MPa]"] * 1e6 * area_of(section) / length)
        thermal_elongations.append((material.get("Thermal expansion [1/K]") or 0) * length)
        weights[ends] += 9.80665 * material["Unit mass [kg/m3]"] * area_of(section) * length / 2
    for name, case in tables["StructuralLoadCase"].items():
        assert tables["StructuralLoadGroup"][case["Load group"]]["Load group type"] == case["Action type"]
        if case["Load type"] == "Self weight":
            loads[name][:, "XYZ".index(tables["Model"]["Global coordinate system"][0])] -= weights
    for force in tables["StructuralPointAction"].values():
        loads[force["Load case"]][nodes.index(force["Reference node"]), "XYZ".index(force["Direction"])] += (
            1e3 * force["Value [kN]"]
        )
    free, ground = np.ones(points.shape, bool), np.zeros(points.shape)
    for support in tables["StructuralPointSupport"].values():
        free[nodes.index(support["Node"])] = [support[key] != "Rigid" for key in ("ux", "uy", "uz")]
        ground[nodes.index(support["Node"])] = [1e6 * (support.get(f"Stiffness {a} [MN/m]") or 0) for a in "XYZ"]
    members, stretch = tables["StructuralCurveMember"], np.array(stretch)
    misfits = {name: np.zeros(len(members)) for name in loads}
    for warmth in tables["StructuralCurveActionThermal"].values():
        member = list(members).index(warmth["Member"])
        misfits[warmth["Load case"]][member] += warmth["deltaT [°C]"] * thermal_elongations[member]
    for move in tables["StructuralPointSupportDef"].values():
        node = nodes.index(tables["StructuralPointSupport"][move["Point support"]]["Node"])
        column = stretch[:, 3 * node + "XYZ".index(move["Direction"])]
        misfits[move["Load case"]] -= column * move["Translation value [mm]"] / 1e3
    rods = np.array([member["Behaviour in analysis"] == "Tension only" for member in members.values()])
    stretch, forces = stretch[:, free.ravel()], {}
    for name, row in tables["StructuralLoadCombination"].items():
        terms = [n for n in range(1, 9) if row.get(f"Load case name {n}")]
        factors = {row[f"Load case name {n}"]: row[f"Load factor {n}"] * row[f"Multiplier {n}"] for n in terms}
        load, misfit = (sum(factor * table[case] for case, factor in factors.items()) for table in (loads, misfits))
        taut = np.array(springs)
        for _ in range(1 + 2 * rods.sum()):
            stiffness = stretch.T * taut @ stretch + np.diag(ground[free])
            stretches = stretch @ np.linalg.solve(stiffness, load[free] + stretch.T @ (taut * misfit)) - misfit
            forces[name], taut = taut * stretches, springs * ~(rods & (stretches < 0))
        forces[name] = forces[name][[member.startswith("B") for member in members]]
    return forces


def bracket_in(name, **keys):
    problem = jaxanneal.load(coded_bracket(**COMBINED | keys))
    return jaxanneal.load_design(problem, two_bars(next(s.area for s in problem.sections.stock if s.name == name)))


DESIGNS = {
    "plane": lambda: jaxanneal.load_design(*random_structure(1, 2)),
    "space, y up": lambda: jaxanneal.load_design(*random_structure(2, 3, up="y")),
    "modelled plane": lambda: jaxanneal.load_design(modelled(1, 2)),
    "modelled space": lambda: jaxanneal.load_design(modelled(2, 3, count=8)),
    "CHS": lambda: bracket_in("CHS 88.9x4"),
    "HSS": lambda: bracket_in("HSS4X4X1/4", code=LRFD, material={"grade": "A500 C"}, section={"range": "HSS square"}),
}


@pytest.mark.filterwarnings("ignore:.* from SAF")
@pytest.mark.parametrize("kind", DESIGNS)
def test_the_file_alone_gives_the_same_forces(kind, tmp_path):
    found = DESIGNS[kind]()
    forces = solve(read(found, tmp_path))
    for name, case in found.verdict.cases.items():
        assert forces[name] == approx(case.forces, rel=1e-6, abs=1.0 if found.problem.normals.any() else 1e-3)


def test_sections_keep_their_names_and_combinations_their_purpose(tmp_path):
    tables = read(DESIGNS["CHS"](), tmp_path)
    assert tables["Model"]["SAF Version"] == "2.2.0" and tables["Model"]["National code"] == "EC-Standard-EN"
    assert tables["StructuralCrossSection"]["CHS 88.9x4"]["Parameters [mm]"] == "88.9; 4"
    assert tables["StructuralMaterial"]["S355"]["Design properties"] == "1|355"
    categories = {name: row["Category"][:3] for name, row in tables["StructuralLoadCombination"].items()}
    assert categories == {"ULS": "ULS", "both": "ULS", "both (service)": "SLS"}
    assert tables["StructuralPointConnection"]["top"]["Coordinate Z [m]"] == 3


def test_names_stay_text_and_stay_apart(tmp_path):
    names = ["=1+1", "a;b", "A,b"]
    document = coded_bracket(
        name="=cmd()", nodes=dict(zip(names, [[0, 0], [0, 3], [4, 0]])), section={"shape": "round"}
    )
    document |= {
        "supports": dict.fromkeys(names[:2], "pinned"),
        "loads": [{"node": "A,b", "force": [0, -3e6], "case": "=A1"}],
    }
    found = jaxanneal.load_design(document, design([[0, 0], [0, 3], [4, 0]], [(1, 2), (0, 2)]))
    tables = read(found, tmp_path)
    assert solve(tables)["=A1"] == approx([5e6, -4e6]) and "NOT FEASIBLE" in tables["Model"]["Description"]


@pytest.mark.parametrize(("feature", "words"), [("settlement", "read settlements"), ("temperature", "Dlubal")])
def test_actions_that_importers_drop_are_warned_of(tmp_path, feature, words):
    with pytest.warns(jaxanneal.RunWarning, match=words):
        jaxanneal.load_design(modelled(1, 2, (feature,))).save(tmp_path / "model.xlsx")


def test_load_cases_have_their_own_types(tmp_path):
    types = {"dead": "Others", "Wind left": "Wind", "snow": "Snow", "window cleaner": "Static", "temporary": "Static"}
    loads = [{"node": "tip", "force": [0, -1e3], "case": case} for case in types]
    combinations = [{"name": "all", "factors": dict.fromkeys(types, 1)}]
    problem = coded_bracket(self_weight="dead", loads=loads, combinations=combinations, section={"shape": "round"})
    tables = read(jaxanneal.load_design(problem, two_bars()), tmp_path)
    cases = tables["StructuralLoadCase"]
    assert {case: cases[case]["Load type"] for case in types} == types
    assert tables["StructuralLoadGroup"][cases["snow"]["Load group"]]["Load type"] == "Snow"
