"""What must hold before compiling: limits that can be met, enough memory, and user functions that JAX can trace."""

import math
import warnings

import jax
import jax.numpy as jnp
import psutil

from jaxanneal.errors import InputError, RunWarning
from jaxanneal.mechanics.limits import limits_set_by
from jaxanneal.mechanics.model import Model
from jaxanneal.mechanics.user_functions import blank_view
from jaxanneal.problem.model import Problem
from jaxanneal.problem.objective import TrussFunction
from jaxanneal.runs.hardware.containers import memory_left
from jaxanneal.runs.hardware.machine import Hardware
from jaxanneal.runs.planning.costs import resting_bytes, working_bytes
from jaxanneal.runs.planning.plan import Plan
from jaxanneal.search.starts.lattices import has_mirrored_face

USABLE = 0.9  # of the memory that is free


def require_possible_limits(problem: Problem) -> None:
    """Raises InputError for limits that plainly no truss can meet."""
    if reasons := [reason for limit in limits_set_by(problem) if (reason := limit.why_impossible(problem))]:
        raise InputError.listing(problem.source, reasons)


def warn_of_unbraced_faces(problem: Problem) -> None:
    """Warns if a mirror leaves a lattice's face without any diagonal that the limits allow."""
    limits = problem.limits
    may_brace = limits.crossing or not limits.nodes_on_chords or "topology" not in problem.search.vary
    if not may_brace and has_mirrored_face(problem):
        warnings.warn(
            "symmetry: a mirror halves a face between two chords, so any diagonal there would cross its own image, "
            "and a truss may not be found. Set limits.crossing = true for crossed bracing, or remove that mirror.",
            RunWarning,
            stacklevel=2,
        )


def require_memory(problem: Problem, plan: Plan, hardware: Hardware) -> None:
    """Raises InputError if the chains would not fit.

    Blocks bound the working memory, so only their own state can be too much.
    """
    working = working_bytes(problem, plan.backend_name, plan.nodes, plan.members, plan.precision) * plan.block
    room = int(USABLE * min(psutil.virtual_memory().available, memory_left()))
    if hardware.is_cpu:
        room -= working * min(jax.local_device_count(), math.ceil(plan.chains / plan.block))
    else:
        room = min(room, (hardware.memory - working) * hardware.devices * 4)  # a device holds a quarter of the copies
    each = resting_bytes(problem, plan.nodes, plan.members, plan.precision)
    if plan.chains * each > room:
        raise InputError(
            f"chains: {plan.chains} need about {plan.chains * each / 1e9:.3g} GB, but {max(room, 0) / 1e9:.3g} GB "
            f"is free for them; use at most {max(room, 0) // each}"
        )


def require_sound_functions(problem: Problem, model: Model) -> None:
    """Traces the user's functions now, so that a mistake in one is reported as theirs."""
    example = blank_view(model)

    def result_shape(name: str, function: TrussFunction) -> tuple[int, ...]:
        try:
            return jax.eval_shape(lambda truss: jnp.asarray(function(truss)), example).shape
        except Exception as error:
            reason = str(error).split("\n")[0]
            raise InputError(
                f"{name}: failed under JAX ({type(error).__name__}: {reason}). "
                "Write it with jax.numpy, and use jnp.where in place of `if` and of boolean indexing."
            ) from error

    objective = problem.objective.function
    if objective and math.prod(shape := result_shape("objective", objective)) != 1:
        raise InputError(f"objective: returns an array of shape {shape}; return one number")
    for name, function in problem.constraints.items():
        result_shape(f"constraint {name!r}", function)
