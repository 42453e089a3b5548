"""Problem files, as people write and save them."""

import json
import math
import tomllib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxanneal
from jaxanneal import InputError, RunWarning, files
from jaxanneal.reading import values
from jaxanneal.reading.schema import ProblemFile
from tests.reading.support import CATALOGUE, assert_is_stock, stock_from
from tests.support import BENCHMARKS, ROOT, bracket, two_bars

approx = pytest.approx
EXAMPLES = sorted((ROOT / "jaxanneal" / "examples").glob("*.toml"))
TOML = (ROOT / "jaxanneal" / "examples" / "bracket.toml").read_text().replace("mm^2", "mm²").replace("Wall", "Süd")
SAVINGS = [
    (encoding, end)
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32")
    for end in ("\n", "\r\n", "\r")
]


def refusal(document):
    with pytest.raises(InputError) as caught:
        jaxanneal.load(document)
    return str(caught.value)


@pytest.mark.parametrize("path", EXAMPLES + sorted(BENCHMARKS.glob("*.toml")), ids=lambda path: path.stem)
def test_every_bundled_problem_loads_and_stores_itself(path):
    problem = jaxanneal.load(path)
    again = jaxanneal.load(json.loads(json.dumps(problem.document)))
    assert (
        np.array_equal(again.loads, problem.loads) and again.sections == problem.sections and again.name == problem.name
    )


def test_bare_numbers_take_the_files_units():
    material = {"youngs_modulus": 210, "density": 7.85e-6, "allowable_stress": "235 MPa"}
    loads = [{"node": "tip", "force": ["1 N", -3]}]
    with pytest.warns(jaxanneal.RunWarning, match="span only 5.696 mm"):
        problem = jaxanneal.load(bracket(units={"length": "mm", "force": "kN"}, material=material, loads=loads))
    assert problem.material[:4] == approx((210e9, 7850, 235e6, 235e6))
    assert problem.nodes[2] == approx([0.004, 0]) and problem.loads[0, 2] == approx([1, -3000])


def test_a_load_without_a_case_acts_in_every_case():
    loads = [
        {"node": "tip", "force": [0, -1]},
        *({"node": "tip", "force": [2, 0], "case": c} for c in ("Wind", "ice", "wind")),
    ]
    problem = jaxanneal.load(bracket(loads=loads))
    assert problem.case_names == ("Wind", "ice") and problem.loads[:, 2].tolist() == [[4, -1], [2, -1]]


def test_section_shapes():
    tube = jaxanneal.load(bracket(section={"tubes": [[0.1, 0.005]]})).sections.stock[0]
    assert (tube.area, tube.inertia) == approx((1492.257e-6, 1688115e-12), rel=1e-6)
    section = jaxanneal.load(bracket(section={"shape": "tube", "diameter_to_thickness": 20})).sections
    assert (section.inertia_factor * tube.area**2, section.radius_factor * tube.area**0.5) == approx(
        (tube.inertia, 0.05)
    )
    assert jaxanneal.load(bracket(section={"shape": "square"})).sections.inertia_factor == approx(1 / 12)


@pytest.mark.parametrize(("encoding", "line_end"), SAVINGS)
def test_encodings_and_line_ends(tmp_path, encoding, line_end):
    def saved(name, text):
        (tmp_path / name).write_bytes(text.replace("\n", line_end).encode(encoding))
        return tmp_path / name

    for path in saved("p.toml", TOML), saved("q.json", json.dumps(tomllib.loads(TOML), indent=1, ensure_ascii=False)):
        problem = jaxanneal.load(path)
        assert (problem.name, problem.sections.min_area) == ("Süd bracket", approx(50e-6))
    assert jaxanneal.check(bracket(), saved("d.json", json.dumps(two_bars(), indent=1))).mass == approx(72)
    assert_is_stock(stock_from(tmp_path, CATALOGUE.replace("\n", line_end).encode(encoding)))


def test_a_windows_code_page_is_read_with_a_warning(tmp_path):
    with pytest.warns(RunWarning, match="line 1: not UTF-8, so read as Windows-1252"):
        assert_is_stock(stock_from(tmp_path, CATALOGUE.encode("cp1252")))


def test_letter_case():
    document = bracket(supports={"FOOT": "Pinned", "top": "XY"}, loads=[{"Node": "Tip", "FORCE": [0, -1]}])
    problem = jaxanneal.load({key.upper(): value for key, value in document.items()} | {"LIMITS": {"Buckling": "NONE"}})
    assert problem.held[:2].all() and problem.loads[0, 2, 1] == -1 and problem.limits.buckling == "none"


