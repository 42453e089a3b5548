"""Quantities with units."""

import math

import pytest

from jaxanneal.units import Units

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
        *(
            (text, "length", 4.1148)
            for text in ("13'-6\"", "13' 6''", "13′6″", "13 ft 6 in", "13FT-6IN.", "13'6", "13.5'")
        ),
        *((text, "length", 0.0381) for text in ("1 1/2 in", '1-1/2"', "1½ in", "1.5 Inches", '3/2"', "0'-1 1/2\"")),
        *((text, "length", -0.6223) for text in ("-2'-0 1/2\"", "−2 feet ½ inch")),
        ("-½ in", "length", -0.0127),
        ("3/4 sq in", "area", 0.75 * 0.0254**2),
        ("2 in.^2", "area", 2 * 0.0254**2),
        *((text, "force", 8896.443230521) for text in ("2 KIPS", "2 Kip", "2k", "2000 LBF")),
        ("3 MN", "force", 3e6),
        ("3 DAN", "force", 30),
        ("490 pcf", "density", 490 * 0.45359237 / 0.3048**3),
        ("490 PCF", "unit weight", 490 * 4.4482216152605 / 0.3048**3),
        ("7.85 T/M3", "density", 7850),
        ("7.85 Mg/m3", "density", 7850),
        ("50 KSI", "stress", 5e4 * 4.4482216152605 / 0.0254**2),
        ("235 n/MM2", "stress", 235e6),
        ("144 psf", "stress", 4.4482216152605 / 0.0254**2),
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
        ("1'000 mm", "length", "ambiguous"),
        ("1'000", "length", "ambiguous"),
        ("5' 14\"", "length", "12 inches or more"),
        ("1/0 in", "length", "not a known unit"),
        ("2 TON", "mass", "write 'tonne'"),
        ("2 tonf", "force", "write 'tf'"),
        ("2 mn", "force", "write 'MN'"),
        ("2 t", "force", "'tf'"),
        ("6'", "force", "not a unit of force"),
        ("steel", "stress", "not a number"),
        (True, "length", "not a number"),
        (math.inf, "length", "finite"),
        (10**400, "length", "finite"),
    ],
)
def test_bad_quantities(text, kind, cause):
    with pytest.raises(ValueError, match=cause):
        Units().to_si(text, kind)
