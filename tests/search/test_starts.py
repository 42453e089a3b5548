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
from jaxanneal.search.starts.choice import starts
from tests.support import BENCHMARKS, STEEL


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
