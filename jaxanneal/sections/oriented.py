"""A tube or a bar as it lies in a plane truss: which of its sides is in the plane, and the properties that follow."""

from typing import NamedTuple

from jaxanneal.sections.grades import Curve
from jaxanneal.sections.profiles import Profile, RoundProfile
from jaxanneal.sections.table import Section


class OrientedSection(NamedTuple):
    """A section's properties in the axes of the truss, in SI units. The moduli are for bending in the plane."""

    profile: Profile
    area: float
    depth: float  # the side in the plane of the truss
    width: float  # the side across it
    in_plane_inertia: float
    lateral_inertia: float
    elastic_modulus: float
    plastic_modulus: float
    curve: Curve
    strength: float  # its yield strength, or 0 if it has none

    @property
    def wall(self) -> float:
        """Returns the thickness of the wall by which it resists."""
        return self.profile.wall

    @property
    def is_round(self) -> bool:
        """Tells whether it is circular."""
        return isinstance(self.profile, RoundProfile)

    @property
    def wall_ratio(self) -> float:
        """Returns its diameter or its longer side over its wall."""
        return self.profile.depth / self.profile.wall


def can_turn(section: Section) -> bool:
    """Tells whether a section has a longer and a shorter side, so that it matters how it lies."""
    return bool(section.profile and section.profile.depth > section.profile.width)


def oriented(section: Section, turned: bool = False) -> OrientedSection | None:
    """Returns a section with its longer side in the plane, or if `turned` its shorter; None if its shape is unknown."""
    if not (profile := section.profile):
        return None
    sides = profile.depth, profile.width
    # A table's own figure for the least second moment holds, though the outline may give a slightly different one.
    inertias = profile.inertias.major if can_turn(section) else section.inertia, section.inertia
    return OrientedSection(
        profile,
        section.area,
        depth=sides[turned],
        width=sides[not turned],
        in_plane_inertia=inertias[turned],
        lateral_inertia=inertias[not turned],
        elastic_modulus=profile.elastic_moduli[turned],
        plastic_modulus=profile.plastic_moduli[turned],
        curve=section.curve,
        strength=section.yield_strength or 0.0,
    )
