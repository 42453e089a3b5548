"""Calls to NumPy and SciPy from inside the compiled polish."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array


def on_host(function: Callable[..., np.ndarray], shape: tuple[int, ...], *arrays: Array) -> Array:
    """Calls a NumPy function of float64 arrays. The result has this shape, and no gradient."""

    # JAX's threads do not share the caller's 64-bit mode, and would round what goes in and out.
    # So each float64 travels as the two 32-bit words of its bits.
    def with_raw_bits(*words: np.ndarray) -> np.ndarray:
        result = function(*(np.asarray(array).view(np.float64)[..., 0] for array in words))
        return np.ascontiguousarray(result, np.float64).reshape(*shape, 1).view(np.uint32)

    words = (lax.bitcast_convert_type(lax.stop_gradient(array).astype(np.float64), jnp.uint32) for array in arrays)
    found = jax.pure_callback(with_raw_bits, jax.ShapeDtypeStruct((*shape, 2), np.uint32), *words)
    return lax.bitcast_convert_type(found, np.float64)
