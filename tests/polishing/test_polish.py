"""The gradient polish."""

import math
from dataclasses import replace

import jax
import numpy as np
import pytest

import jaxanneal
from jaxanneal.checker.verdict import check_truss
from jaxanneal.finishing.repair import CheckedTruss
from jaxanneal.polishing import descent, designs, linearisation
from jaxanneal.polishing.variables import parameterise
from tests.mechanics.support import quickly
from tests.support import (
    ARCH,
    ARCH_SNAP_AREA,
    BENCHMARKS,
    DENSITY,
    STRESS,
    arch,
    as_truss,
    bracket,
    design,
    random_structure,
    two_bars,
)

approx = pytest.approx


def given_truss(problem, area):
    return design(problem.nodes, [member.ends for member in problem.members], area)


@pytest.mark.parametrize("dim", [2, 3])
def test_gradients_match_finite_differences(dim):
    limits = {"displacement": 0.01, "frequencies": [20, 30], "slenderness": {"compression": 150}, "min_angle": 5}
    obstacles = [{"sphere": {"center": [-1] * dim, "radius": 0.5}}, {"box": [[4] * dim, [5] * dim]}]
    ranges = {f"n{node}": [[-9] * dim, [9] * dim] for node in range(6)}
    members = [{"nodes": ["n0", other], "group": "g"} for other in ("n1", "n2")]
    problem, document = random_structure(5, dim, 6, limits=limits, obstacles=obstacles, ranges=ranges, members=members)
    problem = jaxanneal.load(problem.document, constraints={"pull": lambda truss: truss.reactions[:, 0, 1] / 1e5})
    model, truss = designs.polish_model(problem, 7, 17), as_truss(document)
    start = parameterise(problem, model, CheckedTruss(truss, check_truss(problem, truss)))
    point, direction = np.random.default_rng(0).normal(size=(2, start.bounds.shape[1])) * [[0.01], [1]]
    with jax.enable_x64(True):

        @quickly
        def blend(variables, weights):
            values, pull_back = jax.vjp(lambda at: linearisation.cost_and_constraints(model, start, at), variables)
            return values, pull_back(jax.numpy.sin(weights * np.arange(1, len(values) + 1)))[0]

        (ahead, _), (behind, _), (_, gradient) = (
            map(np.asarray, blend(point + h * direction, 1.0)) for h in (1e-6, -1e-6, 0)
        )
    assert gradient @ direction == approx(np.sin(np.arange(1, len(ahead) + 1)) @ (ahead - behind) / 2e-6, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "area", "optimum"), [("sizing-25-bar", 2e-3, 247.28), ("sizing-72-bar", 1e-3, 172.19)]
)
def test_published_sizing_optima_with_groups(name, area, optimum):
    problem = jaxanneal.load(BENCHMARKS / f"{name}.toml")
    polished = jaxanneal.polish(problem, given_truss(problem, area))
    assert polished.verdict.ok and polished.mass == approx(optimum, rel=1e-4) and polished.polish.stationarity < 1e-4
    assert polished.polish.gain == approx(1 - polished.mass / polished.annealed.mass)


def test_shape_and_size_together_by_hand():
    """With the upper support free to slide up the wall, the tie settles at tan θ = √2."""
    problem = jaxanneal.load(bracket(ranges={"top": [[0, 1], [0, 9]]}))
    polished = jaxanneal.polish(problem, two_bars())
    assert polished.nodes[1] == approx([0, 4 * math.sqrt(2)], abs=1e-3)
    assert polished.mass == approx(DENSITY * 30e3 * 4 * 2 * math.sqrt(2) / STRESS, rel=1e-5)

    again = jaxanneal.polish(problem, polished)
    assert polished.mass * (1 - 1e-6) < again.mass <= polished.mass and again.polish.gain < 1e-6
    assert jaxanneal.polish(problem, two_bars(1e-5)).mass == approx(polished.mass, rel=1e-5)  # from an overloaded start


@pytest.mark.parametrize(("growth", "reason"), [(0.5, "found nothing better"), (math.nan, "failed the check")])
def test_a_worse_or_broken_descent_leaves_the_design_standing(monkeypatch, growth, reason):
    monkeypatch.setattr(designs, "descend", lambda *_: descent.Descent(np.full(2, growth), 1.0, 0.0))
    polished = jaxanneal.polish(bracket(), two_bars())
    assert (
        polished.areas.tolist() == [1e-3, 1e-3] and not polished.polish.improved and reason in polished.polish.message
    )


def test_a_mechanism_is_refused():
    with pytest.raises(jaxanneal.InputError, match="cannot be polished, since it is a mechanism"):
        jaxanneal.polish(bracket(), design([[0, 0], [0, 3], [4, 0]], [(0, 2)]))


def test_the_augmented_lagrangian_reaches_the_same_optimum_without_a_jacobian(monkeypatch):
    monkeypatch.setattr(descent, "MOST_WHITENED_VARIABLES", 0)
    problem = jaxanneal.load(BENCHMARKS / "sizing-25-bar.toml")
    assert jaxanneal.polish(problem, given_truss(problem, 2e-3)).mass == approx(247.28, rel=2e-3)


def test_the_published_optimum_of_a_dome_under_frequency_limits():
    problem = jaxanneal.load(BENCHMARKS / "dome-120-bar-frequency.toml")
    polished = jaxanneal.polish(problem, given_truss(problem, 5e-3))
    assert polished.verdict.ok and polished.mass == approx(8707.25, rel=1e-4)


