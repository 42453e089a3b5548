// What each tool of the canvas does with a place, which was clicked or typed.

/**
 * @typedef {object} Place
 * @property {Point} point On the grid, or at a node.
 * @property {string} [node] The node that is there.
 * @property {Path} [path] The part that is there.
 *
 * @typedef {object} Hand What a tool works with. It is new whenever a tool is taken up or put down.
 * @property {import("./job.js").Job} job
 * @property {string} loadCase
 * @property {(path: Path) => void} choose
 * @property {Place} [last] The place before, of a line or a box that is being drawn.
 * @property {Path} [chord] The list of nodes of the chord that is being drawn.
 *
 * @typedef {{key: string, hint: string, isBox?: boolean, use: (hand: Hand, place: Place) => any}} Tool
 */

const USUAL_FORCES = { N: 10_000, lbf: 1000, kip: 2 }; // to begin with; 10 in any other unit

/** Returns the first name that nothing has yet, of some and then of a numbered row. */
function unusedName(taken, stem, first = []) {
  const names = new Set(taken.map((name) => name?.toLowerCase()));
  let number = 1;
  while (names.has(`${stem}${number}`)) number++;
  return first.find((name) => !names.has(name)) ?? `${stem}${number}`;
}

/**
 * Returns the node at a place, with the change that adds it if it is new.
 * @type {(hand: Hand, place: Place) => {name: string, adding: Change[]}}
 */
function nodeAt({ job }, { node, point }) {
  const name =
    node ??
    unusedName([...job.sketch.nodes.map((each) => each.name), ...Object.keys(job.valueAt(["nodes"]) ?? {})], "n");
  return { name, adding: node ? [] : [{ action: "add node", path: ["nodes", name], point }] };
}

/** Adds an entry to one of the file's lists and chooses it. Returns its path, unless that was refused. */
async function append(hand, key, value, first = []) {
  const path = [key, hand.job.valueAt([key])?.length ?? 0];
  if (!(await hand.job.edit(...first, { action: "append", path: [key], value }))) return undefined;
  hand.choose(path);
  return path;
}

/**
 * Returns the entry of `members` that a place is on, unless it is at a node.
 * @type {(hand: Hand, place: Place) => Sketch["members"][number] | undefined}
 */
const memberAt = ({ job }, { node, path }) =>
  node ? undefined : job.sketch.members.find((member) => String(member.path) === String(path));

/** Returns a tool that goes from node to node, and makes those that are missing. */
function fromNodeToNode(join) {
  return async (hand, place) => {
    const { name, adding } = nodeAt(hand, place);
    const from = hand.last?.node;
    if (from === name) hand.last = hand.chord = undefined;
    else if (await (from ? join(hand, from, name, adding) : hand.job.edit(...adding)))
      hand.last = { ...place, node: name };
  };
}

async function joinByChord(hand, from, to, adding) {
  if (hand.chord) return hand.job.edit(...adding, { action: "append", path: [...hand.chord, "along"], value: to });
  const chord = unusedName(
    hand.job.sketch.members.map((member) => member.chord),
    "chord",
  );
  hand.chord = await append(hand, "members", { along: [from, to], chord }, adding);
  return hand.chord;
}

/** Returns a tool that takes two opposite corners. */
function fromCornerToCorner(make) {
  return (hand, place) => {
    const first = hand.last?.point;
    hand.last = first ? undefined : place;
    if (first)
      return make(
        hand,
        [Math.min, Math.max].map((pick) => first.map((part, axis) => pick(part, place.point[axis]))),
      );
  };
}

/** @type {Tool["use"]} */
function addLoad(hand, place) {
  const { view, units } = hand.job.sketch;
  const size = USUAL_FORCES[units.force] ?? 10;
  const down = view.at(-1).map((part) => -size * part + 0);
  const loadCase = hand.loadCase || hand.job.sketch.loads.find((load) => load.case)?.case;
  const member = memberAt(hand, place);
  if (member) {
    const where = member.chord ? { on: member.chord } : { along: member.nodes };
    return append(hand, "loads", { ...where, per_length: down.map((part) => part / 5), case: loadCase });
  }
  const { name, adding } = nodeAt(hand, place);
  return append(hand, "loads", { node: name, force: down, case: loadCase }, adding);
}

/** @type {Tool["use"]} */
async function addSupport(hand, place) {
  const { name, adding } = nodeAt(hand, place);
  const path = ["supports", name];
  const isHeld = hand.job.sketch.supports.some(({ nodes }) => nodes[0] === name);
  if (isHeld || (await hand.job.edit(...adding, { action: "set", path, value: "pinned" }))) hand.choose(path);
}

/** @type {Tool["use"]} */
function addRestraint(hand, place) {
  const member = memberAt(hand, place);
  const nodes = member ? (member.chord ?? member.nodes) : place.node;
  return nodes && append(hand, "restraints", { nodes, lateral: true });
}

/** @type {Tool["use"]} */
async function addNode(hand, place) {
  const { name, adding } = nodeAt(hand, place);
  if (await hand.job.edit(...adding)) hand.choose(["nodes", name]);
}

async function setDomain(hand, box) {
  const changes = [
    { action: "remove", path: ["domain", "polygon"] },
    { action: "set", path: ["domain", "box"], value: box },
  ];
  if (await hand.job.edit(...changes)) hand.choose(["domain"]);
}

/** @type {Record<string, Tool>} */
export const TOOLS = {
  Select: {
    key: "v",
    hint: "Click a part to edit it. Drag a node, a corner, or a load to another node.",
    use: (hand, { path }) => hand.choose(path),
  },
  Node: { key: "n", hint: "Click where a node should be.", use: addNode },
  Chord: {
    key: "c",
    hint: "Click along a chord, which is one straight or kinked piece of steel. Escape ends it.",
    use: fromNodeToNode(joinByChord),
  },
  Member: {
    key: "m",
    hint: "Click from node to node. Escape ends the line.",
    use: fromNodeToNode((hand, from, to, adding) => append(hand, "members", { nodes: [from, to] }, adding)),
  },
  Support: { key: "s", hint: "Click a node to pin it. The form below makes it a roller.", use: addSupport },
  Restraint: { key: "r", hint: "Click a node or a chord that is held out of the plane.", use: addRestraint },
  Load: { key: "l", hint: "Click a node for a force, or a chord for a line load.", use: addLoad },
  Domain: {
    key: "d",
    hint: "Drag the box in which the truss must lie.",
    isBox: true,
    use: fromCornerToCorner(setDomain),
  },
  Obstacle: {
    key: "o",
    hint: "Drag a box that must stay clear.",
    isBox: true,
    use: fromCornerToCorner((hand, box) => append(hand, "obstacles", { box })),
  },
};
