"""The command line's cache of compiled programs. No JAX."""

import contextlib
import os
import warnings

import platformdirs

MOST_BYTES = 500 * 10**6


def use_compile_cache() -> None:
    """Turns the cache on through JAX's own variables, unless the user has set them. An empty folder is none."""
    warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")
    # JAX cannot limit the size of a cache that was begun without a limit, so the user's own is left as it is.
    if "JAX_COMPILATION_CACHE_DIR" in os.environ:
        return
    folder = platformdirs.user_cache_path("jaxanneal") / "compiled"
    os.environ["JAX_COMPILATION_CACHE_DIR"] = str(folder)
    os.environ["JAX_COMPILATION_CACHE_MAX_SIZE"] = str(MOST_BYTES)
    # A kill can leave an entry without the file of its last use, and JAX then fails at every later write.
    with contextlib.suppress(OSError):
        names = set(os.listdir(folder))
        for name in names:
            if name.endswith("-cache") and name.removesuffix("cache") + "atime" not in names:
                (folder / name).unlink(missing_ok=True)
