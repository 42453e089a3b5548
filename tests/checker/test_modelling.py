"""Rods, springs, inclined rollers, temperature, settlement, other materials and outlines, against closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxanneal
from jaxanneal.checker.statics import Structure
from jaxanneal.reading.design_file import own_truss
from tests.support import ALUMINIUM, ARCH, ARCH_SNAP_AREA, MODULUS, bay, in_line, modelled, own

approx = pytest.approx
AXIAL = MODULUS * 1e-3


def main(problem):
    return jaxanneal.check(problem).cases["main"]


def test_slack_rods_are_found_after_combining():
    loads = [{"node": "d", "force": [8e3, 0], "case": "east"}, {"node": "d", "force": [-4e3, 0], "case": "west"}]
    combinations = [{"name": str(factor), "factors": {"east": 1, "west": factor}} for factor in (1, 3)]
    verdict = jaxanneal.check(bay(loads, combinations=combinations))
    assert verdict.ok and not verdict.warnings and not verdict.frequencies
    assert verdict.cases["1"].forces == approx([-3e3, -4e3, 0, 5e3, 0], abs=1e-6)
    assert verdict.cases["3"].forces == approx([0, 0, -3e3, 0, 5e3], abs=1e-6)
    assert [case["slack"] for case in verdict.to_dict()["cases"].values()] == [[4], [3]]


def test_a_case_that_leaves_a_mechanism_is_named():
    loads = [{"node": "d", "force": [sign * 8e3, 0], "case": name} for name, sign in (("east", 1), ("west", -1))]
    verdict = jaxanneal.check(bay(loads, ["ac"]))
    assert "case 'west' it is a mechanism: member a to c goes slack" in verdict.faults[0]
    assert verdict.mechanism == (2, 3) and not verdict.cases


def test_under_gravity_alone_a_crossed_bay_leans_on_its_weaker_rod_and_one_with_a_single_rod_topples():
    weights = {"c": [0, -3e4], "d": [0, -3e4]}
    document = bay(weights)
    document["members"][3]["area"] = 4e-4
    verdict = jaxanneal.check(document)
    case = verdict.cases["main"]
    assert verdict.ok and case.slack == (3,) and case.forces == approx([-3e4, 0, -3e4, 0, 0], abs=1e-6)
    # Each column shortens by 0.45 mm, which a sway of three quarters as much takes up either way.
    assert "play of 0.000675 m" in verdict.warnings[0]
    assert case.buckling_factor == approx(MODULUS * 1e-4 / 5 * 0.64 / (6e4 / 3), rel=0.1)
    assert "tip the truss" in jaxanneal.check(bay(weights, ["ac"])).faults[0]
    hanging = jaxanneal.check(bay({"c": [0, 3e4], "d": [0, 3e4]}, ["ac"]))
    assert hanging.ok and "one way only" in hanging.warnings[0]


@given(seed=st.integers(0, 10**6), dim=st.sampled_from([2, 3]))
def test_no_other_choice_of_slack_rods_fits(seed, dim):
    problem = modelled(seed, dim, count=8)
    truss, cases = own_truss(problem), jaxanneal.check(problem).cases
    whole, rods = Structure(problem, truss), np.flatnonzero(problem.are_rods(truss.pairs)).tolist()
    actions, found = whole.actions()[1], cases["b"]
    stretches = whole.full_compatibility @ found.displacements.ravel() - actions.free_elongations
    assert found.forces[rods] == approx(np.maximum(whole.axial_stiffness * stretches, 0)[rods], abs=1e-3)
    pulls = (whole.full_compatibility.T @ found.forces).reshape(-1, dim)
    assert pulls == approx(actions.loads + found.reactions, abs=1e-3)


def test_an_inclined_roller_pushes_and_settles_along_its_normal():
    nodes, supports = {"a": [0, 0], "b": [4, 0], "t": [2, 2]}, {"b": {"normal": [-1, 2]}}
    case = main(own(nodes, ["ab", "at", "tb"], "a", {"t": [0, -1e4]}, supports=supports))
    assert case.reactions == approx(np.array([[2500, 5000], [-2500, 5000], [0, 0]]))
    assert case.displacements[1] @ [-1, 2] == approx(0, abs=1e-15)
    sunk = main(own(nodes, ["ab", "at", "tb"], "a", [{"node": "b", "displacement": [0.01, 0]}], supports=supports))
    assert not sunk.forces.any() and sunk.displacements[1] == approx([0, -0.005])


def test_a_spring_shares_the_load_holds_a_strut_and_sets_a_frequency():
    nodes, spring = {"a": [0, 2], "b": [0, 0]}, {"b": {"held": "x", "springs": [0, "25 kN/mm"]}}
    assert main(own(nodes, ["ab"], "a", {"b": [0, -1e4]}, supports=spring)).reactions[:, 1] == approx([8e3, 2e3])
    verdict = jaxanneal.check(own(nodes, ["ab"], "b", {"a": [0, -1e4]}, supports={"a": {"springs": [2e4, 0]}}))
    assert verdict.buckling_factor == approx(2e4 * 2 / 1e4, rel=1e-3)
    assert verdict.frequencies[0] == approx(np.sqrt(2e4 / (16 / 3)) / (2 * np.pi))


@pytest.mark.parametrize(
    ("loads", "force"),
    [
        ([{"temperature": 30}], -AXIAL * 3e-4),
        ([{"temperature": "54 °F", "members": [["m", "a"]]}], -AXIAL * 3e-4 * 2 / 5),
        ([{"node": "b", "displacement": ["1 mm", 0]}], AXIAL * 1e-3 / 5),
        ([{"node": "b", "displacement": ["1.5 mm", 0]}, {"temperature": "30 °C"}], 0),
    ],
)
def test_temperature_and_settlement_between_two_pins(loads, force):
    case = main(in_line(loads))
    assert case.forces == approx([force, force]) and case.reactions[[0, 2], 0] == approx([-force, force])


def test_restraint_alone_buckles_a_bar_on_a_spring():
    verdict = jaxanneal.check(in_line([{"temperature": 30}], supports={"m": {"springs": [0, 1e5]}}))
    assert verdict.buckling_factor == approx(1e5 / (AXIAL * 3e-4 * (1 / 2 + 1 / 3)), rel=2e-3)


def test_the_limit_load_of_an_arch_follows_its_supports_and_its_temperature():
    def limit(*loads, **keys):
        document = ARCH | {"members": [{"nodes": [n, "crown"], "area": ARCH_SNAP_AREA} for n in ("west", "east")]}
        material = ARCH["material"] | {"thermal_expansion": 1e-5}
        return jaxanneal.check(
            document | {"loads": [*ARCH["loads"], *loads], "material": material} | keys
        ).buckling_factor

    assert limit({"node": ["west", "east"], "displacement": [0, -0.01]}) == approx(1, rel=5e-3)
    # With a misfit strain e, the limit load is (1 - 2 e / α²)^1.5 times what it was, and e rises with the load.
    for cooled in limit({"temperature": -5}), limit({"node": "east", "displacement": [1e-4, 0]}):
        assert cooled == approx((1 - 2 * 5e-5 * cooled / 0.02**2) ** 1.5, rel=5e-3)


def test_an_inclined_roller_buckles_as_a_plain_one_does_when_all_is_turned():
    def verdict(angle):
        turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        nodes = dict(zip("abt", np.array([[0, 0], [4, 0], [2, 0.1]]) @ turn))
        supports = {"b": {"normal": turn[1]}}
        return jaxanneal.check(own(nodes, ["ab", "at", "tb"], "a", {"t": -4e3 * turn[1]}, supports=supports))

    plain, turned = verdict(0), verdict(0.7)
    assert plain.cases["main"].snapping_node == 2 and turned.buckling_factor == approx(plain.buckling_factor, rel=1e-3)
    assert turned.frequencies == approx(plain.frequencies)


def test_a_member_of_another_material_weighs_and_buckles_by_its_own():
    verdict = jaxanneal.check(in_line({"m": [12e3, 0]}, ["am", ("mb", ALUMINIUM | {"youngs_modulus": 6e10})]))
    assert verdict.cases["main"].forces == approx([1e4, -2e3]) and verdict.mass == approx(16 + 8.1)
    assert verdict.utilisation["member buckling"] == approx(2e3 * 9 / (np.pi**2 * 6e10 * 1e-4))


def test_rods_are_exempt_from_slenderness():
    limits = {"slenderness": {"tension": 20}}
    uses = jaxanneal.check(bay({"d": [8e3, 0]}, limits=limits)).member_utilisation["slenderness"]
    assert uses[2] > 0 and not uses[3:].any()


@pytest.mark.parametrize(
    ("polygon", "fault"),
    [
        ([[0, 0], [4, 0], [0, 3]], None),
        ([[0, 0], [4, 0], [4, 1], [1, 1], [1, 3], [0, 3]], "member b to c runs outside the domain for 2.0833 m"),
        ([[0, 0], [1, 0], [1.5, 0.1], [2, 0], [4, 0], [0, 3]], "member a to c runs outside the domain for 1 m"),
    ],
)
def test_members_may_lie_on_the_outline_but_not_leave_it(polygon, fault):
    document = own({"a": [0, 0], "b": [0, 3], "c": [4, 0]}, ["ac", "bc"], "ab", {"c": [0, -3e4]})
    for corners in polygon, polygon[::-1]:
        assert [*jaxanneal.check(document | {"domain": {"polygon": corners}}).faults] == [fault] * bool(fault)
