"""`import` of plain tables."""

import tomllib

import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pytest import approx

import jaxanneal
from jaxanneal import InputError
from jaxanneal.reading.imports import imported
from tests.support import STEEL, cli

NODES = "node,x,y\nfoot,0,0\ntop,0,3\ntip,4,0\n"
MEMBERS = "start,end\ntop,tip\nfoot,tip\n"
PLACES = [[0, 0], [0, 3], [4, 0]]


@pytest.fixture
def read(tmp_path):
    def read(unit=None, **texts):
        for name, text in texts.items():
            (tmp_path / f"{name}.csv").write_text(text)
        draft = imported([tmp_path / f"{name}.csv" for name in texts], [], unit, None, False)
        return tomllib.loads(draft.text()), " ".join(draft.notes)

    return read


def pairs(document):
    return [[document["nodes"][end] for end in member["nodes"]] for member in document["members"]]


@pytest.mark.parametrize(
    "texts",
    [
        {"b": MEMBERS, "a": NODES},
        {"a": "ID;X [m];Y [m]\n1;0,0;0,0\n2;0,0;3,0\n3;4,0;0,0", "b": "Element;Node 1;Node 2\n1;2;3\n2;1.0;3"},
        {"a": "x\ty\tz\n0\t0\t0\n0\t3\t0\n4\t0\t0", "b": "i\tj\n1\t2\n0\t2"},
        {"a": "x,y\n0,0\n0,3\n4,0", "b": "from,to\n2,3\n1,3"},
        {
            "a": "Joint,GlobalX,GlobalY,GlobalZ\n,m,m,m\nA,0,7,0\nB,0,7,3\nC,4,7,0",
            "b": "Frame,JointI,JointJ\n1,b,c\n2,A,C",
        },
        {"a": NODES.replace("x,y", "X (M),Y（m）") + "Total,4,3", "b": MEMBERS},
        {"a": "x1,y1,x2,y2\n0,3,4,0\n0,0,4,0"},
        {"a": f"My truss\n\nNodes\n{NODES}\nMembers\n{MEMBERS}"},
        {"truss_nodes": "1 0 0\n2 0 3\n3 4 0", "truss_elements": "2 3\n1 3"},
        {"a": "# id x_m y_m\n1 0 0\n2 0 3\n3 4 0", "b": "n1,n2\n2,3\n1,3"},
    ],
)
def test_tables_as_people_write_them(read, texts):
    document, _ = read(**texts)
    assert pairs(document) == [[[0, 3], [4, 0]], [[0, 0], [4, 0]]] and document["units"]["length"] == "m"


def test_a_whole_job_gives_the_forces_of_the_closed_form(read):
    document, notes = read(
        a="Node,x (mm),y (mm)\n1,0,0\n2,0,3000\n3,4000,0",
        b="Member,Start,End,Section,Colour\n1,2,3,tie,red\n2,1,3,strut,blue",
        c="Node,Rx,Ry\n1,1,1\n2,1,1\n3,0,0",
        d="Node,Fx (kN),Fy (kN),Case\n3,0,-10,snow\n3,,-20,snow\n3,5,0,wind",
        e="Section,A (cm2),E (GPa),Density (kg/m3)\nstrut,20,200,7850\ntie,5,200,7850",
    )
    document["material"]["allowable_stress"] = "200 MPa"
    checked = jaxanneal.load_design(document)
    assert checked.verdict.cases["snow"].forces == approx([5e4, -4e4]) and checked.areas == approx([5e-4, 2e-3])
    assert checked.verdict.cases["wind"].displacements[2, 0] == approx(5e3 * 4 / (2e11 * 2e-3))
    assert "'Colour'" in notes and "1 is taken to mean held" in notes and "acts alone and unfactored" in notes


def test_units_that_are_guessed_are_told(read):
    document, notes = read(a="node,x,y,Fy\n1,0,0,\n2,4000,0,-5")
    assert document["units"] == {"length": "mm", "force": "N"} and "4000 mm across" in notes and "forces in N" in notes
    document, notes = read("ft", a='node,x,y,Fy (kip)\n1,0,0,\n2,"13\'-6""",0,-5')
    assert document["nodes"]["2"] == [13.5, 0] and document["units"]["force"] == "kip" and "taken" not in notes


def test_sections_by_name_come_from_the_ranges_or_from_their_dimensions(read):
    members = "start,end,section,grade\ntop,tip,chs 88.9 x 4.0,S355\nfoot,tip,SHS 91x5,S235\nfoot,top,IPE 200,S355"
    document, notes = read(a=NODES, b=members)
    assert [member.get("section") for member in document["members"]] == ["CHS 88.9x4", "SHS 91x5", None]
    assert [entry["shape"] for entry in document["section"]["stock"]] == ["round", "rectangular"]
    assert read(a=NODES, b=members.replace("91x5", "90x5"))[0]["section"] == {"range": ["CHS cold", "SHS cold"]}
    assert document["material"] == {"grade": "S235"} and "weakest" in notes and "no size: IPE 200" in notes


