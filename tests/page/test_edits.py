"""The page's edits of a problem's text, and where it places mistakes. No server."""

import tomllib
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jaxanneal import InputError
from jaxanneal.page import node_edits
from jaxanneal.page.readings import problem_in, reading_of
from jaxanneal.page.sketch import Sketch
from jaxanneal.page.starts import GirderForm, girder_text
from jaxanneal.page.toml_edits import Edit, edited, value_at
from jaxanneal.reading.examples import example_texts
from jaxanneal.reading.toml_text import document_lines
from jaxanneal.runs.settings import settings_for
from tests.towers import tower

TEXT = """# The head.
name = "x"  # beside a name
members = [
  # above a member
  { nodes = ["a", "b"] },  # beside a member
  { along = ["a", "c", "b"], chord = "top" },
]
symmetry = { x = 2 }

[Material]  # in capitals
grade = "S355"
allowable_stress = "200 MPa"

[nodes]
a = [0, 0]  # the foot
b = [4, 0]
c = [2, "150 cm"]

[ranges]
a = [[-1, 0], [1, 0]]

[supports]
a = "pinned"
b = "y"

[[loads]]
node = "c"
force = [0, -10]  # snow
"""
COMMENTS = [line[line.index("#") :] for line in TEXT.splitlines() if "#" in line]
PATH = Path("p.toml")


def after(change, *arguments):
    return tomllib.loads(edited(TEXT, list(change(Sketch(tomllib.loads(TEXT)), *arguments))))


@pytest.mark.parametrize(
    ("edit", "line"),
    [
        (Edit("set", ["nodes", "a", 1], 0.5), "a = [0, 0.5]  # the foot"),
        (Edit("set", ["material", "grade"], "S235"), 'grade = "S235"'),
        (Edit("set", ["members", 0, "group"], "g"), '  { nodes = ["a", "b"], group = "g" },  # beside a member'),
        (Edit("set", ["limits", "slenderness", "tension"], 300), "slenderness = { tension = 300 }"),
        (Edit("set", ["self_weight"], True), "self_weight = true"),
        (Edit("append", ["members"], {"nodes": ["b", "c"]}), '  { nodes = ["b", "c"] },'),
        (Edit("append", ["loads"], {"node": "b", "force": [1, 0]}), "force = [1, 0]"),
        (Edit("append", ["obstacles"], {"box": [[0, 1], [1, 2]]}), "  { box = [[0, 1], [1, 2]] },"),
        (Edit("remove", ["members", 1, "chord"]), '  { along = ["a", "c", "b"] },'),
    ],
)
def test_an_edit_is_written_as_a_person_would_and_keeps_every_comment(edit, line):
    text = edited(TEXT, [edit])
    assert line in text.splitlines() and all(comment in text for comment in COMMENTS)


@given(
    st.text(st.characters(exclude_categories=["C"])),
    st.sampled_from([["name"], ["loads", 0, "case"], ["members", 0, "group"]]),
)
def test_any_text_stays_a_value(text, path):
    assert value_at(tomllib.loads(edited(TEXT, [Edit("set", path, text)])), path) == text


def test_a_table_goes_with_its_last_key_and_an_impossible_edit_is_refused():
    assert "symmetry" not in tomllib.loads(edited(TEXT, [Edit("remove", ["symmetry", "x"])]))
    with pytest.raises(InputError, match=r"name\.inner: cannot be changed from here"):
        edited(TEXT, [Edit("set", ["name", "inner"], 1)])


def test_a_node_takes_its_image_and_its_range_along_and_one_on_the_mirror_stays_there():
    moved = after(node_edits.moved, "a", [0.5, -1])
    assert (moved["nodes"]["b"], moved["ranges"]["a"]) == ([3.5, -1], [[-0.5, -1], [1.5, -1]])
    assert after(node_edits.moved, "c", [3, 1.5])["nodes"]["c"] == [2, "150 cm"]
    assert list(after(node_edits.added, "n1", [1, 1])["nodes"].items())[3:] == [("n1", [1, 1]), ("n1m", [3, 1])]


