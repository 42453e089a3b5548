"""A run's pictures in a notebook, each in the place of the one before."""

import sys
from collections.abc import Callable
from typing import Any


def live_picture() -> Callable[[object], None] | None:
    """Returns a function that shows a snapshot, or None outside a notebook. IPython is used only if it is running."""
    ipython = sys.modules.get("IPython")
    if not (ipython and hasattr(ipython.get_ipython(), "kernel")):
        return None
    from IPython.display import display

    handle: Any = None

    def show(snapshot: object) -> None:
        nonlocal handle
        if handle:
            handle.update(snapshot)
        else:
            handle = display(snapshot, display_id=True)

    return show
