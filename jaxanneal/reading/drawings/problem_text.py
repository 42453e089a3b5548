"""Writes what a drawing gave as a problem file, with comments where the user must complete it."""

import json
import re
import textwrap
from typing import Any, NamedTuple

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


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{_key(key)} = {_toml(entry)}' for key, entry in value.items())} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, float):
        return repr(value + 0.0).removesuffix(".0")
    return json.dumps(value if isinstance(value, int) else printable(str(value)), ensure_ascii=False)


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _toml(name)


def _entries(table: dict[str, Any]) -> list[str]:
    return [f"{_key(key)} = {_toml(value)}" for key, value in table.items()]


class Draft(NamedTuple):
    name: str
    unit: str
    nodes: dict[str, list[float]]
    members: list[dict[str, Any]]
    supports: dict[str, Any]
    spaces: dict[str, Any]  # the obstacles and the domain

    def text(self, notes: list[str]) -> str:
        first, *_, last = self.nodes
        lines = [f"# {line}" for note in notes for line in textwrap.wrap(printable(note), 116)]
        lines += ["# To complete it, give the supports, the loads and the material.", f"name = {_toml(self.name)}", ""]
        lines += ["members = [", *(f"  {_toml(member)}," for member in self.members), "]"]
        lines += _entries({key: value for key, value in self.spaces.items() if value})
        lines += ["", "[units]", f"length = {_toml(self.unit)}", "", "[nodes]", *_entries(self.nodes), ""]
        if self.supports:
            lines += ["[supports]", *_entries(self.supports)]
        else:
            lines += ["# [supports]", f'# {_key(first)} = "pinned"']
        zeros = "0, " * (len(self.nodes[last]) - 1)
        return "\n".join([*lines, TO_COMPLETE.format(last=_toml(last), zeros=zeros)])
