"""Rows and grids of nodes, line loads, combinations, and what is refused or questioned about codes."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxanneal
from jaxanneal import InputError, RunWarning
from tests.support import EN, LRFD, S355, STEEL, bracket, coded_bracket, write

approx = pytest.approx
DEAD = {"node": "tip", "force": [0, -1], "case": "dead"}
FEET_STEEL = {"youngs_modulus": "200 GPa", "density": "7850 kg/m^3", "allowable_stress": "200 MPa"}
LONG_ROW = {"t": {"through": [[0, 0], [9, 0]], "bays": 4999}}
ULS = {"name": "ULS", "factors": {"dead": 1.35}}


def roof(**keys):
    nodes = {"t": {"through": [[0, 0], [8, 6], [16, 0]], "bays": 2}}
    loads = [{"along": "t", "per_length": [0, -1]}]
    return {"material": STEEL, "nodes": nodes, "supports": {"t0": "pinned", "t4": "y"}, "loads": loads} | keys


def test_a_row_names_its_nodes_and_can_be_joined_loaded_and_stored():
    members = [{"along": "t0..t2", "group": "west", "keep": True}, {"along": ["T4..T3", "t3", "t2"]}]
    loads = [{"node": "t1..t3", "force": [0, -5]}, {"node": ["t0", "t1"], "force": [2, 0]}]
    problem = jaxanneal.load(roof(members=members, loads=loads, units={"length": "ft"}, material=FEET_STEEL))
    assert problem.node_names == ("t0", "t1", "t2", "t3", "t4")
    assert problem.nodes / 0.3048 == approx(np.array([[0, 0], [4, 3], [8, 6], [12, 3], [16, 0]]))
    assert [(m.ends, m.group) for m in problem.members] == [
        ((0, 1), "west"),
        ((1, 2), "west"),
        ((4, 3), None),
        ((3, 2), None),
    ]
    assert problem.loads[0].T.tolist() == [[2, 2, 0, 0, 0], [0, -5, -5, -5, 0]]
    assert np.array_equal(jaxanneal.load(json.loads(json.dumps(problem.document))).nodes, problem.nodes)


@pytest.mark.parametrize("bays", [[3, 2], [3, 2, 0]])
def test_a_grid_counts_along_each_axis_on_which_it_has_a_size(bays):
    nodes = {"g": {"box": [[0, 0, 5], [6, 4, 5]], "bays": bays}}
    supports = {"g0_0..g0_2": "z", "g0_0": "pinned", "g3_0": "yz"}
    loads = [{"node": "g", "force": [0, 0, -1]}, {"along": "g3_0..g3_2", "per_length": [0, 0, -1]}]
    problem = jaxanneal.load(roof(nodes=nodes, supports=supports, loads=loads))
    assert problem.nodes[problem.node_names.index("g2_1")].tolist() == [4, 2, 5] and len(problem.nodes) == 12
    assert problem.held.sum(1)[:3].tolist() == [3, 1, 1] and problem.loads[0, -3:, 2].tolist() == [-2, -3, -2]


@given(st.lists(st.tuples(st.floats(0.5, 5), st.floats(-3, 3)), min_size=1, max_size=6), st.booleans())
def test_a_line_load_keeps_its_resultant_and_its_moment(bays, projected):
    points = np.vstack([[0, 0], np.cumsum(bays, 0)])
    nodes = {f"p{at}": point for at, point in enumerate(points)}
    load = {"along": f"p0..p{len(bays)}", "per_length": [0, "-2 kN/m"], "projected": projected}
    problem = jaxanneal.load(
        roof(nodes=nodes, supports={"p0": "pinned", "p1": "y"}, loads=[load], self_weight=True, up="y")
    )
    each = -2e3 * (np.array(bays)[:, 0] if projected else np.hypot(*np.transpose(bays)))
    forces = problem.loads[0, :, 1]
    assert (forces.sum(), forces @ points[:, 0]) == approx((each.sum(), each @ (points[1:, 0] + points[:-1, 0]) / 2))


def test_plan_is_at_right_angles_to_up_and_line_loads_have_trade_units():
    load = {"along": "t", "per_length": ["-1 klf", 0], "projected": True}
    assert jaxanneal.load(roof(up="x", loads=[load])).loads[0, :, 0].sum() == approx(-12 * 14593.903)


def test_combinations_factor_the_cases_and_the_self_weight():
    loads = [DEAD, {"node": "tip", "force": [10, 0], "case": "Wind"}]
    combinations = [{"name": "A", "factors": {"DEAD": 1.35, "own": 1.1}}, {"name": "B", "factors": {"wind": -1.5}}]
    problem = jaxanneal.load(bracket(loads=loads, combinations=combinations, self_weight="own"))
    assert problem.case_names == ("A", "B") and problem.loads[:, 2].tolist() == [[0, -1.35], [-15, 0]]
    assert problem.loading.weight_factors.tolist() == [1.1, 0]
    assert jaxanneal.load(bracket(self_weight="yes")).case_names == ("main",)  # as released files may say


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (bracket(loads=[DEAD], combinations=[ULS], self_weight=True), "self_weight: with combinations, name"),
        (bracket(combinations=[ULS], self_weight="dead"), r"loads\[1\]: has no case"),
        (bracket(loads=[DEAD], combinations=[ULS | {"factors": {"deed": 1}}]), "did you mean 'dead'"),
        (bracket(loads=[DEAD], combinations=[ULS, ULS | {"name": "uls"}]), r"also that of combinations\[1\]"),
        (bracket(loads=[DEAD], combinations=[ULS | {"factors": {"dead": 1, "Dead": 2}}]), "one load case twice"),
        (bracket(loads=[DEAD], combinations=[ULS | {"check": "fire"}]), r"combinations\[1\].check"),
        (bracket(loads=[DEAD | {"per_length": [0, 1]}]), "give `node` and `force`"),
        (roof(loads=[{"along": "t0", "per_length": [0, 1]}]), "at least two nodes"),
        (roof(loads=[{"along": "t0..t5", "per_length": [0, 1]}]), "no node 't5'"),
        (roof(loads=[{"along": "t0..t99999", "per_length": [0, 1]}]), "over more than 5000"),
        (roof(loads=[{"along": "t", "per_length": [0, "1 kN"]}]), "not a unit of line load"),
        (roof(ranges={"t1": [[4, 2], [4, 4]]}), "'t1' may move"),
        (bracket(loads=[{"along": ["foot", "top"], "per_length": [1, 0], "projected": True}]), "no length on plan"),
        (roof(members=[{"along": "t"}, {"nodes": ["t1", "t0"]}]), r"members\[2\]: repeats members\[1\]"),
        (roof(nodes={"t": {"through": [[0, 0], [1, 0]], "bays": [1, 2]}}), "nodes.t: give one number of bays"),
        (roof(nodes={"t": {"through": [[0, 0], [1, 0]], "bay": 4}}), "nodes.t.bay: is not a known key; did you"),
        (roof(nodes={"t": {"box": [[0, 0], [1, 1]], "bays": 100}}), "over the limit of 5000"),
        (roof(nodes=roof()["nodes"] | {"t1": [9, 9]}), "a second node 't1'"),
        (roof(nodes=LONG_ROW, loads=[{"node": "t", "force": [0, 1]}] * 5000), r"loads\[102\].node: the file's runs"),
        (roof(nodes=LONG_ROW, supports={f"t{at}..t4999": "y" for at in range(4000)}), "supports: the file's runs"),
        (coded_bracket(code={"standard": "BS 5950"}), "no known standard"),
        (coded_bracket(code=EN | {"phi": 0.9}), "has no phi; set gamma_m0 or gamma_m1"),
        (coded_bracket(code=EN | {"gamma_m1": 0.9}), "code.gamma_m1: must be greater than or equal to 1"),
        (coded_bracket(material=STEEL), r"\[code\] needs a grade"),
        (coded_bracket(material={"grade": "S999"}), "no known grade"),
        (coded_bracket(code=None), r"name a standard under \[code\], or give allowable_stress"),
        (coded_bracket(section={"range": "CHS hto"}), "did you mean 'CHS hot'"),
        (coded_bracket(section={"range": "CHS hot", "areas": [1e-3]}), "keep one"),
    ],
)
def test_mistakes(document, message):
    with pytest.raises(InputError, match=message):
        jaxanneal.load(document)


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (bracket(loads=[DEAD, DEAD | {"case": "snow"}], combinations=[ULS]), "'snow' is in no combination"),
        (bracket(loads=[DEAD], combinations=[ULS | {"check": "service"}]), "no member's strength is checked"),
        (
            bracket(loads=[DEAD], combinations=[ULS | {"check": "strength"}], limits={"displacement": 0.1}),
            "holds in no",
        ),
        (bracket(loads=[DEAD], self_weight="own", up="y"), "only in case 'own'"),
        (bracket(material=STEEL | {"yield_strength": 355e6}), "yield_strength is not used"),
        (coded_bracket(material=S355 | {"allowable_stress": 2e8}), "allowable_stress is not used"),
        (coded_bracket(material=S355 | {"yield_strength": 355}), "Did you mean '355 MPa'"),
        (coded_bracket(material=S355 | {"yield_strength": "420 MPa"}), "more than S355 has"),
        (coded_bracket(material=S355 | {"youngs_modulus": "70 GPa"}), "is for steel"),
        (coded_bracket(limits={"buckling": "none"}), "still checks each member"),
        (coded_bracket(section={"tubes": [[0.1, 0.005]]}), "'c' is taken"),
        (coded_bracket(section={"shape": "round", "curve": "a"}), "solid bars buckle by curve 'c'"),
        (coded_bracket(section={"tubes": [[0.1, 0.005]], "curve": "a"}, code=LRFD), "curve is not used"),
        (coded_bracket(section={"range": "pipe"}, material={"grade": "A500 C"}), "not usually made in A500 C"),
    ],
)
def test_what_is_questioned(document, message):
    with pytest.warns(RunWarning, match=message):
        jaxanneal.load(document)


def test_a_catalogues_shapes_are_known_again_from_the_stored_problem(tmp_path):
    def profiles(table):
        (tmp_path / "t.csv").write_text(table)
        with pytest.warns(RunWarning, match="cannot be used"):
            document = coded_bracket(section={"catalogue": "t.csv", "curve": "a"})
            first = jaxanneal.load(write(tmp_path / "p.json", document))
            again = jaxanneal.load(first.document)
        assert first.sections.stock == again.sections.stock
        return [section.profile for section in first.sections.stock]

    box, beam = profiles("name,A (cm2),Iz (cm4),h (mm),b (mm)\nR1,11.2,46.2,100,50\nB1,28.5,142,200,100\n")
    assert (box.depth, box.width, box.wall) == approx((0.1, 0.05, 0.004), rel=5e-3)
    assert box.kind == "rectangular" and beam is None
    with pytest.warns(RunWarning, match="no column gives an outer size"):  # an estimate would make it a tube
        assert profiles("name,A (cm2),I (cm4)\nB1,28.5,142\n") == [None]
