"""What the DXF export and the import agree on."""

# DXF's $INSUNITS codes.
DXF_UNITS = {1: "in", 2: "ft", 4: "mm", 5: "cm", 6: "m", 7: "km", 10: "yd", 14: "dm"}
# Under this name an entity's extended data holds its keys in a problem file, as JSON.
APPLICATION = "JAXANNEAL"
NAMES_LAYER = "NODES"
SUPPORTS_LAYER = "SUPPORTS"
OBSTACLES_LAYER = "OBSTACLES"
DOMAIN_LAYER = "DOMAIN"


NUMBERS_LAYER = "ADDED NODES"
# A member's own quantities, with the units in which they are written.
OWN_QUANTITIES = {
    "youngs_modulus": "Pa",
    "density": "kg/m^3",
    "thermal_expansion": "/K",
    "allowable_tension": "Pa",
    "allowable_compression": "Pa",
}
