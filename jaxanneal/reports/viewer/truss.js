// A truss drawn to scale, with its supports, its loads and its room.

import { amount, html, perCent, svg } from "./elements.js";
import { along, frameRound, unit } from "./frame.js";
import { makeLabels } from "./labels.js";
import { actionArrows, comb, INK, PAPER, polygon, ring, SOFT, scaleMarks, segment, supportSymbol } from "./symbols.js";

const SETTLEMENT = "var(--settlement)";
const MOVING = "#009e73";
const UNCHECKED = "#6e7b8b";
const SHAPE_SIZE = 0.05; // how far the largest move is drawn, as a share of the truss
const MOST_NAMES = 80;
const SUPPORT_WORDS = { pin: "pin", roller: "roller", spring: "spring", link: "held along this line" };

/** @typedef {Truss & Partial<Design>} Shown A truss, with its verdict if it has one. */

/** @type {(truss: Shown, look: Look) => Colouring | undefined} */
const colouringOf = (truss, { loadCase, colouring }) =>
  ({ force: truss.byForce?.[loadCase], utilisation: truss.byUtilisation })[colouring] ?? truss.bySection;

/** @param {Truss} truss */
function middlingLength({ ends, nodes }) {
  const lengths = ends.map(([a, b]) => Math.hypot(...along(nodes[a], nodes[b], -1))).sort((a, b) => a - b);
  return lengths[lengths.length >> 1];
}

/**
 * Returns how each node is drawn to have moved, and by how much for a unit of that shape.
 * @param {Shown} truss
 * @param {Look} look
 */
export function shapeOf(truss, { loadCase, shape }) {
  const moves = { deflected: truss.deflections?.[loadCase], buckled: truss.modes?.[loadCase]?.shape }[shape];
  const size = SHAPE_SIZE * Math.max(...along(truss.extent[1], truss.extent[0], -1));
  return moves && { moves, size: Math.min(size, 0.5 * middlingLength(truss)) };
}

/** @type {(scene: Scene, member: MemberRow, loadCase: number) => string} */
function memberText(scene, member, loadCase) {
  const force = member.forces[loadCase] ?? 0;
  const sense = force > 0 ? " (tension)" : force < 0 ? " (compression)" : "";
  const hasCases = scene.cases.length > 1;
  const range = member.ranges[loadCase];
  return [
    `Member ${member.number}: ${member.start} to ${member.end}`,
    `Section: ${member.section}`,
    `Length: ${amount(scene, member.length, "length")}`,
    hasCases && `In ${scene.cases[loadCase]}`,
    range && `Greatest force: ${amount(scene, range[0], "force")}, with the load at ${range[1]}`,
    range && `Least force: ${amount(scene, range[2], "force")}, with the load at ${range[3]}`,
    !range && `Force: ${amount(scene, force, "force")}${sense}`,
    `Stress: ${amount(scene, force / member.area, "stress")}`,
    hasCases && `At worst, of all ${scene.caseWord}s`,
    member.governing && `Utilisation: ${perCent(member.utilisation)} (${member.governing})`,
  ]
    .filter(Boolean)
    .join("\n");
}

/** Returns a comb for each load that lies on a chord. Each different size is written once. */
function chordLoads({ frame, points, labels }, loads) {
  const greatest = Math.max(...loads.map(({ vector }) => Math.hypot(...vector)));
  const written = new Set();
  return loads.flatMap(({ ends, vector, shares, text }) => {
    const height = 20 * (0.4 + (0.6 * Math.hypot(...vector)) / greatest);
    const heading = unit(frame.project(vector));
    const { symbol, top, outwards } = comb(points[ends[0]], points[ends[1]], heading, height, { shares });
    const label = !written.has(text) && labels.place(text, top, outwards);
    if (label) written.add(text);
    return [symbol, label];
  });
}

