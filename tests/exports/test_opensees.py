"""Each kind of support, member and action against OpenSees, through the exported script."""

import runpy

import numpy as np
import pytest

import jaxanneal
from tests.support import FEATURES, bay, modelled
from tests.towers import LOAD_KINDS, loaded


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("features", [*([feature] for feature in FEATURES), FEATURES], ids="+".join)
def test_forces_displacements_and_reactions_agree(opensees, tmp_path, dim, features):
    slack = 0
    for seed in range(5):
        design = jaxanneal.load_design(modelled(seed, dim, features, 9))
        design.save(tmp_path / "model.py")
        script = runpy.run_path(tmp_path / "model.py")
        assert len(design.verdict.cases) == 2
        for name, ours in design.verdict.cases.items():
            theirs = script["solve"](
                script["CASES"][name], script["SETTLEMENTS"][name], script["THERMAL_STRAINS"][name]
            )
            for key, values in theirs.items():
                assert getattr(ours, key) == pytest.approx(np.array(values), abs=1e-6 * np.abs(values).max()), key
            slack += len(ours.slack)
    assert (slack > 10) == ("rods" in features)


@pytest.mark.parametrize("sway", [0, 1e3])
def test_the_script_finds_the_slack_rods_of_a_bay_that_mostly_bears_weight(opensees, tmp_path, sway):
    design = jaxanneal.load_design(bay({"c": [0, -3e5], "d": [sway, -3e5]}))
    design.save(tmp_path / "model.py")
    script = runpy.run_path(tmp_path / "model.py")
    forces = script["solve"](script["CASES"]["main"])["forces"]
    assert forces == pytest.approx(design.verdict.cases["main"].forces, abs=0.01)


@pytest.mark.filterwarnings("ignore::jaxanneal.RunWarning")
@pytest.mark.parametrize(
    ("kind", "dim"), [(k, dim) for k in LOAD_KINDS for dim in (2, 3) if (k, dim) != ("pressure", 3)]
)
def test_each_kind_of_load_agrees(opensees, tmp_path, kind, dim):
    for seed in range(3):
        design = jaxanneal.load_design(loaded(seed, dim, [kind, "on a chord"] if kind == "mass" else [kind]))
        without = jaxanneal.check(loaded(seed, dim, []))
        design.save(tmp_path / "model.py")
        script = runpy.run_path(tmp_path / "model.py")
        assert len(design.verdict.cases) == (24 if kind == "moving" else 2)
        assert not np.allclose(design.verdict._forces[0, : len(without._forces[0])], without._forces[0], rtol=1e-3)
        for name, ours in design.verdict.cases.items():
            theirs = script["solve"](script["CASES"][name], {}, script["THERMAL_STRAINS"][name])
            for key, values in theirs.items():
                assert getattr(ours, key) == pytest.approx(np.array(values), abs=1e-6 * np.abs(values).max()), key
        if kind == "mass":
            assert design.verdict.frequencies == pytest.approx(script["frequencies"](), rel=1e-6)
