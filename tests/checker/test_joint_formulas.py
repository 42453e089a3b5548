"""Each mode of a welded joint, and members under a force and a moment, against values from other programs.

data/joints.csv has one mode to a row, with its source: metku 0.1.35 and pyaisc360 0.1.1 were run, and the values of
GPC.Checkers.Steel and Kodestruct are those that their own tests expect. Four rows, marked "formula", are not
independent. data/beam-columns.csv was computed by steelsnakes 0.0.1a11 and pyaisc360 0.1.1.
"""

import csv
import math

import pytest

from jaxanneal.sections.oriented import oriented
from jaxanneal.sections.profiles import box_tube, round_tube
from jaxanneal.sections.table import Section
from jaxanneal.standards.aisc360 import check as aisc
from jaxanneal.standards.aisc360.joint_check import Aisc360Joints
from jaxanneal.standards.calculation import BeamColumn
from jaxanneal.standards.en1993 import check as en
from jaxanneal.standards.en1993.joint_check import En1993Joints
from jaxanneal.standards.joint_check import Brace, BracePair
from tests.support import DATA

approx = pytest.approx
INCH, KIP = 0.0254, 4448.2216152605
KSI = KIP / INCH**2
UNITS = {"EN": (1e-3, 1e6, 1e3), "AISC": (INCH, KSI, KIP)}  # of size, stress and force
JOINTS, MEMBERS = (
    list(csv.DictReader((DATA / name).read_text().splitlines())) for name in ("joints.csv", "beam-columns.csv")
)


def tube(is_round, depth, width, wall, strength, curve="a"):
    profile = round_tube(depth, wall) if is_round else box_tube(max(depth, width), min(depth, width), wall, "hot")
    section = Section("", profile.area, profile.inertias.minor, profile.outer_radius, profile, curve)
    return oriented(section, turned=width > depth)._replace(strength=strength)


def part(row, index):
    size, stress, _ = UNITS[row["code"]]
    sides = (float(row[f"{key}{index}"]) * size for key in "hbt")
    shape = row["braces" if index else "chord"]
    section = tube(shape == "round", *sides, float(row[f"fy{index}"]) * stress, row["curve"] or "a")
    return section._replace(area=float(row[f"A{index}"]) * size**2) if row[f"A{index}"] else section


def lone_mode(rules, row, chord, brace, n):
    if chord.is_round:
        face = rules.round_x_face if row["joint"] == "X" else rules.round_y_face
        return face(chord, brace, n) if row["mode"] == "face" else rules.round_punching(chord, brace)
    match row["mode"]:
        case "face":
            return rules.flat_face(chord, brace, n, brace.section.width / chord.width)
        case "side wall":
            return rules.side_wall(chord, brace, n)
        case "wall buckling":
            return rules.wall_buckling(chord, brace, n)
        case "chord shear":
            return rules.side_wall_shear(chord, brace)
    return {"brace": rules.lone_brace, "punching": rules.lone_punching}[row["mode"]](chord, brace)


def paired_mode(rules, row, chord, pair, n):
    if chord.is_round:
        return rules.round_k_face(chord, pair, n) if row["mode"] == "face" else rules.round_punching(chord, pair.own)
    match row["mode"]:
        case "face":
            return rules.gap_face(chord, pair, n)
        case "chord shear":
            return rules.chord_shear(chord, pair)
        case "chord in gap":
            return rules.chord_in_gap(chord, pair, float(row["V"]) * 1e3)
        case "brace" if pair.gap < 0:
            return rules.overlapped_brace(chord, pair)
    return {"brace": rules.gap_brace, "punching": rules.gap_punching}[row["mode"]](chord, pair.own)


def rules_and_parts(row):
    rules = En1993Joints(float(row["gamma_M5"]), 210e9) if row["code"] == "EN" else Aisc360Joints(False, 29000 * KSI)
    braces = [Brace(part(row, at), math.radians(float(row[f"theta{at}"]))) for at in (1, 2) if row[f"h{at}"]]
    return rules, part(row, 0), braces, max(float(row["n"]), 0)


def is_built(row):
    """A side wall is always taken as under a strut in an X, which is the least. The other rows are bounds on that."""
    return not (row["mode"].endswith("side wall") and (row["joint"], row["sense"]) != ("X", "compression"))


@pytest.mark.parametrize("row", [row for row in JOINTS if is_built(row)], ids=lambda row: row["id"])
def test_each_mode_of_a_joint(row):
    rules, chord, braces, n = rules_and_parts(row)
    size, _, force = UNITS[row["code"]]
    if len(braces) == 1:
        mode = lone_mode(rules, row, chord, braces[0], n)
    else:
        is_first = row["brace"] == "1"
        own, other = braces if is_first else braces[::-1]
        pair = BracePair(own, other, float(row["gap"] or 2) * size, is_first, braces[0].section.width)
        mode = paired_mode(rules, row, chord, pair, n)
    assert mode.force == approx(float(row["resistance"]) * force, rel=float(row["rel_tol"]))


