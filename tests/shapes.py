"""Enforces the package's shape annotations in the tests, through jaxtyping's import hook.

mypy has the other types. NumPy's and JAX's arrays count alike, since `host_array` lets one stand for the other.
"""

import functools
import operator
import types
import typing

import jaxtyping
from beartype import beartype
from jaxtyping import AbstractArray


def _shape_only(hint):
    """Returns the hint with all but its arrays left open, and so None if it has none."""
    if isinstance(hint, type) and issubclass(hint, AbstractArray):
        return hint.dtype[typing.Any, hint.dim_str]
    origin, parts = typing.get_origin(hint), typing.get_args(hint)
    shapes = [_shape_only(part) for part in parts]
    if not any(shapes):
        return None
    if origin in (typing.Union, types.UnionType):
        others = (typing.get_origin(part) or part for part, shape in zip(parts, shapes) if not shape)
        return functools.reduce(operator.or_, [*filter(None, shapes), *others])
    if origin in (tuple, list):
        return origin[tuple(shape or (... if part is ... else typing.Any) for part, shape in zip(parts, shapes))]
    return None


def check_shapes(function):
    hints = {name: _shape_only(hint) for name, hint in function.__annotations__.items()}
    function.__annotations__ = {name: hint for name, hint in hints.items() if hint}
    return beartype(function) if function.__annotations__ else function


def enforce_in(package):
    """Checks every call in the modules that are imported from now on."""
    jaxtyped = jaxtyping.jaxtyped

    def only_with_arrays(*, typechecker):
        """The hook would wrap every function, which makes the readers several times slower."""

        def decorate(function):
            has_arrays = any(map(_shape_only, getattr(function, "__annotations__", {}).values()))
            return jaxtyped(function, typechecker=typechecker) if has_arrays else function

        return decorate

    jaxtyping.jaxtyped = only_with_arrays
    jaxtyping.install_import_hook(package, f"{__name__}.check_shapes")
