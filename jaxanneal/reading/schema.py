"""The keys of a problem file, each of which docs/problem-file.md describes. Validation converts quantities to SI."""

import contextlib
import itertools
import math
import re
from collections.abc import Collection
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainValidator,
    TypeAdapter,
    ValidationInfo,
    field_validator,
    model_validator,
)

from jaxanneal.problem.model import MAX_CASES, MAX_CHECK_MEMBERS, MAX_CHECK_NODES, MAX_SEED, MAX_STEPS
from jaxanneal.problem.transforms import MOST_SECTORS, Mirror
from jaxanneal.reading.fabrication_schema import JointsTable, PricesTable, RestraintTable
from jaxanneal.reading.fields import AnyCase, Table, Whole, as_list, nearest, same_name
from jaxanneal.reading.values import (
    Area,
    CaseName,
    ChordName,
    Coordinate,
    Corners,
    Density,
    Direction,
    Displacements,
    Expansion,
    Force,
    Gap,
    Heading,
    HeldAxes,
    Length,
    LineLoad,
    NodeName,
    NodeRun,
    Nodes,
    NodesOrChords,
    Number,
    Point,
    Stiffnesses,
    Stress,
    context_of,
    held_axes,
    quantity,
)
from jaxanneal.sections.angles import Angle
from jaxanneal.sections.bundled import RANGES, Range, find_range
from jaxanneal.sections.grades import GRADES, Curve, Grade, find_grade
from jaxanneal.sections.table import MAX_STOCK_SECTIONS
from jaxanneal.standards import STANDARDS
from jaxanneal.units import unit_size

MAX_OBSTACLES = 100
MAX_POLYGON_CORNERS = 200
MAX_FREQUENCIES = 12


STOCK_LIST = Field(default=None, min_length=1, max_length=MAX_STOCK_SECTIONS)


class UnitsTable(Table):
    """[units] gives the units of bare numbers."""

    length: str = "m"
    force: str = "N"
    mass: str = "kg"

    @field_validator("length", "force", "mass")
    @classmethod
    def _measures_it(cls, unit: str, info: ValidationInfo) -> str:
        """Refuses a unit that does not measure what its key says."""
        unit_size(unit.strip(), str(info.field_name))
        return unit.strip()


def _grade(value: Any) -> Grade:
    """Returns the steel grade of this name."""
    if grade := find_grade(str(value)):
        return grade
    known = ", ".join(repr(grade.name) for grade in GRADES)
    raise ValueError(f"{str(value)[:40]!r} is no known grade; use {known}, or give yield_strength instead")


class MaterialTable(Table):
    """[material] says what the members are made of, and what they may bear."""

    grade: Annotated[Grade, PlainValidator(_grade)] | None = None
    youngs_modulus: Stress | None = None
    density: Density | None = None
    unit_weight: Annotated[float, quantity("unit weight")] | None = None
    yield_strength: Stress | None = None
    allowable_stress: Stress | None = None
    allowable_tension: Stress | None = None
    allowable_compression: Stress | None = None
    thermal_expansion: Expansion | None = None

    @staticmethod
    def lacks(keys: Collection[str], is_coded: bool) -> list[str]:
        """Returns what must be added to a table with these keys, for a stiffness, a weight and a strength."""
        lacks = []
        has_yield = "grade" in keys or "yield_strength" in keys
        weights = ("density" in keys) + ("unit_weight" in keys)
        if not ("youngs_modulus" in keys or "grade" in keys):
            lacks.append("give youngs_modulus, or a steel grade")
        if weights > 1 or not (weights or "grade" in keys):
            lacks.append("give exactly one of density and unit_weight")
        if is_coded:
            if not has_yield:
                lacks.append("[code] needs a grade, such as 'S355', or a yield_strength")
        elif not ("allowable_stress" in keys or "allowable_tension" in keys and "allowable_compression" in keys):
            remedy = "give allowable_stress, or both allowable_tension and allowable_compression"
            lacks.append(("name a standard under [code], or " if has_yield else "") + remedy)
        return lacks

    @model_validator(mode="after")
    def _complete(self, info: ValidationInfo) -> Self:
        """Requires a stiffness, a weight and a strength."""
        if lacks := self.lacks(self.model_fields_set, context_of(info).coded):
            raise ValueError("; and ".join(lacks))
        return self


