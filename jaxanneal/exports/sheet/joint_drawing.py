"""One welded joint in elevation, to scale, with its chord level and its braces upwards."""

import math
from typing import NamedTuple

import numpy as np

from jaxanneal.checker.welded.joints import JointCheck
from jaxanneal.exports.sheet.columns import TableMaker

WIDTH = 720
HEIGHT = 290
BELOW = 44  # the room under the chord, for its label and the scale
BRACE_LENGTH = 1.7  # that is shown, in depths of the chord
Line = tuple[float, float, float, float]


class JointDrawing(NamedTuple):
    """A drawing in the pixels of its SVG."""

    width: int
    height: int
    tubes: list[str]  # the corners of each outline, in the order in which they cover each other
    walls: list[Line]
    centre_lines: list[Line]
    dimensions: list[Line]
    texts: list[tuple[float, float, str, str]]  # with the anchor


def draw_joint(tables: TableMaker, joint: JointCheck, names: list[str]) -> JointDrawing:
    """Draws a joint that has been formed. `names` labels its chord and then each brace."""
    chord = joint.chord
    assert chord
    half = chord.depth / 2
    top = half + BRACE_LENGTH * chord.depth
    landings = joint.landings()
    reach = max(
        abs(x + (top - half) / math.tan(brace.angle)) + brace.footprint for x, brace in zip(landings, joint.braces)
    )
    reach = max(reach, 2 * chord.depth)
    scale = min((HEIGHT - BELOW - 30) / (top + half), (WIDTH - 200) / (2 * reach))

    def at(x: float, y: float) -> tuple[float, float]:
        return round(WIDTH / 2 + scale * x, 1), round(HEIGHT - BELOW - scale * (y + half), 1)

    def line(start: tuple[float, float], end: tuple[float, float]) -> Line:
        return *at(*start), *at(*end)

    def outline(*corners: tuple[float, float]) -> str:
        return " ".join("{},{}".format(*at(*corner)) for corner in corners)

    tubes = [outline((-reach, -half), (reach, -half), (reach, half), (-reach, half))]
    walls = [line((-reach, side * (half - chord.wall)), (reach, side * (half - chord.wall))) for side in (-1, 1)]
    centre_lines = [line((-reach, 0), (reach, 0))]
    texts = [(*at(-reach, -half - 14 / scale), names[0], "start")]
    on_top = [place for gap, place in zip(joint.gaps, joint.tops()) if gap < 0]
    for place in sorted(range(len(landings)), key=on_top.count):
        brace, x = joint.braces[place], landings[place]
        run = (top - half) / math.tan(brace.angle)
        left, right = x - brace.footprint / 2, x + brace.footprint / 2
        tubes.append(outline((left, half), (right, half), (right + run, top), (left + run, top)))
        centre_lines.append(line((0, -joint.eccentricity), (x + run, top)))
        angle = math.degrees(min(brace.angle, math.pi - brace.angle))
        texts.append((*at(x + run, top + 6 / scale), f"{names[1 + place]}, {angle:.1f}°", "middle"))

    dimensions = []
    for place, (gap, overlap) in enumerate(zip(joint.gaps, joint.overlaps())):
        toe = landings[place] - joint.braces[place].footprint / 2
        level = half - (14 + 13 * place) / scale
        dimensions += [line((x, half), (x, level - 3 / scale)) for x in (toe, toe - gap)]
        dimensions.append(line((toe, level), (toe - gap, level)))
        size = tables.amount(float(f"{abs(gap):.3g}"), "size")
        text = f"g = {size}" if gap > 0 else f"overlap {size}, {overlap:.0%}"
        texts.append((*at(max(toe, toe - gap) + 5 / scale, level - 3 / scale), text, "start"))
    if joint.eccentricity:
        aside = -0.9 * chord.depth
        dimensions += [
            line((0, -joint.eccentricity), (aside, -joint.eccentricity)),
            line((aside, 0), (aside, -joint.eccentricity)),
        ]
        text = f"e = {tables.amount(float(f'{joint.eccentricity:.3g}'), 'size')}"
        texts.append((*at(aside - 5 / scale, -joint.eccentricity / 2 - 3 / scale), text, "end"))

    _, unit = tables.units["size"]
    bar = unit * 10 ** np.floor(np.log10(1.5 * chord.depth / unit))
    level = -half - 26 / scale
    dimensions += [line((reach - bar, level), (reach, level))]
    dimensions += [line((x, level - 3 / scale), (x, level + 3 / scale)) for x in (reach - bar, reach)]
    texts.append((*at(reach - bar / 2, level + 6 / scale), tables.amount(bar, "size"), "middle"))
    return JointDrawing(WIDTH, HEIGHT, tubes, walls, centre_lines, dimensions, texts)
