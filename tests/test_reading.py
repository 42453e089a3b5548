"""Problem files, designs and catalogues as people save them, and what is said about their mistakes."""

import json
import math
import tomllib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxanneal
from jaxanneal import InputError, RunWarning
from jaxanneal.problem import files
from jaxanneal.problem.schema import ProblemFile
from jaxanneal.problem.units import Units
from tests.support import BENCHMARKS, ROOT, STEEL, bracket, two_bars, write

approx = pytest.approx
EXAMPLES = sorted((ROOT / "jaxanneal" / "examples").glob("*.toml"))
TOML = (ROOT / "jaxanneal" / "examples" / "bracket.toml").read_text().replace("mm^2", "mm²").replace("Wall", "Süd")
CATALOGUE = "name,area (mm²),inertia (mm^4),size (mm)\nRør 30,175.9,17329.5,30\nRør 60,1234.5,138600,60.3\n"
STOCK = [("Rør 30", 175.9e-6, 17329.5e-12, 0.015), ("Rør 60", 1234.5e-6, 138600e-12, 0.03015)]
SAVINGS = [
    (encoding, end)
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32")
    for end in ("\n", "\r\n", "\r")
]


def refusal(document):
    with pytest.raises(InputError) as caught:
        jaxanneal.load(document)
    return str(caught.value)


def stock_from(folder, content):
    (folder / "tubes.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return jaxanneal.load(write(folder / "p.json", bracket(section={"catalogue": "tubes.csv"}))).section.stock


def assert_is_stock(stock):
    assert [section.name for section in stock] == [row[0] for row in STOCK]
    assert np.array([section[1:] for section in stock]) == approx(
        np.array([row[1:] for row in STOCK]), rel=1e-12, abs=0
    )


@pytest.mark.parametrize("path", EXAMPLES + sorted(BENCHMARKS.glob("*.toml")), ids=lambda path: path.stem)
def test_every_bundled_problem_loads_and_stores_itself(path):
    problem = jaxanneal.load(path)
    again = jaxanneal.load(json.loads(json.dumps(problem.document)))
    assert (
        np.array_equal(again.loads, problem.loads) and again.section == problem.section and again.name == problem.name
    )


@pytest.mark.parametrize(
    ("text", "kind", "si"),
    [
        ("210 GPa", "stress", 210e9),
        ("235 N/mm2", "stress", 235e6),
        ("100 kip", "force", 444822.16152605),
        ("0.1 lb/in^3", "density", 2767.9904710203),
        ("50 mm²", "area", 50e-6),
        ("12.5 cm⁴", "inertia", 12.5e-8),
        ("−4KN", "force", -4000),
        ("0.5 rad", "angle", math.degrees(0.5)),
        ("2 t", "mass", 2000),
        ("7 MM", "length", 7e-3),
        ("235 mpa", "stress", 235e6),
        ("3", "stress", 3e9),
    ],
)
def test_quantities(text, kind, si):
    assert Units("mm", "kN").to_si(text, kind) == approx(si, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "kind", "cause"),
    [
        ("210 kg", "stress", "not a unit of stress"),
        ("5 lb", "force", "lbf"),
        ("1,500 mm", "length", "ambiguous"),
        ("9 m**9**9**9", "length", "not a known unit"),
        ("30 rad/s", "frequency", "not a unit of frequency"),
        ("steel", "stress", "not a number"),
        (True, "length", "not a number"),
        (math.inf, "length", "finite"),
        (10**400, "length", "finite"),
    ],
)
def test_bad_quantities(text, kind, cause):
    with pytest.raises(ValueError, match=cause):
        Units().to_si(text, kind)


def test_bare_numbers_take_the_files_units():
    material = {"youngs_modulus": 210, "density": 7.85e-6, "allowable_stress": "235 MPa"}
    loads = [{"node": "tip", "force": ["1 N", -3]}]
    problem = jaxanneal.load(bracket(units={"length": "mm", "force": "kN"}, material=material, loads=loads))
    assert problem.material == approx((210e9, 7850, 235e6, 235e6))
    assert problem.nodes[2] == approx([0.004, 0]) and problem.loads[0, 2] == approx([1, -3000])


@pytest.mark.parametrize(
    ("key", "value", "meant"),
    [
        ("youngs_modulus", 210, "210 GPa"),
        ("youngs_modulus", 210000, "210000 MPa"),
        ("allowable_stress", 235, "235 MPa"),
        ("density", 7.85, "7.85 g/cm"),
    ],
)
def test_a_slip_names_the_likely_unit(key, value, meant):
    with pytest.warns(RunWarning, match=f"Did you mean '{meant}"):
        jaxanneal.load(bracket(material=STEEL | {key: value}))


def test_a_load_without_a_case_acts_in_every_case():
    loads = [
        {"node": "tip", "force": [0, -1]},
        *({"node": "tip", "force": [2, 0], "case": c} for c in ("Wind", "ice", "wind")),
    ]
    problem = jaxanneal.load(bracket(loads=loads))
    assert problem.case_names == ("Wind", "ice") and problem.loads[:, 2].tolist() == [[4, -1], [2, -1]]