def test_fresh_starts_escape_a_local_optimum_under_frequency_limits(monkeypatch):
    problem = jaxanneal.load(BENCHMARKS / "sizing-ten-bar-frequency.toml")
    start = given_truss(problem, np.array([35, 15, 35, 15, 0.7, 4.6, 24, 24, 12, 12])[::-1] * 1e-4)
    assert jaxanneal.polish(problem, start).mass == approx(524.45, rel=1e-4)
    monkeypatch.setattr(descent, "MOST_RESTARTS", 0)
    assert jaxanneal.polish(problem, start).mass > 526


def test_stock_sections_stay_while_the_nodes_move():
    """The shortest tie is the one that is fully stressed."""
    problem = jaxanneal.load(bracket(section={"areas": [1e-4, 1e-3]}, ranges={"top": [[0, 0.2], [0, 3]]}))
    polished = jaxanneal.polish(problem, two_bars())
    assert polished.areas.tolist() == [1e-3, 1e-3]
    assert polished.nodes[1, 1] == approx(4 * math.tan(math.asin(0.15)), rel=1e-4)


def test_a_fixed_area_stays():
    problem = jaxanneal.load(bracket(members=[{"nodes": ["top", "tip"], "area": 1e-3, "fixed": True}]))
    assert jaxanneal.polish(problem, two_bars()).areas == approx([1e-3, 40e3 / STRESS], rel=1e-5)


def test_a_symmetric_truss_stays_so_under_a_load_that_is_not():
    """The apex would rather slide towards the load's line, and one rafter carries less than the other."""
    document = bracket(
        nodes={"foot": [-1, 0], "top": [1, 0], "tip": [0, 2]},
        loads=[{"node": "tip", "force": [1e4, -3e4]}],
        ranges={"tip": [[-1, 0.2], [1, 3]]},
        symmetry={"x": 0},
    )
    polished = jaxanneal.polish(document, design(list(document["nodes"].values()), [(0, 2), (1, 2)]))
    heights = np.linspace(0.2, 3, 10**5)
    masses = DENSITY * (1 + heights**2) * (1e4 + 3e4 / heights) / STRESS
    assert polished.nodes[2] == approx([0, heights[masses.argmin()]], abs=1e-3) and polished.nodes[2, 0] == 0
    assert polished.areas[0] == polished.areas[1] and polished.mass == approx(masses.min(), rel=1e-5)


def test_the_polish_stops_short_of_snap_through():
    problem = jaxanneal.load(ARCH)
    polished = jaxanneal.polish(problem, arch(3 * ARCH_SNAP_AREA))
    assert polished.verdict.ok and polished.areas == approx([ARCH_SNAP_AREA] * 2, rel=0.01)


def test_the_polish_thickens_only_the_part_that_would_snap():
    """The arch and the bracket share nothing, so the lightest of each is known."""
    nodes = ARCH["nodes"] | {"foot": [3, 0], "top": [3, 3], "tip": [7, 0]}
    problem = ARCH | {
        "nodes": nodes,
        "supports": dict.fromkeys(["west", "east", "foot", "top"], "pinned"),
        "loads": [*ARCH["loads"], {"node": "tip", "force": [0, -3e4]}],
    }
    start = design(list(nodes.values()), [(0, 2), (1, 2), (4, 5), (3, 5)], 3 * ARCH_SNAP_AREA)
    polished = jaxanneal.polish(problem, start)
    assert polished.verdict.ok
    assert polished.areas == approx([ARCH_SNAP_AREA, ARCH_SNAP_AREA, 5e4 / STRESS, 4e4 / STRESS], rel=2e-3)


def test_the_polish_trades_rise_against_area_under_snap_through():
    """Under a light load with a thick least area, the flattest arch that does not snap is the lightest."""
    problem = ARCH | {"section": {"inertia_factor": 100, "min_area": ARCH_SNAP_AREA, "max_area": ARCH_SNAP_AREA}}
    start = arch(ARCH_SNAP_AREA)
    start["nodes"][2][1] = 0.2
    polished = jaxanneal.polish(problem | {"ranges": {"crown": [[0, 0.005], [0, 0.2]]}}, start)
    assert polished.verdict.ok and polished.nodes[2, 1] == approx(0.02, rel=2e-3)


@pytest.mark.parametrize("rises", [(0.02, 0.05), (0.9, 1.0)], ids=["flat", "tall"])
def test_the_limit_load_and_its_gradient_agree_with_the_check(rises):
    """Two lopsided arches, which bear 1.2 times their load."""
    nodes = {"west": [-1, 0], "east": [1, 0], "crown": [0.3, rises[1]], "hip": [-0.3, rises[0]]}
    truss = design(list(nodes.values()), [(0, 2), (1, 2), (0, 3), (3, 1)], [1e-3, 2e-3, 1e-3, 1e-5])

    def loaded(force):
        loads = [{"node": name, "force": [0, -force]} for name in ("crown", "hip")]
        return jaxanneal.load(ARCH | {"nodes": nodes, "loads": loads, "ranges": {"hip": [[-1, 0], [1, 2]]}})

    problem = loaded(1e9 * check_truss(loaded(1e9), as_truss(truss)).buckling_factor / 1.2)
    model = designs.polish_model(problem, 4, 4)
    start = parameterise(problem, model, CheckedTruss(as_truss(truss), check_truss(problem, as_truss(truss))))
    model = replace(model, spec=replace(model.spec, audited_polish=True))
    direction = np.array([0.3, rises[0], 1, -1, 0.5, 0.1]) * 1e-3
    with jax.enable_x64(True):
        behind, here, ahead = (linearisation.linearise(model, start, side * direction) for side in (-1, 0, 1))
    assert math.exp(-here.constraints[-1]) == approx(1.2, rel=2e-3)
    assert direction @ here.jacobian[:, -1] == approx((ahead.constraints[-1] - behind.constraints[-1]) / 2, rel=0.02)
