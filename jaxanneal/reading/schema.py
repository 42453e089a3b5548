"""The keys of a problem file. Validation converts every quantity to SI."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from jaxanneal.errors import MOST_MISTAKES_SHOWN
from jaxanneal.problem.model import MAX_CHECK_MEMBERS, MAX_CHECK_NODES, MAX_SEED, MAX_STEPS, Up
from jaxanneal.problem.sections import MAX_STOCK_SECTIONS
from jaxanneal.problem.units import Units, unit_size
from jaxanneal.reading.fields import AnyCase, Table, Whole, nearest, same_name

MAX_OBSTACLES = 100
MAX_POLYGON_CORNERS = 200
MAX_FREQUENCIES = 12


@dataclass(frozen=True)
class Context:
    """What single values are judged against. `dim` is None where no node has a usable position."""

    units: Units
    names: frozenset[str]
    dim: int | None
    misnamed: dict[str, str] = field(default_factory=dict)  # each unknown name met so far, and its hint

    @cached_property
    def spellings(self) -> dict[str, list[str]]:
        spellings: dict[str, list[str]] = {}
        for name in self.names:
            spellings.setdefault(same_name(name), []).append(name)
        return spellings

    def named(self, name: str) -> list[str]:
        """The nodes that a reference could mean."""
        return [name] if name in self.names else self.spellings.get(same_name(name), [])


def _context(info: ValidationInfo) -> Context:
    assert isinstance(info.context, Context)
    return info.context


def quantity(kind: str, least: Literal["any", "zero", "positive"] = "positive") -> BeforeValidator:
    def convert(value: Any, info: ValidationInfo) -> float:
        number = _context(info).units.to_si(value, kind)
        if least == "positive" and number < 1e-30 or least == "zero" and number < 0:
            raise ValueError(f"is {value}, but must be {'greater than 0' if least == 'positive' else '0 or more'}")
        return number

    return BeforeValidator(convert)


def _full_vector(vector: list[float], info: ValidationInfo) -> list[float]:
    dim = _context(info).dim
    if len(vector) not in (2, 3):
        raise ValueError(f"has {len(vector)} numbers; give two (2D) or three (3D)")
    if dim and len(vector) != dim:
        raise ValueError(f"has {len(vector)} numbers, but the problem is {dim}D; give {dim} throughout")
    return vector


def _known_node(name: str, info: ValidationInfo) -> str:
    context = _context(info)
    if len(alike := context.named(name)) == 1:
        return alike[0]
    if name not in context.misnamed:  # a hint takes a pass over all names, so only those that are shown get one
        context.misnamed[name] = nearest(name, context.names) if len(context.misnamed) < MOST_MISTAKES_SHOWN else ""
    raise ValueError(f"there is no node {name!r} in [nodes]{context.misnamed[name] or '; add it, or mend the name'}")


def _held_axes(value: Any, info: ValidationInfo) -> str:
    axes = "xyz"[: _context(info).dim or 3]
    text = "".join(map(str, value)) if isinstance(value, list) else str(value)
    text = text.lower().replace(" ", "").replace(",", "")
    if text == "pinned":
        return axes
    if not text or not set(text) <= set(axes):
        raise ValueError(f"{value!r} is no support; write 'pinned', or the axes that are HELD, out of {axes!r}")
    return text


def _direction(value: Any, info: ValidationInfo) -> Up:
    axes = "xyz"[: _context(info).dim or 3]
    if not (match := re.fullmatch(rf"([-+−]?)([{axes}])", "".join(str(value).lower().split()))):
        raise ValueError(f"{value!r} is no axis; write one of {', '.join(map(repr, axes))}, or as '-{axes[-1]}'")
    return Up(axes.index(match[2]), 1 if match[1] in "+" else -1)


def _ordered_corners(corners: tuple[list[float], list[float]]) -> tuple[list[float], list[float]]:
    if any(low > high for low, high in zip(*corners)):
        raise ValueError("the first corner must be the lower one on every axis; swap the numbers that are not")
    return corners


Length = Annotated[float, quantity("length")]
Gap = Annotated[float, quantity("length", "zero")]
Area = Annotated[float, quantity("area")]
Stress = Annotated[float, quantity("stress")]
Number = Annotated[float, quantity("number")]
Coordinate = Annotated[float, quantity("length", "any")]
Point = Annotated[list[Coordinate], AfterValidator(_full_vector)]
Force = Annotated[list[Annotated[float, quantity("force", "any")]], AfterValidator(_full_vector)]
Corners = Annotated[tuple[Point, Point], AfterValidator(_ordered_corners)]
NodeName = Annotated[str, AfterValidator(_known_node)]
STOCK_LIST = Field(default=None, min_length=1, max_length=MAX_STOCK_SECTIONS)


class UnitsTable(Table):
    length: str = "m"
    force: str = "N"
    mass: str = "kg"

    @field_validator("length", "force", "mass")
    @classmethod
    def _measures_it(cls, unit: str, info: ValidationInfo) -> str:
        unit_size(unit.strip(), str(info.field_name))
        return unit.strip()


class MaterialTable(Table):
    youngs_modulus: Stress
    density: Annotated[float, quantity("density")] | None = None
    unit_weight: Annotated[float, quantity("unit weight")] | None = None
    allowable_stress: Stress | None = None
    allowable_tension: Stress | None = None
    allowable_compression: Stress | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        lacks = []
        if (self.density is None) == (self.unit_weight is None):
            lacks.append("give exactly one of density and unit_weight")
        if not (self.allowable_stress or self.allowable_tension and self.allowable_compression):
            lacks.append("give allowable_stress, or both allowable_tension and allowable_compression")
        if lacks:
            raise ValueError("; and ".join(lacks))
        return self


class StockTable(Table):
    name: str
    area: Area
    inertia: Annotated[float, quantity("inertia")]
    size: Length


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _length_unit(unit: str) -> str:
    unit_size(unit.strip(), "length")
    return unit.strip()


Headings = Annotated[list[str], BeforeValidator(_as_list), Field(min_length=1)]


class ColumnsTable(Table):
    name: Headings | None = None
    area: Annotated[Headings, Field(max_length=1)] | None = None
    inertia: Headings | None = None
    size: Annotated[Headings, Field(max_length=2)] | None = None


class CatalogueTable(Table):
    file: Annotated[str, Field(min_length=1)]
    sheet: str | None = None
    length: Annotated[str, AfterValidator(_length_unit)] | None = None
    columns: ColumnsTable = Field(default_factory=ColumnsTable.model_construct)


def _as_catalogue(value: Any) -> Any:
    return ({"file": value} if value else None) if isinstance(value, str) else value


class SectionTable(Table):
    shape: Annotated[Literal["round", "square", "tube"], AnyCase] = "round"
    diameter_to_thickness: Annotated[Number, Field(ge=2)] | None = None
    inertia_factor: Number | None = None
    min_area: Annotated[float, quantity("area", "zero")] | None = None
    max_area: Area | None = None
    areas: list[Area] | None = STOCK_LIST
    tubes: list[tuple[Length, Length]] | None = STOCK_LIST
    stock: list[StockTable] | None = STOCK_LIST
    catalogue: Annotated[CatalogueTable | None, BeforeValidator(_as_catalogue)] = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        lists = [key for key in ("areas", "tubes", "stock", "catalogue") if getattr(self, key)]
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


class LoadTable(Table):
    node: NodeName
    force: Force
    case: Annotated[str, Field(min_length=1)] | None = None


class SlendernessTable(Table):
    compression: Number | None = None
    tension: Number | None = None


class LimitsTable(Table):
    buckling: Annotated[Literal["none", "member", "global"], AnyCase] = "global"
    buckling_factor: Number = 1.0
    displacement: Length | None = None
    frequencies: list[Annotated[float, quantity("frequency")]] = Field(default=[], max_length=MAX_FREQUENCIES)
    slenderness: SlendernessTable | None = None
    member_length: tuple[Gap, Length] | None = None
    min_angle: Annotated[float, quantity("angle", "zero"), Field(le=90)] = 0.0
    crossing: bool = False
    member_gap: Gap = 0.0
    max_nodes: Annotated[Whole, Field(ge=2)] | None = None
    max_members: Annotated[Whole, Field(ge=1)] | None = None

    @field_validator("member_length")
    @classmethod
    def _ordered(cls, bounds: tuple[float, float] | None) -> tuple[float, float] | None:
        if bounds and bounds[0] > bounds[1]:
            raise ValueError("must be [shortest, longest]; swap them")
        return bounds


class DomainTable(Table):
    box: Corners


class SphereTable(Table):
    center: Point
    radius: Length


class ObstacleTable(Table):
    box: Corners | None = None
    polygon: list[Point] | None = Field(default=None, min_length=3, max_length=MAX_POLYGON_CORNERS)
    sphere: SphereTable | None = None
    clearance: Gap = 0.0

    @model_validator(mode="after")
    def _one_solid_shape(self) -> Self:
        if sum(shape is not None for shape in (self.box, self.polygon, self.sphere)) != 1:
            raise ValueError("give exactly one of box, polygon and sphere")
        if self.box and any(low == high for low, high in zip(*self.box)):
            raise ValueError("the box has no thickness, so nothing could enter it; give it some")
        if self.polygon:
            import shapely

            if len(self.polygon[0]) == 3:
                raise ValueError("a polygon is for 2D; in 3D use boxes and spheres")
            if not shapely.Polygon(self.polygon).is_valid:
                raise ValueError("the polygon crosses itself or is flat; list its corners in order round the edge")
        return self


class MemberTable(Table):
    nodes: tuple[NodeName, NodeName]
    area: Area | None = None
    group: str | None = None
    allowable_tension: Stress | None = None
    allowable_compression: Stress | None = None
    keep: bool = False
    fixed: bool = False

    @model_validator(mode="after")
    def _has_area_to_fix(self) -> Self:
        if self.fixed and not self.area:
            raise ValueError("is fixed, but has no area to keep; give it one (keep = true makes a member stay)")
        return self


class SymmetryTable(Table):
    x: Coordinate | None = None
    y: Coordinate | None = None
    z: Coordinate | None = None

    @field_validator("z")
    @classmethod
    def _in_space(cls, position: float | None, info: ValidationInfo) -> float | None:
        if _context(info).dim == 2:
            raise ValueError("the problem is 2D, so it has no z; mirror it in x or y")
        return position


class SearchTable(Table):
    vary: list[Annotated[Literal["topology", "shape", "size"], AnyCase]] = Field(
        default=["topology", "shape", "size"], min_length=1
    )
    chains: Annotated[Whole, Field(ge=1)] | None = None
    steps: Annotated[Whole, Field(ge=1, le=MAX_STEPS)] | None = None
    seed: Annotated[Whole, Field(ge=0, le=MAX_SEED)] = 0
    method: Annotated[Literal["default", "paper"], AnyCase] = "default"


class Layout(Table):
    """The keys that place things in space. They can be judged together even when others are faulty."""

    nodes: dict[str, Point] = Field(max_length=MAX_CHECK_NODES)
    supports: dict[NodeName, Annotated[str, BeforeValidator(_held_axes)]]
    loads: list[LoadTable] = []
    masses: dict[NodeName, Annotated[float, quantity("mass", "zero")]] = {}
    domain: DomainTable | None = None
    obstacles: list[ObstacleTable] = Field(default=[], max_length=MAX_OBSTACLES)
    ranges: dict[NodeName, Corners] = {}
    members: list[MemberTable] = Field(default=[], max_length=MAX_CHECK_MEMBERS)


class ProblemFile(Layout):
    format: Literal[1] = 1
    name: str | None = None
    self_weight: bool = False
    up: Annotated[Up, BeforeValidator(_direction)] | None = None
    units: UnitsTable | None = None
    material: MaterialTable
    section: SectionTable = Field(default_factory=SectionTable.model_construct)
    limits: LimitsTable = Field(default_factory=LimitsTable.model_construct)
    symmetry: SymmetryTable = Field(default_factory=SymmetryTable.model_construct)
    search: SearchTable = Field(default_factory=SearchTable.model_construct)