def _standard(value: Any) -> str:
    """Returns a standard's own name. It may be written without spaces, or with the year of a built edition."""
    key = re.sub(r"(?<=360)(?:16|22)|(?<=199311)2005", "", re.sub(r"[\W_]", "", str(value).upper()))
    for standard in STANDARDS:
        if re.sub(r"\W", "", standard) == key:
            return standard
    raise ValueError(f"{str(value)[:40]!r} is no known standard; use {', '.join(map(repr, STANDARDS))}")


class CodeTable(Table):
    """[code] names a design standard, and may change its partial factors."""

    standard: Annotated[str, PlainValidator(_standard)]
    gamma_m0: Annotated[Number, Field(ge=1)] | None = None
    gamma_m1: Annotated[Number, Field(ge=1)] | None = None
    gamma_m2: Annotated[Number, Field(ge=1)] | None = None
    gamma_m5: Annotated[Number, Field(ge=1)] | None = None
    brace_net_share: Annotated[Number, Field(ge=0.05, le=1)] | None = None
    chord_net_share: Annotated[Number, Field(ge=0.05, le=1)] | None = None
    phi: Annotated[Number, Field(le=1)] | None = None
    omega: Annotated[Number, Field(ge=1)] | None = None

    @model_validator(mode="after")
    def _own_factors(self) -> Self:
        """Refuses a factor that belongs to another standard."""
        standard = STANDARDS[self.standard]
        own = [*standard.default_factors, *standard.joint_factors, *standard.angle_factors]
        if foreign := sorted(self.model_fields_set - {"standard", *own}):
            raise ValueError(f"{self.standard} has no {foreign[0]}; set {' or '.join(own)}")
        return self


class StockTable(Table):
    """An entry of `section.stock` gives one section by its properties."""

    name: str
    area: Area
    inertia: Annotated[float, quantity("inertia")]
    size: Length
    aspect: Annotated[Number, Field(le=1)] | None = None
    open: bool = False
    shape: Annotated[Literal["round", "rectangular", "angle"], AnyCase] | None = None
    # The depth, width, wall, and outer and inner corner radius, where they are known and need not be inferred.
    # An angle has its long and short leg, its thickness, and the radii of its root and its toes.
    dimensions: tuple[Length, Length, Length, Gap, Gap] | None = None
    mass: Annotated[float, quantity("line mass")] | None = None

    @model_validator(mode="after")
    def _dimensions_fit(self) -> Self:
        """Requires dimensions to be those of a tube, a bar or an angle of a stated shape."""
        if self.shape == "angle":
            if not (self.dimensions and Angle(*self.dimensions).is_possible):
                raise ValueError(
                    "an angle needs dimensions = [long leg, short leg, thickness, root radius, toe radius]"
                )
            return self
        if not self.dimensions:
            return self
        depth, width, wall, outer, inner = self.dimensions
        if not self.shape or self.open:
            raise ValueError("`dimensions` are those of a tube or a bar; give its `shape`, and remove `open`")
        is_oval = self.shape == "round" and depth != width
        if width > depth or is_oval or 2 * max(wall + inner, outer) > width * (1 + 1e-9):
            raise ValueError("`dimensions` fit no tube; write [depth, width, wall, outer radius, inner radius]")
        return self


def _length_unit(unit: str) -> str:
    """Refuses a unit that is no length."""
    unit_size(unit.strip(), "length")
    return unit.strip()


Headings = Annotated[list[str], BeforeValidator(as_list), Field(min_length=1)]


class ColumnsTable(Table):
    """`section.catalogue.columns` names the headings that cannot be recognised."""

    name: Headings | None = None
    area: Annotated[Headings, Field(max_length=1)] | None = None
    inertia: Headings | None = None
    size: Annotated[Headings, Field(max_length=2)] | None = None
    wall: Annotated[Headings, Field(max_length=1)] | None = None
    mass: Annotated[Headings, Field(max_length=1)] | None = None


class CatalogueTable(Table):
    """`section.catalogue` names a file with a table of sections."""

    file: Annotated[str, Field(min_length=1)]
    sheet: str | None = None
    length: Annotated[str, AfterValidator(_length_unit)] | None = None
    only: Headings | None = None
    shape: Annotated[Literal["round", "rectangular"], AnyCase] | None = None
    corner_radius: Annotated[float, quantity("number", "zero"), Field(le=5)] | None = None
    columns: ColumnsTable = Field(default_factory=ColumnsTable.model_construct)


