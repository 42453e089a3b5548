"""Searches under a design code. They share the compiled loop of the manual's first design."""

import json
import tomllib

import jax
import numpy as np
import pytest

import jaxanneal
from jaxanneal import InputError
from jaxanneal.checker.verdict import check_truss
from jaxanneal.finishing.repair import CheckedTruss
from jaxanneal.finishing.section_cost import freely_sized, section_cost
from jaxanneal.runs.settings import settings_for
from jaxanneal.runs.stages import prepare
from jaxanneal.runs.store import checkpoints
from jaxanneal.runs.store.folder import setup_document
from tests.support import LRFD, ROOT, as_truss, bracket, coded_bracket, two_bars

approx = pytest.approx
HALL = tomllib.loads((ROOT / "jaxanneal" / "examples" / "hall.toml").read_text())
SHORT = {"chains": 8, "steps": 4000, "seed": 1}


@pytest.mark.slow
def test_the_hall_is_sized_to_its_code_in_four_named_sections():
    result = jaxanneal.anneal(HALL, **SHORT)
    best, members = result.best, result.best.to_dict()["members"]
    assert result.run["path"] == "skyline" and best.mass < 1100
    assert best.mass == approx(result.run["history"]["best"][-1], rel=1e-4)  # the search and the check agree
    assert all(len(set(found.areas)) <= 4 and jaxanneal.check(HALL, found.to_dict()).ok for found in result.designs)
    assert best.verdict.utilisation["resistance"] > 0.97 and "stress" not in best.verdict.utilisation
    assert all(member["section"].startswith("CHS ") for member in members) and (np.diff(best.areas) <= 0).all()
    assert result.run["rules"]["exchange"]["accepted"] and result.run["rules"]["restrain"]["tried"]


def test_a_checkpoint_keeps_the_palettes_and_the_caps(tmp_path):
    problem = jaxanneal.load(HALL)
    search, state = prepare(problem, settings_for(problem, **SHORT))
    state = search.advance(state, 50)
    setup, names = setup_document(problem, settings_for(problem, **SHORT)), list(problem.sections.index_of)
    record, arrays = checkpoints.to_parts(checkpoints.Checkpoint(setup, search.plan, state, names))
    stored = checkpoints.from_parts(json.loads(json.dumps(record)), arrays, tmp_path).state
    assert stored.chains.truss.palette.shape == (8, 4) and stored.chains.truss.area_caps.shape == (8, 1)
    # Without a number of steps, the clock would choose each slice's length.
    resumed, unbroken = (search.advance(start, 100).chains for start in (stored, state))
    assert jax.tree.all(jax.tree.map(np.array_equal, resumed, unbroken))


def test_the_polish_sizes_to_the_code_and_keeps_one_section_one():
    tube = {"shape": "tube", "diameter_to_thickness": 30, "curve": "a"}
    free = jaxanneal.polish(coded_bracket(section=tube, limits={"buckling": "member"}), two_bars(3e-3))
    assert free.verdict.member_utilisation["resistance"] == approx([1, 1], abs=1e-5)
    one = jaxanneal.polish(
        coded_bracket(section=tube, limits={"buckling": "member", "max_sections": 1}), two_bars(3e-3)
    )
    assert one.areas == approx([free.areas[1]] * 2, rel=1e-4)


def test_the_cost_of_the_limit_is_that_of_the_lightest_sections_that_pass():
    problem = jaxanneal.load(coded_bracket(limits={"max_sections": 1}))
    areas = {section.name: section.area for section in problem.sections.stock}
    truss = as_truss(two_bars(areas["CHS 76.1x2.6"]), problem)
    design = CheckedTruss(truss, check_truss(problem, truss))
    assert design.verdict.ok and freely_sized(problem, design).verdict.sections == ("CHS 21.3x2.6", "CHS 76.1x2.6")
    cost = 9 * areas["CHS 76.1x2.6"] / (5 * areas["CHS 21.3x2.6"] + 4 * areas["CHS 76.1x2.6"]) - 1
    assert f"Keeping to 1 section costs at least {cost:.1%}: with 2," in section_cost(problem, design)


FIXED = [{"nodes": ["tip", end], "area": area, "fixed": True} for end, area in (("top", 1e-3), ("foot", 2e-3))]
SERVICE = [{"name": "use", "factors": {"dead": 1}, "check": "service"}]
CHANNEL = {"name": "UPN 100", "area": 13.5e-4, "inertia": 29.3e-8, "size": 0.1}


@pytest.mark.filterwarnings("ignore::jaxanneal.RunWarning")
@pytest.mark.parametrize(
    ("document", "options", "message"),
    [
        (coded_bracket(section={"tubes": [[0.3, 0.002]]}), {}, "'tube 300 x 2 mm' cannot be sized .* class 4"),
        (coded_bracket(section={"shape": "tube", "diameter_to_thickness": 300}, code=LRFD), {}, "too slender"),
        (coded_bracket(section={"stock": [CHANNEL]}), {}, "'UPN 100' cannot be sized .* only tubes, bars and"),
        (coded_bracket(section={"inertia_factor": 1}), {}, "only tubes, bars and single angles"),
        (coded_bracket(section={"shape": "round"}), {"method": "paper"}, "no rules for a design code"),
        (bracket(members=FIXED, limits={"max_sections": 1}), {}, "2 different areas are fixed"),
        (bracket(loads=[], self_weight="dead", masses={"tip": 1}, combinations=SERVICE), {}, "none is for strength"),
    ],
)
def test_what_no_search_could_size_is_refused_at_once(document, options, message):
    with pytest.raises(InputError, match=message):
        jaxanneal.anneal(document, **options)
