"""Space that members must keep out of."""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Float


@dataclass(frozen=True, eq=False)
class Box:
    """A box whose faces are at right angles to the axes.

    As for every obstacle, `clearance` is the gap to keep from it.
    """

    low: Float[np.ndarray, " axis"]
    high: Float[np.ndarray, " axis"]
    clearance: float = 0.0

    def distance(self, points: Float[np.ndarray, "point axis"]) -> Float[np.ndarray, " point"]:
        """Returns each point's distance from the surface, negative inside."""
        beyond = np.maximum(self.low - points, points - self.high)
        return np.linalg.norm(np.maximum(beyond, 0), axis=-1) + np.minimum(beyond.max(-1), 0)

    def bounds(self) -> Float[np.ndarray, "2 axis"]:
        """Returns its lower and upper corner."""
        return np.array([self.low, self.high])


@dataclass(frozen=True, eq=False)
class Sphere:
    """A ball, or in 2D a disc."""

    center: Float[np.ndarray, " axis"]
    radius: float
    clearance: float = 0.0

    def distance(self, points: Float[np.ndarray, "point axis"]) -> Float[np.ndarray, " point"]:
        """Returns each point's distance from the surface, negative inside."""
        return np.linalg.norm(points - self.center, axis=-1) - self.radius

    def bounds(self) -> Float[np.ndarray, "2 axis"]:
        """Returns the lower and upper corner of the box round it."""
        return np.array([self.center - self.radius, self.center + self.radius])


@dataclass(frozen=True, eq=False)
class Polygon:
    """A simple polygon in 2D, which may be concave."""

    corners: Float[np.ndarray, "corner 2"]
    clearance: float = 0.0

    def distance(self, points: Float[np.ndarray, "point 2"]) -> Float[np.ndarray, " point"]:
        """Returns each point's distance from the edge, negative inside."""
        import shapely

        shape = shapely.Polygon(self.corners)
        places = shapely.points(points)
        return shapely.distance(shape.exterior, places) * np.where(shapely.contains(shape, places), -1, 1)

    def bounds(self) -> Float[np.ndarray, "2 2"]:
        """Returns the lower and upper corner of the box round it."""
        return np.array([self.corners.min(0), self.corners.max(0)])


Obstacle = Box | Sphere | Polygon
