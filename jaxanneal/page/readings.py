"""What the page is told of a problem's text as it is typed: its values, its sketch, and its mistakes."""

import hashlib
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from jaxanneal.errors import InputError
from jaxanneal.files import parse_document
from jaxanneal.page.sketch import Sketch
from jaxanneal.page.toml_edits import line_of, path_named
from jaxanneal.problem.model import Problem
from jaxanneal.reading.problem_file import parse_problem
from jaxanneal.runs.settings import settings_for

MOST_PLACED_CHARACTERS = 100_000  # in all the readings of the text that placing its mistakes takes
LINE = re.compile(r"\bline (\d+)")


def fingerprint(document: Mapping[str, Any]) -> str:
    """Returns a digest of a problem's values, by which a result is known to be stale. Comments do not count."""
    return hashlib.sha256(json.dumps(document, default=str).encode()).hexdigest()


def parse_text(text: str, path: Path) -> dict[str, Any]:
    """Returns the keys of a text, which must be TOML."""
    if text.lstrip().startswith("{"):
        raise InputError(f"{path}: is JSON, but the page edits TOML. Open it as a file, which converts it.")
    return parse_document(text, path)


def problem_in(text: str, path: Path) -> Problem:
    """Returns the problem in a text. Raises InputError for its mistakes."""
    return parse_problem(parse_text(text, path), path)


def _placed(text: str, document: dict[str, Any], messages: tuple[str, ...]) -> list[dict[str, Any]]:
    """Returns each message with the path and the line that it is about."""
    paths = [path_named(document, message) for message in messages]
    affordable = MOST_PLACED_CHARACTERS // (len(text) + 1)
    return [
        {"text": message, "path": path, "line": line_of(text, path) if at < affordable else None}
        for at, (message, path) in enumerate(zip(messages, paths))
    ]


def reading_of(text: str, path: Path) -> dict[str, Any]:
    """Returns all that can be said of a text. One that is no TOML has only its mistake."""
    try:
        document = parse_text(text, path)
    except InputError as error:
        message = str(error).removeprefix(f"{path}: ")
        line = int(match[1]) if (match := LINE.search(message)) else text.count("\n") + 1
        return {"mistakes": [{"text": f"The file {message}", "path": [], "line": line}], "doubts": []}
    reading: dict[str, Any] = {"document": document, "sketch": Sketch(document).to_dict(), "mistakes": [], "doubts": []}
    try:
        problem = parse_problem(dict(document), path)
        reading |= {"fingerprint": fingerprint(problem.document), "doubts": _placed(text, document, problem.doubts)}
        settings_for(problem)
    except InputError as error:
        reading["mistakes"] = _placed(text, document, error.mistakes or (str(error).removeprefix(f"{path}: "),))
    return reading