def test_supports_by_word_and_in_space(read):
    document, notes = read(a=NODES, b="node,type\nfoot,Fixed\ntop,x\ntip,roller")
    assert document["supports"] == {"foot": "pinned", "top": "x", "tip": "y"} and "taken as pinned: foot" in notes
    solid = "node,x,y,z,ux,uy,uz,rx,ry,rz\n1,0,0,0,1,1,1,1,1,1\n2,1,0,0,0,1,1,0,0,0\n3,0,1,0,0,0,1,0,0,0\n4,0,0,1,,,,,,"
    assert read(a=solid)[0]["supports"] == {"1": "pinned", "2": "yz", "3": "z"}


def test_doubles_are_dropped_and_told(read):
    document, notes = read(a=NODES + "again,4,0", b=MEMBERS + "again,top\ntip,again")
    assert len(document["members"]) == 2 and list(document["nodes"].values()) == PLACES
    assert "same place: again" in notes and "no length" in notes and "same two nodes" in notes


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        ({"a": NODES, "b": MEMBERS + "top,hook"}, r"b.csv, line 4: there is no node 'hook'"),
        ({"a": NODES + "TIP,1,1"}, "line 5: the node 'TIP' is listed twice"),
        ({"a": NODES + "far,1e99,1"}, "line 5, column 'x': 1e99 is not a usable number"),
        ({"a": NODES + "far,,1"}, "line 5, column 'x': is empty"),
        ({"a": "node;x;y\n1;1,500;0\n2;0;0"}, "ambiguous"),
        ({"a": "node,x (kN),y\n1,0,0"}, "not a unit of length"),
        ({"a": NODES, "b": "node,ux,uy\nfoot,0,0"}, "0 may mean free, or a displacement of zero"),
        ({"a": NODES, "b": "node,ux,uy\nfoot,1,0.02"}, "neither yes nor no"),
        ({"a": NODES, "b": MEMBERS, "c": "E,A\n1,1\n2,2\n3,3"}, "no member names one of its rows"),
        ({"a": NODES, "b": "start,end,area\ntop,tip,-1"}, "is negative"),
        ({"a": NODES, "b": "node,Fy\ntip,#N/A"}, "'#N/A' is not a number"),
        ({"b": MEMBERS}, "no table lists the nodes"),
        ({"a": "1,2,3\n4,5,6"}, "has no table that is known by its headings"),
        ({"a": "node,x,y,node,x,y\n1,0,0,2,1,1"}, "mean the same"),
        ({"a": "x,y\n" + "".join(f"{at},0\n" for at in range(5001))}, "5001 nodes are over the limit"),
    ],
)
def test_mistakes_are_told_with_their_place(read, texts, message):
    with pytest.raises(InputError, match=message):
        read(**texts)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.text("ab\"\\=[]#.é'", min_size=1, max_size=6), min_size=3, max_size=3, unique_by=str.casefold))
def test_names_stay_text(read, names):
    quoted = ['"' + name.replace('"', '""') + '"' for name in names]
    document, _ = read(a="node,x,y\n" + "".join(f"{name},{x},{y}\n" for name, (x, y) in zip(quoted, PLACES)))
    assert list(document["nodes"]) == names


def test_the_command_takes_a_workbook_and_spares_it(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Checked by", "nobody"])
    sheets = {
        "Knoten": NODES,
        "Stäbe": MEMBERS,
        "Supports": "node,x,y\nfoot,1,1\ntop,1,1",
        "Loads": "node,x,y\ntip,0,-9",
    }
    for title, text in sheets.items():
        sheet = book.create_sheet(title)
        for line in text.split():
            sheet.append([float(cell) if cell[-1].isdigit() else cell for cell in line.split(",")])
    book.save(tmp_path / "in.xlsx")
    done = cli("import", tmp_path / "in.xlsx", "--out", tmp_path / "p.toml")
    assert done.returncode == 0 and "Skipped sheets with no known headings: Sheet" in done.stdout
    problem = jaxanneal.load(tomllib.loads((tmp_path / "p.toml").read_text()) | {"material": STEEL})
    assert problem.loads[0].tolist() == [[0, 0], [0, 0], [0, -9]] and problem.held.sum() == 4
    assert "for drawings" in cli("import", tmp_path / "in.xlsx", "--out", tmp_path / "q.toml", "--layer", "0").stderr
