"""A run of nodes by the numbers in their names, such as "t2..t7" or "g0_0..g4_2"."""

import itertools
import math
import re

from jaxanneal.problem.model import MAX_CHECK_NODES

MAX_NODES_IN_RUNS = 500_000  # in all of a file's loads and members together, or in its supports or masses
TOO_MANY_IN_RUNS = f"the file's runs of nodes are over the limit of {MAX_NODES_IN_RUNS} in all; use fewer"
NUMBER = re.compile(r"(0|[1-9][0-9]{0,5})")


def names_in_run(text: str, in_line: bool = False) -> list[str] | None:
    """Returns the names in a run, or None if the text is no run.

    Raises ValueError if it is too long, or if it should be a line and is a block.
    """
    first, dots, last = text[:500].partition("..")
    starts = NUMBER.split(first.strip())
    ends = NUMBER.split(last.strip())
    if not dots or len(starts) < 2 or [part.lower() for part in starts[::2]] != [part.lower() for part in ends[::2]]:
        return None
    bounds = zip(map(int, starts[1::2]), map(int, ends[1::2]))
    counts = [range(start, end + 1) if start <= end else range(start, end - 1, -1) for start, end in bounds]
    if math.prod(map(len, counts)) > MAX_CHECK_NODES:
        raise ValueError(f"{text!r} runs over more than {MAX_CHECK_NODES} nodes; mend its ends")
    if in_line and sum(len(count) > 1 for count in counts) > 1:
        raise ValueError(f"{text!r} is a block of nodes; give one line of it, in which only one number changes")
    return [
        "".join(f"{word}{number}" for word, number in zip(starts[::2], (*numbers, "")))
        for numbers in itertools.product(*counts)
    ]
