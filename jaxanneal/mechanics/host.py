"""Calls to NumPy and SciPy from inside the compiled polish."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array


def on_host(function: Callable[..., np.ndarray], shape: tuple[int, ...], *arrays: Array) -> Array:
    """The result has this shape, and no gradient. All arrays are float64."""

    # JAX's threads do not share the caller's 64-bit mode, and would round what goes in and out.
    def as_words(*words: np.ndarray) -> np.ndarray:
        result = function(*(np.asarray(array).view(np.float64)[..., 0] for array in words))
        return np.ascontiguousarray(result, np.float64).reshape(*shape, 1).view(np.uint32)

    words = (lax.bitcast_convert_type(lax.stop_gradient(array).astype(np.float64), jnp.uint32) for array in arrays)
    found = jax.pure_callback(as_words, jax.ShapeDtypeStruct((*shape, 2), np.uint32), *words)
    return lax.bitcast_convert_type(found, np.float64)
