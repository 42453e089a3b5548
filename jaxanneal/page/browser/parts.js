// The parts of a sketch that can be chosen, and the form of each. A part is known by its path, as JSON.

import { setOrRemove } from "./fields.js";

/** @typedef {import("./job.js").Job} Job */
/** @typedef {import("./fields.js").Field} Field */

const HOLDS = [["pinned"], ["y", "roller, held along y"], ["x", "roller, held along x"]];

/** @param {string} name */
export const nodeKey = (name) => JSON.stringify(["nodes", name]);

/**
 * Returns the key and the name of every part.
 * @param {Sketch} sketch
 */
export function partsOf(sketch) {
  const run = (names) => (names.length > 1 ? `${names[0]} to ${names.at(-1)}` : (names[0] ?? "all"));
  const entry = ({ path }, words) => [JSON.stringify(path), words];
  return [
    ...sketch.nodes.map(({ name }) => [nodeKey(name), `Node ${name}`]),
    ...sketch.members.map((part) =>
      entry(part, `${part.chord ? `Chord ${part.chord},` : "Member"} ${run(part.nodes)}`),
    ),
    ...sketch.supports.filter(({ isImage }) => !isImage).map((part) => entry(part, `Support at ${part.nodes[0]}`)),
    ...sketch.restraints.map((part) => entry(part, `Restraint at ${run(part.nodes)}`)),
    ...sketch.loads.map((part) => entry(part, `Load on ${run(part.nodes)}${part.case ? `, ${part.case}` : ""}`)),
    ...sketch.regions.map((part) =>
      entry(part, part.path.length > 1 ? `Obstacle ${Number(part.path[1]) + 1}` : "Domain"),
    ),
  ];
}

/** @type {(path: Path) => Change} */
export const removal = (path) => ({ action: path[0] === "nodes" ? "remove node" : "remove", path });

/** Returns a field for each part of a vector. An empty one is 0, since a vector needs them all. */
function vectorFields(sketch, path, words, unit) {
  return [..."xyz".slice(0, sketch.dim)].map((axis, at) => ({
    label: `${words}${axis} (${unit})`,
    path: [...path, at],
    changes: (value) => [setOrRemove([...path, at], value || 0)],
  }));
}

/** @type {(job: Job, path: Path) => Field[][]} */
function nodeFields(job, path) {
  const { sketch } = job;
  const node = sketch.nodes.find(({ name }) => name === path[1]);
  /** @type {Field[]} */
  const bays = node.row ? [{ label: `Bays of ${node.row}`, path: ["nodes", node.row, "bays"] }] : [];
  if (!node.path) return [bays];
  // A plain number moves the node's images and its range too. A unit or an expression goes in as it is.
  const coordinates = vectorFields(sketch, node.path, "", sketch.units.length).map((field, axis) => ({
    ...field,
    /** @returns {Change[]} */
    changes: (value) =>
      typeof value === "number"
        ? [{ action: "move node", path, point: node.at.with(axis, value) }]
        : field.changes(value),
  }));
  const range = ["ranges", node.name];
  const reach = (corner) =>
    vectorFields(sketch, [...range, corner], corner ? "May move to " : "May move from ", sketch.units.length);
  return [[...coordinates, ...bays], job.valueAt(range) ? [...reach(0), ...reach(1)] : []];
}

