"""The gradient polish."""

import math

import jax
import numpy as np
import pytest

import jaxanneal
from jaxanneal.search import descent, polishing
from tests.support import BENCHMARKS, DENSITY, STRESS, as_truss, bracket, design, in_lanes, random_structure, two_bars
from tests.test_mechanics import quickly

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
    model = polishing.polish_model(problem, 7, 17)
    start = descent.Origin(in_lanes(problem, model, [as_truss(document)]), 1.0)
    point, direction = np.random.default_rng(0).normal(size=(2, 7 * dim + 17)) * [[0.01], [1]]
    with jax.enable_x64(True):

        @quickly
        def blend(variables, weights):
            values, pull_back = jax.vjp(lambda at: jax.numpy.hstack(descent.measures(model, start, at)), variables)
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
    assert again.mass <= polished.mass and (again.polish.improved or "stands" in again.polish.message)
    assert jaxanneal.polish(problem, two_bars(1e-5)).mass == approx(polished.mass, rel=1e-5)  # from an overloaded start


@pytest.mark.parametrize(("factor", "reason"), [(2.0, "found nothing better"), (math.nan, "failed the check")])
def test_a_worse_or_broken_descent_leaves_the_design_standing(monkeypatch, factor, reason):
    monkeypatch.setattr(polishing, "descend", lambda *_: ([as_truss(two_bars(1e-3 * factor))], np.ones(1)))
    polished = jaxanneal.polish(bracket(), two_bars())
    assert (
        polished.areas.tolist() == [1e-3, 1e-3] and not polished.polish.improved and reason in polished.polish.message
    )


def test_a_mechanism_is_refused():
    with pytest.raises(jaxanneal.InputError, match="cannot be polished, since it is a mechanism"):
        jaxanneal.polish(bracket(), design([[0, 0], [0, 3], [4, 0]], [(0, 2)]))
