"""The keys for chords, joints, restraints and prices: what they mean, and what is said of mistakes in them."""

import pytest

import jaxanneal
from tests.girders import GIRDER, warren, welded
from tests.support import STEEL, slab

TOP, BOTTOM = GIRDER["members"]
DOWN = {"per_length": [0, -1e4]}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"code": None, "material": STEEL}, "joints: are checked to a design code"),
        ({"members": None, "restraints": None}, "there is none; add chord"),
        ({"joints": {"type": "bolted"}}, "joints.type"),
        ({"joints": {"type": "welded", "except": ["nowhere"]}}, "joints.except"),
        ({"limits": {"nodes_on_chords": False}}, "cannot be false with [joints]"),
        ({"restraints": None, "limits": {"max_restraints": 2}}, "needs `restraints`"),
        ({"restraints": [{"nodes": "top"}]}, "holds nothing"),
        ({"restraints": [{"nodes": "tpo", "lateral": True}]}, "restraints[1].nodes"),
        ({"restraints": [{"nodes": "top", "lateral": -1}]}, "restraints[1].lateral"),
        ({"restraints": [{"nodes": "top", "twist": "5 kN"}]}, "restraints[1].twist"),
        ({"loads": [DOWN | {"on": ["t0", "b1"]}]}, "no chord runs from 't0' to 'b1'"),
        ({"loads": [DOWN | {"on": "top", "along": "t"}]}, "loads[1]"),
        ({"loads": [DOWN | {"on": ["t0", "t2", "t1"]}]}, "covers a part of a chord twice"),
        ({"members": [TOP, BOTTOM | {"chord": "top"}]}, "is not in one piece"),
        ({"members": [TOP, BOTTOM, {"nodes": ["t1", "b0"], "chord": "top"}]}, "forks"),
        ({"members": [TOP | {"range": "IPE"}, BOTTOM]}, "members[1].range"),
        ({"prices": {"end": 15}}, "steel would be free"),
        ({"prices": {"mass": -1}}, "prices.mass"),
        ({"prices": {"mass": "1.5 EUR"}}, "takes no currency"),
        ({"limits": {"utilisation": 90}}, "limits.utilisation"),
        ({"section": {"range": "SHS hot", "min_wall": 4}}, "min_wall"),
    ],
)
def test_a_mistake_is_named_with_its_place(keys, message):
    with pytest.raises(jaxanneal.InputError) as raised:
        jaxanneal.load(welded(**keys))
    assert message in str(raised.value)


@pytest.mark.parametrize(("key", "value"), [("joints", {"type": "welded"}), ("restraints", [])])
def test_what_is_for_plane_trusses_is_refused_in_space(key, value):
    with pytest.raises(jaxanneal.InputError, match=f"{key}: .*3D"):
        jaxanneal.load(slab(**{key: value}))


def test_a_restraint_in_the_wrong_unit_is_questioned():
    with pytest.warns(jaxanneal.RunWarning, match="holds next to nothing"):
        jaxanneal.load(welded(restraints=[{"nodes": "top", "twist": 800}]))


def test_prices_are_for_the_files_units_or_for_their_own():
    one, other, third = (
        jaxanneal.check(welded(prices={"mass": price}, units=units), warren()).cost
        for price, units in ((1.5, {}), ("1500 / tonne", {}), (1.5 * 0.45359237, {"mass": "lb"}))
    )
    assert one == pytest.approx(other) == pytest.approx(third)


def test_a_named_node_on_a_chord_is_part_of_it():
    whole = jaxanneal.load(welded(members=[{"nodes": ["t0", "t4"], "chord": "top"}, BOTTOM]))
    assert whole.chords == jaxanneal.load(welded()).chords


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"restraints": [99]}, "restraints"),
        ({"restraints": "all"}, "restraints"),
        ({"joints": [{"node": 99, "eccentricity": 0}]}, "joints"),
        ({"joints": [{"node": 1, "eccentricity": "far"}]}, "joints"),
    ],
)
def test_a_mistake_in_a_design_is_named(keys, message):
    with pytest.raises(jaxanneal.InputError, match=message):
        jaxanneal.check(welded(), warren(**keys))


@pytest.mark.parametrize("keys", [{"prices": None}, {"joints": None, "restraints": None}])
def test_the_papers_method_refuses_a_girder(keys):
    with pytest.raises(jaxanneal.InputError, match="chord"):
        jaxanneal.anneal(welded(**keys), method="paper")
