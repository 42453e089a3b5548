"""Which section a member of a design file or a problem file is taken to have."""

import json

import pytest

import jaxanneal
from jaxanneal import InputError, RunWarning
from tests.support import DATA, strut

approx = pytest.approx
HOT, COLD, AREA = "CHS 88.9x4", "CHS 88.9x4 CF", 0.0010668848651590938
BOTH = {"range": ["CHS hot", "CHS cold"]}
# Over 3 m in S355, the hot-finished tube resists 178 kN and the cold-formed one 146.2 kN.
POST = strut(3, -165e3, section=BOTH)


def post(**member):
    return {"nodes": [[0, 0], [0, 3]], "members": [{"nodes": [0, 1], **member}]}


@pytest.mark.parametrize("area", [{}, {"area": AREA}, {"area": 1.07e-3}], ids=["no area", "its area", "rounded"])
def test_a_name_is_followed_where_two_sections_have_its_area(area):
    hot, cold = (jaxanneal.check(POST, post(section=name, **area)) for name in (HOT, COLD))
    assert hot.ok and hot.sections == (HOT,) and not cold.ok and cold.sections == (COLD,)
    assert cold.to_dict()["members"][0]["resistance"] == approx(146.2e3, rel=1e-3)


def test_a_name_may_differ_in_spaces_capitals_and_zeros():
    assert jaxanneal.check(POST, post(section="chs 88.9 × 4.0 cf")).sections == (COLD,)


@pytest.mark.parametrize("order", [1, -1])
def test_an_area_of_two_sections_takes_the_weaker_with_a_warning(order):
    problem = POST | {"section": {"range": BOTH["range"][::order]}}
    with pytest.warns(RunWarning, match=rf"members\[1\]: .* the weaker '{COLD}' is taken"):
        verdict = jaxanneal.check(problem, post(area=AREA))
    assert verdict.sections == (COLD,) and not verdict.ok and any("weaker" in warning for warning in verdict.warnings)
    with pytest.warns(RunWarning, match=f"the weaker '{COLD}' is taken"):
        assert jaxanneal.check(problem | {"members": [{"nodes": ["foot", "head"], "area": AREA}]}).sections == (COLD,)


def test_without_a_code_the_weaker_is_the_less_stiff():
    stock = [{"name": name, "area": 1e-3, "inertia": i, "size": 0.1} for name, i in (("stiff", 1e-6), ("soft", 2e-7))]
    problem = {key: value for key, value in POST.items() if key != "code"}
    problem |= {"material": {"grade": "S355", "allowable_stress": 2e8}, "section": {"stock": stock}}
    with pytest.warns(RunWarning, match="the weaker 'soft'"):
        assert jaxanneal.check(problem, post(area=1e-3)).sections == ("soft",)


@pytest.mark.parametrize(
    ("member", "message"),
    [
        ({"section": "CHS 33.7x2.6", "area": AREA}, r"members\[1\]: 'CHS 33.7x2.6' has an area of .* out of date"),
        ({"section": HOT, "area": 1.02 * AREA}, "has an area of"),
        ({"section": "CHS 88.9x44"}, "is not in the stock; did you mean"),
        ({}, "has no `area` or `section`"),
    ],
)
def test_a_name_that_cannot_be_followed_is_refused(member, message):
    with pytest.raises(InputError, match=message):
        jaxanneal.check(POST, post(**member))


def test_a_name_that_the_stock_lacks_is_not_replaced_in_silence():
    with pytest.warns(RunWarning, match=f"'{COLD}' is not in the stock, so its area is checked as '{HOT}'"):
        verdict = jaxanneal.check(POST | {"section": {"range": "CHS hot"}}, post(section=COLD, area=AREA))
    assert any("not in the stock" in warning for warning in verdict.warnings)


def test_a_member_that_is_fixed_by_name_may_not_be_the_other_of_its_area():
    problem = POST | {"members": [{"nodes": ["foot", "head"], "section": COLD, "fixed": True}]}
    assert f"is not in '{COLD}'" in jaxanneal.check(problem, post(section=HOT)).faults[0]
    assert jaxanneal.check(problem, post(area=AREA)).sections == (COLD,)


def test_a_design_file_lists_its_sections_and_gives_them_back():
    written = jaxanneal.load_design(POST, post(section=COLD)).to_dict()
    assert list(written["sections"]) == [written["members"][0]["section"]] == [COLD]
    assert (
        written["sections"][COLD] | {"curve": "c", "grade": "S355", "wall": approx(0.004)} == written["sections"][COLD]
    )
    assert jaxanneal.check(POST, json.loads(json.dumps(written))).sections == (COLD,)


def test_a_stored_design_with_its_table_of_sections_opens_whole():
    stored = json.loads((DATA / "design-format-1-with-sections.json").read_text())
    with pytest.warns(RunWarning, match="weaker"):
        problem = jaxanneal.load(json.loads((DATA / "run-format-3-range" / "setup.json").read_text())["problem"])
    verdict = jaxanneal.check(problem, stored)
    assert verdict.ok and verdict.mass == approx(stored["mass"], rel=1e-12)
    assert list(verdict.sections) == [member["section"] for member in stored["members"]]