def test_a_node_goes_with_all_that_is_on_it():
    left = after(node_edits.removed, "c")
    assert list(left["nodes"]) == ["a", "b"] and left["members"][1]["along"] == ["a", "b"] and "loads" not in left
    left = after(node_edits.removed, "a")
    assert list(left["nodes"]) == ["c"] and not left["supports"] and not left.keys() & {"members", "ranges"}


@pytest.mark.parametrize(
    ("old", "new", "line"),
    [
        ('node = "c"', 'node = "z"', 27),
        ('"S355"', '"S1"', 11),
        ('chord = "top"', "cord = 1", 6),
        ("b = [4, 0]", "b = [4, 0] x", 16),
    ],
)
def test_a_mistake_has_its_line(old, new, line):
    assert reading_of(TEXT.replace(old, new), PATH)["mistakes"][0]["line"] == line


def test_a_mistake_hides_only_its_own_part_and_comments_do_not_make_a_result_stale():
    sketch = reading_of(TEXT.replace("[0, -10]", "[0]"), PATH)["sketch"]
    assert [len(sketch[key]) for key in ("nodes", "members", "supports", "loads")] == [3, 2, 2, 0]
    first, commented, heavier = (
        reading_of(text, PATH)["fingerprint"] for text in (TEXT, f"# more\n{TEXT}", TEXT.replace("-10", "-11"))
    )
    assert first == commented != heavier


@pytest.mark.parametrize("name", example_texts())
def test_each_example_is_sketched_whole(name):
    reading = reading_of(example_texts()[name], PATH)
    problem = problem_in(example_texts()[name], PATH)
    assert not reading["mistakes"] and [node["name"] for node in reading["sketch"]["nodes"]] == list(problem.node_names)
    assert len(reading["sketch"]["loads"]) == len(reading["document"].get("loads", ()))


@pytest.mark.parametrize("kind", ["roof", "footbridge"])
@pytest.mark.parametrize(
    ("steel", "factors"),
    [
        (("EN 1993-1-1", "S355", "SHS hot"), (1.35, 1.5)),
        (("AISC 360 LRFD", "A500 C", "HSS square"), (1.2, 1.6)),
        (("AISC 360 ASD", "A500 B", "HSS round"), (1, 1)),
    ],
)
@given(bays=st.integers(2, 12), dead=st.sampled_from([0, 0.2]), uplift=st.sampled_from([0, 0.3]))
@settings(max_examples=4)
def test_the_form_gives_a_sound_problem_with_the_loads_that_were_typed(kind, steel, factors, bays, dead, uplift):
    figures = {"span": 40, "depth": 3, "bays": bays, "dead": dead, "live": 0.5, "uplift": uplift}
    problem = problem_in(
        girder_text(GirderForm(kind=kind, **figures, **dict(zip(("standard", "grade", "range"), steel)))), PATH
    )
    settings_for(problem)
    total = -problem.loads[0, :, 1].sum() / problem.units.size("force")
    assert total == pytest.approx(40 * (factors[0] * dead + factors[1] * 0.5))


def test_under_a_rotation_one_node_is_typed_and_its_images_follow():
    text = "\n".join(document_lines(tower(3, symmetry={"y": 0})))
    sketch = Sketch(tomllib.loads(text))
    assert len(sketch.nodes()) == 6 and [support["isImage"] for support in sketch.supports()] == [False, True, True]

    def nodes_after(change, *arguments):
        return tomllib.loads(edited(text, list(change(sketch, *arguments))))["nodes"]

    assert nodes_after(node_edits.moved, "top", [2, 0.4, 9]) == {"foot": [1.5, 0, 0], "top": [2, 0, 9]}
    assert list(nodes_after(node_edits.added, "arm", [2, 1, 8])) == ["foot", "top", "arm"]
    assert list(nodes_after(node_edits.removed, "top")) == ["foot"]
    with pytest.raises(InputError, match="Edit top, which places it"):
        nodes_after(node_edits.moved, "top@120", [0, 1, 8])
