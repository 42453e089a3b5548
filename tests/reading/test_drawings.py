"""DXF drawings as problem files."""

import tomllib

import ezdxf
import numpy as np
import pytest
from ezdxf.enums import TextEntityAlignment
from ezdxf.xclip import XClip

import jaxanneal
from jaxanneal import RunWarning
from jaxanneal.exports.pictures.pages import problem_page
from jaxanneal.reading.drawings.draft import draft_problem
from jaxanneal.reading.problem_file import load_unfinished
from tests.support import STEEL, bracket, cli, coded_bracket, modelled, two_bars


@pytest.fixture
def drawing():
    return ezdxf.new(units=ezdxf.units.MM, setup=["linetypes"])


@pytest.fixture
def imported(tmp_path):
    def read(drawing, layers=(), unit=None, tolerance=None, all_lines=False, **saving):
        if drawing:
            drawing.saveas(tmp_path / "in.dxf", **saving)
        draft = draft_problem(tmp_path / "in.dxf", list(layers), unit, tolerance, all_lines)
        text, notes = draft.text(), draft.notes
        return tomllib.loads(text), " ".join(notes)

    return read


def lines(problem):
    return sorted(sorted(problem["nodes"][end] for end in member["nodes"]) for member in problem["members"])


@pytest.mark.parametrize("fmt", ["asc", "bin"])
def test_ends_merge_lines_split_and_doubles_go(drawing, imported, fmt):
    space = drawing.modelspace()
    space.add_lwpolyline([(0, 0), (6000, 0), (3000, 2000)], close=True, dxfattribs={"layer": "Gurt ü"})
    space.add_line((3000, 0.4), (3000.3, 2000), dxfattribs={"layer": "web"})
    space.add_line((6000, 0), (0, 0))
    space.add_line((3000, 0), (6000, 0), dxfattribs={"layer": "WEB"})
    space.add_line((9, 90), (9, 90))
    space.add_circle((0, 0), 50)
    space.add_lwpolyline([(0, 0, 0.5), (100, 900, 0)], "xyb")
    problem, notes = imported(drawing, fmt=fmt)
    assert list(problem["nodes"].values()) == [[0, 0], [3000, 0], [3000, 2000], [6000, 0]]
    assert sorted(member["group"] for member in problem["members"]) == ["Gurt ü"] * 4 + ["web"]
    for said in "Split 1 line", "Dropped 2 doubles and 1 line", "1 CIRCLE", "1 curved side", "further than 0.4 mm":
        assert said in notes
    assert problem["units"] == {"length": "mm"}


def test_blocks_nest_turn_mirror_repeat_and_lend_their_layer(drawing, imported):
    drawing.blocks.new("bar", base_point=(10, 0)).add_line((10, 0), (1010, 0))
    corner = drawing.blocks.new("corner")
    corner.add_blockref("bar", (0, 0))
    corner.add_blockref("bar", (1000, 0), {"rotation": 90, "xscale": 2, "layer": "post"})
    drawing.modelspace().add_blockref("corner", (0, 0), {"xscale": -1, "layer": "chord"})
    drawing.modelspace().add_blockref("bar", (0, 0)).grid((1, 2), (0, 1000))
    problem, _ = imported(drawing)
    assert lines(problem) == [
        [[-1000, 0], [-1000, 2000]],
        [[-1000, 0], [0, 0]],
        [[0, 0], [1000, 0]],
        [[1000, 0], [2000, 0]],
    ]
    assert [member.get("group") for member in problem["members"]] == ["chord", "post", None, None]


def test_space_an_upright_plane_and_crossing_lines(drawing, imported):
    space = drawing.modelspace()
    space.add_lwpolyline([(0, 0), (4, 3), (4, 0), (0, 3)], dxfattribs={"extrusion": (0, -1, 0), "elevation": 7})
    problem, notes = imported(drawing)
    assert lines(problem) == [[[0, 0], [4, 3]], [[0, 3], [4, 0]], [[4, 0], [4, 3]]] and "x and z became" in notes
    space.add_polyline3d([(0, -7, 0), (2, 0, 1), (4, -7, 0)])
    problem, _ = imported(drawing)
    assert len(problem["members"]) == 5 and [2, 0, 1] in problem["nodes"].values()


