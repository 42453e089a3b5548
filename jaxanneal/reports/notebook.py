"""A run's pictures in a notebook, each in the place of the one before."""

import sys
from collections.abc import Callable
from typing import Any

from jaxanneal.designs.snapshot import Snapshot


def live_picture() -> Callable[[Snapshot], None] | None:
    """Returns a function that shows a snapshot, or None outside a notebook. IPython is used only if it is running."""
    ipython = sys.modules.get("IPython")
    if not (ipython and hasattr(ipython.get_ipython(), "kernel")):
        return None
    from IPython.display import display

    handle: Any = None

    def show(snapshot: Snapshot) -> None:
        nonlocal handle
        if handle:
            handle.update(snapshot)
        else:
            handle = display(snapshot, display_id=True)

    return show
