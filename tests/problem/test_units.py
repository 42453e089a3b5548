"""Quantities with units."""

import math

import pytest

from jaxanneal.problem.units import Units

approx = pytest.approx


@pytest.mark.parametrize(
    ("text", "kind", "si"),
    [
        ("210 GPa", "stress", 210e9),
        ("235 N/mm2", "stress", 235e6),
        ("100 kip", "force", 444822.16152605),
        ("0.1 lb/in^3", "density", 2767.9904710203),
        ("50 mm²", "area", 50e-6),
        ("12.5 cm⁴", "inertia", 12.5e-8),
        ("−4KN", "force", -4000),
        ("0.5 rad", "angle", math.degrees(0.5)),
        ("2 t", "mass", 2000),
        ("7 MM", "length", 7e-3),
        ("235 mpa", "stress", 235e6),
        ("3", "stress", 3e9),
    ],
)
def test_quantities(text, kind, si):
    assert Units("mm", "kN").to_si(text, kind) == approx(si, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "kind", "cause"),
    [
        ("210 kg", "stress", "not a unit of stress"),
        ("5 lb", "force", "lbf"),
        ("1,500 mm", "length", "ambiguous"),
        ("9 m**9**9**9", "length", "not a known unit"),
        ("30 rad/s", "frequency", "not a unit of frequency"),
        ("steel", "stress", "not a number"),
        (True, "length", "not a number"),
        (math.inf, "length", "finite"),
        (10**400, "length", "finite"),
    ],
)
def test_bad_quantities(text, kind, cause):
    with pytest.raises(ValueError, match=cause):
        Units().to_si(text, kind)
