"""A problem's symmetry, as a finite group of rigid transforms that all keep one point in place."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

Matrix = Float[np.ndarray, "axis axis"]
MOST_SECTORS = 12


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


class Rotation(NamedTuple):
    """So many equal sectors round an axis. That of a plane truss stands at right angles to its plane."""

    sectors: int
    axis: int = 2
    sign: int = 1  # of the direction from which the turns are anticlockwise

    @property
    def plane(self) -> list[int]:
        """Returns the two axes across its own. A positive turn takes the first towards the second."""
        return [(self.axis + 1) % 3, (self.axis + 2) % 3][:: self.sign]

    def matrix(self, dim: int, turns: int = 1) -> Matrix:
        """Returns the turn of a direction through so many sectors, as a matrix."""
        angle = 2 * np.pi * turns / self.sectors
        matrix = np.eye(dim)
        matrix[np.ix_(self.plane, self.plane)] = [[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]
        return _without_rounding(matrix)

    def suffix(self, turns: int) -> str:
        """Returns what ends the name of an image so many sectors on, such as "@90"."""
        return f"@{round(360 * turns / self.sectors)}" if turns else ""


class Locus(NamedTuple):
    """A mirror's plane, or the axis of a rotation. A node on it is its own image, so its orbit is smaller."""

    transforms: tuple[int, ...]  # that leave it in place, but for the identity
    across: Matrix  # gives the offset of a point from it, from that point's offset from the centre


def _without_rounding(matrix: Matrix) -> Matrix:
    """Makes the entries that should be 0 or ±1 exactly so."""
    return np.where(np.abs(matrix - matrix.round()) < 1e-12, matrix.round() + 0.0, matrix)


@dataclass(frozen=True, eq=False)
class SymmetryGroup:
    """The transforms that must carry a design into itself. Transform 0 is the identity, and may be the only one."""

    centre: Float[np.ndarray, " axis"]
    matrices: Float[np.ndarray, "transform axis axis"]
    mirrors: tuple[Mirror, ...] = ()  # the planes that the problem names, on which nodes may lie
    rotation: Rotation | None = None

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
                products = [_without_rounding(generator @ matrix) for matrix in matrices]
                matrices += [new for new in products if not any(np.allclose(new, old) for old in matrices)]
        return cls(centre, np.array(matrices), mirrors)

    @classmethod
    def of_mirrors(cls, dim: int, mirrors: tuple[Mirror, ...]) -> "SymmetryGroup":
        """Returns the group of these mirrors, no two of which are at right angles to the same axis."""
        centre = np.zeros(dim)
        for mirror in mirrors:
            centre[mirror.axis] = mirror.position
        return cls.generated_by(centre, [mirror.matrix(dim) for mirror in mirrors], mirrors)

    def with_rotation(self, rotation: Rotation, through: Float[np.ndarray, " axis"]) -> "SymmetryGroup":
        """Adds to these mirrors a rotation about an axis through a point. Each must hold that axis, or cross it."""
        dim = len(self.centre)
        centre = np.where(np.isin(np.arange(dim), rotation.plane), through, self.centre)
        generators = [rotation.matrix(dim), *(mirror.matrix(dim) for mirror in self.mirrors)]
        return SymmetryGroup(centre, self.generated_by(centre, generators).matrices, self.mirrors, rotation)

    @property
    def sectors(self) -> int:
        """Returns the number of sectors, which is 1 without a rotation."""
        return self.rotation.sectors if self.rotation else 1

    @property
    def keeps_boxes(self) -> bool:
        """Tells whether every image of a box along the axes is again such a box."""
        return bool((self.matrices == self.matrices.round()).all())

    @cached_property
    def suffixes(self) -> Mapping[int, str]:
        """Maps each transform to what ends the names of its images: a prime for mirrors, and then the angle.

        The plain turns come first, in order.
        """
        dim = len(self.centre)
        suffixes: dict[int, str] = {}
        for primes, chosen in enumerate(itertools.product((False, True), repeat=len(self.mirrors))):
            mirrored = np.eye(dim)
            for mirror in itertools.compress(self.mirrors, chosen[::-1]):
                mirrored = mirror.matrix(dim) @ mirrored
            for turns in range(self.sectors):
                turn = self.rotation or Rotation(1)
                suffixes.setdefault(
                    self.index_of(turn.matrix(dim, turns) @ mirrored), "'" * primes + turn.suffix(turns)
                )
        return suffixes

    @cached_property
    def loci(self) -> list[Locus]:
        """Returns the axis, if there is one, and every plane of symmetry: the named ones, and their turned images."""
        identity = np.eye(len(self.centre))
        loci = []
        if self.rotation:
            turns = list(self.suffixes)[: self.sectors]
            loci.append(Locus(tuple(turns[1:]), _without_rounding(identity - self.matrices[turns].mean(0))))
        for transform, matrix in enumerate(self.matrices):
            if np.linalg.matrix_rank(identity - matrix, tol=1e-9) == 1:
                loci.append(Locus((transform,), (identity - matrix) / 2))
        return loci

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
