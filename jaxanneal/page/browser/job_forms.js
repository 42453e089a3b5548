// The forms for all that is not drawn: material, sections, combinations, limits and prices.

import { setOrRemove } from "./fields.js";

/** @typedef {import("./job.js").Job} Job */
/** @typedef {(job: Job, home: Home) => import("./fields.js").Group[]} Layout */

const choices = (none, names) => [["", none], ...Object.keys(names).map((name) => [name])];
const listAt = (job, path) => (Array.isArray(job.valueAt(path)) ? job.valueAt(path) : []);

/**
 * Returns the load cases that the file names.
 * @param {Job} job
 * @returns {string[]}
 */
export function caseNames(job) {
  const names = [
    job.valueAt(["self_weight"]),
    ...listAt(job, ["loads"]).map((_, at) => job.valueAt(["loads", at, "case"])),
  ];
  return [...new Set(names.filter((name) => typeof name === "string"))];
}

/** @type {import("./fields.js").Field} */
const REPEAT_FIELD = { label: "Cases to turn with them", path: ["symmetry", "repeat"], kind: "names", hint: "none" };

/** Returns the field for a limit on displacements. Commas part the figures for the axes. */
const displacementField = (table, label, hint) =>
  /** @type {import("./fields.js").Field} */ ({ label, path: [...table, "displacement"], kind: "amounts", hint });

/** @type {Layout} */
const material = (job, home) => [
  {
    rows: [
      [
        { label: "Name of the job", path: ["name"], kind: "name" },
        {
          label: "Design code",
          path: ["code", "standard"],
          options: choices("none: allowable stress", home.standards),
          changes: (name) => [setOrRemove(name ? ["code", "standard"] : ["code"], name)],
        },
        { label: "Grade", path: ["material", "grade"], options: choices("other", home.grades) },
      ],
      [
        { label: "Young's modulus", path: ["material", "youngs_modulus"], hint: "the grade's" },
        { label: "Density", path: ["material", "density"], hint: "the grade's" },
        { label: "Allowable stress", path: ["material", "allowable_stress"], hint: "without a code" },
      ],
      [
        {
          label: "Self-weight",
          path: ["self_weight"],
          options: [
            ["", "none"],
            ["true", "in every case"],
            ...caseNames(job).map((name) => [name, `in the case ${name}`]),
          ],
        },
        { label: "Mirror at x", path: ["symmetry", "x"], hint: "none" },
        { label: "Like sectors round the origin", path: ["symmetry", "rotation"], hint: "none" },
        ...(job.valueAt(["symmetry", "rotation"]) ? [REPEAT_FIELD] : []),
      ],
    ],
    note: "A figure may have its own unit, as in 210 GPa.",
  },
  ...[Object.keys(job.valueAt(["parameters"]) ?? {})]
    .filter((names) => names.length)
    .map((names) => ({
      title: "Parameters",
      rows: [names.map((name) => ({ label: name, path: ["parameters", name] }))],
    })),
];

/** @type {Layout} */
const sections = (job, home) => [
  {
    rows: [
      [
        { label: "Range", path: ["section", "range"], options: choices("none", home.ranges) },
        { label: "Catalogue file", path: ["section", "catalogue"], kind: "name", hint: "none" },
        { label: "Thinnest wall", path: ["section", "min_wall"], hint: "any" },
      ],
      [
        {
          label: "Or a shape in any size",
          path: ["section", "shape"],
          options: [["", "round bar"], ["square", "square bar"], ["tube"]],
        },
        { label: "Tube's diameter / wall", path: ["section", "diameter_to_thickness"] },
        { label: "Most different sections", path: ["limits", "max_sections"], hint: "any" },
      ],
      [
        {
          label: "Check welded joints",
          path: ["joints"],
          kind: "flag",
          changes: (isOn) => [setOrRemove(isOn ? ["joints", "type"] : ["joints"], isOn && "welded")],
        },
        ...(job.valueAt(["joints"]) ? [overlapField(job)] : []),
      ],
    ],
  },
];