def _as_catalogue(value: Any) -> Any:
    """Takes a bare file name as a table with that one key."""
    return ({"file": value} if value else None) if isinstance(value, str) else value


def _ranges(value: Any) -> list[Range]:
    """Returns the bundled ranges of these names."""
    names = [str(name) for name in as_list(value)]
    known = [entry.name for entry in RANGES]
    for name in names or [""]:
        if not find_range(name):
            hint = nearest(name, known) or f"; use {', '.join(map(repr, known))}"
            raise ValueError(f"{name[:40]!r} is no bundled range{hint}")
    return [entry for entry in RANGES if entry in map(find_range, names)]


class SectionTable(Table):
    """[section] gives either a shape of any area, or a stock of sections."""

    shape: Annotated[Literal["round", "square", "tube"], AnyCase] = "round"
    diameter_to_thickness: Annotated[Number, Field(ge=2)] | None = None
    inertia_factor: Number | None = None
    min_area: Annotated[float, quantity("area", "zero")] | None = None
    max_area: Area | None = None
    min_wall: Length | None = None
    areas: list[Area] | None = STOCK_LIST
    tubes: list[tuple[Length, Length]] | None = STOCK_LIST
    stock: list[StockTable] | None = STOCK_LIST
    catalogue: Annotated[CatalogueTable | None, BeforeValidator(_as_catalogue)] = None
    range: Annotated[list[Range], PlainValidator(_ranges)] = []
    curve: Annotated[Curve, AnyCase] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        """Refuses keys that contradict each other, and a tube without its wall."""
        lists = [key for key in ("areas", "tubes", "stock", "catalogue", "range") if getattr(self, key)]
        if len(lists) > 1:
            raise ValueError(f"{' and '.join(lists)} each list the stock; keep one")
        needs_shape = lists in ([], ["areas"]) and not self.inertia_factor
        if self.shape == "tube" and not self.diameter_to_thickness and needs_shape:
            raise ValueError("a tube needs diameter_to_thickness, such as 20")
        if self.diameter_to_thickness and self.shape != "tube":
            raise ValueError("diameter_to_thickness is for tubes; add shape = 'tube', or remove it")
        if self.max_area and (self.min_area or 0) > self.max_area:
            raise ValueError("min_area is greater than max_area; swap them")
        if any(2 * wall > diameter for diameter, wall in self.tubes or []):
            raise ValueError("a tube's wall is over half its diameter; write each as [outer diameter, wall]")
        return self


class SupportTable(Table):
    """An entry of [supports] says how one node is held."""

    held: HeldAxes = ""
    normal: Heading | None = None
    springs: Stiffnesses | None = None

    @model_validator(mode="after")
    def _each_part_acts(self) -> Self:
        """Refuses a support, or a part of one, that would hold nothing."""
        free_axes = [axis for axis, part in zip("xyz", self.normal or ()) if part and axis not in self.held]
        if self.normal and not free_axes:
            raise ValueError("`normal` holds nothing more; give the direction that is held, as in [-1, 2]")
        rigid = self.held + (free_axes[0] if len(free_axes) == 1 else "")
        if idle := [axis for axis, spring in zip("xyz", self.springs or ()) if spring and axis in rigid]:
            raise ValueError(f"{idle[0]} is held, so its spring would do nothing; make that one 0, or free the axis")
        if not (self.held or self.normal or any(self.springs or ())):
            raise ValueError("holds nothing; give `held`, `normal` or `springs`")
        return self


def _as_support(value: Any, info: ValidationInfo) -> Any:
    """Takes the short form, such as "xy" or "pinned", as a table with that `held`."""
    if isinstance(value, dict):
        return {key: part for key, part in value.items() if part not in ("", [])}
    return {"held": held_axes(value, info)}


Support = Annotated[SupportTable, BeforeValidator(_as_support)]


