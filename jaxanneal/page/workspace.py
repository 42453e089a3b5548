"""The folder in which the page was started: its problem files, and a draft of each that is being edited.

A draft is stored after every edit, so that neither a reload nor a restart loses one. The problem file itself is
written only when the user saves it, and only if nobody else has changed it.
"""

import contextlib
import hashlib
import itertools
import os
import re
from pathlib import Path
from typing import Literal
from urllib.parse import quote, unquote

from pydantic import BaseModel, ValidationError

from jaxanneal.errors import InputError
from jaxanneal.files import read_bytes, read_document, read_text, require_inside, write_file, write_json
from jaxanneal.reading.problem_file import is_design_file
from jaxanneal.reading.toml_text import document_lines

OWN_FOLDER = "jaxanneal-page"
MAX_TEXT = 500_000  # characters of a problem
MOST_LISTED = 200
LONGEST_NAME = 200  # as it is quoted for a file of our own


class Conflict(InputError):
    """Raised when a change would undo somebody else's."""

    def __init__(self, message: str, kind: Literal["tab", "disk"]) -> None:
        super().__init__(message)
        self.kind = kind


class Draft(BaseModel):
    """A problem's text as it stands on the page."""

    format: Literal[1] = 1
    text: str
    revision: int = 0  # rises with every change, so that a tab which is behind can be told
    base: str | None = None  # the digest of the file as it was opened or saved; None if there was none
    is_saved: bool = False


def require_short(text: str, source: object) -> str:
    """Returns a problem's text. Raises InputError if it is too long to edit on the page."""
    if len(text) > MAX_TEXT:
        raise InputError(f"{source}: has over the page's limit of {MAX_TEXT} characters. Use `jaxanneal run` for it.")
    return text


def as_toml(path: Path) -> str:
    """Returns the text of a problem file, converted if it is JSON."""
    text = read_text(path)
    if not (text.lstrip().startswith("{") or path.suffix.lower() == ".json"):
        return require_short(text, path.name)
    if is_design_file(document := read_document(path)):
        raise InputError(f"{path.name}: is a design, not a problem. Open its problem file.")
    return require_short("\n".join([*document_lines(document), ""]), path.name)


class Workspace:
    """The jobs in one folder. A job is known by its problem file's name, relative to that folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def inside(self, name: str) -> Path:
        """Returns the path of a file. Raises InputError unless it lies in the folder."""
        return require_inside(self.folder / name, self.folder)

    def path(self, job: str) -> Path:
        """Returns the path of a job's problem file."""
        is_plain = job.isprintable() and len(quote(job, safe="")) <= LONGEST_NAME
        if not (is_plain and job.lower().endswith(".toml")) or Path(job).is_absolute() or ".." in Path(job).parts:
            raise InputError(f"{job[:60]!r} is no name for a problem file here. Give a short one that ends in .toml.")
        return self.inside(job)

    def own(self, kind: str, job: str) -> Path:
        """Returns the place where the page keeps one kind of thing for a job."""
        return self.inside(f"{OWN_FOLDER}/{kind}/{quote(self.path(job).relative_to(self.folder).as_posix(), safe='')}")

    def _draft_path(self, job: str) -> Path:
        """Returns the file of a job's draft."""
        return require_inside(Path(f"{self.own('drafts', job)}.json"), self.folder)

    def adjusted_path(self, job: str) -> Path:
        """Returns the file of the design that the user last changed by hand, which holds its problem too."""
        return require_inside(Path(f"{self.own('adjusted', job)}.json"), self.folder)

    def _digest(self, job: str) -> str | None:
        """Returns the digest of a job's file as it is now, or None if there is none."""
        path = self.path(job)
        return hashlib.sha256(read_bytes(path)).hexdigest() if os.path.lexists(path) else None

    def jobs(self) -> list[str]:
        """Returns the problem files in the folder, and the jobs that have only a draft. The newest come first."""
        times: dict[str, float] = {}
        for path in itertools.chain(self.folder.glob("*.toml"), self.inside(OWN_FOLDER).glob("drafts/*.json")):
            with contextlib.suppress(OSError):
                name = path.name if path.suffix == ".toml" else unquote(path.stem)
                times[name] = max(times.get(name, 0), path.stat().st_mtime)
        times.pop("pyproject.toml", None)
        return sorted(times, key=lambda name: -times[name])[:MOST_LISTED]

    def _store(self, job: str, draft: Draft) -> Draft:
        """Writes a draft, and returns it."""
        write_json(self._draft_path(job), draft.model_dump())
        return draft

    def _stored(self, job: str) -> Draft | None:
        """Returns a job's draft, if it has one."""
        if not (path := self._draft_path(job)).exists():
            return None
        try:
            return Draft.model_validate(read_document(path))
        except ValidationError:
            raise InputError(f"{path}: is damaged, or from a later version. Move it away, or upgrade.") from None

    def create(self, wanted: str, text: str) -> str:
        """Begins a new job under a name like this one that nothing has yet, and returns the name."""
        stem = re.sub(r"[^\w.-]+", "-", Path(wanted).stem)[:20].strip(".-") or "truss"
        names = (f"{stem}-{number}.toml" if number > 1 else f"{stem}.toml" for number in itertools.count(1))
        job = next(name for name in names if not (os.path.lexists(self.folder / name) or self._stored(name)))
        self._store(job, Draft(text=require_short(text, wanted)))
        return job

    def draft(self, job: str) -> Draft:
        """Returns a job's draft. One without edits of its own follows the file."""
        draft = self._stored(job)
        if draft is None or draft.is_saved and self._digest(job) not in (draft.base, None):
            return self.revert(job)
        return draft

    def has_changed_on_disk(self, job: str) -> bool:
        """Tells whether somebody else has written the file since its draft began."""
        return self._digest(job) not in (self.draft(job).base, None)

    def revert(self, job: str) -> Draft:
        """Makes the file's text the draft."""
        old = self._stored(job) or Draft(text="")
        digest = self._digest(job)  # before the text, so that a change in between counts as one
        changes = {"text": as_toml(self.path(job)), "revision": old.revision + 1, "base": digest, "is_saved": True}
        return self._store(job, old.model_copy(update=changes))

    def change(self, job: str, text: str, revision: int) -> Draft:
        """Stores a new text, which was made from this revision. Raises Conflict if there has been a later one."""
        draft = self.draft(job)
        if text == draft.text:
            return draft
        if revision != draft.revision:
            raise Conflict("Another tab or program has changed this problem meanwhile.", "tab")
        changes = {"text": require_short(text, job), "revision": revision + 1, "is_saved": False}
        return self._store(job, draft.model_copy(update=changes))

    def save(self, job: str) -> Draft:
        """Writes the draft to the problem file. Raises Conflict if that has changed on disk."""
        draft = self.draft(job)
        path = self.path(job)
        if self.has_changed_on_disk(job):
            raise Conflict(f"{job} has changed on disk, so it was not overwritten.", "disk")
        has_returns = path.exists() and b"\r\n" in read_bytes(path)
        write_file(Path(os.path.realpath(path)), draft.text.replace("\n", "\r\n") if has_returns else draft.text)
        return self._store(job, draft.model_copy(update={"base": self._digest(job), "is_saved": True}))

    def save_as(self, job: str, name: str) -> None:
        """Writes the draft to a file that does not exist yet, which becomes a job of its own."""
        if os.path.lexists(self.path(name)) or self._stored(name):
            raise InputError(f"{name}: exists already. Choose another name.")
        self._store(name, Draft(text=self.draft(job).text))
        self.save(name)