def test_a_side_wall_is_that_of_a_strut_in_a_y_times_the_factor_for_an_x():
    rows = {row["id"]: row for row in JOINTS if not is_built(row)}
    assert sorted(rows) == ["J019", "J020", "J023", "J075"]
    for name, row in rows.items():
        rules, chord, (brace,), n = rules_and_parts(row)
        theirs = float(row["resistance"]) * 1e3
        if name in ("J020", "J075"):
            assert rules.side_wall(chord, brace, n).force == approx(0.8 * brace.sine * theirs, rel=1e-6)
        assert rules.face_to_side_wall(chord, brace, n).force < theirs
    # J019 lies a sixth of the way to J020, which gives the face's end of the line.
    rules, chord, (brace,), n = rules_and_parts(rows["J019"])
    face = (6 * 685.5548e3 - 991.4586e3) / 5
    expected = face + (0.8 * brace.sine * 991.4586e3 - face) / 6
    assert rules.face_to_side_wall(chord, brace, n).force == approx(expected, rel=1e-6)


def inputs(row):
    return {key: float(value) for key, value in (pair.split("=") for pair in row["inputs"].split(";"))}


@pytest.mark.parametrize("row", [row for row in MEMBERS if row["rule"].startswith("6.3.3")], ids=lambda row: row["id"])
def test_both_interaction_equations_of_the_eurocode(row):
    given = inputs(row)
    shape, sides = row["case"].split()
    *sides, wall = (float(side) / 1e3 for side in sides.split("x"))
    strength, curve = given["fy"] * 1e6, {0.21: "a", 0.49: "c"}[given["alpha"]]
    section = tube(shape == "CHS", sides[0], sides[-1], wall, strength, curve)._replace(area=given["A"] / 1e6)
    assert (en.class_of(section.profile, strength) == 3) == (given["section_class"] == 3)

    def equations(axis, other):
        """With the moment about one axis alone. A shorter length is a greater second moment."""
        inertia, lateral = (given[f"I{at}"] / 1e12 / (given[f"L{at}"] / 1e3) ** 2 for at in (axis, other))
        moduli = dict.fromkeys(("elastic_modulus", "plastic_modulus"), given[f"W{axis}"] / 1e9)
        lying = section._replace(in_plane_inertia=inertia, lateral_inertia=lateral, **moduli)
        member = BeamColumn(lying, 210e9, 1.0, -given["N_kN"] * 1e3, given[f"M{axis}_kNm"] * 1e3)
        steps = en.interaction({"gamma_m0": 1, "gamma_m1": 1}, member, given[f"Cm{axis}"]).steps
        values = {step.what: step.value for step in steps}
        return values["In the plane"], values["Out of it"], values["In the plane"] - values["Buckling in the plane"]

    # The product bends in one plane. A second moment only adds a term, which the same formulas give.
    (first, second, _), (*_, about_z) = equations("y", "z"), equations("z", "y")
    crossed = 1 if given["section_class"] == 3 else 0.6
    ours = first + crossed * about_z if row["quantity"].endswith("6.61") else second + about_z
    assert ours == approx(float(row["value"]), rel=1e-5)


@pytest.mark.parametrize("row", [row for row in MEMBERS if row["rule"][0] in "FH"], ids=lambda row: row["id"])
def test_flexure_and_interaction_to_aisc(row):
    given = {"H": 6, "t": 0.349, "S": 13.2, "I": 30, "A": 5, "L": 10} | inputs(row)
    side = given.get("D", given["H"]) * INCH
    section = tube("D" in given, side, side, given["t"] * INCH, given["Fy"] * KSI)._replace(
        area=given["A"] * INCH**2,
        in_plane_inertia=given["I"] * INCH**4,
        lateral_inertia=given["I"] * INCH**4,
        elastic_modulus=given["S"] * INCH**3,
        plastic_modulus=given["Z"] * INCH**3,
    )
    force, moment = given.get("Pr", 0) * KIP, given.get("M_first_order", 0) * KIP * INCH
    found = aisc.interaction({"phi": 0.9}, BeamColumn(section, 29000 * KSI, given["L"] * INCH, -force, moment))
    ours = found.utilisation if force else found.moment_resistance / (KIP * INCH)
    # The sources take r and b from tables of three digits.
    assert ours == approx(float(row["value"]), rel=2e-3)
