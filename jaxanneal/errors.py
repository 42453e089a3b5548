"""The errors and the warning that jaxanneal raises on purpose."""

import re
from collections.abc import Iterable
from typing import Any

MOST_MISTAKES_SHOWN = 30
UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """Returns the text with an escape for each character that would break XML or UTF-8, or command a terminal."""
    return UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def and_more(count: int) -> str:
    """Returns the end of a list that leaves so many items out, or nothing if it leaves none."""
    return f" and {count} more" if count > 0 else ""


def counted(count: int, noun: str) -> str:
    """Returns a number with its noun, as in "1 node" and "2 nodes"."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


class InputError(ValueError):
    """Raised for something that the user can mend. The message names the file, the place and the remedy."""

    mistakes: tuple[str, ...] = ()  # each one by itself and without the file, if it lists them

    def __str__(self) -> str:
        return printable(super().__str__())

    @classmethod
    def listing(cls, source: str, mistakes: Iterable[str]) -> "InputError":
        """Returns one error for all the mistakes of a file."""
        lines = list(dict.fromkeys(mistakes))

        shown = [f"  - {line}" for line in lines[:MOST_MISTAKES_SHOWN]]
        if len(lines) > len(shown):
            shown.append(f"  ... and {len(lines) - len(shown)} more")
        listed = "\n".join([f"{source} has {len(lines)} mistakes:", *shown])
        error = cls(f"{source}: {lines[0]}" if len(lines) == 1 else listed)
        error.mistakes = tuple(map(printable, lines[:MOST_MISTAKES_SHOWN]))
        return error


class RunWarning(UserWarning):
    """The category of warnings about something worth knowing that does not stop the work."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C or SIGTERM stopped a run. `result` has the best designs so far, or is None before the search began."""

    def __init__(self, result: Any = None) -> None:
        super().__init__()
        self.result = result


class PeerLost(RuntimeError):
    """Another process of the run has died."""

    def __init__(self) -> None:
        super().__init__(
            "Another process of this run has died, so this one stops. The checkpoints are safe: "
            "start `jaxanneal resume` on every process to carry on."
        )
