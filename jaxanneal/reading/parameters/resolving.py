"""Works out the [parameters] of a document, and puts each expression's value in its place."""

import graphlib
import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from jaxanneal.errors import InputError
from jaxanneal.reading.fields import nearest, place, same_name
from jaxanneal.reading.parameters.amounts import BARE, Amount, as_value, read_amount
from jaxanneal.reading.parameters.expressions import NAME, Expression, evaluate, find_parameter, parse
from jaxanneal.units import LARGEST, Units, split_quantity, unit_doubts

Value = bool | int | float | str
Location = tuple[str | int, ...]
MAX_PARAMETERS = 200
MAX_EXPRESSIONS = 20_000  # different ones, in one file
NAMING_KEYS = {"name", "case", "group", "chord", "currency"}
KEYED_BY_NAME = {"nodes", "supports", "masses", "ranges", "factors"}  # so that their keys may be any word


class Resolved(NamedTuple):
    """A document without expressions, and without [parameters]."""

    document: dict[str, Any]
    values: dict[str, Value]  # of the parameters
    doubts: tuple[str, ...] = ()


def is_expression(value: object) -> bool:
    """Tells whether a value is written as an expression."""
    return isinstance(value, str) and value.lstrip().startswith("=")


def _table_mistakes(table: Any) -> Iterator[str]:
    """Yields the mistakes in the form of [parameters]."""
    if not isinstance(table, dict):
        yield "parameters: must be a table of names and values, as in span = '30 m'"
        return
    if len(table) > MAX_PARAMETERS:
        yield f"parameters: {len(table)} are over the limit of {MAX_PARAMETERS}; use fewer"
        return
    for name, value in table.items():
        if not NAME.fullmatch(name):
            yield f"parameters.{name[:40]}: is no name for arithmetic; use a letter, then letters, digits and _"
        if not isinstance(value, Value):
            yield f"parameters.{name[:40]}: must be one number, one text, or true or false; give each part its own name"
        elif not isinstance(value, str) and not abs(value) < LARGEST:
            yield f"parameters.{name[:40]}: is not a usable number; give a finite one, under {LARGEST:g}"


class _Resolver:
    """Knows the parameters of one document, and gathers what is wrong with its expressions."""

    def __init__(self, table: dict[str, Value], units: Units) -> None:
        self.table = table
        self.units = units
        self.values: dict[str, Value] = {}
        self.used: set[str] = set()
        self.mistakes: list[str] = []
        self.doubts: dict[str, str] = {}
        self._parsed: dict[str, Expression] = {}
        self._results: dict[str, Value] = {}

    def _expression(self, text: str) -> Expression:
        """Parses an expression, with its equals sign. Raises ValueError with a remedy."""
        if text not in self._parsed:
            if len(self._parsed) >= MAX_EXPRESSIONS:
                raise ValueError(f"is past the limit of {MAX_EXPRESSIONS} expressions; use rows and grids")
            self._parsed[text] = parse(text.lstrip().removeprefix("="), self.table, self.units)
        return self._parsed[text]

    def _amount(self, name: str) -> Amount:
        """Returns a parameter's value for arithmetic. Raises ValueError if it is none."""
        if not (amount := read_amount(self.values[name], self.units)):
            raise ValueError(
                f"the parameter {name!r} is {str(self.values[name])[:40]!r}, which is no number with a known unit; "
                f"mend that, or use it alone, as '= {name}'"
            )
        return amount

    def _result(self, text: str, location: Location) -> Value:
        """Works out one expression. Raises ValueError with a remedy."""
        expression = self._expression(text)
        self.used.update(expression.parameters)
        if name := expression.lone_parameter:
            return self.values[name]
        amount = evaluate(expression, {name: self._amount(name) for name in expression.parameters})
        if any(power % 1 for power in amount.dimension):
            raise ValueError("comes to a root of a unit; check the units under its root")
        for written in (*expression.written_units, *(str(self.values[name]) for name in expression.parameters)):
            for doubt in unit_doubts(written):
                self.doubts.setdefault(doubt, f"{place(location)}: {doubt}.")
        return as_value(amount, self.units)

    def value_of(self, text: str, location: Location) -> Value:
        """Returns an expression's value; or notes its mistake, and returns it as it is."""
        try:
            if text not in self._results:
                self._results[text] = self._result(text, location)
            return self._results[text]
        except ValueError as error:
            self.mistakes.append(f"{place(location)}: {error}")
            return text

    def work_out_parameters(self) -> None:
        """Finds the value of each parameter, after those that it needs."""
        needs: dict[str, list[str]] = {}
        for name, value in self.table.items():
            try:
                needs[name] = self._expression(str(value)).parameters if is_expression(value) else []
            except ValueError as error:
                self.mistakes.append(f"parameters.{name}: {error}")
        try:
            order = list(graphlib.TopologicalSorter(needs).static_order())
        except graphlib.CycleError as error:
            circle = error.args[1][::-1]
            self.mistakes.append(
                f"parameters.{circle[0]}: is circular, since {' needs '.join(circle)}; give one of them a number"
            )
            return
        for name in order:
            if self.mistakes:  # the others may need the faulty one
                return
            value = self.table[name]
            self.values[name] = self.value_of(str(value), ("parameters", name)) if is_expression(value) else value

    def substituted(self, value: Any, location: Location, names: set[str]) -> Any:
        """Returns a part of the document with values in place of its expressions. The `names` stay as they are."""
        if isinstance(value, dict):
            return {key: self.substituted(entry, (*location, key), names) for key, entry in value.items()}
        if isinstance(value, list):
            return [self.substituted(entry, (*location, at), names) for at, entry in enumerate(value)]
        return self.value_of(value, location) if is_expression(value) and same_name(value) not in names else value


