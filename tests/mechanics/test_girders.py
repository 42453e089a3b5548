"""The search's verdict on random girders against the check's, with which it shares no code."""

import numpy as np
import pytest

import jaxanneal
from jaxanneal.checker.verdict import check_truss
from jaxanneal.problem.chords import allowed_rows
from jaxanneal.sections.oriented import can_turn
from tests.girders import FREE_ENDS, PRICES, WEB, warren, welded
from tests.mechanics.support import in_lanes, model_for, scored
from tests.support import LRFD, STEEL, as_truss

approx = pytest.approx
TRIALS = 64
AMERICAN = {"code": LRFD, "material": {"grade": "A500 C"}}
ALLOWABLE = AMERICAN | {"code": {"standard": "AISC 360 ASD"}}
LOADS = [
    {"on": "top", "per_length": [0, -6e3], "case": "down"},
    {"on": "t0..t2", "per_length": [0, -8e3], "case": "half"},
    {"along": "t", "per_length": [0, 8e3], "case": "up"},
]
MIXED = [
    {"along": "t", "chord": "top", "range": "SHS hot"},
    {"along": ["b0", "b1"], "chord": "low", "range": "RHS hot"},
]
GIRDERS = {
    "EN round": {"section": {"range": "CHS hot"}},
    "EN square": {"section": {"range": "SHS cold"}, "limits": {"utilisation": 0.9}},
    "EN rectangular": {"section": {"range": "RHS hot"}},
    "EN round on flat": {"section": {"range": "CHS hot"}, "members": MIXED},
    "AISC round": ALLOWABLE | {"section": {"range": "HSS round"}},
    "AISC square": AMERICAN | {"section": {"range": "HSS square"}},
    "AISC rectangular": AMERICAN | {"section": {"range": "HSS rectangular"}},
    "no joints": AMERICAN | {"section": {"range": "HSS rectangular"}, "joints": None, "limits": {"utilisation": 0.6}},
    "no code": {"code": None, "material": STEEL | {"allowable_stress": 3e8}, "joints": None},
}
ON_EVERY_PATH = "EN rectangular", "AISC round"


def random_girder(problem, rng, has_post):
    """Sections of a plausible size, at a random depth, with the lower nodes slid and perhaps held."""
    stock, depth = problem.sections.stock, rng.uniform(0.9, 2)

    def some_section(chord, widths, areas):
        rows = set(problem.sections.offered.tolist())
        rows &= allowed_rows(problem, chord)
        fits = [
            row
            for row in sorted(rows)
            if widths[0] < stock[row].profile.width < widths[1] and areas[0] < stock[row].area < areas[1]
        ]
        return stock[rng.choice(fits)]

    chords = [some_section(chord, (0.075, 0.145), (1.1e-3, 3.2e-3)) for chord in (0, 1)]
    widest = 1.02 * min(chord.profile.width for chord in chords)
    braces = [some_section(-1, (0.38 * widest, widest), (3e-4, 1.1e-3)) for _ in "ab"]
    places = {5: 1.5, 6: 10.5, 7: 4.5, 8: 7.5} | ({9: 6} if has_post else {})
    moved = {node: [x + rng.normal() * 0.2, -depth] for node, x in places.items()}
    design = warren([section.name for section in (*chords, braces[0])], moved, [(2, 9)] * has_post)
    if has_post:
        design["members"][5]["nodes"] = [7, 9]
        design["members"].insert(6, design["members"][5] | {"nodes": [9, 8]})
    for member in design["members"][-len(WEB) :]:
        member["section"] = braces[rng.integers(2)].name
    is_turned = {section.name: can_turn(section) and rng.random() < 0.3 for section in (*chords, *braces)}
    for member in design["members"]:
        member["turned"] = bool(is_turned[member["section"]])
    design["restraints"] = [node for node in (5, 7, 8) if rng.random() < 0.5]
    return as_truss(design, problem)


@pytest.mark.parametrize(
    ("name", "path"),
    [
        *(pytest.param(name, "skyline", marks=[] if name in ON_EVERY_PATH else pytest.mark.slow) for name in GIRDERS),
        *(pytest.param(name, path, marks=pytest.mark.slow) for name, path in zip(ON_EVERY_PATH, ("lanes", "vmap"))),
    ],
)
def test_the_search_passes_what_the_check_passes_at_the_same_cost(name, path):
    keys = GIRDERS[name] | {"limits": {"max_restraints": 3} | GIRDERS[name].get("limits", {})}
    ranges = {node: [[low[0], -2.1], high] for node, (low, high) in FREE_ENDS.items()}
    prices = PRICES | ({"overlap": 0} if "joints" in keys else {})
    problem = jaxanneal.load(welded(loads=LOADS, ranges=ranges, prices=prices, **keys))
    rng = np.random.default_rng(0)
    trusses = [random_girder(problem, rng, has_post=trial % 3 == 0) for trial in range(TRIALS)]
    model = model_for(problem, 10, 17, "annealed", path)
    score = scored(model, in_lanes(problem, model, trusses))[1]
    passes = np.isfinite(score.objective) & (score.violation == 0) & (score.hard_violation == 0)
    verdicts = [check_truss(problem, truss) for truss in trusses]
    assert not [verdict.faults for verdict, passed in zip(verdicts, passes) if passed and not verdict.ok]
    # The search keeps a small margin inside every limit, and avoids what the check only warns of.
    assert sum(verdict.ok and not verdict.warnings for verdict in verdicts) - passes.sum() <= 2
    ratios = [verdicts[lane].cost / float(score.objective[lane]) for lane in np.flatnonzero(passes)]
    assert 2 < len(ratios) < TRIALS - 8 and ratios == approx([ratios[0]] * len(ratios), rel=1e-4)
