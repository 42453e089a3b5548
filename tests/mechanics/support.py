"""Padded trusses, and functions of them that are compiled once for all tests."""

import functools

import jax
import jax.numpy as jnp
import numpy as np

from jaxanneal.mechanics import analysis
from jaxanneal.mechanics.backends.hints import QUICK_COMPILATION, accepted
from jaxanneal.mechanics.elements import build_elements
from jaxanneal.mechanics.encoding import build_model, build_spec
from jaxanneal.mechanics.evaluation import evaluate, passes_audit
from jaxanneal.mechanics.padding import pad_truss, unpad_truss

PATHS = ["lanes", "skyline", "vmap"]  # those that search
quickly = functools.partial(jax.jit, compiler_options=accepted(QUICK_COMPILATION))


def lane_by_lane(function):
    """Compiles a function of a model and trusses, for any number of lanes though the back end takes only one."""

    def run(model, trusses):
        if model.backend.WIDTH != 1:
            return function(model, trusses)
        singly = jax.tree.map(lambda array: jnp.moveaxis(array, -1, 0)[..., None], trusses)
        results = jax.lax.map(functools.partial(function, model), singly)
        return jax.tree.map(lambda array: jnp.moveaxis(array[..., 0], 0, -1), results)

    return quickly(run)


scored = lane_by_lane(lambda model, truss: evaluate(model, truss, True))
audited = lane_by_lane(passes_audit)


@lane_by_lane
def solved(model, truss):
    elements = build_elements(model, truss)
    return analysis.analyse(model, truss.positions, elements, truss.member_sizes)._replace(factors=None)


def model_for(problem, nodes, members, sizing="stated", path="vmap", dtype=np.float32, **choices):
    return build_model(problem, build_spec(problem, nodes, members, sizing, path, **choices), dtype)


def in_lanes(problem, model, trusses):
    """Pads the trusses side by side. With stock, one that has only areas gets the nearest sections."""
    stock = problem.sections
    if stock.stock:
        trusses = [t.with_sizes(stock, stock.nearest_offered(t.areas)) if t.sections is None else t for t in trusses]
    padded = [pad_truss(problem, model.spec, truss, model.low.dtype) for truss in trusses]
    return jax.tree.map(lambda *arrays: np.stack(arrays, -1), *padded)


def from_lane(problem, model, padded, lane):
    return unpad_truss(problem, model.spec, jax.tree.map(lambda array: np.asarray(array)[..., lane], padded))
