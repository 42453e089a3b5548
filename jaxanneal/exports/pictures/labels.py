"""Puts text beside a point where it covers no other text, and as few lines as it can; or else leaves it out."""

from typing import Any

import numpy as np
from jaxtyping import Float
from matplotlib.axes import Axes
from matplotlib.transforms import Transform

INK = "#222222"
PLAIN_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}
HEIGHT = 7.5  # of the text; this and the other lengths are in points
LETTER = 0.62 * HEIGHT
GAPS = (4.0, 10.0, 17.0)
LONGEST = 48  # in characters
# the sides of a point on which text may stand
HEADINGS = np.array([(0, 1), (1, 1), (-1, 1), (0, -1), (1, -1), (-1, -1), (1, 0), (-1, 0)])
MOST_SAMPLES = 20_000


def shortened(text: str, most: int = LONGEST) -> str:
    """Returns the text on one line, cut to at most so many characters."""
    text = " ".join(text.split())
    return text if len(text) <= most else text[: most - 1] + "…"


class Labels:
    """Keeps track of the text and the lines on one panel, so that more text can be placed among them."""

    def __init__(self, ax: Axes, on_page: Transform, corners: Float[np.ndarray, "2 2"]) -> None:
        self.ax = ax
        self.on_page = on_page
        self.corners = corners
        self.taken = np.zeros((0, 2, 2))
        self.ink = np.zeros((0, 2))

    def reserve(self, points: Float[np.ndarray, "point 2"]) -> None:
        """Keeps all later text out of the box round these points."""
        self.taken = np.vstack([self.taken, [[points.min(0), points.max(0)]]])

    def avoid(self, lines: Float[np.ndarray, "line 2 2"], weight: int = 1) -> None:
        """Keeps later text off these lines where it can, the more so the greater their weight."""
        spans = lines[:, 1] - lines[:, 0]
        lengths = np.linalg.norm(spans, axis=1)
        counts = 1 + (weight * lengths / max(3, lengths.sum() / MOST_SAMPLES)).astype(int)
        line = np.repeat(np.arange(len(lines)), counts)
        shares = (np.arange(len(line)) - (counts.cumsum() - counts)[line] + 0.5) / counts[line]
        self.ink = np.vstack([self.ink, lines[line, 0] + shares[:, None] * spans[line]])

    def place(
        self,
        text: str,
        point: Float[np.ndarray, " 2"],
        heading: Float[np.ndarray, " 2"] | None = None,
        colour: str = INK,
    ) -> bool:
        """Writes text beside a point, by preference towards `heading`, and tells whether there was room."""
        lines = [shortened(line) for line in text.split("\n")[:2]]
        text = "\n".join(lines)
        half = np.array([LETTER * max(map(len, lines)), 1.2 * HEIGHT * len(lines)]) / 2 + 1
        headings = np.tile(HEADINGS, (len(GAPS), 1))
        gaps = np.repeat(GAPS, len(HEADINGS))[:, None]
        units = headings / np.linalg.norm(headings, axis=1, keepdims=True)
        middles = point + headings * half + units * gaps
        low = middles[:, None] - half
        high = middles[:, None] + half
        free = ~((low < self.taken[:, 1]) & (high > self.taken[:, 0])).all(2).any(1)
        free &= ((low >= self.corners[0]) & (high <= self.corners[1])).all((1, 2))
        if not free.any():
            return False
        ink = self.ink[(np.abs(self.ink - point) < 2 * half + GAPS[-1]).all(1)]
        covered = ((ink > low) & (ink < high)).all(2).sum(1)
        costs = covered + 0.35 * gaps[:, 0] - (0 if heading is None else 1.5 * units @ heading)
        best = np.where(free, costs, np.inf).argmin()
        ground = {"facecolor": ("white", 0.85), "lw": 0, "pad": 0.6} if covered[best] else None
        style: dict[str, Any] = {
            "ha": "center",
            "va": "center",
            "size": HEIGHT,
            "color": colour,
            "bbox": ground,
            "zorder": 6,
        }
        self.ax.text(middles[best, 0], middles[best, 1], text, transform=self.on_page, **style, **PLAIN_TEXT)
        self.reserve(np.vstack([low[best], high[best]]))
        return True
