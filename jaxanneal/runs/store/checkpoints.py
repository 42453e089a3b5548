"""Checkpoints. Each holds the whole search state, the plan, the settings and the problem.

orbax writes them as numbered folders. Where it is absent, each is a NumPy archive of the same arrays.
"""

import contextlib
import hashlib
import io
import json
import os
import re
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxanneal.errors import InputError, RunWarning
from jaxanneal.files import DRAFT, cannot_write, write_file
from jaxanneal.mechanics.padded_truss import PaddedTruss
from jaxanneal.runs.planning.plan import Plan
from jaxanneal.runs.store import orbax_store
from jaxanneal.runs.store.folder import remove
from jaxanneal.runs.store.migrations import Stored, upgraded
from jaxanneal.search.state import SearchState, state_template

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


def as_archive(packed: dict[str, np.ndarray]) -> bytes:
    """Returns arrays as the bytes of an .npz file."""
    buffer = io.BytesIO()
    np.savez(buffer, **packed)  # type: ignore[arg-type]
    return buffer.getvalue()


def from_archive(data: bytes) -> dict[str, np.ndarray]:
    """Returns the arrays in an .npz file. Reading one runs no code."""
    return dict(np.load(io.BytesIO(data), allow_pickle=False))


def _digest(record: dict[str, Any], arrays: dict[str, np.ndarray]) -> str:
    """Returns the checksum of a record and its arrays."""
    digest = hashlib.sha256(json.dumps(record, sort_keys=True).encode())
    for name in sorted(arrays):
        digest.update(np.ascontiguousarray(arrays[name]).data)
    return digest.hexdigest()


def _numbered(folder: Path) -> list[Path]:
    """Returns a folder's checkpoints, newest first. Each gets its name only when it is complete."""
    paths = (path for path in folder.glob("*") if re.fullmatch(r"[0-9]+(\.npz)?", path.name))
    return sorted(paths, key=lambda path: -int(path.stem))


def save(folder: Path, checkpoint: Checkpoint) -> None:
    """Writes a new checkpoint. Earlier ones go only when it has been read back."""
    packed = pack(*to_parts(checkpoint))
    earlier = _numbered(folder)
    path = folder / str(int(earlier[0].stem) + 1 if earlier else 1)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if orbax_store.can_write(folder):
            orbax_store.write(path, packed)
        else:
            path = path.with_suffix(".npz")
            write_file(path, as_archive(packed))
        _verified(*unpack(_restore(path)))
    except InputError:
        raise
    except Exception as error:  # orbax and tensorstore report a full disk in several types
        raise cannot_write(path, error) from None
    finally:
        for entry in folder.glob("*"):
            if orbax_store.UNFINISHED in entry.name or DRAFT.fullmatch(entry.name):
                with contextlib.suppress(OSError):
                    remove(entry)
    for old in earlier[KEPT - 1 :]:
        with contextlib.suppress(OSError):
            remove(old)


def _restore(path: Path) -> dict[str, np.ndarray]:
    """Reads the arrays of one checkpoint."""
    if path.suffix:
        return from_archive(path.read_bytes())
    if not orbax_store.is_installed():
        raise InputError(
            f"{path}: was written by orbax, which is not installed here. Resume the run where it is, or install "
            "orbax-checkpoint; on Windows that needs long paths to be enabled."
        )
    return orbax_store.read(path)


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
