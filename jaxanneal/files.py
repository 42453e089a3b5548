"""Reading text as people save it, and writing files so that a crash leaves the old one whole."""

import codecs
import contextlib
import errno
import json
import os
import re
import tomllib
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from jaxanneal.errors import InputError, RunWarning

MAX_FILE_BYTES = 20_000_000
MAX_DEPTH = 32
# tomllib's memory grows with the square of a dotted key's length, so that is refused before it is parsed.
DEEP_KEY = re.compile(rf"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){{{MAX_DEPTH}}}""")
TOO_DEEP = f"is nested more than {MAX_DEPTH} levels deep; no key or list needs more than five"
DRAFT = re.compile(r"\..+\.\d+\.part")  # the name of a file that is being written
# UTF-32 first: its little-endian mark begins with that of UTF-16.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


_confinement: ContextVar[Path | None] = ContextVar("confinement", default=None)


def require_inside(path: Path, folder: Path) -> Path:
    """Returns a path as it is. Raises InputError if it leads out of a folder, by whatever link."""
    with contextlib.suppress(OSError, ValueError):
        if Path(os.path.realpath(path)).is_relative_to(os.path.realpath(folder)):
            return path
    raise InputError(f"{path}: lies outside the folder in which the page was started. Copy the file into that.")


@contextlib.contextmanager
def confined_to(folder: Path) -> Iterator[None]:
    """Keeps every reader of users' files in this thread to one folder."""
    token = _confinement.set(folder)
    try:
        yield
    finally:
        _confinement.reset(token)


def read_bytes(path: Path) -> bytes:
    """Returns a file's content, unless it is over the limit of size."""
    if folder := _confinement.get():
        require_inside(path, folder)
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({getattr(error, 'strerror', error)}). Check the path.") from None
    if len(raw) > MAX_FILE_BYTES:
        raise InputError(f"{path}: is over the limit of {MAX_FILE_BYTES // 10**6} MB. Check that it is the right file.")
    return raw


def read_text(path: Path) -> str:
    """Returns a file's text, with plain line ends and no byte-order mark."""
    text = _decode(read_bytes(path), path).lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(f"{path}: is not a text file. Save it as plain text in UTF-8.")
    if not text.strip():
        raise InputError(f"{path}: is empty. Check that it was saved.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _decode(raw: bytes, path: Path) -> str:
    """Returns the text in the encoding that its mark or its zeros show, or else in UTF-8 or Windows-1252."""
    encoding = next((name for mark, name in MARKS if raw.startswith(mark)), None)
    if encoding is None and raw[:400].count(0) > len(raw[:400]) / 4:
        encoding = "utf-16-le" if raw[1:400:2].count(0) > raw[:400:2].count(0) else "utf-16-be"
    try:
        return raw.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
    if encoding is None:
        try:
            text = raw.decode("cp1252")
        except UnicodeDecodeError:
            pass
        else:
            message = f"{path}, line {line}: not UTF-8, so read as Windows-1252. If names look wrong, save it as UTF-8."
            warnings.warn(message, RunWarning, stacklevel=2)
            return text
    raise InputError(f"{path}, line {line}: the text encoding is damaged or unknown. Save the file as UTF-8.")


def read_document(path: Path) -> dict[str, Any]:
    """Returns the table in a TOML or JSON file."""
    return parse_document(read_text(path), path)


def parse_document(text: str, path: Path) -> dict[str, Any]:
    """Returns the table in such a file's text. Only JSON can begin with a brace."""
    is_json = text.lstrip().startswith("{") or path.suffix.lower() == ".json"
    if not is_json and (deep := DEEP_KEY.search(text)):
        line = text.count("\n", 0, deep.start()) + 1
        raise InputError(f"{path}, line {line}: a key {TOO_DEEP}.")
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats) if is_json else tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: {TOO_DEEP}.") from None
    except ValueError as error:
        hint = "Use straight quotes." if any(quote in text for quote in "“”‘’") else "Mend it there."
        if "\xa0" in text:
            hint += " The file has no-break spaces; replace them with plain ones."
        if text.lstrip().startswith("```"):
            hint += " Remove the lines with ```, which are Markdown's."
        raise InputError(f"{path}: is not valid {'JSON' if is_json else 'TOML'}: {error}. {hint}") from None
    if not isinstance(document, dict):
        raise InputError(f"{path}: must hold one object, in braces.")
    return plain(document, str(path))


def plain(document: Mapping[str, Any], source: str) -> dict[str, Any]:
    """Returns a copy in JSON's types, so that a document built with tuples or NumPy can be stored."""

    def copy(value: Any, place: str, depth: int) -> Any:
        if type(value) in (float, int, str):
            return value
        if depth > MAX_DEPTH:
            raise InputError(f"{source}: {place} {TOO_DEEP}.")
        if isinstance(value, list | tuple):
            return [copy(entry, place, depth + 1) for entry in value]
        if isinstance(value, Mapping):
            return {str(key): copy(entry, place or str(key), depth + 1) for key, entry in value.items()}
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        return value.tolist() if hasattr(value, "tolist") else value

    return copy(document, "", 0)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Returns a JSON object as a dictionary, and refuses a key that is given twice."""
    table = dict(pairs)
    if len(table) < len(pairs):
        raise ValueError(f"the key {Counter(key for key, _ in pairs).most_common(1)[0][0]!r} is given twice")
    return table


def same_file(one: Path, other: Path) -> bool:
    """Tells whether two paths name one file, through any link and in any spelling that the file system allows."""
    try:
        return Path(os.path.realpath(one)).samefile(other)  # resolved first: a folder on the way may not exist yet
    except (OSError, ValueError):
        return False


def require_spared(out: Path, inputs: Iterable[Path]) -> None:
    """Refuses to write to a path that is one of the input files."""
    for path in inputs:
        if same_file(out, path):
            raise InputError(f"{out}: is one of the input files ({path.name}); write elsewhere, so that it is kept.")


def write_file(path: Path, content: str | bytes) -> None:
    """Replaces a file in one step, or not at all."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("wb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                _sync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise cannot_write(path, error) from None


def _sync(descriptor: int) -> None:
    """Waits until a file is on the disk, unless its file system, like some network shares, cannot tell."""
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOSYS, errno.EOPNOTSUPP):
            raise


def write_json(path: Path, document: Any) -> None:
    """Writes a document as strict JSON, in one step."""
    write_file(path, json.dumps(document, indent=1, allow_nan=False) + "\n")


def cannot_write(path: Path, error: Exception) -> InputError:
    """Returns the error to show for a failed write, with the system's reason."""
    # tensorstore's errors are long, with the system's reason somewhere inside.
    known = (os.strerror(code) for code in (errno.ENOSPC, errno.EFBIG, errno.EROFS, errno.EACCES, errno.EDQUOT))
    reason = getattr(error, "strerror", None) or next((text for text in known if text in str(error)), str(error)[:200])
    return InputError(
        f"{path}: cannot be written ({reason}). Free some space or choose a writable place; "
        "what was saved before is unharmed."
    )
