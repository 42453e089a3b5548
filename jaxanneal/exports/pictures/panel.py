"""One view of a truss on flat axes. It works in points on the page, so that symbols and text keep their size."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from jaxtyping import Float
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.transforms import Affine2D
from numpy.typing import ArrayLike

from jaxanneal.exports import captions, scene
from jaxanneal.exports.colours import MOVING
from jaxanneal.exports.pictures.labels import INK, Labels
from jaxanneal.problem.model import Problem
from jaxanneal.problem.obstacles import Box
from jaxanneal.problem.truss import Truss

Points = Float[np.ndarray, "*point axis"]
MARGIN = 46.0  # round the truss, for its arrows, symbols and names
SOFT = "#6B7280"
SETTLEMENT = "#7B3294"
WARM = "#F4B6A6"
COLD = "#A9D3F5"
LONGEST_ARROW = (12.0, 30.0)  # between these, by the room between the loaded nodes
MOST_FIGURES = 8  # of different loads in a panel
MOST_NAMES = 80
BOLDEST = 4.2
ROD = (0, (4, 1.5))
DOMAIN: dict[str, Any] = {"color": "#2E8B57", "lw": 0.8, "linestyle": (0, (6, 3))}
RANGE = DOMAIN | {"lw": 1.0, "linestyle": ":"}
AXIS: dict[str, Any] = {"color": "#7B3294", "lw": 0.8, "linestyle": (0, (10, 2, 1, 2))}
COMB_SPACING = 12.0  # between the arrows of a load on a chord
COMB_HEIGHT = 16.0
MANY_ARROWS = 12  # these all lie on one side


class Panel:
    """Draws the parts of one view. Its `bay` is a typical member's length on the page, which sizes the symbols."""

    def __init__(
        self,
        ax: Axes,
        problem: Problem,
        truss: Truss,
        camera: Float[np.ndarray, "2 axis"],
        bounds: Points,
        size: ArrayLike,
        margin: float = MARGIN,
    ) -> None:
        """Fits the points `bounds` into axes of this `size`."""
        self.ax = ax
        self.problem = problem
        self.truss = truss
        self.camera = camera
        self.margin = margin
        seen = bounds @ camera.T
        room = np.array(size)
        self.scale = ((room - 2 * margin) / np.maximum(np.ptp(seen, axis=0), 1e-9 * problem.size)).min()
        corners = (seen.min(0) + seen.max(0)) / 2 * self.scale + np.array([-room, room]) / 2
        # An axis that runs backwards is inverted, so that the ticks stay the user's.
        to_data = (camera.sum(1) if problem.dim == 2 else np.ones(2)) / (self.scale * problem.units.size("length"))
        self.on_page = Affine2D().scale(*to_data) + ax.transData
        ax.set(xlim=corners[:, 0] * to_data[0], ylim=corners[:, 1] * to_data[1], aspect="equal")
        self.nodes = self.at(truss.nodes)
        self.labels = Labels(ax, self.on_page, corners)
        lengths = np.linalg.norm(np.subtract(*self.nodes[truss.members.T]), axis=1)
        self.bay = float(np.median(lengths)) if len(lengths) else room.max() / np.sqrt(len(self.nodes))
        if problem.dim == 3:  # members lie behind one another, so the picture is more crowded than they are short
            self.bay /= max(1, (len(lengths) / 60) ** 0.4)

    def at(self, points: Points) -> Float[np.ndarray, "*point 2"]:
        """Returns where points in space lie on the page."""
        return points @ self.camera.T * self.scale

    def _lines(self, lines: Any, **style: Any) -> None:
        """Draws lines that are given in points on the page."""
        self.ax.add_collection(LineCollection(lines, transform=self.on_page, **style), autolim=False)

    def _shapes(self, shapes: Any, **style: Any) -> None:
        """Draws filled polygons that are given in points on the page."""
        self.ax.add_collection(PolyCollection(shapes, transform=self.on_page, **style), autolim=False)

    def _loops(self, loops: list[scene.Outline], **style: Any) -> None:
        """Draws closed loops that are given in space."""
        self._lines([self.at(np.vstack([loop, loop[:1]])) for loop in loops], **style)
        for loop in loops:
            self.labels.avoid(self.at(np.stack([loop, np.roll(loop, 1, 0)], 1)))

    def obstacles(self) -> None:
        """Draws the obstacles."""
        loops = [self.at(loop) for obstacle in self.problem.obstacles for loop in scene.outlines(obstacle)]
        self._shapes(loops, facecolor=("#8C959F", 0.25 if self.problem.dim == 2 else 0.06), edgecolor="#A8AFB7", lw=0.6)

    def outline(self) -> None:
        """Draws the domain's outline, if it is a polygon."""
        if self.problem.outline:
            self._loops([self.problem.outline.corners], **DOMAIN)

    def room(self) -> None:
        """Draws where the truss may lie: the domain, the ranges of the named nodes, the mirrors and the axis."""
        problem = self.problem
        self._loops(scene.domain_outlines(problem), **DOMAIN)
        for low, high in problem.ranges.swapaxes(0, 1)[np.ptp(problem.ranges, axis=0).any(1)]:
            self._loops(scene.outlines(Box(low, high)), **RANGE)
        box = np.array([problem.nodes.min(0), problem.nodes.max(0)]) if problem.domain is None else problem.domain
        if rotation := problem.symmetry.rotation:
            reach = box + [[-0.04 * problem.size], [0.04 * problem.size]]
            ends = self.at(np.where(np.arange(problem.dim) == rotation.axis, reach, problem.symmetry.centre))
            is_end_on = np.linalg.norm(ends[1] - ends[0]) < 1
            self._lines(ends[0] + 6 * np.stack([-np.eye(2), np.eye(2)], 1) if is_end_on else [ends], **AXIS)
        for mirror in problem.mirrors:
            across = np.arange(problem.dim) == mirror.axis
            plane = np.where(across, mirror.position, box + [[-0.04 * problem.size], [0.04 * problem.size]])
            loops = scene.outlines(Box(*plane))
            flat = [plane] if problem.dim == 2 else [max(loops, key=lambda loop: np.ptp(loop, axis=0).sum())]
            self._lines(
                [self.at(loop if problem.dim == 2 else loop[[0, 1, 2, 3, 0]]) for loop in flat],
                color=SOFT,
                lw=0.6,
                linestyle="-.",
            )

    def widths(self, boldest: float = BOLDEST) -> Float[np.ndarray, " member"]:
        """Returns each member's line width, which grows with its area."""
        shares = np.sqrt(self.truss.areas / self.truss.areas.max())
        return np.clip(self.bay / 14, 1.3, boldest) * (0.22 + 0.78 * shares)

    def members(self, colours: Sequence[str], boldest: float = BOLDEST) -> None:
        """Draws the members, in space the farthest first, and then the joints. Rods are dashed."""
        truss = self.truss
        if len(truss.members):
            widths = self.widths(boldest)
            nearness = truss.nodes @ np.cross(*self.camera) if self.problem.dim == 3 else 0 * truss.nodes[:, 0]
            order = np.argsort(nearness[truss.members].sum(1), kind="stable")
            rods = self.problem.are_rods(truss.given_pairs)
            for chosen, dashes, ends in (order[~rods[order]], "-", "round"), (order[rods[order]], ROD, "butt"):
                lines = self.nodes[truss.members[chosen]]
                shades = [colours[member] for member in chosen]
                self._lines(lines, colors=shades, lw=widths[chosen], linestyle=dashes, capstyle=ends, zorder=2)
        self.joints()

    def joints(self) -> None:
        """Draws the joints if there is room, and keeps later text off the members."""
        truss = self.truss
        self.labels.avoid(self.nodes[truss.members])
        shown = np.union1d(truss.members, np.arange(len(self.problem.nodes))).astype(int)
        if self.bay > 14 or not len(truss.members):
            dots: dict[str, Any] = {"ms": float(np.clip(self.bay / 14, 2.2, 4)), "mfc": "white", "mec": INK, "mew": 0.7}
            self.ax.plot(*self.nodes[shown].T, "o", transform=self.on_page, zorder=4, **dots)

    def supports(self) -> None:
        """Draws each support's symbols."""
        size = float(np.clip(self.bay / 3, 7, 11))
        for node, kind, direction in scene.supports(self.problem, self.truss):
            if np.linalg.norm(away := self.camera @ direction) < 0.1:  # seen end on
                if kind in ("pin", "roller"):
                    square = self.nodes[node] + size * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) / 2.5
                    self._shapes([square], facecolor=INK if kind == "pin" else "white", edgecolor=INK, lw=0.9, zorder=3)
                continue
            away /= np.linalg.norm(away)
            lines = [
                self.nodes[node] + size * np.array(line) @ [[away[1], -away[0]], away] for line in scene.SYMBOLS[kind]
            ]
            if kind in ("pin", "roller"):
                self._shapes(lines[:1], facecolor=INK if kind == "pin" else "white", lw=0, zorder=3)
            self._lines(lines, color=INK, lw=0.9, zorder=3)
            self.labels.reserve(np.vstack(lines))

    def restraints(self) -> None:
        """Rings each node that a restraint holds."""
        for node, kind in scene.restraints(self.problem, self.truss).items():
            self.mark(node, *scene.RESTRAINT_MARKS[kind])

    def mark(self, node: int, colour: str, marker: str, scale: float = 1.0) -> None:
        """Draws a hollow marker round a node."""
        size = scale * float(np.clip(self.bay / 5, 6, 9))
        style: dict[str, Any] = {"ms": size, "mfc": "none", "mec": colour, "mew": 1.3}
        self.ax.plot(*self.nodes[node], marker=marker, transform=self.on_page, zorder=4, **style)

    def names(self) -> None:
        """Writes the names of the supports, and then of as many other named nodes as have room."""
        problem = self.problem
        order = np.argsort(~self.problem.supported, kind="stable")
        for node in order if len(order) <= MOST_NAMES else order[: problem.supported.sum()][:MOST_NAMES]:
            plain = problem.held[node].all() or problem.dim == 2 and not problem.springs[node].any()
            notes = [f"held {captions.support_text(problem, node)}"] if problem.supported[node] and not plain else []
            notes += [problem.units.show(problem.masses[node], "mass")] if problem.masses[node] else []
            name = problem.node_names[node]
            texts = ([f"{name}\n{'; '.join(notes)}"] if notes else []) + [name]
            for text in texts:
                if self.labels.place(text, self.nodes[node], colour=SOFT):
                    break

    def actions(self, case: captions.DrawnCase, greatest: float) -> None:
        """Draws one case's imposed strains, loads and settlements. An arrow grows with its force, up to `greatest`."""
        loading = self.problem.loading
        for pair, rises in (*loading.member_temperatures.items(), *loading.member_elongations.items()):
            if (rise := case.factors @ rises) and pair in self.truss.given_pairs:
                self._lines(
                    [self.nodes[list(pair)]], color=WARM if rise > 0 else COLD, lw=8, capstyle="round", zorder=1
                )
        self._line_loads(captions.leg_loads(self.problem, case))
        self._arrows(case.forces, greatest, "force", INK)
        for route in case.routes:
            self._arrows(route, greatest, "force", MOVING, is_moving=True)
        self._arrows(case.settlements, np.linalg.norm(case.settlements, axis=1).max(), "size", SETTLEMENT)

    def _line_loads(self, combs: dict[int, captions.Comb]) -> None:
        """Draws a comb of small arrows on each leg that a load lies on, and writes each different size once."""
        greatest = max((np.linalg.norm(comb.vector) for comb in combs.values()), default=0)
        written = set()
        for leg, comb in combs.items():
            if not (seen := float(np.linalg.norm(self.camera @ comb.vector))) > 1e-9 * greatest:
                continue
            ends = self.nodes[self.problem.legs[leg]]
            heading = self.camera @ comb.vector / seen
            side = 1 if heading[1] > 0 else -1  # it stands above the chord, whichever way it acts
            count = max(2, round(np.linalg.norm(ends[1] - ends[0]) / COMB_SPACING))
            shares = np.linspace(comb.shares[0], comb.shares[1], count + 1)[:, None]
            heights = COMB_HEIGHT * (0.4 + 0.6 * np.linalg.norm(comb.vector) / greatest) * np.abs(shares)
            near = np.linspace(ends[0], ends[1], count + 1) + side * 4 * heading
            far = near + side * heights * heading
            tips = np.where(side * shares > 0, far, near)
            heads = np.minimum(heights, 4) * np.sign(shares) * heading
            across = 0.35 * heads[:, ::-1] * [1, -1]
            self._lines([*np.stack([near, far], 1), far], color=SOFT, lw=0.6, zorder=1)
            self._shapes(
                np.stack([tips, tips - heads + across, tips - heads - across], 1), facecolor=SOFT, lw=0, zorder=1
            )
            self.labels.avoid(far[None, [0, -1]], 2)
            text = comb.text(self.problem)
            if text not in written and self.labels.place(text, far.mean(0), side * heading, INK):
                written.add(text)

    def _arrows(
        self, vectors: Float[np.ndarray, "named axis"], greatest: float, kind: str, colour: str, is_moving: bool = False
    ) -> None:
        """Draws an arrow at each node whose vector is not zero, and writes the sizes of the greatest."""
        sizes = np.linalg.norm(vectors, axis=1)
        if not (nodes := np.flatnonzero(sizes > 1e-9 * greatest)).size:
            return
        places = self.nodes[nodes]
        seen = vectors[nodes] @ self.camera.T
        headings = seen / (np.linalg.norm(seen, axis=1, keepdims=True) + 1e-300)
        longest = np.clip(
            0.4 * np.ptp(self.nodes, axis=0).max() / len(nodes) ** (1 / (self.problem.dim - 1)) * 2, *LONGEST_ARROW
        )
        longest = min(longest, 0.7 * self.margin)
        lengths = (longest * (0.45 + 0.55 * sizes[nodes] / greatest))[:, None]
        # Each lies on the side of its node that is freer of members, and clear of a support's symbol.
        sides = np.array([[self._side(node, heading)] for node, heading in zip(nodes.tolist(), headings)])
        if len(nodes) > MANY_ARROWS and np.allclose(headings, headings[0]):
            sides[:] = 1 if sides.sum() > 0 else -1
        below = self.problem.supported[nodes, None] & (sides * headings[:, 1:] < -0.5)
        near = places + sides * headings * np.where(below, 15, 3)
        far = near + sides * headings * lengths
        tails = np.where(sides > 0, near, far)
        tips = np.where(sides > 0, far, near)
        head = min(6.0, 0.3 * longest)
        across = 0.38 * head * headings[:, ::-1] * [1, -1]
        necks = tips - head * headings
        self._lines(np.stack([tails, necks], 1), color=colour, lw=head / 6, zorder=5)
        self._shapes(np.stack([tips, necks + across, necks - across], 1), facecolor=colour, lw=0, zorder=5)
        self.labels.avoid(np.stack([tails, tips], 1), 3)

        texts = np.array([captions.amount(self.problem, size, kind) for size in sizes[nodes]])
        for text in list(dict.fromkeys(texts[np.argsort(-sizes[nodes], kind="stable")]))[:MOST_FIGURES]:
            alike = np.flatnonzero(texts == text)
            outwards = sides[alike] * headings[alike]
            each = len(alike) <= 2 and not is_moving
            # Of many, the outermost arrow has most room, and of those the one in the middle.
            ranks = np.abs(far[alike] - far[alike].mean(0)).sum(1) * 0.05 - (far[alike] * outwards).sum(1)
            for at in np.argsort(ranks, kind="stable")[:6]:
                words = text if each else f"{text}, moving" if is_moving else f"{len(alike)} × {text}"
                if self.labels.place(words, far[alike[at]], outwards[at], colour) and not each:
                    break

    def _side(self, node: int, heading: Float[np.ndarray, " 2"]) -> int:
        """Returns 1 if an arrow should start at its node, and -1 if it should end there."""
        ends = self.truss.members[self.truss.members_at_nodes[node]]
        rays = self.nodes[ends[ends != node]] - self.nodes[node]
        if len(rays) < 3 and self.problem.domain is not None:  # the truss is yet to come, and will fill the domain
            rays = self.at(self.problem.domain.mean(0) - self.problem.nodes.mean(0))[None]
        along = rays @ heading / (np.linalg.norm(rays, axis=1) + 1e-9)
        return 1 if -along.min(initial=0) > along.max(initial=0) + 0.2 else -1

    def triad(self) -> None:
        """Draws the three axes in a corner."""
        origin = self.labels.corners[0] + 24
        for name, heading in zip("xyz", self.camera.T):
            if np.linalg.norm(heading) > 0.1:
                self._lines([[origin, origin + 14 * heading]], color=SOFT, lw=0.8)
                self.labels.place(name, origin + 14 * heading, heading, SOFT)