/** Returns the marks at the nodes. One that no member meets is no joint, and gets only a faint cross. */
function nodeMarks({ truss, points }, radius) {
  const joined = new Set(truss.ends.flat());
  return [
    ...(truss.atFault?.nodes ?? []).map((node) => ring(points[node], radius + 7, { class: "at-fault" })),
    ...truss.restraints.map(([node, , stroke]) => ring(points[node], radius + 3.5, { class: "restraint", stroke })),
    ...points.map((point, node) =>
      joined.has(node)
        ? ring(point, radius, { class: "joint", fill: PAPER, stroke: INK, "stroke-width": radius / 3 })
        : svg("path", { class: "unused", d: `M${point[0] - 3} ${point[1] - 3}l6 6m0 -6l-6 6` }),
    ),
    ...points.map((point, node) => {
      const tip = `Drag ${truss.labels[node]} to move it`;
      return (
        truss.movable?.[node].some(Boolean) &&
        ring(point, 9, { class: "handle", "data-pick": "node", "data-index": node, "data-tip": tip })
      );
    }),
  ];
}

/** Returns the supports, the nodes, the loads and all text. `bay` is the room between nodes, in pixels. */
function annotations(picture, look, bay) {
  const { scene, truss, frame, points, labels } = picture;
  const greatest = (actions) => Math.max(...actions.map(({ vector }) => Math.hypot(...vector)));
  const settlements = scene.settlements[look.loadCase];
  const supports = truss.supports.map(([node, kind, direction]) =>
    supportSymbol(scene, kind, points[node], frame.project(direction), Math.max(9, Math.min(15, bay / 3))),
  );
  for (const { covered } of supports) labels.reserve(covered);
  const isSeen = ([x, y]) => x > 0 && y > 0 && x < frame.width && y < frame.height;
  const seen = [...points.keys()].filter((node) => isSeen(points[node]));
  const named = new Set([
    ...truss.supports.map(([node]) => node),
    ...(seen.length <= MOST_NAMES && bay > 30 ? seen : []),
  ]);
  const middles = truss.ends.map(([a, b]) => along(points[a], along(points[b], points[a], -1), 0.5));
  const numbered = [...middles.keys()].filter(
    (at) => (at === look.member || (look.numbers && bay > 20)) && isSeen(middles[at]),
  );
  return [
    ...supports.map(({ symbol }) => symbol),
    ...numbered.map((at) => labels.place(String(at + 1), middles[at], [0, 0], "var(--accent)")),
    ...chordLoads(picture, scene.lineLoads[look.loadCase]),
    ...actionArrows(picture, scene.loads[look.loadCase], {
      greatest: greatest(scene.loads.flat()),
      colour: INK,
      kind: "load",
    }),
    ...scene.routes[look.loadCase].flatMap((route) =>
      actionArrows(picture, route, { greatest: greatest(route), colour: MOVING, kind: "moving" }),
    ),
    ...actionArrows(picture, settlements, { greatest: greatest(settlements), colour: SETTLEMENT, kind: "settlement" }),
    ...[...named].slice(0, MOST_NAMES).map((node) => labels.place(truss.labels[node], points[node], [0, 0], SOFT)),
    ...nodeMarks(picture, Math.min(3, bay / 16)),
  ];
}

/**
 * Returns the parts of a picture. One that is not `detailed` has only the members and the obstacles.
 * @param {Scene} scene
 * @param {Shown} truss
 * @param {Look} look
 * @param {Frame} frame
 */
export function drawTruss(scene, truss, look, frame, detailed = true) {
  const shape = shapeOf(truss, look);
  const resting = truss.nodes.map(frame.place);
  const points = shape ? truss.nodes.map((node, at) => frame.place(along(node, shape.moves[at], shape.size))) : resting;
  const labels = makeLabels(frame.width, frame.height);
  const count = truss.ends.length;
  const bay = (middlingLength(truss) * frame.scale) / (scene.dim === 2 ? 1 : Math.max(1, (count / 60) ** 0.4));
  const widest = detailed ? Math.max(2, Math.min(7, bay / 13)) : 2.4;
  const thickest = Math.max(...truss.areas);
  const colours = colouringOf(truss, look)?.colours;
  const atFault = new Set(truss.atFault?.members);
  const depth = (at) => points[truss.ends[at][0]][2] + points[truss.ends[at][1]][2];
  const [under, lines, targets] = [[], [], []];
  for (const at of [...truss.ends.keys()].sort((a, b) => depth(b) - depth(a))) {
    const [a, b] = truss.ends[at];
    const stroke = colours?.[at] ?? UNCHECKED;
    const width = widest * (0.2 + 0.8 * Math.sqrt(truss.areas[at] / thickest));
    const dashes = truss.rods[at] ? { "stroke-dasharray": "9 4", "stroke-linecap": "butt" } : {};
    lines.push(
      segment(points[a], points[b], {
        ...dashes,
        class: "member",
        stroke,
        style: `--own: ${stroke}`,
        "stroke-width": width,
      }),
    );
    if (shape) under.push(segment(resting[a], resting[b], { class: "at-rest" }));
    if (!detailed) continue;
    labels.avoid(points[a], points[b], Math.max(4, count / 100));
    if (atFault.has(at)) under.push(segment(points[a], points[b], { class: "at-fault" }));
    if (at === look.member) under.push(segment(points[a], points[b], { class: "picked" }));
    const tip = truss.members && memberText(scene, truss.members[at], look.loadCase);
    if (tip)
      targets.push(
        segment(points[a], points[b], { class: "target", "data-pick": "member", "data-index": at, "data-tip": tip }),
      );
  }
  return [
    ...scene.obstacles.map((loop) =>
      polygon(frame, loop, { class: "obstacle", "fill-opacity": scene.dim === 2 ? 0.22 : 0.07 }),
    ),
    ...(detailed ? scene.domain : []).map((loop) => polygon(frame, loop, { class: "outline" })),
    ...under,
    ...lines,
    ...targets,
    ...(detailed
      ? [...annotations({ scene, truss, frame, points, labels }, look, bay), ...scaleMarks(scene, frame)]
      : []),
  ];
}

