"""How names and vectors are written in the cells of a SAF workbook."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from jaxtyping import Float

from jaxanneal.errors import printable

LONGEST_NAME = 200
Row = dict[str, Any]


def unique_names(names: Iterable[str]) -> list[str]:
    """Returns the names in a form that importers can tell apart: they ignore case, and split at semicolons."""
    taken: dict[str, str] = {}
    for name in names:
        name = candidate = " ".join(printable(name).replace(";", ",").split())[:LONGEST_NAME] or "_"
        number = len(taken)
        while candidate.casefold() in taken:
            candidate = f"{name} ({number})"
            number += 1
        taken[candidate.casefold()] = candidate
    return list(taken.values())


def in_space(vectors: Float[np.ndarray, "*item axis"]) -> Float[np.ndarray, "*item 3"]:
    """Returns the vectors in three dimensions. A plane truss stands in XZ, as frame programs expect."""
    return vectors if vectors.shape[-1] == 3 else np.insert(vectors, 1, 0, axis=-1)