/** @type {(job: Job) => import("./fields.js").Field} */
const overlapField = (job) => ({
  label: "Braces may overlap",
  path: ["joints", "overlap"],
  kind: "flag",
  value: job.valueAt(["joints", "overlap"]) ?? true,
  changes: (value) => [{ action: "set", path: ["joints", "overlap"], value }],
});

/** @type {Layout} */
function combinations(job) {
  const cases = caseNames(job);
  const entries = listAt(job, ["combinations"]);
  /** @returns {import("./fields.js").Field[]} */
  const row = (_, at) => [
    { label: "Name", path: ["combinations", at, "name"], kind: "name" },
    ...cases.map((name) => ({ label: name, path: ["combinations", at, "factors", name], hint: "0" })),
    { label: "For", path: ["combinations", at, "check"], options: [["", "both"], ["strength"], ["service"]] },
    ...(job.valueAt(["combinations", at, "check"]) === "strength"
      ? []
      : [displacementField(["combinations", at], "Own limit", "as under Limits")]),
    { label: "Remove", act: () => job.edit({ action: "remove", path: ["combinations", at] }) },
  ];
  const value = {
    name: `combination ${entries.length + 1}`,
    factors: Object.fromEntries(cases.map((name) => [name, 1])),
  };
  const add = { label: "Add a combination", act: () => job.edit({ action: "append", path: ["combinations"], value }) };
  const note = "Without combinations, each load case acts alone and unfactored. With them, every load needs a case.";
  return [{ rows: [...entries.map(row), cases.length ? [add] : []], note }];
}

/** @type {Layout} */
const limits = () => [
  {
    rows: [
      [
        displacementField(["limits"], "Displacement", "any; or x, y"),
        { label: "Slenderness of struts", path: ["limits", "slenderness", "compression"], hint: "any" },
        { label: "Slenderness of ties", path: ["limits", "slenderness", "tension"], hint: "any" },
        { label: "Utilisation", path: ["limits", "utilisation"], hint: "1" },
      ],
      [
        {
          label: "Buckling",
          path: ["limits", "buckling"],
          options: [["", "members and whole"], ["member", "members only"], ["none"]],
        },
        { label: "Buckling factor", path: ["limits", "buckling_factor"], hint: "1; with a code 10" },
        { label: "Least angle (°)", path: ["limits", "min_angle"], hint: "any" },
        { label: "Most nodes", path: ["limits", "max_nodes"], hint: "to suit" },
      ],
      [
        { label: "Most members at a joint", path: ["limits", "max_members_at_joint"], hint: "any" },
        { label: "Most added restraints", path: ["limits", "max_restraints"], hint: "0" },
        { label: "Nodes only on chords", path: ["limits", "nodes_on_chords"], kind: "flag" },
        { label: "Members may cross", path: ["limits", "crossing"], kind: "flag" },
      ],
    ],
  },
];

/** @type {Layout} */
function prices(job) {
  const { mass = "kg", length = "m" } = job.sketch?.units ?? {};
  const each = {
    mass: `Steel, a ${mass}`,
    surface: `Paint, a ${length}²`,
    end: "A member's end",
    overlap: "An overlap",
    section: "A section",
    restraint: "An added restraint",
  };
  const fields = Object.entries(each).map(([key, label]) => ({ label, path: ["prices", key], hint: "0" }));
  const clear = { label: "Remove all prices", act: () => job.edit({ action: "remove", path: ["prices"] }) };
  return [
    {
      rows: [fields, [{ label: "Currency", path: ["prices", "currency"], kind: "name" }, clear]],
      note: "With prices the search finds the cheapest truss, and without them the lightest.",
    },
  ];
}

export const JOB_FORMS = {
  Material: material,
  Sections: sections,
  Combinations: combinations,
  Limits: limits,
  Prices: prices,
};