def test_layers_units_and_tolerance_can_be_chosen(imported):
    drawing = ezdxf.new("R12")
    drawing.layers.add("grid").off()
    for layer, start, end in ("a", (0, 0), (900, 0)), ("b", (920, 0), (0, 900)), ("grid", (0, 0), (0, 900)):
        drawing.modelspace().add_line(start, end, {"layer": layer})
    problem, notes = imported(drawing)
    assert len(problem["nodes"]) == 4 and "states no unit" in notes and "hidden layer 'grid'" in notes
    problem, notes = imported(drawing, ["A", "b", "grid"], "in", 25)
    assert len(problem["nodes"]) == len(problem["members"]) == 3 and problem["units"] == {"length": "in"}
    with pytest.raises(jaxanneal.InputError, match="--layer 'c' has no straight line"):
        imported(drawing, ["c"])


@pytest.mark.parametrize("dim", [2, 3])
def test_our_own_export_comes_back_whole(tmp_path, imported, dim):
    obstacles = [{"box": [[5] * dim, [6] * dim], "clearance": 0.1}, {"sphere": {"center": [-5] * dim, "radius": 1}}]
    first = modelled(4, dim, ("rods", "springs", "roller", "material"), obstacles=obstacles).document
    odd = 'a "b" ^%%\\ é'
    design = jaxanneal.load_design(first | {"nodes": first["nodes"] | {odd: [9] * dim}})
    design.save(tmp_path / "in.dxf")
    problem, notes = imported(None)
    again = jaxanneal.load_design(
        problem | {key: first[key] for key in ("material", "loads", "limits", "up", "self_weight")}
    )
    assert again.problem.node_names == design.problem.node_names and "Skipped" not in notes
    assert np.array_equal(again.nodes, design.nodes) and np.array_equal(again.members, design.members)
    assert again.mass == design.mass and problem["obstacles"] == obstacles
    assert again.verdict.cases["a"].forces == pytest.approx(design.verdict.cases["a"].forces)


def test_what_is_no_drawing_or_has_no_end_is_refused(drawing, imported, tmp_path):
    with pytest.raises(jaxanneal.InputError, match="no straight line"):
        imported(drawing)
    drawing.blocks.new("loop").add_blockref("loop", (1, 0))
    drawing.modelspace().add_blockref("loop", (0, 0))
    with pytest.raises(jaxanneal.InputError, match="holds itself|no straight line"):
        imported(drawing)
    whole = (tmp_path / "in.dxf").read_bytes()
    for content, message in (b"AC1032\0\0", "is a DWG"), (whole[:-900], "cut short"), (b"x\nEOF", "not a sound DXF"):
        (tmp_path / "in.dxf").write_bytes(content)
        with pytest.raises(jaxanneal.InputError, match=message):
            imported(None)


def test_import_show_check_and_export_as_commands(tmp_path):
    jaxanneal.load_design(bracket(), two_bars(1e-2)).save(tmp_path / "in.dxf")
    done = cli("import", tmp_path / "in.dxf", "--out", out := tmp_path / "p.toml")
    assert done.returncode == 0 and "3 nodes and 2 members" in done.stdout
    material = "\n".join(f"{key} = {value}" for key, value in STEEL.items())
    out.write_text(f'{out.read_text()}\n[[loads]]\nnode = "tip"\nforce = [0, -3e4]\n[material]\n{material}')
    assert cli("import", tmp_path / "in.dxf", "--out", out).returncode == 2
    assert "FEASIBLE: 720 kg" in cli("check", out).stdout
    assert cli("export", out, "--out", tmp_path / "a.csv").returncode == 0
    shown = cli("show", out, "--out", tmp_path / "a.svg", PYTHONPROFILEIMPORTTIME="1")
    assert shown.returncode == 0 and " matplotlib\n" in shown.stderr and " jax\n" not in shown.stderr
    assert "30 kN" in (tmp_path / "a.svg").read_text()


