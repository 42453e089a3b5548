"""The search's form of each limit, a file each. `interface.py` has the kinds of limit."""

from jaxanneal.mechanics.limits.bending import Bending
from jaxanneal.mechanics.limits.chords import ChordRanges, WholeChords
from jaxanneal.mechanics.limits.crossing import Crossing
from jaxanneal.mechanics.limits.displacement import Displacement
from jaxanneal.mechanics.limits.frequency import Frequency
from jaxanneal.mechanics.limits.global_buckling import GlobalBuckling
from jaxanneal.mechanics.limits.image_bounds import ImageBounds
from jaxanneal.mechanics.limits.interface import Limit
from jaxanneal.mechanics.limits.joint_angle import JointAngle
from jaxanneal.mechanics.limits.kept_members import KeptMembers
from jaxanneal.mechanics.limits.lateral_stability import LateralStability
from jaxanneal.mechanics.limits.member_buckling import MemberBuckling
from jaxanneal.mechanics.limits.member_count import MemberCount
from jaxanneal.mechanics.limits.member_length import MemberLength
from jaxanneal.mechanics.limits.members_at_joint import MembersAtJoint
from jaxanneal.mechanics.limits.node_count import NodeCount
from jaxanneal.mechanics.limits.obstacles import Obstacles
from jaxanneal.mechanics.limits.resistance import CodeResistance
from jaxanneal.mechanics.limits.restraint_count import RestraintCount
from jaxanneal.mechanics.limits.section_count import SectionCount
from jaxanneal.mechanics.limits.slenderness import Slenderness
from jaxanneal.mechanics.limits.stress import Stress
from jaxanneal.mechanics.limits.user_constraints import UserConstraints
from jaxanneal.mechanics.limits.welded_joints import WeldedJoints
from jaxanneal.problem.model import Problem

# Cheapest first within each kind, since a step is given up as soon as it cannot be accepted.
LIMITS: tuple[type[Limit], ...] = (
    KeptMembers,
    WholeChords,
    NodeCount,
    ImageBounds,
    MemberCount,
    MembersAtJoint,
    SectionCount,
    RestraintCount,
    ChordRanges,
    MemberLength,
    Obstacles,
    CodeResistance,
    Stress,
    MemberBuckling,
    Slenderness,
    Displacement,
    UserConstraints,
    Bending,
    WeldedJoints,
    JointAngle,
    Crossing,
    LateralStability,
    GlobalBuckling,
    Frequency,
)


def limits_set_by(problem: Problem) -> list[type[Limit]]:
    """Returns the limits that apply to this problem."""
    return [limit for limit in LIMITS if limit.applies(problem)]
