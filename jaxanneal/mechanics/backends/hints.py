"""Everything that tells XLA how to compile. None of it changes a result; without it the CPU back ends are slow."""

import contextvars
import functools
import itertools
import re
from collections.abc import Callable

import jax
import jax.extend
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array

from jaxanneal.mechanics.backends.interface import Count, Options
from jaxanneal.mechanics.trees import Tree

SKIPPED_PASSES = (
    "small-while-loop-hoisting",  # makes kernels of small loops, and XLA aborts on a kernel inside a kernel
    "tree_reduction_rewriter",  # cuts a sum into windows, which are not vectorised
    "while-loop-invariant-code-motion",  # takes a tenth of the time to compile, and LLVM does the same
    "cpu-parallel-task-assigner",  # every core already has its own chains
)
KERNEL_OPTIONS: Options = {
    "xla_cpu_prefer_vector_width": 512,
    "xla_cpu_use_fusion_emitters": False,  # they serve only the few steps outside the kernels, and compile slowly
    "xla_cpu_enable_fast_min_max": True,  # NaN still shows in the sums that judge a solve
    "xla_cpu_experimental_ynn_fusion_type": "",  # a library call cannot be part of a kernel
    "xla_disable_hlo_passes": ",".join(SKIPPED_PASSES),
}
# For a program that runs for less time than it takes to compile.
QUICK_COMPILATION: Options = {"xla_cpu_use_fusion_emitters": False, "xla_backend_optimization_level": 1}
# A GPU would otherwise choose among its algorithms by timing them, and two runs could choose differently.
REPEATABLE: Options = {"xla_gpu_exclude_nondeterministic_ops": True, "xla_gpu_autotune_level": 0}
# XLA lowers these to calls or to code that cannot be part of one kernel.
KERNEL_BREAKERS = re.compile(
    "scatter|sort|top_k|.*callback|debug|dot_general|conv_general|fft|ffi|custom_linear_solve"
    "|cholesky|eig|lu|qr|svd|triangular_solve|cum|reduce_window"
)
KERNEL_MARK = "xla_cpu_small_call"

_inside_kernel = contextvars.ContextVar("inside_kernel", default=False)


@functools.cache
def _is_accepted(name: str, value: bool | int | str) -> bool:
    """Tells whether this XLA knows an option, by compiling nothing with it."""
    try:
        jax.jit(lambda: 0, compiler_options={name: value}).lower().compile()
    except jax.errors.JaxRuntimeError:
        return False
    return True


def accepted(options: Options) -> Options:
    """Returns those of the options that this XLA takes. Its options come and go from release to release."""
    return {name: value for name, value in options.items() if _is_accepted(name, value)}


def has_kernels(compiled: jax.stages.Compiled) -> bool:
    """Tells whether XLA kept what `as_one_kernel` asked for."""
    return bool(re.search(rf" call\(.*{KERNEL_MARK}", compiled.as_text() or ""))


def _fits_one_kernel(jaxpr: jax.extend.core.Jaxpr) -> bool:
    """Tells whether a traced program is free of everything that cannot be part of a kernel."""
    if any(KERNEL_BREAKERS.match(equation.primitive.name) for equation in jaxpr.eqns):
        return False
    return all(map(_fits_one_kernel, jax.extend.core.subjaxprs(jaxpr)))


def as_one_kernel(work: Callable[[], Tree]) -> Tree:
    """Asks XLA to compile the work whole, so that its rolled loops and conditionals are native ones.

    Of nested requests the outermost counts that can be met; the user's own functions may hold something that cannot.
    """
    try:
        from jax.experimental.xla_metadata import set_xla_metadata
    except ImportError:
        return work()
    if _inside_kernel.get():
        return work()
    outside = _inside_kernel.set(True)
    try:
        traced, shapes = jax.make_jaxpr(lambda: work(), return_shape=True)()
    finally:
        _inside_kernel.reset(outside)
    if not _fits_one_kernel(traced.jaxpr):
        return work()
    varying = [isinstance(value, jax.core.Tracer) for value in traced.consts]

    def kernel(*arguments: Array) -> tuple[list[Array], Array]:
        # XLA aborts the process if it has optimised away every use of one of a kernel's arguments.
        corners = (argument.ravel()[0].astype(jnp.float32) for argument in arguments if argument.size)
        given = iter(arguments)
        values = [next(given) if varies else value for varies, value in zip(varying, traced.consts)]
        return jax.core.eval_jaxpr(traced.jaxpr, values), sum(corners, jnp.float32(0))

    results = jax.jit(kernel)(*itertools.compress(traced.consts, varying))
    results = lax.optimization_barrier(set_xla_metadata(results, **{KERNEL_MARK: "true"}, inlineable="false"))
    return jax.tree.unflatten(jax.tree.structure(shapes), results[0])


def _start_indices(array: Array, index: tuple[Count, ...]) -> list[Array]:
    """Returns an index for every axis: the given ones, followed by zeros."""
    return [jnp.asarray(at, jnp.int32) for at in (*index, *[0] * (array.ndim - len(index)))]


def window(array: Array, corner: tuple[Count, ...], shape: tuple[int, ...]) -> Array:
    """Returns a slice from a traced corner.

    It allows no negative index, whose wrap-around would cost as much as the work done on the slice.
    """
    return lax.dynamic_slice(array, _start_indices(array, corner), shape, allow_negative_indices=False)


def with_window(array: Array, part: Array, corner: tuple[Count, ...]) -> Array:
    """Returns the array with a slice replaced. XLA updates it in place only if a loop's turn updates it once."""
    return lax.dynamic_update_slice(array, part, _start_indices(array, corner), allow_negative_indices=False)


def at(array: Array, *index: Count) -> Array:
    """Returns array[index], for an index that may be traced."""
    rest = array.shape[len(index) :]
    return window(array, index, (1,) * len(index) + rest).reshape(rest)


def put(array: Array, part: Array, *index: Count) -> Array:
    """Returns the array with array[index] replaced."""
    return with_window(array, part.reshape((1,) * len(index) + part.shape), index)
