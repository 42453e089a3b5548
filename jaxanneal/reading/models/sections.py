"""The [section] of an imported model, and each member's size: from a bundled range wherever one has it."""

import functools
import math
import re
from collections import Counter
from dataclasses import astuple
from typing import Any

from jaxanneal.reading.models.model import CrossSection, Model
from jaxanneal.reading.stock_lookup import spelling
from jaxanneal.sections.bundled import RANGES, Range
from jaxanneal.sections.profiles import Finish, Profile, RoundProfile, box_tube, round_tube
from jaxanneal.sections.recognition import AGREEMENT, is_named_square, likely_size, shape_in_name
from jaxanneal.sections.table import Section, stock_entry, why_impossible
from jaxanneal.units import Units

Keys = dict[str, Any]
SAME_SIZE = 2e-4  # as a share
SAME_SHAPE = 1e-5  # of the ratio of a tube's diameter to its wall
FINISH_IN_NAME: dict[Finish, str] = {"cold": r"^CF|CF\b|cold", "hot": r"^HF|HF\b|hot"}
US_UNITS = {"length": "in", "area": "in^2", "inertia": "in^4", "stress": "ksi", "density": "lb/ft^3"}
METRIC_UNITS = {"length": "mm", "area": "mm^2", "inertia": "cm^4", "stress": "MPa", "density": "kg/m^3"}


def with_unit(value: float, kind: str, units: Units) -> str:
    """Returns an SI value as a problem file takes it, in the unit that steel is designed in."""
    unit = (US_UNITS if units.is_customary else METRIC_UNITS)[kind]
    return f"{value / Units().to_si(f'1 {unit}', kind):.12g} {unit}"


@functools.cache
def _bundled() -> list[tuple[Range, Section, str]]:
    """Returns every bundled size, with its range and the key of its name."""
    return [(each, section, spelling(section.name)) for each in RANGES for section in each.sections(None)]


def _profile_in_name(name: str, finish: Finish) -> Profile | None:
    """Returns the tube that a name such as "CHS88.9/4.0" or "SHS 100x5" gives in millimetres."""
    sizes = [1e-3 * float(size.replace(",", ".")) for size in re.findall(r"\d{1,4}(?:[.,]\d{1,3})?", name[:100])]
    shape = "round" if re.match(r"RO ?\d", name, re.IGNORECASE) else shape_in_name(name)
    if shape == "rectangular" and len(sizes) == 2 and is_named_square(name):
        sizes.insert(0, sizes[0])
    if len(sizes) != {"round": 2, "rectangular": 3}.get(shape or "") or not 0 < 4 * sizes[-1] < min(sizes[:-1]):
        return None
    return round_tube(*sizes) if shape == "round" else box_tube(max(sizes[:2]), min(sizes[:2]), sizes[2], finish)


def _completed(section: CrossSection) -> CrossSection:
    """Adds what a section's name tells, unless that disagrees with its area."""
    named = (finish for finish, pattern in FINISH_IN_NAME.items() if re.search(pattern, section.name, re.IGNORECASE))
    finish = next(named, section.finish)
    if section.profile:
        return section._replace(area=section.profile.area, finish=finish)
    finishes: tuple[Finish, ...] = (finish,) if finish else ("cold", "hot")
    profiles = [profile for each in finishes if (profile := _profile_in_name(section.name, each))]
    if section.area:
        misfits = {profile: abs(profile.area / section.area - 1) for profile in profiles}
        profiles = sorted((profile for profile in profiles if misfits[profile] < AGREEMENT), key=misfits.__getitem__)
    if not profiles:
        return section._replace(finish=finish)
    return section._replace(profile=profiles[0], area=profiles[0].area, finish=finish)


def _bundled_like(section: CrossSection) -> list[tuple[Range, Section]]:
    """Returns the bundled sizes that a section may be: by its dimensions, or else by its name."""

    def is_alike(candidate: Section, key: str) -> bool:
        if not (section.profile and candidate.profile):
            return key == name and abs(candidate.area / (section.area or candidate.area) - 1) < AGREEMENT
        pairs = ((getattr(each, size) for each in (section.profile, candidate.profile)) for size in sizes)
        return all(math.isclose(*pair, rel_tol=SAME_SIZE) for pair in pairs)

    name = spelling(section.name)
    sizes = "depth", "width", "wall", "area"
    alike = [
        (each, candidate, key == name)
        for each, candidate, key in _bundled()
        if (each.is_astm or section.finish in (None, each.finish)) and is_alike(candidate, key)
    ]
    return [(each, candidate) for each, candidate, is_named in alike if is_named or not any(one[2] for one in alike)]


