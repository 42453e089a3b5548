"""The check's form of each limit, and its words for the report, a file each.

`interface.py` says what one may provide.
"""

from jaxanneal.checker.limits.areas import GreatestArea, LeastArea, Stock
from jaxanneal.checker.limits.chords import Chords
from jaxanneal.checker.limits.crossing import Crossing
from jaxanneal.checker.limits.displacement import Displacement
from jaxanneal.checker.limits.frequency import Frequency
from jaxanneal.checker.limits.given_members import GivenMembers
from jaxanneal.checker.limits.global_buckling import GlobalBuckling
from jaxanneal.checker.limits.interface import Limit
from jaxanneal.checker.limits.joint_angle import JointAngle
from jaxanneal.checker.limits.joints import Joints
from jaxanneal.checker.limits.lateral_stability import LateralStability
from jaxanneal.checker.limits.member_buckling import MemberBuckling
from jaxanneal.checker.limits.member_count import MemberCount
from jaxanneal.checker.limits.member_length import MemberLength
from jaxanneal.checker.limits.members_at_joint import MembersAtJoint
from jaxanneal.checker.limits.node_count import NodeCount
from jaxanneal.checker.limits.node_positions import NodePositions
from jaxanneal.checker.limits.obstacles import Obstacles
from jaxanneal.checker.limits.outlines import Outlines
from jaxanneal.checker.limits.resistance import CodeResistance
from jaxanneal.checker.limits.section_count import SectionCount
from jaxanneal.checker.limits.slenderness import Slenderness
from jaxanneal.checker.limits.stress import Stress
from jaxanneal.checker.limits.symmetry import Symmetry
from jaxanneal.checker.limits.user_constraints import UserConstraints
from jaxanneal.checker.limits.utilisation_cap import UtilisationCap
from jaxanneal.checker.limits.welded_joints import WeldedJoints

# In the order of the faults, and of the report. Chords and joints find the moments that members must then resist.
LIMITS: tuple[Limit, ...] = (
    Chords(),
    Joints(),
    WeldedJoints(),
    CodeResistance(),
    Stress(),
    MemberBuckling(),
    UtilisationCap(),
    Slenderness(),
    Stock(),
    LeastArea(),
    GreatestArea(),
    Outlines(),
    MemberLength(),
    JointAngle(),
    Displacement(),
    GlobalBuckling(),
    LateralStability(),
    Frequency(),
    NodeCount(),
    MemberCount(),
    MembersAtJoint(),
    SectionCount(),
    GivenMembers(),
    NodePositions(),
    Obstacles(),
    Crossing(),
    Symmetry(),
    UserConstraints(),
)
# By the name of its utilisation, for each limit that thicker members cure.
AREA_POWERS = {limit.name: limit.area_power for limit in LIMITS if limit.area_power}


# Those that tell how hard a member works. Being near the least area says nothing of that.
WORKING_LIMITS = frozenset(AREA_POWERS) - {LeastArea.name, UtilisationCap.name}
