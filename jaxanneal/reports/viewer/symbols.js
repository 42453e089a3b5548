// The signs of supports, loads and scale, in pixels.

import { ticks } from "./charts.js";
import { amount, fill, svg } from "./elements.js";
import { along, unit } from "./frame.js";

export const INK = "var(--ink)";
export const SOFT = "var(--soft)";
export const PAPER = "var(--paper)";
const MOST_FIGURES = 8;
const MANY_ARROWS = 12;
const MOST_TEETH = 200;

/** @type {(tail: Point, tip: Point, colour: string, head?: number) => SVGElement} */
export function arrow([x1, y1], [x2, y2], colour, head = 1) {
  const angle = (Math.atan2(y2 - y1, x2 - x1) * 180) / Math.PI;
  const shaft = { x1, y1, x2: (x1 + 9 * x2) / 10, y2: (y1 + 9 * y2) / 10, stroke: colour, "stroke-width": 1.5 * head };
  const transform = `translate(${x2} ${y2}) rotate(${angle}) scale(${head})`;
  return svg("g", {}, svg("line", shaft), svg("path", { d: "M0 0 L-9 -3.6 L-9 3.6 Z", fill: colour, transform }));
}

/**
 * Returns the sign of a support, and the points that it covers.
 * @param {Space} space
 * @param {string} kind
 * @param {Point} at
 * @param {Point} heading Towards the ground.
 * @param {number} size
 */
export function supportSymbol(space, kind, at, heading, size) {
  const away = unit(heading);
  const lines = space.symbols[kind].map((line) =>
    line.map(([across, out]) => along(along(at.slice(0, 2), away, size * out), [away[1], -away[0]], size * across)),
  );
  const style = { class: "support", stroke: INK, fill: { pin: INK, roller: PAPER }[kind] ?? "none" };
  const symbol = svg("g", style, ...lines.map((line) => svg("polyline", { points: line.join(" ") })));
  return { symbol, covered: lines.flat() };
}

/**
 * Returns a row of small arrows along a line, on its upper side, and the far end of the middle one.
 * @param {Point} start
 * @param {Point} end
 * @param {Point} heading
 * @param {number} height
 */
export function comb(start, end, heading, height, { colour = SOFT, shares = [1, 1] } = {}) {
  const side = heading[1] < 0 ? 1 : -1;
  const span = along(end, start, -1).slice(0, 2);
  const count = Math.min(Math.max(2, Math.round(Math.hypot(...span) / 16)), MOST_TEETH);
  const teeth = Array.from({ length: count + 1 }, (_, at) => {
    const near = along(along(start, span, at / count), heading, 5 * side);
    const share = shares[0] + ((shares[1] - shares[0]) * at) / count;
    return { near, far: along(near, heading, height * side * Math.abs(share)), share };
  });
  const arrows = teeth
    .filter(({ share }) => Math.abs(share) * height > 2)
    .map(({ near, far, share }) => (side * share > 0 ? arrow(near, far, colour, 0.5) : arrow(far, near, colour, 0.5)));
  return {
    symbol: svg("g", { class: "line-load" }, ...arrows),
    top: teeth[count >> 1].far,
    outwards: along([0, 0], heading, side),
  };
}

/** Tells for each arrow on which side of its node it lies: that which is freer of members. */
function arrowSides(truss, actions, headings, points) {
  const sides = actions.map(({ node }, at) => {
    const cosines = truss.ends
      .filter((ends) => ends.includes(node))
      .map(([a, b]) => {
        const [x, y] = unit(along(points[a + b - node], points[node], -1));
        return x * headings[at][0] + y * headings[at][1];
      });
    return -Math.min(0, ...cosines) > Math.max(0, ...cosines) + 0.2 ? 1 : -1;
  });
  return sides.length > MANY_ARROWS ? sides.fill(Math.sign(sides.reduce((sum, side) => sum + side, -0.5))) : sides;
}

/**
 * Returns an arrow for each load or settlement. Equal ones share one figure.
 * @param {{scene: Scene, truss: Truss, frame: Frame, points: Point[], labels: any}} picture
 * @param {Action[]} actions
 * @param {{greatest: number, colour: string, kind: string}} style
 */
