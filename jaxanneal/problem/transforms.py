"""A problem's symmetry, as a finite group of rigid transforms that all keep one point in place."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

Matrix = Float[np.ndarray, "axis axis"]


class Mirror(NamedTuple):
    """A plane of symmetry, at right angles to an axis."""

    axis: int
    position: float

    def reflect(self, points: Float[np.ndarray, "*points axis"]) -> Float[np.ndarray, "*points axis"]:
        """Returns the mirror images of these points."""
        return np.where(np.arange(points.shape[-1]) == self.axis, 2 * self.position - points, points)

    def matrix(self, dim: int) -> Matrix:
        """Returns the reflection of a direction, as a matrix."""
        return np.diag(np.where(np.arange(dim) == self.axis, -1.0, 1.0))


@dataclass(frozen=True, eq=False)
class SymmetryGroup:
    """The transforms that must carry a design into itself. Transform 0 is the identity, and may be the only one."""

    centre: Float[np.ndarray, " axis"]
    matrices: Float[np.ndarray, "transform axis axis"]
    mirrors: tuple[Mirror, ...] = ()  # the planes that the problem names, on which nodes may lie

    @classmethod
    def generated_by(
        cls, centre: Float[np.ndarray, " axis"], generators: Sequence[Matrix], mirrors: tuple[Mirror, ...] = ()
    ) -> "SymmetryGroup":
        """Returns the group of all products of some orthogonal matrices, which must be finite.

        Each generator multiplies all that is known so far. Checkpoints rely on the order that this gives.
        """
        matrices = [np.eye(len(centre))]
        known = 0
        while known < len(matrices):
            known = len(matrices)
            for generator in generators:
                products = [generator @ matrix for matrix in matrices]
                matrices += [new for new in products if not any(np.allclose(new, old) for old in matrices)]
        return cls(centre, np.array(matrices), mirrors)

    @classmethod
    def of_mirrors(cls, dim: int, mirrors: tuple[Mirror, ...]) -> "SymmetryGroup":
        """Returns the group of these mirrors, no two of which are at right angles to the same axis."""
        centre = np.zeros(dim)
        for mirror in mirrors:
            centre[mirror.axis] = mirror.position
        return cls.generated_by(centre, [mirror.matrix(dim) for mirror in mirrors], mirrors)

    @property
    def count(self) -> int:
        """Returns the number of transforms, which is also the most images that a node or a member can have."""
        return len(self.matrices)

    @property
    def is_trivial(self) -> bool:
        """Tells whether there is no symmetry to keep."""
        return self.count == 1

    def index_of(self, matrix: Matrix) -> int:
        """Returns the number of the transform with this matrix."""
        return int(np.abs(self.matrices - matrix).max((1, 2)).argmin())

    @cached_property
    def products(self) -> Int[np.ndarray, "transform transform"]:
        """Returns the group's table: entry [a, b] is the transform that does b and then a."""
        return np.array([[self.index_of(second @ first) for first in self.matrices] for second in self.matrices])

    @cached_property
    def reflections(self) -> Mapping[Mirror, int]:
        """Maps each mirror to the number of the transform that reflects in it."""
        return {mirror: self.index_of(mirror.matrix(len(self.centre))) for mirror in self.mirrors}

    def images(self, points: Float[np.ndarray, "point axis"]) -> Float[np.ndarray, "transform point axis"]:
        """Returns where each transform takes each point."""
        return self.centre + (points - self.centre) @ self.matrices.swapaxes(1, 2)
