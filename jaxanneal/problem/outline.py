"""Concave shapes as convex pieces, which are what a search can keep members out of."""

import itertools
from typing import TYPE_CHECKING

import numpy as np
from jaxtyping import Float

from jaxanneal.problem.obstacles import Polygon

if TYPE_CHECKING:
    import shapely

Corners = Float[np.ndarray, "corner 2"]
ROUNDING = 1e-9
SEAM_WIDTHS = 0.25 ** np.arange(1, 12)  # of the patches that are tried over a seam, as shares of its length


def _corners(piece: "shapely.Geometry") -> Corners:
    """Returns the corners of a piece's convex hull, anticlockwise."""
    import shapely

    return shapely.get_coordinates(shapely.orient_polygons(piece.convex_hull))[:-1]


def convex_pieces(region: "shapely.Geometry") -> list[Corners]:
    """Returns convex polygons that cover a region, each anticlockwise.

    They overlap, so that no member slips down a seam.
    """
    import shapely

    def convex(piece: shapely.Geometry) -> bool:
        return bool(piece.geom_type == "Polygon" and piece.convex_hull.area <= piece.area * (1 + ROUNDING))

    triangles = list(shapely.constrained_delaunay_triangles(region).geoms)
    pieces: list[shapely.Geometry] = []
    for piece in triangles:
        if any(earlier.covers(piece.centroid) for earlier in pieces):
            continue
        for other in triangles * 2:
            piece = joined if convex(joined := piece.union(other)) else piece
        pieces.append(piece)

    touch = ROUNDING * region.length
    for a, b in [side for piece in pieces for side in itertools.pairwise(shapely.get_coordinates(piece))]:
        middle = (a + b) / 2
        across = (b - a)[::-1] * [1, -1]
        if not any(piece.contains(shapely.Point(middle).buffer(touch)) for piece in pieces):
            patches = (shapely.Polygon([a, middle + w * across, b, middle - w * across]) for w in SEAM_WIDTHS)
            pieces += itertools.islice(filter(region.covers, patches), 1)
    return list(map(_corners, pieces))


def outside(outline: Polygon) -> tuple[Polygon, ...]:
    """Returns convex obstacles that fill what an outline leaves of its box.

    They reach beyond the box, so that none can be skirted.
    """
    import shapely

    box = outline.bounds()
    pieces = []
    reach = float(np.ptp(box, axis=0).max())
    for pocket in shapely.get_parts(shapely.box(*box.ravel()).difference(shapely.Polygon(outline.corners))):
        for corners in convex_pieces(pocket) if pocket.area > (ROUNDING * reach) ** 2 else ():
            piece = shapely.box(*box[0] - reach, *box[1] + reach)
            for a, b in zip(corners, np.roll(corners, -1, 0)):
                if not ((a == box) & (b == box)).any():
                    along = 5 * reach * (b - a) / np.linalg.norm(b - a)
                    inwards = along[::-1] * [-1, 1]
                    piece &= shapely.Polygon([a - along, a + along, a + along + inwards, a - along + inwards])
            pieces.append(Polygon(_corners(piece.simplify(ROUNDING * reach))))
    return tuple(pieces)
