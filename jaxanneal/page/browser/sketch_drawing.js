// A problem as it stands, drawn so that each part can be picked.

import { ticks } from "../../reports/viewer/charts.js";
import { fill, svg } from "../../reports/viewer/elements.js";
import { along, unit } from "../../reports/viewer/frame.js";
import { makeLabels } from "../../reports/viewer/labels.js";
import {
  arrow,
  comb,
  INK,
  polygon,
  ring,
  SOFT,
  scaleMarks,
  segment,
  supportSymbol,
} from "../../reports/viewer/symbols.js";
import { nodeKey } from "./parts.js";

const GRID_PIXELS = 45; // the most between two lines of the grid
const LOAD_PIXELS = 34;
const COMB_PIXELS = 15;
const MOST_NAMED = 150;
const LOAD = "var(--load)";

/**
 * @typedef {object} Draft What the canvas adds to a sketch.
 * @property {string} chosen The key of the chosen part.
 * @property {string} loadCase The case whose loads are shown; all if it is empty.
 * @property {Map<string, Point>} dragged Where nodes and corners are being dragged to, by their keys.
 * @property {Point[]} pending The line or the box that is being drawn.
 * @property {Truss | null} backdrop The latest truss that a search has found.
 */

/** Returns the grid's spacing at this scale. */
export const gridSpacing = (/** @type {Frame} */ frame) => ticks(0, GRID_PIXELS / frame.scale, 1)[1];

const inner = (one, other) => one.reduce((sum, part, axis) => sum + part * other[axis], 0);

/** Returns the lines of the grid, and those of the mirrors. */
function gridLines(sketch, frame) {
  const corners = [frame.unplace([0, 0]), frame.unplace([frame.width, frame.height])];
  const line = (axis, position, kind) => {
    const [from, to] = corners.map((corner) => frame.place(corner.with(axis, position)));
    return segment(from, to, { class: kind });
  };
  const spacing = gridSpacing(frame);
  const across = (axis) => {
    const [low, high] = corners.map((corner) => corner[axis]).sort((a, b) => a - b);
    const first = Math.ceil(low / spacing);
    const steps = Array.from({ length: Math.floor(high / spacing) - first + 1 }, (_, at) => first + at);
    return steps.map((step) => line(axis, step * spacing, step ? "grid" : "grid origin"));
  };
  return [...across(0), ...across(1), ...sketch.mirrors.map(([axis, position]) => line(axis, position, "mirror"))];
}

/** Returns the arrows of the loads. Those on one place are stacked, so that each can be picked. */
function loadArrows({ frame, labels, at, part }, loads) {
  const heights = new Map();
  const stacked = (key, height) => heights.set(key, (heights.get(key) ?? 0) + height).get(key) - height;
  return loads.map((load) => {
    const heading = load.combs.length ? null : unit(frame.project(load.vector));
    const greatest = Math.max(...load.combs.map(({ vector }) => Math.hypot(...vector)));
    const signs = [];
    const middles = [];
    let label;
    for (const { ends, vector, shares } of load.combs.filter(({ vector }) => vector.some(Boolean))) {
      const heading = unit(frame.project(vector));
      const outwards = along([0, 0], heading, heading[1] < 0 ? 1 : -1);
      const lift = stacked(String([...ends].sort()), COMB_PIXELS + 3);
      const [start, end] = ends.map((name) => along(at(name), outwards, lift));
      const [from, to] = [start, end].map((point) => along(point, outwards, COMB_PIXELS - 2));
      const height = (COMB_PIXELS * Math.hypot(...vector)) / greatest;
      const { symbol } = comb(start, end, heading, height, { colour: LOAD, shares });
      signs.push(symbol, segment(from, to, { class: "target" }));
      middles.push(along(from, along(to, from, -1), 0.5));
    }
    for (const name of load.combs.length ? [] : load.nodes) {
      const tip = along(
        at(name),
        heading,
        -7 - stacked(`${name} ${heading.map((part) => Math.round(3 * part))}`, LOAD_PIXELS + 3),
      );
      const tail = along(tip, heading, -LOAD_PIXELS);
      signs.push(arrow(tail, tip, LOAD), segment(tail, tip, { class: "target" }));
      labels.reserve([along(tail, [-3, 0]), along(tip, [3, 0])]);
      label ??= tail;
    }
    const tip = `${load.text}${load.case ? `, ${load.case}` : ""}`;
    // A line load's words stand within its own band, since others may lie above and below it.
    const [x, y] = middles[middles.length >> 1] ?? [];
    const inBand = { x, y: y + 4, class: "label banded", "text-anchor": "middle" };
    const words = label
      ? labels.place(load.text, label, along([0, 0], heading, -1), LOAD)
      : x && svg("text", inBand, tip);
    return fill(part(load.path, ...signs, words), { "data-tip": tip });
  });
}

