"""The keys for supports, members and actions beyond pins, bars and forces, and what is refused or questioned."""

import pytest

import jaxanneal
from jaxanneal.runs.settings import settings_for
from tests.support import ALUMINIUM, AS_STRONG, EN, S355, STEEL, bay, in_line

PUSH = [{"node": "m", "force": [1e3, 0]}]
CHS = {"section": {"range": "CHS hot"}}


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (in_line(PUSH, supports={"m": {}}), "supports.m: holds nothing"),
        (in_line(PUSH, supports={"m": {"normal": [0, 0]}}), "`normal` holds nothing more"),
        (in_line(PUSH, supports={"m": {"held": "y", "springs": [0, 5]}}), "y is held, so its spring"),
        (in_line(PUSH, supports={"m": {"springs": [0, -5]}}), "must be 0 or more"),
        (in_line(PUSH, supports={"m": {"spring": [0, 5]}}), "did you mean 'springs'"),
        (in_line(PUSH, supports=dict.fromkeys("amb", {"normal": [1, 1]})), "slide on its rollers"),
        (in_line([{"node": "m", "displacement": [1e-3, 0]}]), "no support holds 'm' along x"),
        (in_line([{"temperature": 30}], material=STEEL), "needs material.thermal_expansion"),
        (in_line([{"temperature": 30, "node": "m"}]), "`temperature` and maybe `members`"),
        (in_line([{"temperature": "30 m"}]), "not a unit of temperature rise"),
        (in_line([{"temperature": 30, "members": [["a", "b"]]}]), "no member joins 'a' and 'b'"),
        (bay({"d": [1, 0]}, limits={"frequencies": [3]}), "frequencies cannot go with tension_only"),
        (in_line(PUSH, ["am", ("mb", {"youngs_modulus": 7e10})], code=EN, material=S355), "youngs_modulus cannot go"),
        (in_line(PUSH, [("am", {"section": "CHS 88.9x4.1"})], **CHS), "not in the stock; did you mean"),
        (in_line(PUSH, [("am", {"section": "CHS 88.9x4", "area": 1e-3})], **CHS), "both an area and a section"),
        (in_line(PUSH, domain={"polygon": [[0, 0], [4, 0], [4, 1]]}), "nodes.b: lies 1 m outside domain.polygon"),
        (in_line(PUSH, domain={"polygon": [[0, 0], [5, 1], [5, 0], [0, 1]]}), "crosses itself"),
        (in_line(PUSH, domain={}), "exactly one of box and polygon"),
    ],
)
def test_what_is_refused(document, message):
    with pytest.raises(jaxanneal.InputError, match=message):
        jaxanneal.load(document)


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (in_line(PUSH, ["am", ("mb", {"youngs_modulus": 1} | AS_STRONG)]), "set tension_only = true"),
        (in_line([{"temperature": 30}], ["am", ("mb", ALUMINIUM)]), "its own thermal_expansion"),
        (in_line([{"temperature": 30}], material=STEEL | {"thermal_expansion": 12}), "Steel's is 12e-6"),
        (in_line([{"temperature": 303}]), "not as a level"),
        (in_line([{"node": "b", "displacement": [0, -10]}]), "Is it in mm"),
        (in_line(PUSH, supports={"a": "y", "b": "y", "m": {"held": "y", "springs": [5, 0]}}), "5 kN/mm"),
    ],
)
def test_what_is_questioned(document, message):
    with pytest.warns(jaxanneal.RunWarning, match=message):
        jaxanneal.load(document)


def test_a_search_may_not_drop_a_member_to_escape_its_temperature():
    loads = [*PUSH, {"temperature": 30, "members": [["a", "m"]]}]
    with pytest.raises(jaxanneal.InputError, match="temperature of member a to m cannot go with a topology"):
        settings_for(jaxanneal.load(in_line(loads)))
    assert settings_for(jaxanneal.load(in_line(loads, [("am", {"keep": True}), "mb"])))


@pytest.mark.parametrize("text", ["1.2e-5 /K", "12e-6 1/°C", "12e-6 K^-1", "12e-6 per degC", "6.6666667e-6 /°F"])
def test_units_of_expansion(text):
    problem = jaxanneal.load(in_line([{"temperature": 30}], material=STEEL | {"thermal_expansion": text}))
    assert problem.material.thermal_expansion == pytest.approx(12e-6)


def test_a_normal_along_an_axis_holds_that_axis():
    problem = jaxanneal.load(in_line(PUSH, supports={"m": {"Normal": [6e-17, -3]}}))
    assert problem.held[1].tolist() == [False, True] and not problem.normals.any()


def test_members_name_their_sections_and_are_checked_without_a_design():
    bars = [("am", {"section": "chs 88.9 × 4.0"}), ("mb", {"section": "CHS 60.3x3.2"})]
    assert jaxanneal.check(in_line(PUSH, bars, **CHS)).sections == ("CHS 88.9x4", "CHS 60.3x3.2")
    for members, message in (
        ([], "no `members` of its own"),
        ([{"along": ["a", "m", "b"]}], "a to m and 1 more have no"),
    ):
        with pytest.raises(jaxanneal.InputError, match=message):
            jaxanneal.check(in_line(PUSH) | {"members": members})


def test_a_mirror_image_is_a_rod_too():
    document = bay({"d": [1e3, 0]}, ["ac"], symmetry={"x": 2})
    assert [member.tension_only for member in jaxanneal.load(document).members] == [False] * 3 + [True] * 2
