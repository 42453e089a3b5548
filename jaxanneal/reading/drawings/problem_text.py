"""Writes what a drawing gave as a problem file, with comments where the user must complete it."""

import textwrap
from typing import Any, NamedTuple

import tomlkit

from jaxanneal.errors import printable

TO_COMPLETE = """
# [[loads]]
# node = {last}
# force = [{zeros}"-10 kN"]

# [material]
# youngs_modulus = "210 GPa"
# density = "7850 kg/m^3"
# allowable_stress = "235 MPa"

# [limits]
# crossing = true  # if members may pass each other without a joint

# [search]
# vary = ["size"]  # to keep this layout; without it, these members are only the start
"""


def _writable(value: Any) -> Any:
    """Returns a value with whole numbers as integers, and with anything that is no number as printable text."""
    if isinstance(value, dict):
        return {printable(key): _writable(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return [_writable(entry) for entry in value]
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < 1e16 else float(value)
    return value if isinstance(value, int) else printable(str(value))


def _toml(value: Any) -> str:
    """Returns a value in TOML, on one line. Within an array, tomlkit writes every table inline."""
    array = tomlkit.array()
    array.append(_writable(value))
    return array.as_string()[1:-1]


def _key(name: str) -> str:
    """Returns a key in TOML, quoted if it must be."""
    return tomlkit.key(printable(name)).as_string()


def _entries(table: dict[str, Any]) -> list[str]:
    """Returns a line for each key of a table, and in a list of tables a line for each of those."""
    lines = []
    for key, value in table.items():
        if isinstance(value, list) and value and all(isinstance(entry, dict) for entry in value):
            lines += [f"{_key(key)} = [", *(f"  {_toml(entry)}," for entry in value), "]"]
        else:
            lines.append(f"{_key(key)} = {_toml(value)}")
    return lines


class Draft(NamedTuple):
    """The keys of a problem file that a drawing can give."""

    name: str
    unit: str
    nodes: dict[str, list[float]]
    members: list[dict[str, Any]]
    supports: dict[str, Any]
    spaces: dict[str, Any]  # the obstacles and the domain
    section: dict[str, Any]

    def text(self, notes: list[str]) -> str:
        """Returns the file, which begins with these notes as comments."""
        first, *_, last = self.nodes
        lines = [f"# {line}" for note in notes for line in textwrap.wrap(printable(note), 116)]
        lines += ["# To complete it, give the supports, the loads and the material.", f"name = {_toml(self.name)}", ""]
        lines += _entries({"members": self.members} | {key: value for key, value in self.spaces.items() if value})
        lines += ["", "[units]", f"length = {_toml(self.unit)}", "", "[nodes]", *_entries(self.nodes), ""]
        if self.section:
            lines += ["[section]", *_entries(self.section), ""]
        if self.supports:
            lines += ["[supports]", *_entries(self.supports)]
        else:
            lines += ["# [supports]", f'# {_key(first)} = "pinned"']
        zeros = "0, " * (len(self.nodes[last]) - 1)
        return "\n".join([*lines, TO_COMPLETE.format(last=_toml(last), zeros=zeros)])
