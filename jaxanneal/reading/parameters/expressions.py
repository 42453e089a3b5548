"""Arithmetic on numbers, units and parameters, such as "span / 250 + 10 mm".

Python's parser builds the tree, and only the few kinds of node that are listed here have a meaning. All numbers are
floats, so that no power can take long.
"""

import ast
import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

from jaxanneal.reading.fields import nearest, same_name
from jaxanneal.reading.parameters.amounts import BARE, DIMENSIONS, Amount, Dimension, unit_name, with_unit
from jaxanneal.units import LARGEST, SPELLINGS, Units

MAX_LENGTH = 300  # of an expression, in characters
MAX_POWER = 12  # of a unit
NAME = re.compile(r"[^\W\d_]\w*")
NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
UNIT_FACTOR = r"((?:[^\W\d]|°)+[0-9]?)(?:\^-?[0-9](?![0-9.]))?"
FIRST_FACTOR = re.compile(rf" *{UNIT_FACTOR}")
FURTHER_FACTOR = re.compile(rf"[*/]{UNIT_FACTOR}(?!\w)")
SIGNS = {sign: sign for sign in "+-*/(), "} | {"^": "**", "−": "-", "×": "*", "·": "*"}
TRIGONOMETRY = {"sin": math.sin, "cos": math.cos, "tan": math.tan}
ROUNDINGS: dict[str, Callable[[float], float]] = {
    "round": lambda number: math.copysign(math.floor(abs(number) + 0.5), number),
    "floor": math.floor,
    "ceil": math.ceil,
}
FUNCTIONS = "min", "max", "abs", "sqrt", *TRIGONOMETRY, *ROUNDINGS
ALLOWED = f"use numbers, units, parameters, pi, + - * / ^, brackets, and {', '.join(FUNCTIONS)}"
TOO_LARGE = f"comes to more than {LARGEST:g}; check its powers"


class Expression(NamedTuple):
    """A parsed expression. The name `_0` in its tree stands for the first of its operands, and so on."""

    tree: ast.expr
    operands: tuple[Amount | str, ...]  # each a number with its unit, or the name of a parameter
    written_units: tuple[str, ...]

    @property
    def parameters(self) -> list[str]:
        """Returns the names of the parameters that it uses."""
        return [operand for operand in self.operands if isinstance(operand, str)]

    @property
    def lone_parameter(self) -> str | None:
        """Returns the name of the parameter that is all there is to it, if that is so."""
        return self.parameters[0] if isinstance(self.tree, ast.Name) and self.parameters else None


def find_parameter(word: str, names: Collection[str]) -> str | None:
    """Returns the parameter of this name, or the only one that differs from it in letter case."""
    alike = [word] if word in names else [name for name in names if same_name(name) == same_name(word)]
    return alike[0] if len(alike) == 1 else None


def _unit_end(text: str, start: int, names: Collection[str]) -> int:
    """Returns where the unit ends that follows a number. It has no spaces, and stops before a parameter or function."""
    if not (first := FIRST_FACTOR.match(text, start)):
        return start
    end = first.end()
    while further := FURTHER_FACTOR.match(text, end):
        word = further[1]
        if word in names and word.lower() in SPELLINGS:
            raise ValueError(f"{word!r} may be the parameter or a unit; rename the parameter, or put a space before it")
        if word.lower() not in SPELLINGS and (find_parameter(word, names) or word in (*FUNCTIONS, "pi")):
            break
        end = further.end()
    return end


def parse(text: str, names: Collection[str], units: Units) -> Expression:
    """Parses the text after the equals sign, given the parameters' names. Raises ValueError with a remedy."""
    if len(text) > MAX_LENGTH:
        raise ValueError(f"is over the limit of {MAX_LENGTH} characters; give its parts names under [parameters]")
    text = " ".join(text.split())
    source = []
    operands: list[Amount | str] = []
    written_units = []
    at = 0
    while at < len(text):
        operand: Amount | str | None = None
        if number := NUMBER.match(text, at):
            at = _unit_end(text, number.end(), names)
            written_units.append(text[number.end() : at].strip())
            operand = with_unit(float(number[0]), written_units[-1], units)
        elif word := NAME.match(text, at):
            at = word.end()
            if text[at:].lstrip().startswith("("):
                if word[0].lower() not in FUNCTIONS:
                    raise ValueError(f"{word[0][:40]!r} is no known function; {ALLOWED}")
                source.append(f" {word[0].lower()}")
            elif not (operand := find_parameter(word[0], names) or (Amount(math.pi) if word[0] == "pi" else None)):
                hint = nearest(word[0], names) or "; add it under [parameters]"
                raise ValueError(f"there is no parameter {word[0][:40]!r}{hint}")
        elif text[at] in SIGNS:
            source.append(SIGNS[text[at]])
            at += 1
        else:
            raise ValueError(f"{text[at]!r} has no meaning in an expression; {ALLOWED}")
        if operand is not None:
            source.append(f" _{len(operands)} ")
            operands.append(operand)
    try:
        tree = ast.parse("".join(source).strip(), mode="eval").body
    except (SyntaxError, RecursionError, MemoryError):  # the last two, for brackets or signs without end
        raise ValueError(f"{text[:60]!r} is no whole expression; check its brackets and signs") from None
    return Expression(tree, tuple(operands), tuple(written_units))


