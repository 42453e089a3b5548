"""Writes what an import gave as a problem file, with comments where the user must complete it."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from jaxanneal.errors import and_more
from jaxanneal.reading.schema import MaterialTable
from jaxanneal.reading.toml_text import comment_lines, document_lines, toml_key, toml_value

MOST_NAMED = 12
MOST_METRES = 500  # a larger truss without a unit is taken to be in millimetres
USUAL_MATERIAL = {"youngs_modulus": "210 GPa", "density": "7850 kg/m^3", "allowable_stress": "235 MPa"}
# For each of those, the keys that do as well.
IN_PLACE_OF = {"youngs_modulus": {"grade"}, "density": {"grade", "unit_weight"}, "allowable_stress": set[str]()}
FURTHER_KEYS = """
# [limits]
# crossing = true  # if members may pass each other without a joint

# [search]
# vary = ["size"]  # to keep this layout; without it, these members are only the start
"""


def listed(names: list[str]) -> str:
    """Returns the first of some names, and how many more there are."""
    return ", ".join(names[:MOST_NAMED]) + and_more(len(names) - MOST_NAMED)


def likely_length_unit(size: float) -> str:
    """Returns the unit that a truss of this size is likely to be in."""
    return "mm" if size > MOST_METRES else "m"


class Draft(NamedTuple):
    """A problem as far as an import can give it, and an account of what was done."""

    document: dict[str, Any]  # an empty key is left out
    notes: list[str]

    @property
    def lacking(self) -> list[str]:
        """Returns the parts of a problem that the user has yet to give."""
        document = self.document
        material_lacks = MaterialTable.lacks(document.get("material") or {}, is_coded=bool(document.get("code")))
        parts = {
            "supports": not document.get("supports"),
            "loads": not document.get("loads"),
            "material": material_lacks,
        }
        return [part for part, lacks in parts.items() if lacks]

    def text(self) -> str:
        """Returns the file, which begins with the notes as comments."""
        to_do = [f"To complete it, give: {', '.join(self.lacking)}."] if self.lacking else []
        # The material goes last, so that the comments on what it lacks follow its own keys.
        document = {key: value for key, value in self.document.items() if value and key != "material"}
        if material := self.document.get("material"):
            document["material"] = material
        return "\n".join(
            [*comment_lines([*self.notes, *to_do]), *document_lines(document), *self._hints(), FURTHER_KEYS]
        )

    def _hints(self) -> Iterator[str]:
        """Yields commented lines that show how to give what is lacking."""
        first, *_, last = nodes = self.document["nodes"]
        material = self.document.get("material") or {}
        if "material" in self.lacking:
            yield from () if material else ("", "# [material]")
            for key, value in USUAL_MATERIAL.items():
                if not material.keys() & {key, *IN_PLACE_OF[key]}:
                    yield f"# {key} = {toml_value(value)}"
            if "grade" in material:
                yield from ("", "# In place of an allowable stress:", "# [code]", '# standard = "EN 1993-1-1"')
        if "supports" in self.lacking:
            yield from ("", "# [supports]", f'# {toml_key(first)} = "pinned"')
        if "loads" in self.lacking:
            zeros = "0, " * (len(nodes[last]) - 1)
            yield from ("", "# [[loads]]", f"# node = {toml_value(last)}", f'# force = [{zeros}"-10 kN"]')
