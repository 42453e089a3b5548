"""Applies a rule to many lanes at once, so that one call shows everything that it can do."""

import functools

import jax
import numpy as np

import jaxanneal
from jaxanneal.problem.truss import Truss
from jaxanneal.search.draws import Draws, draw_count
from jaxanneal.search.starts.choice import starts
from tests.mechanics.support import in_lanes, model_for, quickly
from tests.support import bracket, random_structure

LANES = 4096
BRACKET = jaxanneal.load(bracket())
#  1 .
#  | \ `.
#  |  \   `.
#  0---3----2
DIVIDED = Truss(np.vstack([BRACKET.nodes, [2, 0]]), np.array([(1, 2), (0, 3), (3, 2), (1, 3)]), np.full(4, 1e-3))


@functools.cache
def compiled(rule):
    return quickly(lambda model, truss, uniform, level: rule(model, truss, Draws(uniform), level))


def apply(rule, model, padded, seed=0, level=0.01):
    padded = jax.tree.map(lambda array: np.broadcast_to(array, (*array.shape[:-1], LANES)), padded)
    uniform = np.random.default_rng(seed).uniform(1e-5, 1 - 1e-5, (draw_count(model.spec), LANES)).astype(np.float32)
    return jax.tree.map(np.asarray, compiled(rule)(model, padded, uniform, np.full(LANES, level, np.float32)))


def lane(padded, index):
    return jax.tree.map(lambda array: array[..., index : index + 1], padded)


def graphs(padded):
    """Each lane's members, as a set of pairs."""
    return [frozenset(tuple(sorted(pair)) for pair in ends.tolist() if pair[0] >= 0) for ends in padded.ends.T]


def grown(dim, seed, path="lanes", **choices):
    problem = random_structure(seed, dim, dim + 2)[0]
    start = starts(problem, dim + 4, np.random.default_rng(seed), 8)[-1].truss
    model = model_for(problem, dim + 6, dim * (dim + 6) + 2, "iterated", path, **choices)
    return problem, model, in_lanes(problem, model, [start])