@pytest.mark.parametrize("line_end", [b"\r", b" \r\n"])
def test_any_line_ends_and_an_older_encoding(tmp_path, imported, line_end):
    drawing = ezdxf.new("R2000", units=ezdxf.units.FT)
    drawing.modelspace().add_line((0, 0), (2.5, 0), {"layer": "Gürtel ж"})
    drawing.saveas(path := tmp_path / "in.dxf")
    path.write_bytes(path.read_bytes().replace(b"\n", line_end))
    problem, notes = imported(None)
    assert problem["members"] == [{"nodes": ["n1", "n2"], "group": "Gürtel ж"}] and "damaged" not in notes


def triangle(drawing, size=4000, **attributes):
    corners = [(0, 0), (size, 0), (size / 2, size / 2)]
    for start, end in zip(corners, corners[1:] + corners[:1]):
        drawing.modelspace().add_line(start, end, dxfattribs=attributes)
    return drawing


@pytest.mark.parametrize(
    ("size", "unit", "doubted"), [(15, "m", True), (400, "mm", True), (4e6, "mm", True), (4e3, "mm", False)]
)
def test_a_size_that_no_truss_has_in_the_templates_unit_is_questioned(drawing, imported, size, unit, doubted):
    problem, notes = imported(triangle(drawing, size))
    assert problem["units"]["length"] == unit and ("--unit" in notes) == doubted


def test_a_binary_drawing_without_a_header_states_no_unit(drawing, imported, tmp_path):
    triangle(drawing).saveas(tmp_path / "in.dxf", fmt="bin")
    raw = (tmp_path / "in.dxf").read_bytes()
    (tmp_path / "in.dxf").write_bytes(raw.replace(b"$INSUNITS", b"$USERI1XX"))
    assert "states no unit, so it is taken to be 4000 mm" in imported(None)[1]


def test_construction_lines_are_left_out_unless_they_are_the_truss(drawing, imported):
    drawing.layers.add("axes", linetype="CENTER")
    drawing.layers.add("sketch", plot=False)
    space = triangle(drawing).modelspace()
    for at, keys in enumerate(
        [{"linetype": "PHANTOM2"}, {"layer": "axes"}, {"layer": "sketch"}, {"layer": "A-Construction"}]
    ):
        space.add_line((0, -1000 * (at + 1)), (4000, -1000 * (at + 1)), dxfattribs=keys)
    problem, notes = imported(drawing)
    assert len(problem["members"]) == 3 and "1 of type PHANTOM2" in notes and "--all-lines" in notes
    assert (
        len(imported(drawing, all_lines=True)[0]["members"]) == 7
        and len(imported(drawing, ["axes"])[0]["members"]) == 1
    )
    assert len(imported(triangle(ezdxf.new(units=4, setup=["linetypes"]), linetype="CENTER"))[0]["members"]) == 3


def test_a_block_gives_only_what_it_shows(drawing, imported):
    block = drawing.blocks.new("bay")
    block.add_line((0, 0), (8000, 0))
    block.add_line((6000, 0), (6000, 3000))
    space = drawing.modelspace()
    space.add_blockref("bay", (0, 9000), dxfattribs={"invisible": 1})
    XClip(space.add_blockref("bay", (1000, 0), dxfattribs={"rotation": 90})).set_block_clipping_path(
        [(0, 0), (4000, 4000)]
    )
    problem, notes = imported(drawing)
    assert lines(problem) == [[[1000, 0], [1000, 4000]]] and "invisible INSERT" in notes and "clipped" in notes


