"""Loads that vary, move or are square to a line; lack of fit; mass from loads; and limits on displacements."""

import numpy as np
import pytest
from pytest import approx

import jaxanneal
from jaxanneal import InputError, RunWarning
from jaxanneal.checker.chord_loads import nodal_forces, nodal_masses
from jaxanneal.reading import loads as load_reader
from tests.support import MODULUS, ROD, bay, in_line, own
from tests.towers import runway

ROOF = {"a": [0, 0], "t": [4, 3], "b": [8, 0]}
BOOM = {"nodes": {"a": [0, 0], "b": [6, 0], "c": [3, -2]}, "members": [{"nodes": ["a", "b"], "chord": "boom"}]}


def main_case(problem):
    return jaxanneal.check(problem).cases["main"]


@pytest.mark.parametrize(("run", "sign"), [("atb", 1), ("bta", -1)])
def test_a_pressure_pushes_to_the_right_of_its_run(run, sign):
    roof = own(ROOF, ["at", "tb", "ab"], "a", [{"along": list(run), "pressure": 2e3}], supports={"b": "y"})
    case = main_case(roof)
    assert case.reactions[0] == approx([0, sign * 8e3], abs=1e-6) and case.forces[2] == approx(sign * 7e3 / 3)


def test_a_triangular_load_has_its_resultant_at_two_thirds():
    case = main_case(runway(loads=[{"along": "b0..b6", "per_length": [0, 0], "per_length_at_end": [0, -1e3]}]))
    assert case.reactions[[0, 6], 1] == approx([2e3, 4e3])


def boom_with_a_node(loads, **keys):
    """A chord of 6 m, with an added node 2 m along it."""
    problem = own(BOOM["nodes"], [], "a", loads, supports={"b": "y"}, section={"shape": "square"}, **keys)
    bars = [(0, 3), (3, 1), (0, 2), (2, 1), (2, 3)]
    truss = {"nodes": [*BOOM["nodes"].values(), [2, 0]], "members": [{"nodes": bar, "area": 4e-3} for bar in bars]}
    return jaxanneal.load_design(problem | {"members": BOOM["members"]}, truss)


def test_a_load_that_varies_on_a_chord_reaches_an_added_node_by_the_lever_rule():
    rising = {"on": "boom", "per_length": [0, 0], "per_length_at_end": [0, -600], "case": "dead"}
    design = boom_with_a_node([rising], mass_from={"dead": 1}, limits={"frequencies": [1]})
    shares = [200 / 3, 2800 / 3, 0, 800]
    assert -nodal_forces(design.problem, design._truss)[0, :, 1] == approx(shares)
    assert nodal_masses(design.problem, design._truss) * 9.80665 == approx(shares)
    assert design.verdict._moments[0, :2] == approx(600 * 4**2 / 8)


def test_a_moving_load_gives_the_influence_lines_of_a_simple_span():
    verdict = jaxanneal.check(runway())
    envelope = verdict.to_dict()["envelopes"]["main"]
    assert list(verdict.cases) == [f"main at b{node}" for node in range(1, 6)]
    top_chord = slice(6, 11)
    assert envelope["least"][top_chord] == approx([-5e4 * x * (12 - x) / 12 for x in (2, 4, 6, 8, 10)])
    assert envelope["least_in"][top_chord] == list(verdict.cases)
    # The shear in the third bay changes its sign as the load passes.
    diagonal = 11 + 2 * 2
    assert [envelope[key][diagonal] / 2**0.5 for key in ("greatest", "least")] == approx([5e4 / 3, -5e4 / 2])
    assert [envelope[key][diagonal] for key in ("greatest_in", "least_in")] == ["main at b2", "main at b3"]


def test_places_do_not_count_as_cases_but_have_a_limit_of_their_own():
    assert len(jaxanneal.load(runway(100)).case_names) == 99
    with pytest.raises(InputError, match="can stand in 9801 ways"):
        jaxanneal.load(runway(100, 2 * runway(100)["loads"]))


def test_a_member_that_is_too_short_stretches_both_bars_between_two_pins():
    case = main_case(in_line([{"members": [["m", "b"]], "elongation": "-1 mm"}]))
    assert case.forces == approx([MODULUS * 1e-3 * 1e-3 / 5] * 2)


def test_a_lack_of_fit_strains_no_determinate_truss():
    design = boom_with_a_node([{"members": [["a", "b"]], "elongation": 0.003}])
    case = design.verdict.cases["main"]
    assert not case.forces.any() and case.displacements[[3, 1], 0] == approx([0.001, 0.003])