def test_section_shapes():
    tube = jaxanneal.load(bracket(section={"tubes": [[0.1, 0.005]]})).section.stock[0]
    assert (tube.area, tube.inertia) == approx((1492.257e-6, 1688115e-12), rel=1e-6)
    section = jaxanneal.load(bracket(section={"shape": "tube", "diameter_to_thickness": 20})).section
    assert (section.inertia_factor * tube.area**2, section.radius_factor * tube.area**0.5) == approx(
        (tube.inertia, 0.05)
    )
    assert jaxanneal.load(bracket(section={"shape": "square"})).section.inertia_factor == approx(1 / 12)


@pytest.mark.parametrize(("encoding", "line_end"), SAVINGS)
def test_encodings_and_line_ends(tmp_path, encoding, line_end):
    def saved(name, text):
        (tmp_path / name).write_bytes(text.replace("\n", line_end).encode(encoding))
        return tmp_path / name

    for path in saved("p.toml", TOML), saved("q.json", json.dumps(tomllib.loads(TOML), indent=1, ensure_ascii=False)):
        problem = jaxanneal.load(path)
        assert (problem.name, problem.section.min_area) == ("Süd bracket", approx(50e-6))
    assert jaxanneal.check(bracket(), saved("d.json", json.dumps(two_bars(), indent=1))).mass == approx(72)
    assert_is_stock(stock_from(tmp_path, CATALOGUE.replace("\n", line_end).encode(encoding)))


def test_a_windows_code_page_is_read_with_a_warning(tmp_path):
    with pytest.warns(RunWarning, match="line 1: not UTF-8, so read as Windows-1252"):
        assert_is_stock(stock_from(tmp_path, CATALOGUE.encode("cp1252")))


def test_letter_case():
    document = bracket(supports={"FOOT": "Pinned", "top": "XY"}, loads=[{"Node": "Tip", "FORCE": [0, -1]}])
    problem = jaxanneal.load({key.upper(): value for key, value in document.items()} | {"LIMITS": {"Buckling": "NONE"}})
    assert problem.held[:2].all() and problem.loads[0, 2, 1] == -1 and problem.limits.buckling == "none"


@pytest.mark.parametrize(
    "text",
    [
        CATALOGUE.replace(",", ";").replace(".", ","),
        CATALOGUE.replace(",", ";").replace(".", ",").replace("17329", "17.329").replace("138600", "138 600"),
        CATALOGUE.replace(",", "\t"),
        CATALOGUE.replace("1234.5", '"1,234.5"'),
        "sep=,\nSteel tubes, 2026\n\n" + CATALOGUE.replace("\n", "\n,,,\n\n"),
        CATALOGUE.replace("name,area", " NAME , Area").replace("inertia", "Least Inertia").replace("\n", ",\n"),
        "D,note,I_min [cm4],A_cm2,Section\n30 mm,x,1.73295,1.759,Rør 30\n60.3 mm,,13.86,12.345,Rør 60",
    ],
)
def test_catalogues_as_spreadsheets_save_them(tmp_path, text):
    assert_is_stock(stock_from(tmp_path, text))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name;area;inertia;size\na;1.234;5;6", "line 2, area: '1.234' is ambiguous"),
        ("name,area,inertia,size\na,1,5,6,7", "line 2: has more cells than the header"),
        ("name,area,inertia,size\na,1,,6", "line 2, inertia: '' is not a number"),
        ("name,area,inertia,size\na,-1,5,6", "greater than 0"),
        ("name,area (kg),inertia,size\na,1,5,6", "not a unit of area"),
        ("name,area,inertia,size\na,1,5,6\na,2,5,6", "two different sections are named 'a'"),
        ("name,area\na,1", "no header row"),
    ],
)
def test_bad_catalogues(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        stock_from(tmp_path, text)


def test_a_stored_problem_needs_no_catalogue_file(tmp_path):
    stock = stock_from(tmp_path, CATALOGUE)
    document = jaxanneal.load(tmp_path / "p.json").document
    (tmp_path / "tubes.csv").unlink()
    assert jaxanneal.load(document).section.stock == stock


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
    ("changes", "cause"),
    [
        ({"members": [{"nodes": [0, 7], "area": 1}]}, "there is no node 7"),
        ({"members": [{"nodes": [0, 1], "area": -1}]}, "area: must be greater"),
        ({"nodes": [[0, 0, 0]] * 3}, "the problem is 2D"),
        ({"nodes": [[0, 0]] * 5001}, "at most 5000"),
        ({"format": 2}, "upgrade jaxanneal"),
    ],
)
def test_bad_designs(changes, cause):
    with pytest.raises(InputError, match=cause):
        jaxanneal.check(bracket(), two_bars() | changes)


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