def test_nodes_take_their_names_from_text_however_it_is_aligned(drawing, imported):
    space, layer = triangle(drawing).modelspace(), {"layer": "NODES"}
    text = space.add_text("west", dxfattribs=layer).set_placement((0, 0), align=TextEntityAlignment.RIGHT)
    text.dxf.insert = (-500, 0)
    space.add_mtext("{\\Lridge}", dxfattribs=layer | {"insert": (2000, 2000)})
    space.add_text("stray", dxfattribs=layer | {"insert": (3000, 3000)})
    problem, notes = imported(drawing)
    assert list(problem["nodes"]) == ["west", "ridge", "n1"] and "stands at no node" in notes


def test_gaps_at_the_joints_are_told_with_the_tolerance_that_closes_them(drawing, imported):
    space = drawing.modelspace()
    for start, end in [
        ((0, 0), (6000, 0)),
        ((1450, 1500), (4550, 1500)),
        ((0, 0), (1450, 1500)),
        ((6000, 0), (4550, 1500)),
    ]:
        space.add_line(start, end)
    space.add_line((1450, 1500), (2950, 0))
    space.add_line((4550, 1500), (3050, 0))
    assert "lacks 1 member to be rigid, and has gaps at its joints. Give --tolerance 110" in imported(drawing)[1]
    closed, notes = imported(drawing, tolerance=110)
    assert len(closed["members"]) == 7 and [3000, 0] in closed["nodes"].values() and "lacks" not in notes


@pytest.mark.parametrize(
    "section",
    [
        {"range": ["CHS hot", "CHS cold"]},
        {"stock": [{"name": "CHS 88.9x4 CF", "area": 10.7e-4, "inertia": 96.3e-8, "size": 0.0889}], "curve": "c"},
    ],
)
def test_our_own_export_keeps_section_names_and_a_failing_truss_fails_again(tmp_path, imported, section):
    strut = {"nodes": ["foot", "tip"], "section": "CHS 88.9x4 CF", "buckling_length": 2, "keep": True, "group": "g"}
    first = coded_bracket(section=section, members=[strut, {"nodes": ["top", "tip"], "section": "CHS 88.9x4 CF"}])
    design = jaxanneal.load_design(first)
    design.save(tmp_path / "in.dxf")
    problem, _ = imported(None)
    again = jaxanneal.check(problem | {key: first[key] for key in ("material", "code", "loads")})
    assert problem["members"][0] == strut and not again.ok and again.utilisation == design.verdict.utilisation


def test_our_own_export_keeps_the_shape_and_each_members_allowables_and_follows_a_change_of_layer(tmp_path, imported):
    tie = {"nodes": ["top", "tip"], "area": 2e-3, "allowable_tension": 1e7}
    section = {"shape": "tube", "diameter_to_thickness": 20}
    first = bracket(
        section=section, members=[tie, {"nodes": ["foot", "tip"], "area": 1e-3}], limits={"buckling_length": 0.9}
    )
    jaxanneal.load_design(first).save(tmp_path / "in.dxf")
    problem, _ = imported(None)
    assert problem["section"] == section and [member["buckling_length"] for member in problem["members"]] == [0.9, 0.9]
    assert jaxanneal.check(problem | {key: first[key] for key in ("material", "loads")}).utilisation["stress"] == 2.5
    edited = ezdxf.readfile(tmp_path / "in.dxf")
    heavy, light = edited.modelspace().query("LINE")
    heavy.dxf.layer = light.dxf.layer
    problem, notes = imported(edited)
    assert [member["area"] for member in problem["members"]] == [1e-3, 1e-3] and "moved to" in notes


def test_a_fresh_import_can_be_drawn(drawing, tmp_path):
    triangle(drawing).saveas(tmp_path / "in.dxf")
    (tmp_path / "p.toml").write_text(draft_problem(tmp_path / "in.dxf", [], None, None).text())
    with pytest.warns(RunWarning, match="no supports, no material, no loads yet"):
        assert b"<svg" in problem_page(load_unfinished(tmp_path / "p.toml"), "svg")