/** @type {(job: Job, path: Path) => Field[][]} */
function loadFields(job, path) {
  const { sketch } = job;
  const has = (key) => job.valueAt([...path, key]) !== undefined;
  const { force, length } = sketch.units;
  const where = { node: "At nodes", along: "Along nodes", on: "On the chord" };
  const vectors = { force, per_length: `${force}/${length}`, displacement: length };
  const amounts = {
    pressure: `Square to the run (${vectors.per_length})`,
    pressure_at_end: "That, at its end",
    temperature: "Rise in temperature",
    elongation: `Made too long by (${length})`,
  };
  /** @type {(key: string, label: string) => Field} */
  const flag = (key, label) => ({ label, path: [...path, key], kind: "flag" });
  const varies = {
    ...flag("per_length_at_end", "It varies along its run"),
    changes: (isOn) => [setOrRemove([...path, "per_length_at_end"], isOn && job.valueAt([...path, "per_length"]))],
  };
  return [
    [
      ...Object.keys(where)
        .filter(has)
        .map((key) => /** @type {Field} */ ({ label: where[key], path: [...path, key], kind: "names" })),
      ...Object.keys(vectors)
        .filter(has)
        .flatMap((key) => vectorFields(sketch, [...path, key], "", vectors[key])),
      ...(has("per_length_at_end")
        ? vectorFields(sketch, [...path, "per_length_at_end"], "At its end, ", vectors.per_length)
        : []),
      ...Object.keys(amounts)
        .filter((key) => has(key.replace("_at_end", "")))
        .map((key) => ({ label: amounts[key], path: [...path, key], hint: "the same" })),
      { label: "Load case", path: [...path, "case"], kind: "name", hint: "every case" },
    ],
    [
      ...(has("per_length") ? [flag("projected", "Per length on plan, as snow is"), varies] : []),
      ...(has("force") ? [flag("moving", "It stands at each node in turn")] : []),
      ...(sketch.transforms.length ? [flag("every_image", "It acts at every image too")] : []),
    ],
  ];
}

/** @type {(job: Job, path: Path) => Field[][]} */
const memberFields = (job, path) => [
  [
    { label: "Nodes", path: [...path, job.valueAt([...path, "along"]) ? "along" : "nodes"], kind: "names" },
    { label: "Chord", path: [...path, "chord"], kind: "name", hint: "none" },
    { label: "Section", path: [...path, "section"], kind: "name", hint: "any" },
    { label: "Group", path: [...path, "group"], kind: "name", hint: "none" },
    { label: "Its own steel", path: [...path, "grade"], kind: "name", hint: "the material's" },
  ],
  [
    { label: "The search must keep it", path: [...path, "keep"], kind: "flag" },
    { label: "Tension only", path: [...path, "tension_only"], kind: "flag" },
  ],
];

/** @type {(job: Job, path: Path) => Field[][]} */
function supportFields(job, path) {
  const { held } = job.sketch.supports.find((support) => support.path[1] === path[1]);
  const isTable = job.valueAt(path)?.constructor === Object;
  const value = held.length === job.sketch.dim ? "pinned" : held;
  return [[{ label: "Held", path: isTable ? [...path, "held"] : path, options: HOLDS, value }]];
}

/** @type {(job: Job, path: Path) => Field[][]} */
const restraintFields = (_, path) => [
  [
    { label: "Nodes or chord", path: [...path, "nodes"], kind: "names" },
    { label: "Sideways: true, or a stiffness", path: [...path, "lateral"], hint: "free" },
    { label: "Twist: true, or a stiffness", path: [...path, "twist"], hint: "free" },
  ],
];

/** @type {(job: Job, path: Path) => Field[][]} */
function regionFields(job, path) {
  const { sketch } = job;
  const { handles } = sketch.regions.find((region) => String(region.path) === String(path));
  const isSphere = job.valueAt([...path, "sphere"]);
  return [
    handles.flatMap((handle, at) =>
      vectorFields(sketch, handle.path, isSphere ? "Centre " : `Corner ${at + 1}, `, sketch.units.length),
    ),
    [
      ...(isSphere ? [{ label: "Radius", path: [...path, "sphere", "radius"] }] : []),
      ...(path[0] === "obstacles" ? [{ label: "Clearance", path: [...path, "clearance"], hint: "0" }] : []),
    ],
  ];
}

const FIELDS = {
  nodes: nodeFields,
  members: memberFields,
  supports: supportFields,
  restraints: restraintFields,
  loads: loadFields,
  domain: regionFields,
  obstacles: regionFields,
};

/**
 * Returns the form of one part.
 * @param {Job} job
 * @param {Path} path
 * @returns {import("./fields.js").Group[]}
 */
export function partForm(job, path) {
  const node = path[0] === "nodes" && job.sketch.nodes.find(({ name }) => name === path[1]);
  const placer = node && !node.path && (node.row ? "The ends of its row place" : "The rotation places");
  const remove = placer ? [] : [{ label: "Remove", act: () => job.edit(removal(path)) }];
  return [
    {
      rows: [...FIELDS[path[0]](job, path), remove],
      note: placer ? `${placer} this node.` : "",
    },
  ];
}