def test_all_mistakes_are_reported_at_once():
    message = refusal(
        bracket(
            nodes={
                "foot": [0, 0],
                "top": [0, 3],
                "tip": [4, 0],
                "deep": [1, 2, 3],
                "lost": [math.nan, 0],
                "twin": [0, 3],
            },
            supports={"foot": "y", "top": "y"},
            loads=[{"node": "tipp", "force": [0, 1]}, {"node": "tip", "force": [0, 1]}],
            obstacles=[{"box": [[3, -1], [5, 1]]}],
            limits={"displacment": 1},
        )
    )
    for expected in (
        "has 7 mistakes",
        "nodes.deep: has 3 numbers, but the problem is 2D",
        "nodes.lost[1]: nan is not a usable number",
        "nodes.twin: is at the same place as 'top'",
        "loads[1].node: there is no node 'tipp' in [nodes]; did you mean 'tip'?",
        "limits.displacment: is not a known key; did you mean 'displacement'?",
        "nodes.tip: carries a load or mass, but lies inside obstacles[1]",
        "supports: cannot hold the structure, which could slide along x",
    ):
        assert expected in message


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"supports": {"foot": "pinned"}}, "turn as a whole"),
        ({"supports": {"foot": "roller x", "top": "pinned"}}, "axes that are HELD"),
        ({"material": {"youngs_modulus": 2e11}}, "exactly one of density and unit_weight"),
        ({"section": {"shape": "tube"}}, "diameter_to_thickness"),
        ({"section": {"areas": [1e-3], "min_area": 1}}, "no stock section lies between"),
        ({"obstacles": [{"polygon": [[5, 5], [6, 6], [6, 5], [5, 6]]}]}, "crosses itself"),
        ({"obstacles": [{"sphere": {"centre": [9, 9], "radius": 1}}]}, "did you mean 'center'"),
        ({"domain": {"box": [[0, 0], [3, 3]]}}, "nodes.tip: lies outside domain.box"),
        ({"ranges": {"tip": [[5, 0], [6, 1]]}}, "does not hold the node's position"),
        ({"members": [{"nodes": ["top", "tip"]}, {"nodes": ["tip", "top"]}]}, "repeats members[1]"),
        ({"search": {"vary": ["size"]}}, "there are none"),
        ({"limits": {"max_nodes": 2}}, "at least 3"),
        ({"up": "z"}, "up: 'z' is no axis; write one of 'x', 'y'"),
        ({"gravity": 1}, "gravity: is not a known key; use code, combinations, domain,"),
        ({"loads": [{"node": "roof", "force": [0, 1]}]}, "no node 'roof' in [nodes]; add it, or mend the name"),
        (
            {"nodes": {"foot": [0, 0, 0], "top": [0, 0, 3], "tip": [4, 0, 0]}, "loads": []},
            "make it a plane truss: give two numbers",
        ),
        ({"units": {"length": "kg"}}, "units.length: 'kg' is not a unit of length"),
    ],
)
def test_mistakes_name_their_cause(changes, cause):
    assert cause in refusal(bracket(**changes))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"a = \n", "line 1"),
        (b'{"a": 1, "a": 2}', "given twice"),
        (b"PK\x03\x04\0 zip", "not a text file"),
        (b"x" * 101, "over the limit"),
    ],
)
def test_files_that_cannot_be_read(tmp_path, monkeypatch, content, cause):
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 100)
    (tmp_path / "p.toml").write_bytes(content)
    assert cause in refusal(tmp_path / "p.toml") and "p.toml" in refusal(tmp_path / "p.toml")


@pytest.mark.parametrize(
    "text",
    [
        "material.density" + ".a" * 10**5 + " = 1",
        "a = " + "[" * 40 + "]" * 40,
        '{"name":' + "[" * 10**5,
        "[b" + '."a"' * 99 + "]",
    ],
    ids=["key", "list", "json", "table"],
)
def test_deep_nesting_is_refused(tmp_path, text):
    (tmp_path / "p.toml").write_text(text)
    assert "nested more than 32 levels deep" in refusal(tmp_path / "p.toml")


def test_a_mapping_that_holds_itself_is_refused():
    document = bracket()
    document["limits"]["again"] = document
    assert "limits is nested more than" in refusal(document)


def test_only_the_mistakes_shown_are_given_hints(monkeypatch):
    asked = []
    monkeypatch.setattr(values, "nearest", lambda word, known: asked.append(word) or "")
    assert "has 1000 mistakes" in refusal(bracket(members=[{"nodes": ["tip", f"n{at}"]} for at in range(1000)]))
    assert len(asked) == 30


def test_a_message_holds_no_control_character():
    assert "a\\x1b[2j: is not a known key" in refusal(bracket() | {"a\x1b[2j": 1})


JUNK = st.recursive(
    st.none() | st.booleans() | st.integers(-3, 3) | st.floats() | st.sampled_from(["", "tip", "x", "1 m"]),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["tip", "box", "node", "areas"]), inner, max_size=2)
    ),
    max_leaves=6,
)


@pytest.mark.parametrize("key", list(ProblemFile.model_fields))
@pytest.mark.filterwarnings("ignore::jaxanneal.RunWarning")
@given(junk=JUNK)
def test_junk_is_refused_or_read_but_never_crashes(key, junk):
    try:
        assert jaxanneal.load(bracket() | {key: junk}).dim == 2
    except InputError as error:
        assert str(error).startswith("problem")
