"""Stability out of the plane, against closed forms and against a frame in OpenSees."""

import math
import runpy

import pytest
from scipy.optimize import brentq

import jaxanneal
from experiments import opensees as judge
from jaxanneal.checker.lateral.stability import LateralModel
from tests.checker.support import faults
from tests.girders import ROUND, ROUND_SIZES, SIZES, warren, welded
from tests.support import EN, LRFD, MODULUS, S355, STEEL, bracket, two_bars

approx = pytest.approx

BENDING = MODULUS * math.pi * (0.1**4 - 0.09**4) / 64
FORCE = 1e4


def column(bays, length, restraints, name=None, **keys):
    """A line of struts under FORCE. Rods, which add nothing out of the plane, hold the inner nodes in it."""
    nodes = {f"n{at}": [at * length, 0] for at in range(bays + 1)}
    ties = [(f"n{at}", f"{side}{at}") for at in range(1, bays) for side in "ab"]
    nodes |= {anchor: [nodes[node][0], 1 if anchor[0] == "a" else -1] for node, anchor in ties}
    size = {"section": name} if name else {"area": math.pi * 0.005 * 0.095}
    members = [{"nodes": [f"n{at}", f"n{at + 1}"], **size} for at in range(bays)]
    members += [{"nodes": list(tie), "tension_only": True, **size} for tie in ties]
    return {
        "material": STEEL,
        "section": {"shape": "tube", "diameter_to_thickness": 20},
        "nodes": nodes,
        "members": members,
        "supports": {"n0": "pinned", f"n{bays}": "y"} | {anchor: "pinned" for _, anchor in ties},
        "loads": [{"node": f"n{bays}", "force": [-FORCE, 0]}],
        "restraints": restraints,
        "limits": {"buckling": "member"} | ({} if "code" in keys else {"buckling_factor": 1}),
    } | keys


def critical_force(problem):
    return FORCE / jaxanneal.check(problem).utilisation["lateral stability"]


@pytest.mark.parametrize(("bays", "held", "length"), [(1, [], 3), (4, [], 12), (4, ["n2"], 6), (3, ["n1", "n2"], 3)])
def test_a_column_buckles_at_eulers_load_between_its_restraints(bays, held, length):
    restraints = [{"nodes": held, "lateral": True}] if held else []
    assert critical_force(column(bays, 3, restraints)) == approx(math.pi**2 * BENDING / length**2, rel=1e-4)


@pytest.mark.parametrize("share", [0.1, 0.5, 0.9, 1.5])
def test_a_spring_at_mid_length_counts_half(share):
    """Timoshenko and Gere, section 2.6. From 2 P / L on, the spring is as good as rigid."""
    euler = math.pi**2 * BENDING / 9
    stiffness = share * 2 * euler / 3

    def balance(u):
        return 2 * BENDING * u**3 / 27 / (u - math.tan(u)) - stiffness

    expected = BENDING * brentq(balance, math.pi / 2 + 1e-9, math.pi) ** 2 / 9 if share < 1 else euler
    assert critical_force(column(2, 3, [{"nodes": "n1", "lateral": 2 * stiffness}])) == approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("keys", "section"),
    [
        ({"code": EN, "material": S355, "section": {"range": "CHS hot"}}, "CHS 114.3x5"),
        ({"code": EN | {"gamma_m1": 1.1}, "material": S355, "section": {"range": "SHS cold"}}, "SHS 100x100x4"),
        ({"code": LRFD, "material": {"grade": "A500 C"}, "section": {"range": "HSS square"}}, "HSS4X4X1/4"),
    ],
)
@pytest.mark.parametrize("length", [2, 4, 9])
def test_a_lone_column_gets_just_its_codes_resistance(keys, section, length):
    problem = column(1, length, [], section, **keys)
    resistance = FORCE / jaxanneal.check(problem).utilisation["resistance"]
    problem["loads"][0]["force"] = [-resistance, 0]
    assert jaxanneal.check(problem).utilisation["lateral stability"] == approx(1, rel=1e-4)


UPLIFT = {"loads": [{"along": "t", "per_length": [0, 1e4]}]}
U_FRAMES = {"restraints": [{"nodes": "t", "lateral": True, "twist": 2e4}]}
SPRINGS = {"restraints": [{"nodes": "t", "lateral": 5e4}]}


@pytest.mark.parametrize(
    ("keys", "design"),
    [
        (UPLIFT, warren()),
        (UPLIFT | U_FRAMES, warren()),
        (SPRINGS | ROUND, warren(ROUND_SIZES)),
        ({"restraints": []}, warren()),
        (UPLIFT | {"limits": {"max_restraints": 1}}, warren((SIZES[0], "SHS 80x80x4", SIZES[2]), restraints=[7])),
    ],
    ids=["purlins", "U-frames", "springs", "supports alone", "a fly brace"],
)
def test_the_factors_agree_with_a_frame_in_opensees(opensees, tmp_path, keys, design):
    design = jaxanneal.load_design(welded(**keys), design)
    design.save(tmp_path / "model.py")
    script = runpy.run_path(tmp_path / "model.py")
    model = LateralModel(design.problem, design._truss, design.verdict._forces)
    theirs, loads = script["frame_buckling_factor"], script["CASES"]["main"]
    assert model.elastic_factors[0] == approx(theirs(loads), rel=0.02)
    reduced = theirs(loads, model.stiffness_shares(0), 0.5)
    assert 1 / design.verdict.utilisation["lateral stability"] == approx(reduced, rel=0.02)


@pytest.mark.parametrize(("bottom", "stands"), [("SHS 100x100x5", True), ("SHS 60x60x6.3", False)])
def test_the_soundness_experiments_judge_objects_just_where_the_check_does(opensees, bottom, stands):
    problem = welded(loads=[{"along": "t", "per_length": [0, 5e3]}], restraints=[], joints=None)
    design = jaxanneal.load_design(problem, warren((SIZES[0], bottom, "SHS 40x40x3.2")))
    assert design.verdict.ok == stands and bool(judge.objections(opensees, design)) != stands
    assert stands or "frame" in judge.objections(opensees, design)[-1]


def test_a_fly_brace_helps_and_a_plane_truss_without_restraints_is_not_checked():
    problem = welded(limits={"max_restraints": 2}, **UPLIFT)
    free, held = (jaxanneal.check(problem, warren(restraints=nodes)) for nodes in ([], [7, 8]))
    assert held.utilisation["lateral stability"] < 0.8 * free.utilisation["lateral stability"]
    assert "lateral stability" not in jaxanneal.check(welded(restraints=None, **UPLIFT), warren()).utilisation


def test_angles_are_refused_by_name():
    angle = {"name": "L 80x8", "area": 1.23e-3, "inertia": 3e-7, "size": 0.113}
    tube = {"name": "CHS 60.3x4", "area": 7.07e-4, "inertia": 2.82e-7, "size": 0.0603}
    with pytest.warns(jaxanneal.RunWarning, match="uses no angles, since they cannot go with restraints"):
        assert "angles" in faults(bracket(section={"stock": [angle, tube]}, restraints=[]), two_bars(1.23e-3))
    with pytest.raises(jaxanneal.InputError, match="restraints cannot go with angles"):
        jaxanneal.load(bracket(section={"stock": [angle]}, restraints=[]))
