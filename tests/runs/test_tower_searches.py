"""Whole searches for a tower in angles, and for a girder under a moving load."""

import numpy as np
import pytest

import jaxanneal
from tests.checker.test_angles import EUROPEAN
from tests.search.test_lattices import keeps_to_its_faces
from tests.towers import TUBES, runway, tower

SHORT = {"path": "skyline", "chains": 4, "steps": 2000, "seed": 1}


def test_a_tower_in_angles_is_braced_on_its_faces_and_is_read_back_as_a_problem(tmp_path):
    keys = EUROPEAN | {"symmetry": {"repeat": "twist"}, "limits": {"max_members_at_joint": 6}}
    best = jaxanneal.anneal(tower(3, **keys), **SHORT).best
    assert best.verdict.ok and not best.verdict.warnings and keeps_to_its_faces(best._truss, 3)
    assert best.verdict.utilisation["resistance"] > 0.8 and np.bincount(best.members.ravel()).max() <= 6
    best.save(tmp_path / "again.toml")
    assert jaxanneal.check(tmp_path / "again.toml").utilisation == pytest.approx(best.verdict.utilisation, rel=1e-5)
    for mended in jaxanneal.resize(best.problem, best, grid=0.05), jaxanneal.polish(best.problem, best):
        assert mended.verdict.ok and mended.mass < 1.1 * best.mass


@pytest.mark.slow
@pytest.mark.parametrize("section", [TUBES, {"shape": "tube", "diameter_to_thickness": 20}], ids=["stock", "any area"])
def test_influence_lines_find_what_a_case_for_each_place_does(section):
    keys = {"section": section, "limits": {"displacement": ["none", 0.015]}, "search": {"vary": ["size"]}}
    cases = [{"node": f"b{node}", "force": [0, -5e4], "case": str(node)} for node in range(1, 8)]
    moving, listed = (jaxanneal.anneal(runway(8, loads, **keys), polish=True, **SHORT).best for loads in (None, cases))
    assert moving.verdict.utilisation["displacement"] > 0.95 and moving.mass == pytest.approx(listed.mass, rel=0.01)
