"""The design standards, a folder each. `interface.py` says what one provides."""

from jaxanneal.standards.aisc360 import Aisc360
from jaxanneal.standards.en1993 import En1993
from jaxanneal.standards.interface import LoadFactors, Standard

STANDARDS: dict[str, Standard] = {
    standard.name: standard
    for standard in (
        En1993("EN 1993-1-1", {"gamma_m0": 1.0, "gamma_m1": 1.0}),
        Aisc360("AISC 360 LRFD", {"phi": 0.9}, LoadFactors(dead=1.2, live=1.6, resisting_dead=0.9, wind=1.0)),
        Aisc360("AISC 360 ASD", {"omega": 1.67}, LoadFactors(dead=1.0, live=1.0, resisting_dead=0.6, wind=0.6)),
    )
}
