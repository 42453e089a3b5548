"""The keys of a problem file that say how a truss is built: [joints], `restraints` and [prices]."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, model_validator

from jaxanneal.reading.fields import AnyCase, Table
from jaxanneal.reading.values import NodesOrChords, context_of, quantity, rigid_or
from jaxanneal.units import KINDS, split_quantity, unit_size

Price = Annotated[float, quantity("number", "zero")]


class JointsTable(Table):
    """[joints] asks for the joints to be checked."""

    type: Annotated[Literal["welded"], AnyCase]
    overlap: bool = True
    excepted: NodesOrChords | None = Field(default=None, alias="except")


class RestraintTable(Table):
    """An entry of `restraints` holds some nodes out of the plane."""

    nodes: NodesOrChords
    lateral: Annotated[float, rigid_or("stiffness")] = 0.0
    twist: Annotated[float, rigid_or("rotational stiffness")] = 0.0

    @model_validator(mode="after")
    def _holds_something(self) -> Self:
        """Refuses an entry that would do nothing."""
        if not any(self.nodes):
            raise ValueError("names no node; give some, or a chord")
        if not (self.lateral or self.twist):
            raise ValueError("holds nothing; give `lateral` or `twist`, each as true or as a stiffness")
        return self


def _price_for_each(kind: str) -> BeforeValidator:
    """Returns a validator for a price for each unit of mass or area: the file's own, or as in "1500 / tonne"."""

    def convert(value: Any, info: ValidationInfo) -> float:
        units = context_of(info).units
        size = units.size(kind)
        if isinstance(value, str) and (parts := split_quantity(value)) and parts[1]:
            value, written = parts
            unit = written.removeprefix("/").removeprefix("per ")
            if unit == written:
                raise ValueError(f"takes no currency; write a bare number, or as in '1.5 / {KINDS[kind][0]}'")
            size = unit_size(unit.strip(), kind)
        if (price := units.to_si(value, "number")) < 0:
            raise ValueError(f"is {value}, but must be 0 or more")
        return price / size

    return BeforeValidator(convert)


class PricesTable(Table):
    """[prices] makes the cost the objective."""

    mass: Annotated[float, _price_for_each("mass")] = 0.0
    surface: Annotated[float, _price_for_each("area")] = 0.0
    end: Price = 0.0
    overlap: Price = 0.0
    section: Price = 0.0
    restraint: Price = 0.0
    carbon: Price = 0.0
    currency: Annotated[str, Field(max_length=12)] = ""

    @model_validator(mode="after")
    def _steel_has_a_price(self) -> Self:
        """Refuses prices under which any weight of steel would be free."""
        if not (self.mass or self.surface) and (self.end or self.overlap or self.section or self.restraint):
            raise ValueError("steel would be free, so nothing would keep the sections small; give a price for `mass`")
        if not (self.mass or self.surface or self.carbon):
            raise ValueError("has no price; give at least `mass`, or remove the table")
        return self
