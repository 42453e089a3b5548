"""The back ends: several ways to run the same mechanics. `interface.py` says what each must provide."""

from jaxanneal.mechanics.backends import accelerator, batched, lanes, skyline
from jaxanneal.mechanics.backends.interface import Backend, Path

BACKENDS: dict[Path, Backend] = {"lanes": lanes, "skyline": skyline, "vmap": accelerator, "polish": batched}