/**
 * Returns the parts of the picture.
 * @param {Sketch} sketch
 * @param {Draft} draft
 * @param {Frame} frame
 */
export function drawSketch(sketch, draft, frame) {
  const labels = makeLabels(frame.width, frame.height);
  const places = new Map(sketch.nodes.map(({ name, at }) => [name, draft.dragged.get(nodeKey(name)) ?? at]));
  const at = (name) => frame.place(places.get(name));
  const part = (path, ...children) => {
    const key = JSON.stringify(path);
    return svg("g", { class: key === draft.chosen ? "part chosen" : "part", "data-pick": key }, ...children);
  };
  const polyline = (places, kind) =>
    svg("polyline", { points: places.map((place) => place.slice(0, 2)).join(" "), class: kind });

  const regions = sketch.regions.map(({ path, loops }) => {
    const style =
      path[0] === "domain"
        ? { class: "outline" }
        : { class: "obstacle", "fill-opacity": sketch.dim === 2 ? 0.22 : 0.07 };
    return part(
      path,
      ...loops.flatMap((loop) => [polygon(frame, loop, style), polygon(frame, loop, { class: "target edge" })]),
    );
  });
  const corners = sketch.regions
    .filter(({ path }) => JSON.stringify(path) === draft.chosen)
    .flatMap(({ handles }) => handles);
  const handles = corners.map(({ path, at: place }) => {
    const key = JSON.stringify(path);
    return ring(frame.place(draft.dragged.get(key) ?? place), 7, {
      class: "handle corner",
      "data-pick": key,
      "data-corner": "",
    });
  });
  const members = sketch.members.map(({ path, nodes, chord, rod }) => {
    for (const [index, name] of nodes.slice(1).entries()) labels.avoid(at(nodes[index]), at(name));
    const kind = chord ? "given chord" : rod ? "given rod" : "given";
    const images = sketch.transforms.map(([matrix, shift]) =>
      nodes.map((name) => frame.place(matrix.map((row, axis) => shift[axis] + inner(row, places.get(name))))),
    );
    return part(
      path,
      ...images.map((image) => polyline(image, `${kind} image`)),
      polyline(nodes.map(at), kind),
      polyline(nodes.map(at), "target edge"),
    );
  });
  const supports = sketch.supports.map(({ path, nodes, symbols, isImage }) => {
    const signs = symbols.map(([kind, direction]) =>
      supportSymbol(sketch, kind, at(nodes[0]), frame.project(direction), 18),
    );
    for (const { covered } of signs) labels.reserve(covered);
    const shapes = signs.map(({ symbol }) => symbol);
    return isImage ? svg("g", { opacity: 0.5 }, ...shapes) : part(path, ...shapes);
  });
  const restraints = sketch.restraints.map(({ path, nodes }) =>
    part(path, ...nodes.map((name) => ring(at(name), 9.5, { class: "held" }))),
  );
  const isShown = (load) => load.text && (!draft.loadCase || !load.case || load.case === draft.loadCase);
  const loads = loadArrows({ frame, labels, at, part }, sketch.loads.filter(isShown));
  const nodes = sketch.nodes.map(({ name, at: place, path }) => {
    const dot = ring(at(name), path ? 4.5 : 3, { class: "node" });
    return fill(part(["nodes", name], dot, ring(at(name), 8, { class: "grip" })), {
      "data-node": name,
      "data-tip": `${name} at ${place.join(", ")}`,
    });
  });
  const names =
    sketch.nodes.length <= MOST_NAMED ? sketch.nodes.map(({ name }) => labels.place(name, at(name), [0, 1], SOFT)) : [];
  const { backdrop } = draft;
  const found = backdrop?.nodes[0].length === sketch.dim ? backdrop.ends : [];
  return [
    ...(sketch.dim === 2 ? gridLines(sketch, frame) : []),
    ...sketch.ranges.map((loop) => polygon(frame, loop, { class: "range" })),
    ...found.map(([a, b]) =>
      segment(frame.place(backdrop.nodes[a]), frame.place(backdrop.nodes[b]), { class: "backdrop" }),
    ),
    ...[...regions, ...members, ...loads, ...supports, ...restraints, ...nodes, ...handles, ...names],
    draft.pending.length && polyline(draft.pending.map(frame.place), "pending"),
    draft.pending.length && ring(frame.place(draft.pending.at(-1)), 3, { fill: INK, "pointer-events": "none" }),
    ...scaleMarks(sketch, frame),
  ];
}
