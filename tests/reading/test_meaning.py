"""Input that could be read otherwise than it was meant is read rightly, questioned or refused."""

import warnings

import numpy as np
import pytest

import jaxanneal
from jaxanneal import InputError, RunWarning
from jaxanneal.problem.bounds import node_capacity
from tests.support import STEEL, bracket, coded_bracket, own, strut

approx = pytest.approx
WARREN = {"a": [0, 0], "b": [4, 0], "c": [8, 0], "p": [2, 2], "q": [6, 2]}
ROWS = {"t": {"through": [[0, 2], [8, 2]], "bays": 4}, "b": {"through": [[1, 0], [7, 0]], "bays": 3}}
DOWN = [0, -1e3]
TIMBER = {"youngs_modulus": 11e9, "density": 420}


def warren(loads, bars=("ab", "bc", "ap", "pb", "bq", "qc", "pq"), **keys):
    return own(WARREN, bars, "a", loads, supports={"c": "y"}, **keys)


def rows(**keys):
    loads = [{"node": "t2", "force": DOWN}]
    return {"material": STEEL, "nodes": ROWS, "supports": {"t0": "pinned", "t4": "y"}, "loads": loads} | keys


def doubts(document):
    with warnings.catch_warnings(action="ignore", category=RunWarning):
        return " | ".join(jaxanneal.load(document).doubts)


DEAD = [{"node": "b", "force": [0, -4e4], "case": "dead"}]
LEG = {"along": ["a", "p"], "per_length": [2e3, 0]}


@pytest.mark.parametrize(
    ("document", "question"),
    [
        (warren([{"along": ["a", "c"], "per_length": DOWN}], self_weight=True), "so 'b' between them gets none"),
        (warren([{"along": ["a", "q"], "per_length": DOWN}]), "'a' straight to 'q', which no member joins"),
        (warren([{"along": ["a", "b", "a"], "per_length": DOWN}]), "between 'a' and 'b' 2 times"),
        (rows(loads=[{"along": ["t0..t1", "t3..t4"], "per_length": DOWN}]), "gap from 't1' to 't3'"),
        (rows(members=[{"along": ["t", "b"]}]), "members[1].along also takes in the gap from 't4' to 'b0'"),
        (rows(loads=[{"node": ["t0..t2", "t2..t4"], "force": DOWN}]), "names 't2' 2 times"),
        (warren([LEG | {"projected": True}]), "projected = 'height'"),
        (warren({"b": DOWN}, [("ab", TIMBER), "bc"]), "takes allowable_tension and allowable_compression"),
        (warren({"b": DOWN}, [("ab", {"density": 420}), "bc"]), "takes youngs_modulus and"),
        (coded_bracket(members=[{"nodes": ["top", "tip"], "tension_only": True, **TIMBER}]), "resistance of the steel"),
        (bracket(limits={"buckling": "global", "buckling_factor": 0.6}), "for a margin, write 1.67"),
        (bracket(members=[{"nodes": ["top", "tip"], "buckling_length": 0.3}]), "members[1].buckling_length is 0.3"),
        (warren(DEAD, limits={"frequencies": [8]}), "loads that weigh 4078.9 kg count as no mass"),
        (warren(DEAD, self_weight="dead", masses={"p": 100}, limits={"frequencies": [8]}), "count as no mass"),
        (warren([{"node": "b", "force": DOWN, "case": 1}], self_weight=1), "self_weight = 1 is read as true"),
        (bracket(units={"length": "mm"}, material={"grade": "S355", "allowable_stress": "200 MPa"}), "length = 'm'"),
    ],
)
def test_what_is_in_doubt_is_questioned(document, question):
    assert question in doubts(document)


@pytest.mark.parametrize(
    "document",
    [
        warren([{"along": ["a", "b", "c"], "per_length": DOWN}]),
        rows(loads=[{"along": ["t0..t2", "t2..t4"], "per_length": DOWN}]),
        rows(members=[{"along": ["t", "t4", "b3..b0"]}]),
        warren([LEG | {"projected": "plan"}, LEG | {"per_length": DOWN, "projected": True}]),
        warren({"b": DOWN}, [("ab", TIMBER | {"allowable_tension": 8e6, "allowable_compression": 9e6}), "bc"]),
        warren(DEAD, self_weight="dead", masses={"b": 0}, limits={"frequencies": [8]}),
    ],
)
def test_the_key_that_a_question_names_settles_it(document):
    assert not doubts(document)


def test_a_load_by_height_acts_on_the_height():
    nodes = {"a": [0, 0], "b": [3, 0], "d": [0.5, 6]}
    problem = jaxanneal.load(
        own(nodes, ["ad", "bd"], "ab", [{"along": ["a", "d"], "per_length": [2e3, 0], "projected": "Height"}])
    )
    assert problem.loads.sum((0, 1)) == approx([12e3, 0])


@pytest.mark.parametrize("name", ["0", 0, "1", "N", "off", "F", 2])
def test_self_weight_goes_to_a_case_that_is_named_like_a_flag(name):
    loads = [{"node": "b", "force": DOWN, "case": name}, {"node": "b", "force": DOWN, "case": "snow"}]
    combinations = [{"name": "u", "factors": {str(name): 1.35, "snow": 1.5}}]
    assert jaxanneal.load(warren(loads, self_weight=name, combinations=combinations)).loading.weight_factors == [1.35]


