"""Every back end against the float64 check."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxanneal
from jaxanneal.checker.verdict import check_truss
from jaxanneal.mechanics import analysis
from jaxanneal.mechanics.backends import BACKENDS
from jaxanneal.mechanics.elements import build_elements
from jaxanneal.mechanics.limits.frequency import Frequency
from jaxanneal.mechanics.stiffness import dynamic_stiffness
from tests.mechanics.support import PATHS, in_lanes, model_for, quickly, solved
from tests.support import as_truss, random_structure

approx = pytest.approx


@pytest.mark.parametrize("dim", [2, 3])
@settings(max_examples=10)
@given(seed=st.integers(0, 10**6))
def test_every_back_end_and_any_padding_give_the_checks_forces(dim, seed):
    problem, document = random_structure(seed, dim)
    truss = as_truss(document)
    expected = np.array([case.forces for case in check_truss(problem, truss).cases.values()]).T
    for path, nodes, members in (("lanes", 7, 21), *((path, 10, 26) for path in BACKENDS)):
        with jax.enable_x64(True):
            model = model_for(problem, nodes, members, path=path, dtype=np.float64)
            response = jax.tree.map(np.asarray, solved(model, in_lanes(problem, model, [truss] * 2)))
        forces = response.forces[..., 1] * model.scales.force
        assert forces[: len(expected)] == approx(expected, abs=1e-7 * np.abs(expected).max())
        assert response.sound.all() and not forces[len(expected) :].any()


@pytest.mark.parametrize(("dim", "count"), [(2, 60), (3, 40)])
@settings(max_examples=4)
@given(seed=st.integers(0, 10**6))
def test_a_skyline_of_any_height_gives_the_checks_displacements(dim, count, seed):
    """A Delaunay truss of random points has columns of every height, many of them wider than one chunk."""
    problem, document = random_structure(seed, dim, count)
    expected = np.stack([case.displacements for case in check_truss(problem, as_truss(document)).cases.values()], -1)
    with jax.enable_x64(True):
        model = model_for(problem, count + 3, 8 * count, path="skyline", dtype=np.float64)
        displacements = np.asarray(solved(model, in_lanes(problem, model, [as_truss(document)])).displacements)[..., 0]
    displacements = np.pad(displacements, [(model.spec.pinned, 0), (0, 0), (0, 0)])[np.argsort(model.spec.user_index)]
    assert displacements[:count] * model.scales.length * model.scales.strain == approx(
        expected, abs=1e-7 * expected.max()
    )


@pytest.mark.parametrize("path", PATHS)
def test_negative_pivots_count_the_modes_below_a_frequency(path):
    problem, document = random_structure(2, 3, limits={"crossing": True, "frequencies": [1] * 5})
    modes = np.array(jaxanneal.check(problem, document).frequencies)
    model = model_for(problem, 9, 24, path=path)

    @quickly
    def negative_pivots(model, truss, square):
        elements = build_elements(model, truss)
        free = analysis.factor(model, truss.positions, elements, truss.areas).active_dofs
        matrix = dynamic_stiffness(model, truss, elements, free, square)
        return (model.backend.pivots(matrix, jnp.asarray(9), True).values < 0).sum()

    squares = model.limits_of(Frequency)[0].omegas_squared[0] * np.float32(modes * np.r_[modes[0] / 2, modes[:-1]])
    truss = in_lanes(problem, model, [as_truss(document)])
    assert [negative_pivots(model, truss, square) for square in squares] == [0, 1, 2, 3, 4]


@pytest.mark.parametrize(("path", "choices"), [*((path, 5) for path in PATHS), ("vmap", 32), ("vmap", 33)])
def test_picks_and_look_ups(path, choices):
    backend, rng = BACKENDS[path], np.random.default_rng(0)
    mask, draws = rng.random((choices, 200)) < 0.3, rng.random(200, np.float32)
    expected = [
        np.flatnonzero(column)[int(u * column.sum())] if column.any() else -1 for column, u in zip(mask.T, draws)
    ]
    assert jax.vmap(lambda *lane: backend.pick(*lane)[0])(mask.T[..., None], draws[:, None]).tolist() == expected
    keys, wanted = np.int32([2, 3, 7, 11, 12]), np.arange(-1, 14, dtype=np.int32)
    found = backend.find(jnp.asarray(keys), jnp.asarray(wanted[:, None]))[:, 0]
    assert found.tolist() == [keys.tolist().index(key) if key in keys else -1 for key in wanted]