def _names_in(value: Any, key: str = "") -> Iterator[str]:
    """Yields the names that a document gives to things. They stay text everywhere, whatever they begin with."""
    if isinstance(value, dict):
        for inner, entry in value.items():
            if key in KEYED_BY_NAME:
                yield inner
            elif isinstance(entry, str) and same_name(inner) in NAMING_KEYS:
                yield entry
            else:
                yield from _names_in(entry, same_name(inner))
    elif isinstance(value, list):
        for entry in value:
            yield from _names_in(entry)


def resolved(document: dict[str, Any], units: Units, source: str) -> Resolved:
    """Returns a document with a value for each expression. Without [parameters], no text is an expression.

    Raises InputError with every mistake found.
    """
    if "parameters" not in document:
        return Resolved(document, {})
    if mistakes := list(_table_mistakes(document["parameters"])):
        raise InputError.listing(source, mistakes)
    resolver = _Resolver(document["parameters"], units)
    resolver.work_out_parameters()
    rest = {key: value for key, value in document.items() if key != "parameters"}
    if not resolver.mistakes:
        rest = resolver.substituted(rest, (), set(map(same_name, _names_in(rest))))
    if resolver.mistakes:
        raise InputError.listing(source, resolver.mistakes)
    unused = (name for name in resolver.table if name not in resolver.used)
    doubts = [f"parameters.{name}: no value uses it, so it changes nothing. Write '= {name}' there." for name in unused]
    return Resolved(
        rest, {name: resolver.values[name] for name in resolver.table}, (*resolver.doubts.values(), *doubts)
    )


def with_values(
    document: dict[str, Any], chosen: Mapping[str, Any], units: Units, source: str
) -> tuple[dict[str, Any], list[str]]:
    """Returns a document in which some parameters have other values, and what is doubtful about those."""
    table = document.get("parameters")
    if not chosen:
        return document, []
    if not isinstance(table, dict) or not table:
        raise InputError(f"{source}: has no [parameters], so {next(iter(chosen))[:40]!r} cannot be set. Add the table.")
    table = dict(table)
    doubts = []
    for word, value in chosen.items():
        if not (name := find_parameter(word, table)):
            hint = nearest(word, table) or f"; it has {', '.join(table)[:200]}"
            raise InputError(f"{source}: has no parameter {word[:40]!r}{hint}")
        old, new = (read_amount(each, units) if _is_usable(each) else None for each in (table[name], value))
        if old and new and new.dimension == BARE != old.dimension:
            typed, value = value, as_value(new._replace(dimension=old.dimension), units)
            if _has_other_unit(table[name], old):
                doubts.append(
                    f"parameters.{name} was {table[name]!r}, but a bare {typed} follows [units], and is {value}. "
                    "Give it a unit."
                )
        table[name] = value
    return document | {"parameters": table}, doubts


def _is_usable(value: object) -> bool:
    """Tells whether a value is text, or a number that a float can hold."""
    return isinstance(value, str) or isinstance(value, int | float) and abs(value) < LARGEST


def _has_other_unit(text: str, amount: Amount) -> bool:
    """Tells whether a quantity was written in another unit than the file's own."""
    number, _ = split_quantity(text) or (0.0, "")
    return not math.isclose(number, amount.value)
