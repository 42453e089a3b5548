"""The key under which a program is stored: a digest of all that goes into it."""

import contextlib
import dataclasses
import functools
import hashlib
import os
import platform
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jax
import jaxlib
import numpy as np

PACKAGE = Path(__file__).parents[1]
# JAX's settings that have one of these words in their names change no program.
HARMLESS_SETTINGS = {"cache", "log", "logging", "traceback", "dump"}
PROCESSOR_FIELDS = "model name", "flags", "Features", "CPU part"


def _processor() -> object:
    """Returns what tells this processor's instructions, since a home folder may be shared among machines."""
    with contextlib.suppress(OSError):
        first = Path("/proc/cpuinfo").read_text().partition("\n\n")[0]
        return [line for line in first.splitlines() if line.startswith(PROCESSOR_FIELDS)]
    return platform.node(), platform.machine(), platform.processor()


@functools.cache
def _toolchain() -> str:
    """Returns a digest of the code that makes programs, and of the processor that it makes them for."""
    versions = sys.version, jax.__version__, jaxlib.__version__, np.__version__
    digest = hashlib.sha256(repr((versions, _processor())).encode())
    for path in sorted(PACKAGE.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def _structure(tree: Any) -> tuple[Any, ...]:
    """Returns a tree's classes and static fields. JAX's own text would not tell two classes of one name apart."""
    return tree.node_data(), *map(_structure, tree.children())


def _has_function(value: object) -> bool:
    """Tells whether a static value is a function, or has one somewhere in it."""
    if isinstance(value, type):
        return False
    if callable(value):
        return True
    if dataclasses.is_dataclass(value):
        return _has_function(list(vars(value).values()))
    return isinstance(value, tuple | list) and any(map(_has_function, value))


def holds_function(arguments: tuple[Any, ...]) -> bool:
    """Tells whether a user's function is among the static fields. It may have changed, and yet have kept its name."""
    return _has_function(_structure(jax.tree.structure(arguments)))


def program_key(recipe: str, arguments: tuple[Any, ...], devices: Sequence[jax.Device]) -> str:
    """Returns the key of the program that a recipe makes for such arguments, on these devices."""
    leaves, tree = jax.tree.flatten(arguments)
    facts = (
        _toolchain(),
        os.environ.get("XLA_FLAGS", ""),
        sorted(item for item in jax.config.values.items() if not HARMLESS_SETTINGS & set(item[0].split("_"))),
        devices[0].client.platform_version,
        [(device.platform, device.device_kind, device.id) for device in devices],
        recipe,
        _structure(tree),
        [jax.typeof(leaf) for leaf in leaves],
    )
    return hashlib.sha256(repr(facts).encode()).hexdigest()
