"""The warnings about joints that depend on forces, and about threads."""

import pytest

import jaxanneal
from tests.support import EN, LRFD, S355, own

NODES = {"a": [0, 0], "m": [2, 0], "b": [4, 0], "t": [2, 2]}


def warnings_of(chord, brace, force, code=EN, loaded="t", material=S355):
    """A post on the middle of a chord, under two rafters. Tubes are given as diameter over wall."""
    tubes = [[0.2, 0.2 / chord], [0.15, 0.15 / brace]]
    problem = own(NODES, [], "a", {loaded: [0, force]}, supports={"b": "y"}, code=code, material=material)
    problem["section"] = {"tubes": tubes} | ({"curve": "a"} if code == EN else {})
    names = {s.profile.depth: s.name for s in jaxanneal.load(problem).sections.stock}
    members = [
        {"nodes": list(ends), "section": names[0.2 if "t" not in ends else 0.15]}
        for ends in ("am", "mb", "at", "tb", "mt")
    ]
    return " ".join(jaxanneal.check(problem | {"members": members}).warnings)


def test_a_round_chord_that_a_load_passes_through_has_a_tighter_limit():
    assert "as in an X joint, is over 40 times as wide as its wall, at a, m, b" in warnings_of(45, 20, -1e4, loaded="m")
    assert "its wall, at a, b" in warnings_of(45, 20, -1e4) and not warnings_of(39, 20, -1e4, loaded="m")


@pytest.mark.parametrize(
    ("code", "material", "ratio", "limit"), [(EN, S355, 48, "46.3"), (LRFD, {"grade": "A500 C"}, 35, "31.5")]
)
def test_a_brace_in_compression_must_be_stockier_than_one_in_tension(code, material, ratio, limit):
    pushed = warnings_of(30, ratio, -1e4, code, material=material)
    pulled = warnings_of(30, ratio, 1e4, code, material=material)
    assert f"a brace in compression is over {limit} times" in pushed and "in compression" not in pulled


def test_aisc_covers_no_joints_in_steel_over_52_ksi():
    assert "the steel is stronger than 358.53 MPa" in warnings_of(20, 20, -1e4, LRFD, material={"grade": "S420"})


@pytest.mark.parametrize(("force", "warned"), [(30e3, True), (20e3, False)])
def test_a_well_used_rod_is_questioned_for_its_threads(force, warned):
    problem = own(
        {"a": [0, 2], "b": [0, 0]}, [("ab", {"tension_only": True})], "a", {"b": [0, -force]}, 1e-4, supports={"b": "x"}
    )
    verdict = jaxanneal.check(problem | {"code": EN, "material": S355, "section": {}})
    assert verdict.ok and any("cut threads" in warning for warning in verdict.warnings) == warned
