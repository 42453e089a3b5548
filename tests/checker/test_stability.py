"""Buckling, snap-through and frequencies against closed forms."""

import math

import pytest

import jaxanneal
from jaxanneal.checker import spectra
from tests.checker.support import faults, on_nodes
from tests.support import (
    ARCH,
    ARCH_SNAP_AREA,
    DENSITY,
    MODULUS,
    arch,
    design,
    random_structure,
)

approx = pytest.approx


def test_a_propped_column_buckles_at_its_spring_times_its_height():
    nodes = [[0, 0], [5, 2], [0, 2]]
    problem = on_nodes(nodes, {"0": "pinned", "1": "pinned"}, {2: [0, -1e4]}, limits={"buckling": "member"})
    verdict = jaxanneal.check(problem, design(nodes, [(0, 2), (1, 2)], [1e-2, 1e-8]))
    assert verdict.buckling_factor == approx(MODULUS * 1e-8 / 5 * 2 / 1e4)
    assert verdict.ok and "would not stand" in verdict.warnings[0] and "0.08 times" in verdict.warnings[0]
    assert "global buckling" in faults(problem | {"limits": {}}, design(nodes, [(0, 2), (1, 2)], [1e-2, 1e-8]))


@pytest.mark.parametrize("share", [0.02, 0.512, 0.99, 1.01, 4])
def test_a_shallow_arch_snaps_through_at_its_limit_load(share):
    """Linear buckling would give 5.2 times as much."""
    verdict = jaxanneal.check(ARCH, arch(share * ARCH_SNAP_AREA))
    assert verdict.buckling_factor == approx(share, rel=2e-3)
    assert any("node crown snaps through" in fault for fault in verdict.faults) == (share < 1)


def test_an_arch_that_hangs_does_not_snap():
    assert jaxanneal.check(ARCH | {"loads": [{"node": "crown", "force": [0, 1000]}]}, arch(ARCH_SNAP_AREA / 2)).ok


def test_a_mass_on_a_bar_by_hand():
    problem = on_nodes(
        [[0, 0], [2, 0]], {"0": "pinned", "1": "y"}, {}, masses={"1": 100}, limits={"frequencies": [200]}
    )
    verdict = jaxanneal.check(problem, design([[0, 0], [2, 0]], [(0, 1)]))
    assert verdict.frequencies == approx([math.sqrt(MODULUS * 1e-3 / 2 / (100 + DENSITY * 2e-3 / 3)) / (2 * math.pi)])
    assert "mode 1 is at 155" in verdict.faults[0]


@pytest.mark.parametrize("dim", [2, 3])
def test_sparse_and_dense_eigenvalues_agree(monkeypatch, dim):
    dense = jaxanneal.check(*random_structure(1, dim, 12))
    monkeypatch.setattr(spectra, "LARGEST_DENSE", 0)
    sparse = jaxanneal.check(*random_structure(1, dim, 12))
    assert (sparse.buckling_factor, *sparse.frequencies) == approx(
        (dense.buckling_factor, *dense.frequencies), rel=1e-7
    )
