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
from jaxanneal.mechanics.padded_truss import PaddedTruss
from jaxanneal.runs.planning.plan import Plan
from jaxanneal.runs.store.migrations import Stored, upgraded
from jaxanneal.search.state import SearchState, state_template

if TYPE_CHECKING:
    from orbax.checkpoint import Checkpointer

CHECKPOINT_FORMAT = 3
KEPT = 3  # checkpoints in a folder


class Checkpoint(NamedTuple):
    """All that is needed to carry a run on."""

    setup: dict[str, Any]  # the content of setup.json
    plan: Plan
    state: SearchState
    section_names: list[str]  # of the stock's rows, whose indices the trusses carry


def _verified(record: dict[str, Any], arrays: dict[str, np.ndarray]) -> Stored:
    """Puts the parts together again. Raises ValueError if they are not what was saved."""
    record = dict(record)
    if record.pop("digest") != _digest(record, arrays):
        raise ValueError("its content does not match its checksum")
    leaves = {
        name: np.asarray(arrays.get(name, []), dtype).reshape(shape)
        for name, (dtype, shape) in record["arrays"].items()
    }
    return Stored(record["format"], json.loads(record["setup"]), record["plan"], record.get("sections", []), leaves)


def _named_leaves(state: SearchState) -> dict[str, np.ndarray | float]:
    """Returns the state's arrays and numbers by their paths."""
    leaves = jax.tree.leaves_with_path(state)
    return {jax.tree_util.keystr(path, simple=True, separator="-"): leaf for path, leaf in leaves}


def to_parts(checkpoint: Checkpoint) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """Takes a checkpoint apart into a JSON record and arrays.

    orbax refuses empty arrays, so only the record tells of those.
    """
    leaves = _named_leaves(checkpoint.state)
    arrays = {name: np.asarray(leaf) for name, leaf in leaves.items()}
    record = {
        "format": CHECKPOINT_FORMAT,
        "setup": json.dumps(checkpoint.setup),  # as text, since the order of its nodes matters
        "plan": checkpoint.plan.to_record(),
        "sections": checkpoint.section_names,
        "arrays": {name: [array.dtype.name, list(array.shape)] for name, array in arrays.items()},
    }
    arrays = {name: array.reshape(-1) for name, array in arrays.items() if array.size}
    return record | {"digest": _digest(record, arrays)}, arrays


def from_parts(record: dict[str, Any], arrays: dict[str, np.ndarray], source: Path) -> Checkpoint:
    """Returns the checkpoint that `to_parts` took apart, in this or in any earlier format."""
    stored = upgraded(_verified(record, arrays), source)
    leaves = stored.leaves
    optional = [field for field in PaddedTruss._field_defaults if f"nearest-{field}" in leaves]
    template = state_template(optional, audited=any("fallback" in name for name in leaves))
    values = [leaves[name] if leaves[name].ndim else leaves[name].item() for name in _named_leaves(template)]
    state = jax.tree.unflatten(jax.tree.structure(template), values)
    return Checkpoint(stored.setup, Plan.from_record(stored.plan), state, stored.section_names)


def pack(record: Any, arrays: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Adds a JSON record to some arrays, as one more array."""
    return arrays | {"record": np.frombuffer(json.dumps(record).encode(), np.uint8)}


def unpack(packed: dict[str, np.ndarray]) -> tuple[Any, dict[str, np.ndarray]]:
    """Separates the record from the arrays again."""
    arrays = {name: np.asarray(array) for name, array in packed.items()}
    return json.loads(arrays.pop("record").tobytes()), arrays


def _digest(record: dict[str, Any], arrays: dict[str, np.ndarray]) -> str:
    """Returns the checksum of a record and its arrays."""
    digest = hashlib.sha256(json.dumps(record, sort_keys=True).encode())
    for name in sorted(arrays):
        digest.update(np.ascontiguousarray(arrays[name]).data)
    return digest.hexdigest()


def _is_not_from_orbax(record: logging.LogRecord) -> bool:
    """Tells whether a log record is about something else than orbax's store."""
    return not re.search("orbax|ocdbt", logging.Formatter().format(record), re.IGNORECASE)


@contextlib.contextmanager
def _checkpointer() -> Iterator["Checkpointer"]:
    """Yields a quiet checkpointer, for this process alone.

    orbax's import is slow and adds a log handler, so it comes late.
    """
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
    """Returns a folder's checkpoints, newest first. orbax renames one into place only when it is complete."""
    return sorted((path for path in folder.glob("*") if path.name.isdecimal()), key=lambda path: -int(path.name))


@contextlib.contextmanager
def _plain_path(folder: Path) -> Iterator[Path]:
    """Yields the folder, or a link to it if orbax would misread its path.

    orbax takes brackets for a pattern, and a backslash for a separator.
    """
    if not re.search(r"[\[\]\\:]", folder.absolute().as_posix().removeprefix(folder.absolute().drive)):
        yield folder.absolute()
        return
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "link").symlink_to(folder.absolute(), target_is_directory=True)
        yield Path(scratch, "link")


def save(folder: Path, checkpoint: Checkpoint) -> None:
    """Writes a new checkpoint. Earlier ones go only when it has been read back."""
    record, arrays = to_parts(checkpoint)
    earlier = _numbered(folder)
    path = folder.absolute() / str(int(earlier[0].name) + 1 if earlier else 1)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with _plain_path(folder) as plain, _checkpointer() as checkpointer:
            checkpointer.save(plain / path.name, pack(record, arrays))
            _verified(*unpack(checkpointer.restore(plain / path.name)))
    except Exception as error:  # orbax and tensorstore report a full disk in several types
        raise cannot_write(path, error) from None
    finally:
        for unfinished in folder.glob("*.orbax-checkpoint-tmp*"):
            shutil.rmtree(unfinished, ignore_errors=True)
    for old in earlier[KEPT - 1 :]:
        shutil.rmtree(old, ignore_errors=True)


def _restore(path: Path) -> dict[str, np.ndarray]:
    """Reads the arrays of one checkpoint."""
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
    """Returns the newest whole checkpoint, with a warning for each damaged one that is passed over."""
    for path in _numbered(folder):
        if barred := [part for part in (path, *path.rglob("*")) if not os.access(part, os.R_OK)]:
            raise InputError(f"{barred[0]}: may not be read. Mend its permissions, and resume again.")
        try:
            record, arrays = unpack(_restore(path))
            if record["format"] > CHECKPOINT_FORMAT:
                raise InputError(f"{path}: was written by a later jaxanneal; upgrade to resume it.")
            return from_parts(record, arrays, path)
        except InputError:
            raise
        except MemoryError:
            raise InputError(f"{path}: there is too little memory to read it. Free some, and resume again.") from None
        except Exception as error:  # damage can show as any kind of error
            reason = str(error).split("\n")[0][:120]
            warnings.warn(f"{path} is damaged ({reason}); falling back to an earlier state.", RunWarning, stacklevel=2)
    return None
