"""Compiled programs, kept in memory and on disk, so that a later run need neither trace, lower nor compile them."""

import functools
import math
import pickle
import threading
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import jax
from jax._src.config import persistent_cache_min_compile_time_secs
from jax.experimental import serialize_executable
from jax.stages import Compiled, Lowered

from jaxanneal.compiling import cache
from jaxanneal.compiling.keys import holds_function, program_key

MOST_IN_MEMORY = 256  # a run on a GPU has some twenty

Arguments = tuple[Any, ...]
_in_memory: dict[Hashable, Compiled] = {}  # the most recently used last
_memory_lock = threading.Lock()


def name_of(value: object) -> str:
    """Returns a text for a part of a recipe, in which the package's own functions stand by their names."""
    if isinstance(value, tuple):
        return f"({', '.join(map(name_of, value))})"
    return f"{value.__module__}.{value.__qualname__}" if hasattr(value, "__qualname__") else repr(value)


@functools.cache
def _link_lapack() -> None:
    """Makes JAX find LAPACK's routines. It does that only while it lowers a call, and a loaded program would crash."""
    matrix = jax.ShapeDtypeStruct((1, 1), "float32")
    jax.jit(jax.lax.linalg.cholesky).trace(matrix).lower(lowering_platforms=("cpu",))


def _loaded(content: bytes, arguments: Arguments, devices: Sequence[jax.Device]) -> Compiled | None:
    """Returns the program that was stored as this content, or None if JAX will not have it."""
    if b"lapack" in content:
        _link_lapack()
    try:
        executable, results = pickle.loads(content)
        return serialize_executable.deserialize_and_load(
            executable, jax.tree.structure((arguments, {})), results, devices[0].client, devices
        )
    except Exception:  # whatever is wrong with it, compiling anew puts that right
        return None


def _serialised(compiled: Compiled) -> bytes | None:
    """Returns a program as bytes, or None if this JAX or this device cannot do that."""
    try:
        executable, _, results = serialize_executable.serialize(compiled)
        return pickle.dumps((executable, results))
    except Exception:  # JAX reports it in several types
        return None


def _compiled_afresh(lowered: Lowered) -> Compiled:
    """Compiles a program, and keeps it out of JAX's own cache.

    One that came back from there would be serialised without its kernels, and fail in the next run that loaded it.
    """
    with persistent_cache_min_compile_time_secs(math.inf):  # for this thread only
        return lowered.compile()


def stored_program(
    recipe: tuple[Hashable, ...],
    jitted: Callable[[], jax.stages.Wrapped],
    arguments: Arguments,
    devices: Sequence[jax.Device],
    is_worth_keeping: Callable[[Compiled], bool] = lambda _: True,
) -> Compiled:
    """Returns a program for such arguments: one that has been kept, or else a new one, which is then kept.

    `recipe` must tell `jitted` from every other function of the package. A program that holds a user's function is
    traced by every process, and known on disk by its lowered text.
    """
    leaves, tree = jax.tree.flatten(arguments)
    identity = recipe, tree, tuple(map(jax.typeof, leaves)), tuple(devices), jax.config.values["jax_enable_x64"]
    with _memory_lock:
        compiled = _in_memory.pop(identity, None)
    if not compiled:
        lowered = functools.cache(lambda: jitted().lower(*arguments))
        text = lowered().as_text() if holds_function(arguments) else ""
        # A program that calls back into Python, or that several processes share, is of no use to another run.
        folder = None if "callback" in text or jax.process_count() > 1 else cache.cache_folder()
        key = program_key(name_of(recipe) + text, () if text else arguments, devices)
        content = folder and cache.read(folder, key)
        if not (compiled := _loaded(content, arguments, devices) if content else None):
            compiled = _compiled_afresh(lowered())
            if not is_worth_keeping(compiled):
                return compiled
            if folder and (content := _serialised(compiled)):
                cache.write(folder, key, content)
    with _memory_lock:
        _in_memory[identity] = compiled
        if len(_in_memory) > MOST_IN_MEMORY:
            del _in_memory[next(iter(_in_memory))]
    return compiled
