"""The command line's cache of compiled programs. No JAX."""

import contextlib
import os
import warnings
from pathlib import Path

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
    if not _user_has_names():
        _trim(folder)
        return
    os.environ["JAX_COMPILATION_CACHE_MAX_SIZE"] = str(MOST_BYTES)
    # A kill can leave an entry without the file of its last use, and JAX then fails at every later write.
    with contextlib.suppress(OSError):
        names = set(os.listdir(folder))
        for name in names:
            if name.endswith("-cache") and name.removesuffix("cache") + "atime" not in names:
                (folder / name).unlink(missing_ok=True)


def _user_has_names() -> bool:
    """Tells whether the user and the group have names. JAX's limit on the size looks them up, and fails without."""
    if os.name == "nt":
        return True
    import grp
    import pwd

    try:
        return bool(pwd.getpwuid(os.geteuid()) and grp.getgrgid(os.getegid()))
    except KeyError:
        return False


def _trim(folder: Path) -> None:
    """Removes the oldest programs, until the rest are within the limit."""
    with contextlib.suppress(OSError):
        size = 0
        for path in sorted(folder.glob("*-cache"), key=lambda path: -path.stat().st_mtime):
            size += path.stat().st_size
            if size > MOST_BYTES:
                path.unlink()
