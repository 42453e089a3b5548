import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import jaxanneal
from jaxanneal import InputError, RunWarning
from jaxanneal.reading.parameters.flags import set_values, varied_values
from tests.support import bracket, cli, coded_bracket, two_bars, write


def reaching(expression, units=None, **parameters):
    """The bracket, whose tip is as far out as the expression says."""
    nodes = {"foot": [0, 0], "top": [0, "3 m"], "tip": [expression, 0]}
    return bracket(parameters=parameters, nodes=nodes, **({"units": units} if units else {}))


def reach(expression, **parameters):
    return jaxanneal.load(reaching(expression, **parameters)).nodes[2, 0]


@pytest.mark.parametrize(
    ("expression", "parameters", "metres"),
    [
        ("= a", {"a": "10 ft"}, 3.048),
        ("= a / 2 + 250 mm", {"a": "8 m"}, 4.25),
        ("=-a + 2 ^ 3", {"a": 3}, 5),
        ("= -2 ^ 2 + a", {"a": 9}, 5),
        ("= sqrt(a * a + (4 m)^2)", {"a": "300 cm"}, 5),
        ("= 4 m * tan(pitch)", {"pitch": "30 deg"}, 4 / math.sqrt(3)),
        ("= ceil(a / 50 mm) * 50 mm", {"a": "4.01 m"}, 4.05),
        ("= max(a, 2 m, 1)", {"a": "1 ft"}, 2),
        ("= force / load", {"force": "30 kN", "load": "10 kN/m"}, 3),
        ("= b", {"b": "= 2 * a", "a": "= c + 1", "c": 1}, 4),
        ("= SPAN", {"span": 6}, 6),
    ],
)
def test_arithmetic_with_units(expression, parameters, metres):
    assert reach(expression, **parameters) == approx(metres)


@given(st.floats(0.5, 20), st.floats(0.5, 20))
def test_an_expression_gives_what_python_does(a, b):
    assert reach("= 1 + (a + 2 * b) / a - b / 40", a=a, b=b) == approx(1 + (a + 2 * b) / a - b / 40)


def test_a_bare_number_follows_the_files_units():
    assert jaxanneal.load(reaching("= a + 1", {"length": "ft"}, a="120 in") | {"material": METRIC}).nodes[
        2, 0
    ] == approx(11 * 0.3048)


METRIC = {"youngs_modulus": "200 GPa", "density": "7850 kg/m^3", "allowable_stress": "200 MPa"}


@pytest.mark.parametrize(
    ("expression", "parameters", "message"),
    [
        ("= a", {"a": "= b", "b": "= a"}, "parameters.a: is circular"),
        ("= a", {"a": "3 kN"}, r"nodes.tip.*not a unit of length"),
        ("= a * a", {"a": "3 m"}, r"nodes.tip.*not a unit of length"),
        ("= a + 1 kN", {"a": "3 m"}, "adds m and N"),
        ("= 9 ^ 9 ^ 9 ^ 9", {"a": 1}, "comes to more than"),
        ("= " + "1 + " * 100 + "1", {"a": 1}, "over the limit of 300"),
        ("= " + "(" * 140 + "1" + ")" * 139, {"a": 1}, "no whole expression"),
        ("= 1 / (a - 1)", {"a": 1}, "divides by zero"),
        ("= sqrt(-a)", {"a": 1}, "root of a negative"),
        ("= spam", {"span": 1}, "no parameter 'spam'.*span"),
        ("= 4,5", {"a": 1}, "decimal comma"),
        ("= tan(a)", {"a": 30}, "needs an angle with its unit"),
        ("= open('f', 'w')", {"a": 1}, "no known function"),
        ("= a.real", {"a": 1}, "has no meaning"),
        ("= 2 * a", {"a": "S355"}, "no number with a known unit"),
        ("= a", {"a": [1, 2]}, "must be one number"),
    ],
)
def test_a_faulty_expression_is_refused_with_its_place(expression, parameters, message):
    with pytest.raises(InputError, match=message):
        jaxanneal.load(reaching(expression, **parameters))


def test_text_stays_text_in_names_and_without_the_table():
    loads = [{"node": "tip", "force": [0, "= -p"], "case": "=snow"}]
    problem = jaxanneal.load(bracket(parameters={"p": "2 kN"}, name="= p", loads=loads))
    assert (problem.name, problem.case_names, problem.loads[0, 2, 1]) == ("= p", ("=snow",), -2000)
    with pytest.raises(InputError, match=r"needs a \[parameters\] table"):
        jaxanneal.load(bracket(loads=loads))


def test_a_parameter_may_hold_text_and_be_set():
    document = coded_bracket(parameters={"grade": "S235"}, material={"grade": "= grade"})
    assert jaxanneal.load(document).material.grade == "S235"
    assert jaxanneal.load(document, parameters={"grade": "S460"}).material.grade == "S460"
    with pytest.raises(InputError, match="has no parameter 'grad'.*grade"):
        jaxanneal.load(document, parameters={"grad": "S460"})
    with pytest.raises(InputError, match=r"has no \[parameters\]"):
        jaxanneal.load(bracket(), parameters={"grade": "S460"})


def test_what_may_not_be_meant_is_questioned():
    with pytest.warns(RunWarning, match="parameters.idle: no value uses it"):
        reach("= a", a=4, idle=1)
    with pytest.warns(RunWarning, match=r"was '4000 mm', but a bare 5 follows \[units\]"):
        assert jaxanneal.load(reaching("= a", a="4000 mm"), parameters={"a": 5}).nodes[2, 0] == 5


def test_flags_give_numbers_words_and_expressions():
    assert set_values(["a=2", "b = 2.5 m", "c=true", "d='7'"]) == {"a": 2, "b": "2.5 m", "c": True, "d": "7"}
    assert varied_values(["a=1,2.5,= max(b, 2)"]) == {"a": [1, 2.5, "= max(b, 2)"]}
    for texts in ["a"], ["a="], ["=1"], ["a=1", "a=2"], ["a=1,,2"]:
        with pytest.raises(InputError, match="--vary"):
            varied_values(texts)


@pytest.mark.parametrize("command", ["check", "show", "export", "resize", "polish", "run", "study"])
def test_every_command_that_takes_a_problem_takes_set(tmp_path, command):
    problem = write(tmp_path / "p.json", reaching("= a", a=4))
    design = [write(tmp_path / "d.json", two_bars())] * (command not in ("show", "run", "study"))
    out = [] if command == "check" else ["--out", tmp_path / "out.json"]
    done = cli(command, problem, *design, *out, "--set", "a=4 kN")
    assert done.returncode == 2 and "not a unit of length" in done.stderr
