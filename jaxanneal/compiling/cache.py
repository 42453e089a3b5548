"""The folder of compiled programs. No JAX.

Each file begins with a digest of its name and its content. Loading a program runs its code, so a file is read only if
it is whole and nobody else could have written it.
"""

import contextlib
import hashlib
import os
import stat
from pathlib import Path

import platformdirs

from jaxanneal.errors import InputError
from jaxanneal.files import write_file

MOST_BYTES = 500 * 10**6
SUFFIX = ".program"
DIGEST_BYTES = hashlib.sha256().digest_size


def cache_folder() -> Path | None:
    """Returns the folder, which JAX's own variable moves. If that is empty, or names no local folder, there is none."""
    chosen = os.environ.get("JAX_COMPILATION_CACHE_DIR")
    if chosen is None:
        return platformdirs.user_cache_path("jaxanneal") / "programs"
    return Path(chosen) / "jaxanneal-programs" if chosen and "://" not in chosen else None


def _digest(key: str, content: bytes) -> bytes:
    """Returns the digest with which the file of this key and content begins."""
    return hashlib.sha256(key.encode() + content).digest()


def _is_private(status: os.stat_result) -> bool:
    """Tells whether a file is this user's, and no other's to write. On Windows, the user's folder sees to that."""
    return os.name == "nt" or status.st_uid == os.geteuid() and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


def read(folder: Path, key: str) -> bytes | None:
    """Returns what is stored under a key, or None if there is nothing that can be trusted."""
    path = folder / f"{key}{SUFFIX}"
    try:
        with path.open("rb") as file:
            if not _is_private(os.fstat(file.fileno())):
                return None
            digest = file.read(DIGEST_BYTES)
            content = file.read()
    except OSError:
        return None
    with contextlib.suppress(OSError):
        os.utime(path)  # so that it is the last to be trimmed
    return content if digest == _digest(key, content) else None


def write(folder: Path, key: str, content: bytes) -> None:
    """Stores something under a key, if it can. A run never fails for want of a cache."""
    with contextlib.suppress(OSError, InputError):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        path = folder / f"{key}{SUFFIX}"
        write_file(path, _digest(key, content) + content)
        path.chmod(0o600)
        _trim(folder)


def _trim(folder: Path) -> None:
    """Removes the programs that have gone unused for longest, until the rest are within the limit."""
    size = 0
    for path in sorted(folder.glob(f"*{SUFFIX}*"), key=lambda path: -path.stat().st_mtime):
        size += path.stat().st_size
        if size > MOST_BYTES:
            path.unlink()