class LoadTable(Table):
    """An entry of `loads` is a force, a line load, a settlement, a rise in temperature or a lack of fit."""

    node: Nodes | None = None
    force: Force | None = None
    moving: bool = False
    along: NodeRun | None = None
    on: NodesOrChords | None = None
    per_length: LineLoad | None = None
    per_length_at_end: LineLoad | None = None
    pressure: Annotated[float, quantity("line load", "any")] | None = None
    pressure_at_end: Annotated[float, quantity("line load", "any")] | None = None
    projected: Annotated[bool | Literal["plan", "height"], AnyCase] = False
    displacement: Point | None = None
    temperature: Annotated[float, quantity("temperature rise", "any")] | None = None
    elongation: Coordinate | None = None
    members: list[NodeRun] | None = Field(default=None, min_length=1, max_length=MAX_CHECK_MEMBERS)
    every_image: bool = False
    case: CaseName | None = None

    @property
    def nodes(self) -> list[str]:
        """Returns the nodes that it puts a force on."""
        return (self.node or self.along or []) if self.vector or self.pressure is not None else []

    @property
    def pairs(self) -> list[tuple[str, str]]:
        """Returns the ends of each member that it warms or lengthens."""
        return [pair for run in self.members or () for pair in itertools.pairwise(run)]

    @property
    def vector(self) -> list[float]:
        """Returns its force, or its force per length: of one that varies, that at the end where it is greater."""
        ends = self.per_length or [], self.per_length_at_end or []
        return self.force or max(ends, key=lambda end: math.hypot(*end))

    @model_validator(mode="after")
    def _one_kind(self, info: ValidationInfo) -> Self:
        """Requires the keys of exactly one kind of load."""
        keys = self.model_fields_set - {"case", "every_image", "moving"}
        if self.moving and (keys != {"node", "force"} or self.every_image):
            raise ValueError("`moving` goes only with `node` and `force`: the force stands at each of those in turn")
        if "pressure" in keys and context_of(info).dim == 3:
            raise ValueError("`pressure` is for 2D, since a line in space has no right side; give `per_length`")
        if {"pressure", "projected"} <= keys:
            raise ValueError("`pressure` is for each unit of a bay's own length; remove `projected`")
        at_nodes = "node" in keys and set() < keys - {"node"} <= {"force", "displacement"}
        on_line = len(keys & {"along", "on"}) == 1 and (
            keys - {"along", "on", "per_length_at_end", "projected"} == {"per_length"}
            or keys - {"along", "on", "pressure_at_end"} == {"pressure"}
        )
        if not (at_nodes or on_line or keys - {"members"} == {"temperature"} or keys == {"members", "elongation"}):
            raise ValueError(
                "give `node` and `force`; or for a line load, `along` or `on`, and `per_length` or `pressure`; "
                "or `node` and `displacement`; or `temperature` and maybe `members`; or `members` and `elongation`"
            )
        return self


class CombinationTable(Table):
    """An entry of `combinations` is a factored sum of load cases."""

    name: CaseName
    factors: dict[str, Annotated[float, quantity("number", "any")]] = Field(min_length=1, max_length=MAX_CASES)
    check: Annotated[Literal["strength", "service", "both"], AnyCase] = "both"
    displacement: Displacements | None = None

    @model_validator(mode="after")
    def _is_for_service(self) -> Self:
        """Refuses a limit that would hold nowhere."""
        if self.displacement and self.check == "strength":
            raise ValueError("is only for strength, so its `displacement` would not be checked; write check = 'both'")
        return self


class SlendernessTable(Table):
    """`limits.slenderness` gives the greatest slenderness of struts and of ties."""

    compression: Number | None = None
    tension: Number | None = None


class LimitsTable(Table):
    """[limits] gives what a design must meet besides its strength."""

    buckling: Annotated[Literal["none", "member", "global"], AnyCase] = "global"
    buckling_factor: Number | None = None
    buckling_length: Number = 1.0
    displacement: Displacements | None = None
    frequencies: list[Annotated[float, quantity("frequency")]] = Field(default=[], max_length=MAX_FREQUENCIES)
    slenderness: SlendernessTable | None = None
    member_length: tuple[Gap, Length] | None = None
    min_angle: Annotated[float, quantity("angle", "zero"), Field(le=90)] = 0.0
    crossing: bool = False
    member_gap: Gap = 0.0
    max_nodes: Annotated[Whole, Field(ge=2)] | None = None
    max_members: Annotated[Whole, Field(ge=1)] | None = None
    max_members_at_joint: Annotated[Whole, Field(ge=2)] | None = None
    max_sections: Annotated[Whole, Field(ge=1)] | None = None
    nodes_on_chords: bool | None = None
    max_restraints: Annotated[Whole, Field(ge=0, le=MAX_CHECK_NODES)] = 0
    utilisation: Annotated[Number, Field(ge=0.05, le=1)] = 1.0

    @field_validator("member_length")
    @classmethod
    def _ordered(cls, bounds: tuple[float, float] | None) -> tuple[float, float] | None:
        """Requires the shorter length first."""
        if bounds and bounds[0] > bounds[1]:
            raise ValueError("must be [shortest, longest]; swap them")
        return bounds


