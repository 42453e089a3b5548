"""What is questioned, and what is not."""

import warnings

import pytest

import jaxanneal
from jaxanneal import RunWarning
from tests.support import STEEL, bracket, two_bars

approx = pytest.approx
TRIPOD = {"a": [1, 0, 0], "b": [-1, 0, 1], "c": [-1, 0, -1], "tip": [0, 3, 0]}
MAST = {name: [x, z, y] for name, (x, y, z) in TRIPOD.items()}


def doubts(document):
    with warnings.catch_warnings(record=True, action="always") as caught:
        problem = jaxanneal.load(document)
    assert [str(warning.message) for warning in caught] == [f"problem: {doubt}" for doubt in problem.doubts]
    return " | ".join(problem.doubts)


def tripod(nodes, *forces, **keys):
    loads = [{"node": "tip", "force": force, "case": str(at)} for at, force in enumerate(forces)]
    return bracket(nodes=nodes, supports=dict.fromkeys("abc", "pinned"), loads=loads, **{"self_weight": True} | keys)


def steel(length, force, **bare):
    material = {"youngs_modulus": "210 GPa", "density": "7850 kg/m^3", "allowable_stress": "235 MPa"}
    return {"units": {"length": length, "force": force}, "material": material | bare}


@pytest.mark.parametrize(
    ("changes", "doubt"),
    [
        ({"material": STEEL | {"youngs_modulus": 210}}, "Did you mean '210 GPa'"),
        ({"material": STEEL | {"youngs_modulus": 210000}}, "Did you mean '210000 MPa'"),
        ({"material": STEEL | {"youngs_modulus": "210 MPa"}}, "Did you mean '210 GPa'"),
        ({"material": STEEL | {"allowable_stress": 235}}, "Did you mean '235 MPa'"),
        ({"material": STEEL | {"density": 7.85}}, "Did you mean '7.85 g/cm"),
        (steel("m", "kN", youngs_modulus=210000), "Did you mean '210000 MPa'"),
        (steel("mm", "N", youngs_modulus=210), "Did you mean '210 GPa'"),
        (steel("mm", "N", youngs_modulus=21000), "unlike any real material of 7850 kg/m^3"),
        (steel("in", "lbf", youngs_modulus=29000), "Did you mean '29000 ksi'"),
        (steel("ft", "lbf", youngs_modulus=29e6), "Did you mean '2.9e+07 psi'"),
        (steel("m", "kN", allowable_stress=235), "Did you mean '235 MPa'"),
        ({"loads": []}, "no load acts on the truss,"),
        ({"loads": [{"node": "foot", "force": [0, -1]}]}, "no load acts"),
        ({"loads": [{"node": "tip", "force": [0, size]} for size in (1, -1)]}, "no load acts"),
        ({"loads": [{"node": "tip", "force": [0, n], "case": f"c{n}"} for n in (1, 0)]}, "in case 'c0'"),
        ({"section": {"tubes": [[48.3, 3.2]]}}, "section.tubes gives a section 48.3 m across"),
        ({"section": {"areas": [453, 574]}}, "If they are in mm"),
        ({"section": {"min_area": 50}}, "section.min_area"),
        ({"members": [{"nodes": ["top", "tip"], "area": 453}]}, "members.area"),
        (steel("mm", "N") | {"section": {"areas": [4.53e-4]}}, "If they are in m or"),
        ({"section": {"stock": [{"name": "a", "area": 4e-4, "inertia": 11.6, "size": 0.05}]}}, "too large"),
        ({"limits": {"member_gap": 20}}, "Is it in mm?"),
        ({"units": {"mass": "ton"}, "material": STEEL | {"density": 8}}, "units.mass: 'ton' is read as the short ton"),
        ({"material": STEEL | {"density": "7.85 ton/m^3"}}, "write 'tonne'"),
        ({"masses": {"tip": "2 mt"}}, "masses.tip: 'mt' is read as a millitonne"),
        ({"material": STEEL | {"density": "7.85 gr/cm^3"}}, "write 'g' for the gram"),
        ({"loads": [{"node": "tip", "force": [0, "-2 mN"]}]}, "loads[1].force[2]: 'mN' is read as the millinewton"),
        ({"supports": {"foot": "pinned", "TOP": "x", "top": "pinned"}}, "supports.top: that node is given twice"),
        ({"supports": {"foot": "pinned", "top": "xx"}}, "holds x twice"),
    ],
)
def test_a_slip_is_questioned(changes, doubt):
    assert doubt in doubts(bracket(**changes))


@pytest.mark.parametrize(
    ("modulus", "density", "stress"),
    [(11e9, 450, 14e6), (70e9, 2700, 1e8), (3e9, 1400, 2e7), (3e11, 1600, 1e9), (3e10, 2400, 2e6), (1e11, 8900, 7e7)],
    ids=["timber", "aluminium", "PVC", "carbon", "concrete", "copper"],
)
def test_real_materials_and_harmless_names_are_not(modulus, density, stress):
    material = {"youngs_modulus": modulus, "density": density, "allowable_stress": stress}
    assert not doubts(
        bracket(material=material, name="5 ton", loads=[{"node": "tip", "force": [0, 1], "case": "2 mt"}])
    )


def test_a_questioned_unit_keeps_its_meaning():
    with pytest.warns(RunWarning, match="short ton"):
        problem = jaxanneal.load(bracket(masses={"tip": "1 ton"}, limits={"frequencies": [1]}))
    assert problem.masses[2] == approx(907.18474)


@pytest.mark.parametrize(
    ("document", "axis"),
    [
        (tripod(TRIPOD, [0, -5, 0]), "y"),
        (tripod(TRIPOD, [5, 0, 0]), "y"),
        (tripod(TRIPOD, [0, -5, 0], [0, 0, -9]), "y"),
        (tripod(MAST, [0, 0, 5]), "-z"),
        (tripod(MAST, [0, 0, -5], [0, -9, 0]), None),
        (tripod(MAST, [-5, 0, 0]), None),
        (tripod(MAST, [0, -5, 0]), None),
        (tripod(TRIPOD, [0, -5, 0], up="z"), None),
        (tripod(TRIPOD, [0, -5, 0], self_weight=False), None),
        (bracket(self_weight=True), None),
    ],
)
def test_an_unstated_up_is_questioned_where_the_model_suggests_another(document, axis):
    assert f"suggest that {axis} is up" in doubts(document) if axis else not doubts(document)


def test_design_areas_in_square_millimetres_are_questioned():
    assert "meant as mm²" in jaxanneal.check(bracket(), two_bars(453)).warnings[0]