def evaluate(expression: Expression, parameters: Mapping[str, Amount]) -> Amount:
    """Works an expression out. Raises ValueError with a remedy."""
    operands = [parameters[operand] if isinstance(operand, str) else operand for operand in expression.operands]

    def value_of(node: ast.expr) -> Amount:
        match node:
            case ast.Name(id=name):
                amount = operands[int(name.removeprefix("_"))]
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=inner):
                amount = _product(Amount(-1.0 if isinstance(sign, ast.USub) else 1.0), value_of(inner))
            case ast.BinOp(left=left, op=operator, right=right):
                amount = _combined(value_of(left), operator, value_of(right))
            case ast.Call(func=ast.Name(id=name), args=[_, *_] as arguments, keywords=[]) if name in FUNCTIONS:
                amount = _called(name, [value_of(argument) for argument in arguments])
            case _:
                raise ValueError(f"is no arithmetic, or has a decimal comma; {ALLOWED}")
        if not abs(amount.value) < LARGEST or max(map(abs, amount.dimension)) > MAX_POWER:
            raise ValueError(TOO_LARGE)
        return amount

    try:
        return value_of(expression.tree)
    except ZeroDivisionError:
        raise ValueError("divides by zero; change the divisor") from None
    except OverflowError:
        raise ValueError(TOO_LARGE) from None
    except RecursionError:
        raise ValueError("is nested too deeply; give its parts names under [parameters]") from None


def _common_dimension(amounts: Sequence[Amount], verb: str) -> Dimension:
    """Returns the one dimension of amounts that are added or compared. A bare one is in the file's unit for that."""
    dimensions = list(dict.fromkeys(amount.dimension for amount in amounts if amount.dimension != BARE))
    if len(dimensions) > 1:
        raise ValueError(f"{verb} {' and '.join(map(unit_name, dimensions[:2]))}, which are unlike; check the units")
    return dimensions[0] if dimensions else BARE


def _product(one: Amount, other: Amount) -> Amount:
    """Multiplies two amounts."""
    return Amount(one.value * other.value, tuple(a + b for a, b in zip(one.dimension, other.dimension)))


def _power(base: Amount, exponent: Amount) -> Amount:
    """Raises an amount to a bare power."""
    if exponent.dimension != BARE:
        raise ValueError(f"has a power in {unit_name(exponent.dimension)}; a power takes no unit")
    if base.value < 0 and not exponent.value.is_integer():
        raise ValueError("takes a root of a negative number; check its sign")
    return Amount(base.value**exponent.value, tuple(power * exponent.value for power in base.dimension))


def _combined(left: Amount, operator: ast.operator, right: Amount) -> Amount:
    """Applies an operator to two amounts."""
    match operator:
        case ast.Add():
            return Amount(left.value + right.value, _common_dimension([left, right], "adds"))
        case ast.Sub():
            return Amount(left.value - right.value, _common_dimension([left, right], "subtracts"))
        case ast.Mult():
            return _product(left, right)
        case ast.Div():
            return Amount(left.value / right.value, tuple(a - b for a, b in zip(left.dimension, right.dimension)))
        case ast.Pow():
            return _power(left, right)
    raise ValueError(f"has an unknown operator; {ALLOWED}")


def _called(name: str, arguments: list[Amount]) -> Amount:
    """Applies one of the FUNCTIONS."""
    if name in ("min", "max"):
        choose = min if name == "min" else max
        return Amount(choose(amount.value for amount in arguments), _common_dimension(arguments, "compares"))
    if len(arguments) > 1:
        raise ValueError(f"{name} takes one number; write a decimal point, not a comma")
    (amount,) = arguments
    if name == "abs":
        return amount._replace(value=abs(amount.value))
    if name == "sqrt":
        return _power(amount, Amount(0.5))
    if name in TRIGONOMETRY:
        if amount.dimension != DIMENSIONS["angle"]:
            raise ValueError(f"{name} needs an angle with its unit, as in {name}(10 deg) or {name}(pitch * 1 deg)")
        return Amount(TRIGONOMETRY[name](math.radians(amount.value)))
    if amount.dimension != BARE:
        raise ValueError(f"{name} needs a number without a unit; write as in {name}(depth / 50 mm) * 50 mm")
    # A quotient that is whole but for rounding must not go on to the next number.
    return Amount(float(ROUNDINGS[name](round(amount.value, 9))))
