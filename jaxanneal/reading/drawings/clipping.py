"""The part of a clipped block that a drawing shows."""

from typing import Any, NamedTuple

import shapely
from ezdxf.math import Matrix44, Vec3
from ezdxf.xclip import XClip


class Clip(NamedTuple):
    """The boundary of one block reference."""

    boundary: shapely.Geometry  # in the block's own plane
    is_inverted: bool  # whether what lies outside it is shown
    to_block: Matrix44  # from world coordinates

    def _flat(self, point: Vec3) -> tuple[float, float]:
        """Returns where a point lies in the block's plane."""
        inside = self.to_block.transform(point)
        return inside.x, inside.y

    def shows(self, point: Vec3) -> bool:
        """Tells whether a point is visible."""
        return self.boundary.intersects(shapely.Point(self._flat(point))) != self.is_inverted

    def visible_parts(self, start: Vec3, end: Vec3) -> list[tuple[Vec3, Vec3]]:
        """Returns the visible parts of a line."""
        line = shapely.LineString([self._flat(start), self._flat(end)])
        if not line.length:
            return [(start, end)] if self.shows(start) else []
        shown = line.difference(self.boundary) if self.is_inverted else line.intersection(self.boundary)
        parts = (shapely.points(part.coords) for part in shapely.get_parts(shown) if part.length > 1e-6 * line.length)
        shares = (line.project(points, normalized=True) for points in parts)
        return [(start.lerp(end, along.min()), start.lerp(end, along.max())) for along in shares]


def clips_of(reference: Any, placing: Matrix44) -> tuple[Clip, ...]:
    """Returns a block reference's boundary, if it is clipped. `placing` takes its block to world coordinates."""
    clip = XClip(reference)
    if not (clip.has_clipping_path and clip.is_clipping_enabled):
        return ()
    path = clip.get_block_clipping_path()
    boundary = shapely.make_valid(shapely.Polygon([(corner.x, corner.y) for corner in path.inner_polygon()]))
    to_block = placing.copy()
    to_block.inverse()
    # A chord may well lie along the boundary, and is then shown.
    slack = 1e-12 * boundary.length * (-1 if path.is_inverted_clip else 1)
    return (Clip(boundary.buffer(slack, join_style="mitre"), path.is_inverted_clip, to_block),)