/** @type {(scene: Scene, truss: Truss) => Point[]} */
export const pointsToFrame = (scene, truss) => (scene.dim === 2 ? truss.extent : truss.nodes);

/**
 * Returns a picture that stays as it is.
 * @param {Scene} scene
 * @param {Shown} truss
 * @param {Look} look
 * @param {{width: number, height: number, detailed?: boolean}} size
 */
export function stillPicture(scene, truss, look, { width, height, detailed = false }) {
  const frame = frameRound(scene, pointsToFrame(scene, truss), {
    width,
    height,
    margin: detailed ? 56 : 6,
    shrinks: detailed,
  });
  const attributes = {
    viewBox: `0 0 ${width} ${frame.height}`,
    "stroke-linecap": "round",
    role: "img",
    "aria-label": "The truss, to scale",
  };
  return svg("svg", attributes, ...drawTruss(scene, truss, { ...look, shape: "plain", member: null }, frame, detailed));
}

/** @type {(truss: Shown, look: Look) => HTMLElement[]} */
export const colourKey = (truss, look) =>
  (colouringOf(truss, look)?.key ?? []).map(([colour, meaning]) =>
    html("span", {}, html("i", { style: `--own: ${colour}` }), meaning),
  );

/**
 * Returns the key to each kind of sign that a picture has.
 * @param {Scene} scene
 * @param {Shown} truss
 */
export function symbolKey(scene, truss) {
  const entry = (words, sign) => html("span", {}, svg("svg", { viewBox: "0 0 20 20" }, sign), words);
  const line = (attributes) => segment([1, 10], [19, 10], attributes);
  const kinds = new Set(truss.supports.map(([, kind]) => kind));
  const restraints = new Map(truss.restraints.map(([, kind, colour]) => [kind, colour]));
  return [
    ...[...kinds].map((kind) => entry(SUPPORT_WORDS[kind], supportSymbol(scene, kind, [10, 2], [0, 1], 10).symbol)),
    ...[...restraints].map(([kind, stroke]) => entry(kind, ring([10, 10], 5, { class: "restraint", stroke }))),
    truss.rods.includes(true) && entry("tension only", line({ stroke: INK, "stroke-dasharray": "5 2" })),
    scene.routes.flat().length && entry("a load at each in turn", line({ stroke: MOVING, "stroke-width": 2 })),
    scene.settlements.flat().length && entry("settlement", line({ stroke: SETTLEMENT, "stroke-width": 2 })),
    scene.domain.length && entry("domain", line({ class: "outline" })),
    scene.obstacles.length &&
      entry("obstacle", svg("rect", { x: 2, y: 4, width: 16, height: 12, class: "obstacle", "fill-opacity": 0.22 })),
    new Set(truss.ends.flat()).size < truss.nodes.length &&
      entry("unused node", svg("path", { class: "unused", d: "M7 7l6 6m0 -6l-6 6" })),
    truss.ok === false && entry("breaks a limit", line({ class: "at-fault" })),
  ];
}
