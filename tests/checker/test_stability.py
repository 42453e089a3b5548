"""Buckling, snap-through and frequencies against closed forms."""

import math

import pytest

import jaxanneal
from experiments.check_cost import lattice
from experiments.opensees import load_borne, objections
from jaxanneal.checker import eigenproblems, factorisation
from jaxanneal.checker.verdict import check_truss
from jaxanneal.reading.design_file import own_truss
from tests.checker.support import faults, on_nodes
from tests.support import (
    ARCH,
    ARCH_SNAP_AREA,
    DENSITY,
    MODULUS,
    arch,
    design,
    modelled,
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
    monkeypatch.setattr(eigenproblems, "LARGEST_DENSE", 0)
    sparse = jaxanneal.check(*random_structure(1, dim, 12))
    assert (sparse.buckling_factor, *sparse.frequencies) == approx(
        (dense.buckling_factor, *dense.frequencies), rel=1e-7
    )


@pytest.mark.parametrize("rise", [3e-4, 1e-3, 3e-3])
@pytest.mark.parametrize("share", [0.21, 0.3, 0.45, 0.6, 0.8])
def test_no_step_jumps_over_the_snap_of_a_very_flat_arch(rise, share):
    """Its whole snap turns the bars by less than one step may, and linear buckling passes it."""
    nodes = [[-1, 0], [1, 0], [0, rise]]
    load = 2 * MODULUS * 1e-3 * (1 - math.hypot(1, rise) ** (-2 / 3)) ** 1.5 / share
    problem = on_nodes(nodes, {"0": "pinned", "1": "pinned"}, {2: [0, -load]}, section={"inertia_factor": 100})
    assert jaxanneal.check(problem, design(nodes, [(0, 2), (1, 2)])).buckling_factor == approx(share, rel=3e-3)


def test_a_snap_is_told_of_where_the_problem_does_not_forbid_it():
    verdict = jaxanneal.check(ARCH | {"limits": {"buckling": "member"}}, arch(ARCH_SNAP_AREA / 2))
    assert verdict.ok and "would not stand: node crown snaps through at 0." in verdict.warnings[0]


@pytest.mark.parametrize("share", [0.5, 0.98, 1.01])
def test_opensees_finds_the_same_snap(opensees, share):
    checked = jaxanneal.load_design(ARCH, arch(share * ARCH_SNAP_AREA))
    assert load_borne(opensees, checked, 0, 1.0) == approx(min(share, 1), abs=0.006)
    assert bool(objections(opensees, checked)) == (not checked.verdict.ok)


@pytest.mark.parametrize("thread", [1e-3, 1e-7, 1e-10])
@pytest.mark.parametrize("wide", [False, True])
def test_the_sparse_factor_is_right_beside_taut_threads(monkeypatch, thread, wide):
    """Each load hangs from a thread, whose tension dominates the spectrum. A wide band goes to the sparse LU."""
    nodes = [[0, 0], [5, 2], [0, 2], [9, 2], [8, 0], [9, 0]]
    problem = on_nodes(
        nodes, dict.fromkeys("0134", "pinned"), {2: [0, -1e4], 5: [0, -1e4]}, limits={"buckling": "none"}
    )
    truss = design(nodes, [(0, 2), (1, 2), (3, 5), (4, 5)], [1e-2, 1e-8, 1e-3, thread])
    monkeypatch.setattr(eigenproblems, "LARGEST_DENSE", 0)
    monkeypatch.setattr(factorisation, "MOST_BAND_ENTRIES", 0 if wide else 100)
    assert jaxanneal.check(problem, truss).buckling_factor == approx(0.08, rel=1e-7)


def test_many_equal_spans_have_the_frequencies_of_the_dense_solver_in_few_steps(monkeypatch):
    problem, truss = lattice((161, 2), lambda point: point[1] == 0 and point[0] % 4 == 0)
    problem["loads"] = [{"node": "n3", "force": [0, -1]}]
    counts, count = [], eigenproblems.negative_eigenvalues
    monkeypatch.setattr(eigenproblems, "negative_eigenvalues", lambda matrix: counts.append(0) or count(matrix))
    by_bisection = jaxanneal.check(problem, truss).frequencies
    monkeypatch.setattr(eigenproblems, "LARGEST_DENSE", 1000)
    assert 0 < len(counts) < 70 and by_bisection == approx(jaxanneal.check(problem, truss).frequencies, rel=2e-7)


def test_a_check_tells_of_each_case_that_it_has_done():
    problem, told = modelled(0, 2), []
    check_truss(problem, own_truss(problem), on_case=lambda *progress: told.append(progress))
    assert told == [(stage, done, 2) for stage in ("which rods go slack", "stability") for done in (1, 2)]
