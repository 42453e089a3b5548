"""Checkpoints, written by orbax. Each holds the whole search state, the plan, the settings and the problem."""

import contextlib
import hashlib
import json
import logging
import os
import re
import shutil
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import numpy as np

from jaxanneal.errors import InputError, RunWarning
from jaxanneal.files import cannot_write
from jaxanneal.mechanics.model import PaddedTruss
from jaxanneal.runs.planning.plan import Plan
from jaxanneal.search.state import SearchState, state_layout

if TYPE_CHECKING:
    from orbax.checkpoint import Checkpointer

CHECKPOINT_FORMAT = 2
KEPT = 3


class Checkpoint(NamedTuple):
    setup: dict[str, Any]
    plan: Plan
    state: SearchState


def _named_leaves(state: SearchState) -> dict[str, np.ndarray | float]:
    leaves = jax.tree.leaves_with_path(state)
    return {jax.tree_util.keystr(path, simple=True, separator="-"): leaf for path, leaf in leaves}


def to_parts(checkpoint: Checkpoint) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """A JSON record and the arrays. orbax refuses empty arrays, so only the record tells of those."""
    leaves = _named_leaves(checkpoint.state)
    arrays = {name: np.asarray(leaf) for name, leaf in leaves.items()}
    record = {
        "format": CHECKPOINT_FORMAT,
        "setup": json.dumps(checkpoint.setup),  # as text, since the order of its nodes matters
        "plan": checkpoint.plan._asdict(),
        "arrays": {name: [array.dtype.name, list(array.shape)] for name, array in arrays.items()},
    }
    arrays = {name: array.reshape(-1) for name, array in arrays.items() if array.size}
    return record | {"digest": _digest(record, arrays)}, arrays


def from_parts(record: dict[str, Any], arrays: dict[str, np.ndarray]) -> Checkpoint:
    record = dict(record)
    if record.pop("digest") != _digest(record, arrays):
        raise ValueError("its content does not match its checksum")
    leaves = {
        name: np.asarray(arrays.get(name, []), dtype).reshape(shape)
        for name, (dtype, shape) in record["arrays"].items()
    }
    optional = [field for field in PaddedTruss._field_defaults if f"nearest-{field}" in leaves]
    layout = state_layout(optional, audited=any("fallback" in name for name in leaves))
    values = [leaves[name] if leaves[name].ndim else leaves[name].item() for name in _named_leaves(layout)]
    state = jax.tree.unflatten(jax.tree.structure(layout), values)
    return Checkpoint(json.loads(record["setup"]), Plan(**record["plan"]), state)


def pack(record: Any, arrays: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The record as one more array."""
    return arrays | {"record": np.frombuffer(json.dumps(record).encode(), np.uint8)}


def unpack(packed: dict[str, np.ndarray]) -> tuple[Any, dict[str, np.ndarray]]:
    arrays = {name: np.asarray(array) for name, array in packed.items()}
    return json.loads(arrays.pop("record").tobytes()), arrays


def _digest(record: dict[str, Any], arrays: dict[str, np.ndarray]) -> str:
    digest = hashlib.sha256(json.dumps(record, sort_keys=True).encode())
    for name in sorted(arrays):
        digest.update(np.ascontiguousarray(arrays[name]).data)
    return digest.hexdigest()


def _is_not_from_orbax(record: logging.LogRecord) -> bool:
    return not re.search("orbax|ocdbt", logging.Formatter().format(record), re.IGNORECASE)


@contextlib.contextmanager
def _checkpointer() -> Iterator["Checkpointer"]:
    """A quiet one, for this process alone. orbax's import is slow and adds a log handler, so it comes late."""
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


def _numbered(folder: Path) -> list[Path]:
    """Newest first. orbax renames a checkpoint into place only when it is complete."""
    return sorted((path for path in folder.glob("*") if path.name.isdecimal()), key=lambda path: -int(path.name))


@contextlib.contextmanager
def _plain_path(folder: Path) -> Iterator[Path]:
    """orbax takes brackets in a path for a pattern, and a backslash for a separator. It gets a link instead."""
    if not re.search(r"[\[\]\\:]", folder.absolute().as_posix().removeprefix(folder.absolute().drive)):
        yield folder.absolute()
        return
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "link").symlink_to(folder.absolute(), target_is_directory=True)
        yield Path(scratch, "link")


def save(folder: Path, checkpoint: Checkpoint) -> None:
    """Earlier ones go only when the new one has been read back."""
    record, arrays = to_parts(checkpoint)
    earlier = _numbered(folder)
    path = folder.absolute() / str(int(earlier[0].name) + 1 if earlier else 1)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with _plain_path(folder) as plain, _checkpointer() as checkpointer:
            checkpointer.save(plain / path.name, pack(record, arrays))
            from_parts(*unpack(checkpointer.restore(plain / path.name)))
    except Exception as error:  # orbax and tensorstore report a full disk in several types
        raise cannot_write(path, error) from None
    finally:
        for unfinished in folder.glob("*.orbax-checkpoint-tmp*"):
            shutil.rmtree(unfinished, ignore_errors=True)
    for old in earlier[KEPT - 1 :]:
        shutil.rmtree(old, ignore_errors=True)


def _restore(path: Path) -> dict[str, np.ndarray]:
    with _plain_path(path.parent) as plain, _checkpointer() as checkpointer:
        try:
            return checkpointer.restore(plain / path.name)
        except ValueError:
            # Saved straight into a path with brackets, a checkpoint is whole but for the index of its one part.
            with tempfile.TemporaryDirectory() as scratch:
                mended = shutil.copytree(path, Path(scratch, path.name))
                shutil.copytree(path / "ocdbt.process_0", mended, dirs_exist_ok=True)
                return checkpointer.restore(mended)


def load_newest(folder: Path) -> Checkpoint | None:
    """The newest whole checkpoint, with a warning for each damaged one that is passed over."""
    for path in _numbered(folder):
        if barred := [part for part in (path, *path.rglob("*")) if not os.access(part, os.R_OK)]:
            raise InputError(f"{barred[0]}: may not be read. Mend its permissions, and resume again.")
        try:
            record, arrays = unpack(_restore(path))
            if record["format"] > CHECKPOINT_FORMAT:
                raise InputError(f"{path}: was written by a later jaxanneal; upgrade to resume it.")
            return from_parts(record, arrays)
        except InputError:
            raise
        except MemoryError:
            raise InputError(f"{path}: there is too little memory to read it. Free some, and resume again.") from None
        except Exception as error:  # damage can show as any kind of error
            reason = str(error).split("\n")[0][:120]
            warnings.warn(f"{path} is damaged ({reason}); falling back to an earlier state.", RunWarning, stacklevel=2)
    return None