def test_a_flag_in_quotes_is_still_a_flag():
    assert [jaxanneal.load(warren({"b": DOWN}, self_weight=flag)).self_weight for flag in ("no", "true")] == [
        False,
        True,
    ]


@pytest.mark.parametrize("order", [1, -1])
def test_runs_that_overlap_mean_the_same_in_either_order(order):
    def grid(key, table):
        problem = {
            "material": STEEL,
            "nodes": {"g": {"box": [[0, 0], [2, 2]], "bays": 1}},
            "supports": {"g0_0..g1_0": "xy"},
        }
        problem["loads"] = [{"node": "g1_1", "force": [1e3, 0]}]
        return jaxanneal.load(problem | {key: dict(list(table.items())[::order])})

    with pytest.warns(RunWarning, match="both name 'g0_0', so it is held along the axes of both"):
        assert grid("supports", {"g0_0..g1_0": "y", "g0_0..g0_1": "x"}).held.tolist()[0] == [True, True]
    assert grid("supports", {"g": "y", "g0_0..g0_1": "x"}).held.tolist() == [[True, False]] * 2 + [[False, True]] * 2
    with pytest.raises(InputError, match="both name 'g0_0', and disagree"):
        grid("masses", {"g0_0..g1_0": 10, "g0_0..g0_1": 20})
    with pytest.raises(InputError, match="and disagree"):
        grid("supports", {"g0_0..g1_0": "pinned", "g0_0..g0_1": {"springs": [1e6, 0]}})


SEAMS = {
    "boxes": [{"box": [[0, 0], [4, 4]]}, {"box": [[4, 1], [8, 3]]}],
    "a box and a polygon": [{"box": [[0, 0], [4, 4]]}, {"polygon": [[4, 1], [6, 2], [4, 3]]}],
    "in space": [{"box": [[0, 0, -1], [4, 4, 1]]}, {"box": [[4, 0, -1], [8, 4, 1]]}],
    "four boxes round one edge": [{"box": [[x, 0, z], [x + 4, 4, z + 1]]} for x in (0, 4) for z in (-1, 0)],
}


@pytest.mark.parametrize("name", SEAMS)
def test_no_member_passes_between_obstacles_that_touch(name):
    obstacles = SEAMS[name]
    more = [0] * (len(obstacles[0]["box"][0]) - 2)

    def faults(x, obstacles):
        nodes = {"a": [x, -1, *more], "c": [x, 5, *more], "o": [20, 0, *more], "p": [20, 9, *[5] * len(more)]}
        problem = own(nodes, ["ac"], "aop", {"c": [0, -1e3, *more]}, supports={"c": "xz"[: 1 + len(more)]})
        return jaxanneal.check(problem | {"obstacles": obstacles}).faults

    (fault,) = faults(4, obstacles)
    assert "member a to c runs between obstacles" in fault and not faults(4, obstacles[:1]) and not faults(0, obstacles)


def test_a_search_keeps_out_of_a_seam_too():
    problem = jaxanneal.load(bracket(obstacles=[{"box": [[1, -1], [2, 0]]}, {"box": [[1, 0], [2, 1]]}]))
    assert min(zone.distance(np.array([[1.5, 0.0]]))[0] for zone in problem.keep_out_zones) == approx(-0.5)


def test_wind_that_a_combination_reverses_says_nothing_of_gravity():
    nodes = {"a": [1, 1, 0], "b": [-1, 1, 0], "c": [0, -1, 0], "t": [0, 0, 10]}
    loads = [{"node": "t", "force": [0, -9e3, 0], "case": "wind"}]
    combinations = [{"name": str(factor), "factors": {"dead": 1, "wind": factor}} for factor in (1.5, -1.5)]
    assert not doubts(own(nodes, ["at", "bt", "ct"], "abc", loads, self_weight="dead", combinations=combinations))


def test_a_pound_of_mass():
    problem = jaxanneal.load(bracket(material=STEEL | {"density": "490 lbm/ft^3"}, units={"mass": "LBM"}))
    assert problem.material.density == approx(7849.05, rel=1e-6) and problem.units.size("mass") == approx(0.45359237)


def test_the_default_number_of_nodes_lets_short_members_span():
    nodes = {"foot": [0, 0], "top": [0, 1], "tip": [20, 0]}
    limits = [{"member_length": [0.3, longest]} for longest in (2, 10)]
    short, long = (node_capacity(jaxanneal.load(bracket(nodes=nodes) | {"limits": each})) for each in limits)
    assert short >= 22 and long == 3 + 8


@pytest.mark.parametrize(
    "entry",
    [
        {"name": "RHS 300x250x6.3"},
        {"name": "300x250x6.3"},
        {"name": "S1", "shape": "rectangular", "aspect": 5 / 6, "size": 0.3905},
    ],
)
def test_a_rectangular_tube_is_not_taken_for_the_round_one_with_its_figures(entry):
    stock = [{"area": 67.3e-4, "inertia": 6950e-8, "size": 0.3} | entry]
    (section,) = jaxanneal.load(strut(3, -1e3, section={"stock": stock, "curve": "a"})).sections.stock
    assert section.profile.kind == "rectangular" and section.profile.wall == approx(6.3e-3, rel=0.01)
    unnamed = [{"name": "S1", "area": 67.3e-4, "inertia": 6950e-8, "size": 0.3}]
    assert "Give its `shape`" in doubts(strut(3, -1e3, section={"stock": unnamed, "curve": "a"}))
