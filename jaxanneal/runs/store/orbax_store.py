"""Writes and reads one folder of arrays through orbax, wherever that folder lies."""

import contextlib
import logging
import re
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import jax
import numpy as np

from jaxanneal.files import write_file

if TYPE_CHECKING:
    from orbax.checkpoint import Checkpointer

UNFINISHED = ".orbax-checkpoint-tmp"  # follows the name of a checkpoint that is still being written
# orbax takes brackets for a pattern and a backslash for a separator, and refuses a network path.
PLAIN_PATH = re.compile(r"(?:[A-Za-z]:)?/(?!/)[\w ./+,=@()~-]*")


def is_installed() -> bool:
    """Tells whether orbax can be imported. That is slow and adds a log handler, so it waits until it is needed."""
    handlers = list(logging.root.handlers)
    try:
        import orbax.checkpoint  # noqa: F401
    except ImportError:
        return False
    finally:
        logging.root.handlers[:] = handlers
    return True


def takes_path(path: Path) -> bool:
    """Tells whether orbax reads this path as it is meant."""
    return bool(PLAIN_PATH.fullmatch(path.absolute().as_posix()))


def can_write(folder: Path) -> bool:
    """Tells whether orbax can write a checkpoint for this folder: there, or else by way of a temporary one."""
    return (takes_path(folder) or takes_path(Path(tempfile.gettempdir()))) and is_installed()


def _is_not_from_orbax(record: logging.LogRecord) -> bool:
    """Tells whether a log record is about something else than orbax's store."""
    return not re.search("orbax|ocdbt", logging.Formatter().format(record), re.IGNORECASE)


@contextlib.contextmanager
def _checkpointer() -> Iterator["Checkpointer"]:
    """Yields a quiet checkpointer, for this process alone."""
    handlers = list(logging.root.handlers)
    absl = logging.getLogger("absl")
    level = absl.level
    hook = sys.unraisablehook
    import orbax.checkpoint as orbax

    # Not orbax's v1 interface: its every save waits for all processes, and here the first one saves by itself.
    alone = orbax.options.MultiprocessingOptions(active_processes={0} if jax.process_count() > 1 else None)
    handler = orbax.PyTreeCheckpointHandler(multiprocessing_options=alone)
    absl.setLevel(logging.CRITICAL)
    sys.unraisablehook = lambda _: None
    try:
        with orbax.Checkpointer(handler, multiprocessing_options=alone) as checkpointer:
            yield checkpointer
    except Exception:
        # asyncio reports each further array that failed whenever its task is collected, which may be at exit.
        logging.getLogger("asyncio").addFilter(_is_not_from_orbax)
        time.sleep(0.5)  # the other arrays' transfers are still ending, each with a traceback about a closed event loop
        raise
    finally:
        sys.unraisablehook = hook
        absl.setLevel(level)
        logging.root.handlers[:] = handlers


def _copy(source: Path, target: Path) -> None:
    """Copies a folder's files without their permissions and times, which a network share may refuse to set."""
    for file in source.rglob("*"):
        if file.is_file():
            write_file(target / file.relative_to(source), file.read_bytes())


def write(path: Path, arrays: dict[str, np.ndarray]) -> None:
    """Writes a new folder, which gets its name only when it is complete."""
    with _checkpointer() as checkpointer:
        if takes_path(path):
            checkpointer.save(path.absolute(), arrays)
            return
        with tempfile.TemporaryDirectory() as scratch:
            checkpointer.save(Path(scratch, path.name), arrays)
            draft = path.with_name(path.name + UNFINISHED)
            shutil.rmtree(draft, ignore_errors=True)
            _copy(Path(scratch, path.name), draft)
            draft.rename(path)


def read(path: Path) -> dict[str, np.ndarray]:
    """Returns the arrays in a folder."""
    with _checkpointer() as checkpointer:
        if takes_path(path):
            with contextlib.suppress(ValueError):
                return checkpointer.restore(path.absolute())
        with tempfile.TemporaryDirectory() as scratch:
            copy = Path(scratch, path.name)
            _copy(path, copy)
            try:
                return checkpointer.restore(copy)
            except ValueError:
                # Saved straight into a path with brackets, a checkpoint is whole but for the index of its one part.
                _copy(path / "ocdbt.process_0", copy)
                return checkpointer.restore(copy)