def test_prestress_keeps_a_rod_taut_that_would_go_slack():
    sway = [{"node": "d", "force": [4e3, 0]}]
    prestress = [{"members": [["a", "c"], ["b", "d"]], "elongation": "-2 mm"}]
    slack, taut = main_case(bay(sway)), main_case(bay(sway + prestress))
    assert slack.slack == (4,) and not taut.slack and taut.forces[3] - taut.forces[4] == approx(5e3)
    assert taut.forces[4] < MODULUS * ROD["area"] * 2e-3 / 5


def test_downward_loads_count_as_mass_by_their_factors():
    loads = [{"node": "b3", "force": [1e4, -4e4], "case": "live"}, {"node": "b2", "force": [0, 1e4], "case": "live"}]
    limits = {"frequencies": [1]}
    by_hand = jaxanneal.check(runway(loads=loads, masses={"b3": 1e4 / 9.80665}, limits=limits))
    counted = jaxanneal.check(runway(loads=loads, mass_from={"live": 0.25}, limits=limits))
    assert counted.frequencies == approx(by_hand.frequencies)


STILL = [{"node": "b3", "force": [0, -5e4], "case": "live"}]


@pytest.mark.parametrize(
    ("limit", "node", "axis", "allowed"),
    [
        (0.02, 3, 1, 0.02),
        (["1 mm", "none"], 6, 0, 0.001),
        ({"b1": "3 mm"}, 1, 1, 0.003),
        ({"b1..b5": ["none", "20 mm"], "b3": "none", "*": 1}, 2, 1, 0.02),
    ],
)
def test_a_displacement_is_limited_by_axis_and_by_node(limit, node, axis, allowed):
    verdict = jaxanneal.check(runway(loads=STILL, limits={"displacement": limit}))
    assert verdict.utilisation["displacement"] == approx(abs(verdict.cases["live"].displacements[node, axis]) / allowed)


def test_a_combination_has_its_own_limit_in_place_of_the_general_one():
    combinations = [
        {"name": "rare", "factors": {"live": 2}, "displacement": 0.1},
        {"name": "usual", "factors": {"live": 1}},
    ]
    verdict = jaxanneal.check(runway(loads=STILL, combinations=combinations, limits={"displacement": 0.02}))
    assert verdict.utilisation["displacement"] == approx(-verdict.cases["usual"].displacements[3, 1] / 0.02)


def test_a_chords_limit_holds_at_its_added_nodes():
    design = boom_with_a_node([{"on": "boom", "per_length": [0, -1e3]}], limits={"displacement": {"boom": 1e-3}})
    assert "#3" in design.verdict._places["displacement"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"loads": [{"along": "b0..b2", "per_length": [0, -1], "moving": True}]}, "`moving` goes only with"),
        ({"loads": [{"along": "b0..b2", "pressure": 1, "projected": True}]}, "remove `projected`"),
        ({"loads": [{"members": [["b0", "b2"]], "elongation": 1e-3}]}, "no member joins 'b0' and 'b2'"),
        ({"loads": [{"node": "b1", "force": [0, -1], "every_image": True}]}, "needs .symmetry."),
        ({"mass_from": {"main": 1}}, "cannot go with mass_from"),
        ({"loads": STILL, "mass_from": {"life": 1}}, "no load has the case 'life'"),
        ({"limits": {"displacement": {"y": 0.01}}}, "For a limit along each axis, write a list"),
        ({"limits": {"displacement": [0.01, 0]}}, "greater than 0, or 'none'"),
        (
            {
                "loads": STILL,
                "combinations": [{"name": "u", "factors": {"live": 1}, "check": "strength", "displacement": 1}],
            },
            "would not be checked",
        ),
    ],
)
def test_what_has_no_meaning_is_refused_by_name(changes, message):
    with pytest.raises(InputError, match=message):
        jaxanneal.load(runway(**changes))


def test_a_search_must_keep_a_member_that_does_not_fit():
    with pytest.raises(InputError, match="keep = true"):
        jaxanneal.anneal(runway(loads=[*STILL, {"members": [["b0", "b1"]], "elongation": 1e-3}]))


def test_mass_from_loads_that_never_act_downwards_is_questioned():
    with pytest.warns(RunWarning, match="mass_from"):
        sideways = [{"node": "b3", "force": [1e4, 0], "case": "live"}]
        assert not np.any(jaxanneal.load(runway(loads=sideways, mass_from={"live": 1})).masses)


def test_the_load_cases_are_not_listed_anew_for_each_load(monkeypatch):
    """That made reading a file cost the square of its loads."""
    calls = []
    monkeypatch.setattr(
        load_reader, "case_names", lambda file, listed=load_reader.case_names: calls.append(1) or listed(file)
    )
    jaxanneal.load(runway(loads=100 * STILL))
    assert 0 < len(calls) < 20