def _simple_polygon(corners: list[list[float]]) -> list[list[float]]:
    """Refuses a polygon that is in space, is flat or crosses itself."""
    import shapely

    if any(len(corner) == 3 for corner in corners):
        raise ValueError("a polygon is for 2D; in 3D use boxes and spheres")
    if not shapely.Polygon(corners).is_valid:
        raise ValueError("the polygon crosses itself or is flat; list its corners in order round the edge")
    return corners


Outline = Annotated[list[Point], Field(min_length=3, max_length=MAX_POLYGON_CORNERS), AfterValidator(_simple_polygon)]


class DomainTable(Table):
    """[domain] gives the space in which the truss must lie."""

    box: Corners | None = None
    polygon: Outline | None = None

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        """Requires exactly one shape."""
        if bool(self.box) == bool(self.polygon):
            raise ValueError("give exactly one of box and polygon")
        return self


class SphereTable(Table):
    """An obstacle's `sphere` is a ball, or in a plane a disc."""

    center: Point
    radius: Length


class ObstacleTable(Table):
    """An entry of `obstacles` is a space that must stay clear."""

    box: Corners | None = None
    polygon: Outline | None = None
    sphere: SphereTable | None = None
    clearance: Gap = 0.0

    @model_validator(mode="after")
    def _one_solid_shape(self) -> Self:
        """Requires exactly one shape, with some thickness."""
        if sum(shape is not None for shape in (self.box, self.polygon, self.sphere)) != 1:
            raise ValueError("give exactly one of box, polygon and sphere")
        if self.box and any(low == high for low, high in zip(*self.box)):
            raise ValueError("the box has no thickness, so nothing could enter it; give it some")
        return self


class MemberTable(Table):
    """An entry of `members` is one member, or one in each bay of a row."""

    nodes: tuple[NodeName, NodeName] | None = None
    along: NodeRun | None = None
    area: Area | None = None
    section: Annotated[str, Field(min_length=1)] | None = None
    turned: bool = False
    group: str | None = None
    chord: ChordName | None = None
    range: Annotated[list[Range], PlainValidator(_ranges)] = []
    tension_only: bool = False
    grade: Annotated[Grade, PlainValidator(_grade)] | None = None
    yield_strength: Stress | None = None
    youngs_modulus: Stress | None = None
    density: Density | None = None
    thermal_expansion: Expansion | None = None
    allowable_tension: Stress | None = None
    allowable_compression: Stress | None = None
    buckling_length: Number | None = None
    keep: bool = False
    fixed: bool = False

    @property
    def pairs(self) -> list[tuple[str, str]]:
        """Returns the ends of each member that it stands for."""
        return list(itertools.pairwise(self.nodes or self.along or ()))

    @model_validator(mode="after")
    def _has_ends(self) -> Self:
        """Requires either `nodes` or `along`."""
        if bool(self.nodes) == bool(self.along):
            raise ValueError("give either nodes = ['a', 'b'], or `along` for a member in each bay of a row")
        return self

    @model_validator(mode="after")
    def _suits_its_chord(self) -> Self:
        """Refuses a chord that is a rod, and a range for anything but a chord."""
        if self.chord and self.tension_only:
            raise ValueError("a chord cannot be tension_only, since braces are joined to it; remove one of the two")
        if self.range and not self.chord:
            raise ValueError("only a chord has a `range` of its own; add chord = 'name', or use section.range")
        return self

    @model_validator(mode="after")
    def _has_area_to_fix(self) -> Self:
        """Refuses two sizes, and a fixed member with none."""
        if self.area and self.section:
            raise ValueError("has both an area and a section; keep one")
        if self.fixed and not (self.area or self.section):
            raise ValueError("is fixed, but has no area to keep; give it one (keep = true makes a member stay)")
        return self