def _from_ranges(model: Model, sections: list[CrossSection]) -> dict[CrossSection, tuple[Range, Section]]:
    """Finds the sections that bundled ranges have. Of a hot and a cold range of one shape, only one is taken."""
    candidates = {section: _bundled_like(section) for section in sections}
    counts = Counter(each for found in candidates.values() for each, _ in found)
    chosen: dict[str, Range] = {}
    # Between equals the cold range wins, since its buckling curve is the safer.
    for each in sorted(counts, key=lambda each: (-counts[each], each.finish != "cold")):
        chosen.setdefault(each.name.removesuffix(f" {each.finish}"), each)
    matches = {}
    for section, found in candidates.items():
        if taken := [match for match in found if match[0] in chosen.values()]:
            matches[section] = taken[0]
            if not section.finish and not taken[0][0].is_astm:
                text = f"Taken from the range {taken[0][0].name!r}, though the file does not say how they are made"
                model.remark(text, section.name)
    return matches


def _common_shape(sections: list[CrossSection]) -> Keys | None:
    """Returns the keys of one shape in any area, if that describes every section."""
    profiles = [section.profile for section in sections if section.profile]
    if not profiles:
        return None if any(section.inertias for section in sections) else {}
    if len(profiles) < len(sections):
        return None
    ratios = [profile.depth / profile.wall for profile in profiles]
    if max(ratios) > min(ratios) * (1 + SAME_SHAPE) or len({type(profile) for profile in profiles}) > 1:
        return None
    if isinstance(profiles[0], RoundProfile) and profiles[0].is_solid:
        return {"shape": "round"}
    if isinstance(profiles[0], RoundProfile) and len(profiles) > 1:
        return {"shape": "tube", "diameter_to_thickness": float(f"{ratios[0]:.6g}")}
    return {"shape": "square"} if all(p.is_solid and p.depth == p.width for p in profiles) else None


def _own_section(model: Model, section: CrossSection, name: str) -> Section:
    """Returns a section that has an area as a row of stock."""
    area = section.area or 0.0
    profile = section.profile
    if not profile and section.inertias:
        size = float(f"{likely_size(area, section.inertias):.3g}")
        if not why_impossible(row := Section(name, area, min(section.inertias), size / 2)):
            model.remark("Known only by area and second moment, so that no design code covers them", name)
            return row
    if not profile:
        model.remark("Taken as solid round bars, since no second moment is given that fits their areas", name)
        profile = round_tube(2 * math.sqrt(area / math.pi), math.sqrt(area / math.pi))
    return Section(name, area, profile.inertias.minor, profile.outer_radius, profile)


def _stock_entry(row: Section, units: Units) -> Keys:
    """Returns a row as an entry of `stock`, in units that people read."""
    entry = stock_entry(row) | {
        "area": with_unit(row.area, "area", units),
        "inertia": with_unit(row.inertia, "inertia", units),
        "size": with_unit(2 * row.outer_radius, "length", units),
    }
    if row.profile:
        entry["dimensions"] = [with_unit(size, "length", units) for size in astuple(row.profile)]
    return entry


def section_keys(model: Model) -> tuple[Keys, dict[CrossSection, Keys]]:
    """Returns the problem's [section], and the keys that give a member each of the model's sections."""
    whole = {section: _completed(section) for section in dict.fromkeys(bar.section for bar in model.bars)}
    sections = list(dict.fromkeys(whole.values()))
    bundled = _from_ranges(model, [section for section in sections if section.name or section.profile])
    own = [section for section in sections if section.area and section not in bundled]
    keys: dict[CrossSection, Keys] = {section: {"section": match.name} for section, (_, match) in bundled.items()}
    table: Keys = {"range": sorted({each.name for each, _ in bundled.values()})} if bundled else {}
    if not bundled and (shape := _common_shape(own)) is not None:
        table = shape
        keys |= {section: {"area": with_unit(section.area or 0, "area", model.units)} for section in own}
        if own and not shape:
            model.notes.append("Only areas are given, so members buckle as solid round bars. If not, give [section].")
    elif own:
        # A problem has either ranges or stock, so the bundled sizes join the list.
        rows = {spelling(match.name): match for _, match in bundled.values()}
        for number, section in enumerate(own, 1):
            name = section.name or f"section {number}"
            name += f" ({number})" if spelling(name) in rows else ""
            rows[spelling(name)] = _own_section(model, section, name)
            keys[section] = {"section": name}
        table = {"stock": [_stock_entry(row, model.units) for row in rows.values()]}
        model.notes.append("The stock holds only the model's own sections. Add others for a search to choose from.")
    for section in (section for section in sections if section.name and section not in keys):
        model.remark("Sections that are in no bundled range and have no area became groups, with no size", section.name)
        keys[section] = {"group": section.name}
    return table, {given: keys.get(section, {}) for given, section in whole.items()}