export function actionArrows({ scene, truss, frame, points, labels }, actions, { greatest, colour, kind }) {
  const spread = (axis) => Math.max(...points.map((p) => p[axis])) - Math.min(...points.map((p) => p[axis]));
  const longest = Math.max(
    15,
    Math.min(38, (0.8 * Math.max(spread(0), spread(1))) / actions.length ** (1 / (scene.dim - 1))),
  );
  const headings = actions.map(({ vector }) => unit(frame.project(vector)));
  const sides = arrowSides(truss, actions, headings, points);
  const groups = new Map();
  const parts = actions.map(({ node, vector, text }, at) => {
    const outwards = headings[at].map((part) => part * sides[at]);
    const passesSupport = outwards[1] > 0.5 && truss.supports.some(([held]) => held === node);
    const near = along(points[node].slice(0, 2), outwards, passesSupport ? 19 : 4);
    const far = along(near, outwards, longest * (0.45 + (0.55 * Math.hypot(...vector)) / greatest));
    labels.avoid(near, far, 1.5);
    groups.set(text, [...(groups.get(text) ?? []), { far, outwards }]);
    const [tail, tip] = sides[at] > 0 ? [near, far] : [far, near];
    return fill(arrow(tail, tip, colour, Math.min(1, longest / 28)), {
      class: kind,
      "data-tip": `${text} at ${truss.labels[node]}`,
    });
  });
  for (const [text, alike] of [...groups].slice(0, MOST_FIGURES)) {
    const middle = alike.reduce((sum, { far }) => along(sum, far, 1 / alike.length), [0, 0]);
    const rank = ({ far, outwards }) =>
      0.05 * Math.hypot(...along(far, middle, -1)) - far[0] * outwards[0] - far[1] * outwards[1];
    for (const { far, outwards } of alike.sort((a, b) => rank(a) - rank(b)).slice(0, 6)) {
      const summary = kind === "moving" ? `${text}, moving` : alike.length > 2 && `${alike.length} × ${text}`;
      const label = labels.place(summary || text, far, outwards, colour);
      parts.push(label);
      if (label && summary) break;
    }
  }
  return parts;
}

/**
 * Returns a bar of round length and, in 3D, the three axes.
 * @param {Space} space
 * @param {Frame} frame
 */
export function scaleMarks(space, { scale, width, height, project }) {
  const length = ticks(0, width / 6 / scale, 1).at(-1);
  const parts = [
    svg("path", { d: `M10 ${height - 14} v5 h${length * scale} v-5`, fill: "none", stroke: SOFT }),
    svg("text", { x: length * scale + 16, y: height - 7 }, amount(space, length, "length")),
  ];
  const origin = [width - 45, height - 45];
  for (const [index, name] of [...(space.dim === 3 ? "xyz" : "")].entries()) {
    const axis = project([0, 1, 2].map((each) => Number(each === index)));
    if (Math.hypot(axis[0], axis[1]) < 0.1) continue;
    const [x, y] = along(origin, axis, 36);
    parts.push(
      arrow(origin, along(origin, axis, 28), SOFT, 0.7),
      svg("text", { x, y: y + 4, class: "axis", "text-anchor": "middle" }, name),
    );
  }
  return parts;
}

/** @type {(frame: Frame, loop: Point[], attributes: Record<string, any>) => SVGElement} */
export const polygon = (frame, loop, attributes) =>
  svg("polygon", { points: loop.map((point) => frame.place(point).slice(0, 2)).join(" "), ...attributes });

/** @type {(from: Point, to: Point, attributes: Record<string, any>) => SVGElement} */
export const segment = ([x1, y1], [x2, y2], attributes) => svg("line", { x1, y1, x2, y2, ...attributes });

/** @type {(at: Point, r: number, attributes: Record<string, any>) => SVGElement} */
export const ring = ([cx, cy], r, attributes) => svg("circle", { cx, cy, r, ...attributes });