class SymmetryTable(Table):
    """[symmetry] gives the position of a mirror along each axis that has one, and any sectors round an axis."""

    x: Coordinate | None = None
    y: Coordinate | None = None
    z: Coordinate | None = None
    rotation: Annotated[Whole, Field(ge=2, le=MOST_SECTORS)] | None = None
    center: Annotated[list[Coordinate], Field(min_length=2, max_length=3)] | None = None
    repeat: Annotated[list[CaseName], BeforeValidator(as_list), Field(max_length=MAX_CASES)] = []

    @property
    def mirrors(self) -> tuple[Mirror, ...]:
        """Returns the planes that it names."""
        positions = enumerate((self.x, self.y, self.z))
        return tuple(Mirror(axis, position) for axis, position in positions if position is not None)

    @field_validator("z")
    @classmethod
    def _in_space(cls, position: float | None, info: ValidationInfo) -> float | None:
        """Refuses a mirror in z for a plane problem."""
        if context_of(info).dim == 2:
            raise ValueError("the problem is 2D, so it has no z; mirror it in x or y")
        return position

    @model_validator(mode="after")
    def _has_its_rotation(self, info: ValidationInfo) -> Self:
        """Refuses the keys of a rotation without one, and a centre in space for a plane truss."""
        if not self.rotation and (self.center or self.repeat):
            key = "center" if self.center else "repeat"
            raise ValueError(f"`{key}` belongs to a rotation; give the number of sectors, as in rotation = 4")
        if len(self.center or ()) > (context_of(info).dim or 3):
            raise ValueError("`center` has 3 numbers, but the problem is 2D; give 2")
        return self


class SearchTable(Table):
    """[search] says what may vary, and how long and with which seed to search."""

    vary: list[Annotated[Literal["topology", "shape", "size"], AnyCase]] = Field(
        default=["topology", "shape", "size"], min_length=1
    )
    chains: Annotated[Whole, Field(ge=1)] | None = None
    steps: Annotated[Whole, Field(ge=1, le=MAX_STEPS)] | None = None
    seed: Annotated[Whole, Field(ge=0, le=MAX_SEED)] = 0
    method: Annotated[Literal["default", "paper"], AnyCase] = "default"


class Layout(Table):
    """These keys place things in space. They can be judged together even when others are faulty."""

    nodes: dict[str, Point] = Field(max_length=MAX_CHECK_NODES)
    supports: dict[NodeName, Support]
    loads: list[LoadTable] = []
    masses: dict[NodeName, Annotated[float, quantity("mass", "zero")]] = {}
    domain: DomainTable | None = None
    obstacles: list[ObstacleTable] = Field(default=[], max_length=MAX_OBSTACLES)
    ranges: dict[NodeName, Corners] = {}
    members: list[MemberTable] = Field(default=[], max_length=MAX_CHECK_MEMBERS)


def _flag_or_case(value: Any, info: ValidationInfo) -> bool | str:
    """Returns `self_weight` as the name of a load case or as a flag. A case may well be called "0" or "N"."""
    names_case = not isinstance(value, bool) and same_name(str(value)) in context_of(info).cases
    # A bare 1 has always meant true, which is also the safe side. It is questioned, and combinations refuse it.
    if names_case and value != 1:
        return str(value)
    with contextlib.suppress(ValueError):
        return TypeAdapter(bool).validate_python(value)
    if not isinstance(value, str) or not value.strip():
        raise ValueError("must be true, false, or the name of the load case that it belongs to")
    return value


class ProblemFile(Layout):
    """A whole problem file has these keys besides those of its layout."""

    format: Literal[1] = 1
    name: str | None = None
    parameters: None = None  # they are worked out first, and are here only so that a misspelling gets its hint
    self_weight: Annotated[bool | str, PlainValidator(_flag_or_case)] = False
    combinations: list[CombinationTable] = Field(default=[], max_length=MAX_CASES)
    mass_from: dict[str, Annotated[float, quantity("number", "zero")]] = Field(default={}, max_length=MAX_CASES)
    code: CodeTable | None = None
    joints: JointsTable | None = None
    restraints: list[RestraintTable] | None = Field(default=None, max_length=MAX_CHECK_NODES)
    prices: PricesTable | None = None
    up: Direction | None = None
    units: UnitsTable | None = None
    material: MaterialTable
    section: SectionTable = Field(default_factory=SectionTable.model_construct)
    limits: LimitsTable = Field(default_factory=LimitsTable.model_construct)
    symmetry: SymmetryTable = Field(default_factory=SymmetryTable.model_construct)
    search: SearchTable = Field(default_factory=SearchTable.model_construct)
