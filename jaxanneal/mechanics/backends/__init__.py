"""The back ends: several ways to run the same mechanics. `interface.py` says what each must provide."""

from jaxanneal.mechanics.backends import lanes, polish, skyline, vmap
from jaxanneal.mechanics.backends.interface import Backend, BackendName

BACKENDS: dict[BackendName, Backend] = {"lanes": lanes, "skyline": skyline, "vmap": vmap, "polish": polish}
