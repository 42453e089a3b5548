"""The trusses that chains start from."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxanneal
from jaxanneal.checker.verdict import check_truss
from jaxanneal.problem.bounds import node_capacity
from jaxanneal.runs.planning.plan import start_trusses
from jaxanneal.runs.settings import settings_for
from jaxanneal.search.starts import placement
from jaxanneal.search.starts.choice import starts
from tests.support import BENCHMARKS, STEEL, design, girder


@given(seed=st.integers(0, 10**6), dim=st.sampled_from([2, 3]), loads=st.integers(1, 6), in_line=st.booleans())
def test_a_stable_start_is_found_for_any_supports_and_loads(seed, dim, loads, in_line):
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, 5, (dim + loads, dim))
    if in_line:
        points[:, -1] = 0
    held = ["pinned", "y"] if dim == 2 else ["pinned", "yz", "z"]
    problem = jaxanneal.load(
        {
            "material": STEEL,
            "nodes": dict(enumerate(points)),
            "supports": {node: axes if rng.random() < 0.6 else "pinned" for node, axes in enumerate(held)},
            "loads": [{"node": dim + load, "force": rng.normal(size=dim)} for load in range(loads)],
        }
    )
    for start in starts(problem, len(points) + 4, rng, 2):
        assert check_truss(problem, start.truss, reach=1).cases and not start.redundant and not start.crossings


@pytest.mark.parametrize("name", ["bridge-80", "space-roof", "pylon"])
def test_starts_are_full_and_stable(name):
    problem = jaxanneal.load(BENCHMARKS / f"{name}.toml")
    spare = node_capacity(problem) - len(problem.nodes)
    for start in start_trusses(problem, settings_for(problem))[:4]:
        assert spare // 2 <= len(start.truss.nodes) - len(problem.nodes) <= spare
        assert check_truss(problem, start.truss, reach=1).cases


def test_no_start_has_a_node_on_a_kept_member_and_a_miss_that_has_one_is_not_told_to_split_it():
    nodes = girder()["nodes"] | {"west": [0, 3], "east": [24, 3]}
    problem = jaxanneal.load(girder(nodes=nodes, members=[{"nodes": ["west", "east"], "keep": True}], section={}))
    added = np.vstack([placement.spread(problem, 8, np.random.default_rng(seed)) for seed in range(8)])
    assert added[:, 1].max() < 2.99
    points = [*problem.nodes, [12, 3]]
    faults = " ".join(jaxanneal.check(problem, design(points, [(9, 10), (4, 11)])).faults)
    assert "a kept member is joined only at its ends" in faults and "split" not in faults
