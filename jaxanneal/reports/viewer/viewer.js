// The viewer of one design: its picture, its verdict and its schedule, each of which leads to the others.
// It fills the elements #controls, #view, #colour-key, #caption, #alerts, #limits, #facts and #schedule.

import { amount, byId, figure, html, perCent, show } from "./elements.js";
import { along } from "./frame.js";
import { Stage } from "./stage.js";
import { table } from "./tables.js";
import { colourKey, drawTruss, pointsToFrame, shapeOf, symbolKey } from "./truss.js";

const FAULTS_SHOWN_FIRST = 4;
const COLOURINGS = { force: "force", section: "section", utilisation: "utilisation" };
const SHAPES = { plain: "as built", deflected: "deflected", buckled: "buckling mode" };

/** @type {(scene: Scene, design: Design) => string} */
export const sizeText = (scene, design) =>
  `${design.costText ? `cost ${design.costText}, ` : ""}${amount(scene, design.mass, "mass", 5)}, ${design.ends.length} members`;

const withLoadAt = ({ place }) => (place ? `, with the load at ${place}` : "");

export class Viewer {
  /** @type {Look} */ look = { loadCase: 0, colouring: "force", shape: "plain", numbers: false, member: null };
  /** @type {Scene} */ scene;
  /** @type {import("./truss.js").Shown} */ truss;
  #order = {}; // of the schedule
  #hooks;
  #stage;

  /**
   * @param {object} hooks
   * @param {() => void} [hooks.onLook] Is told when the user has chosen to see something else.
   * @param {(node: number, point: Point) => void} [hooks.onDrag] Is told where a node is dragged to.
   * @param {boolean} [hooks.fills] Whether the picture takes the height of its element.
   */
  constructor(hooks = {}) {
    this.#hooks = hooks;
    this.#stage = new Stage(byId("view"), {
      label: "The truss, to scale",
      fills: hooks.fills,
      draw: (frame) => (this.truss ? drawTruss(this.scene, this.truss, this.look, frame) : []),
      tap: ({ part }) => this.pick(part.pick === "member" ? Number(part.index) : null),
      grab: ({ part }) => (part.pick === "node" ? this.#grip(Number(part.index)) : null),
    });
  }

  /**
   * Shows a truss, which need not have been checked. With `keepsFrame`, the picture does not shift to fit it.
   * @param {Scene} scene
   * @param {import("./truss.js").Shown} truss
   */
  show(scene, truss, keepsFrame = false) {
    const { look } = this;
    if (!(look.loadCase < scene.cases.length)) look.loadCase = 0;
    if (!truss.members || truss.ends.length !== this.truss?.ends.length) look.member = null;
    const hasOtherCases = JSON.stringify(scene.cases) !== JSON.stringify(this.scene?.cases);
    Object.assign(this, { scene, truss });
    if (hasOtherCases) this.#showControls();
    this.#stage.show(scene, keepsFrame ? undefined : pointsToFrame(scene, truss));
    this.#showVerdict();
    this.#showSchedule();
    this.#showLook();
  }

  /** Shows nothing. */
  clear() {
    this.truss = undefined;
    this.#stage.redraw();
    for (const id of ["colour-key", "caption", "alerts", "limits", "facts", "schedule"]) show(id);
  }

  /**
   * Marks a member in the picture and in the schedule.
   * @param {number | null} member
   */
  pick(member) {
    if (!this.truss) return;
    this.#change({ member });
    if (member === null) return;
    const [a, b] = this.truss.ends[member].map((node) => this.truss.nodes[node]);
    this.#stage.reveal(along(a, along(b, a, -1), 0.5));
    // Only the schedule's own box scrolls, so that the picture stays in sight.
    const box = byId("schedule");
    const offset = box.querySelector("tr.picked").getBoundingClientRect().top - box.getBoundingClientRect().top;
    if (offset < 60 || offset > box.clientHeight - 30) box.scrollTop += offset - box.clientHeight / 2;
  }

  #grip(node) {
    const start = this.truss.nodes[node];
    const tell = (touch) => this.#hooks.onDrag(node, along(start, touch.shift));
    return { move: tell, drop: tell };
  }

  #change(look) {
    Object.assign(this.look, look);
    if (!this.truss) return;
    this.#stage.redraw();
    this.#showLook();
    this.#hooks.onLook?.();
  }

  #showControls() {
    const { scene, look } = this;
    const choice = (id, label, key, options) => {
      const onchange = (event) => this.#change({ [key]: options[event.target.selectedIndex][0] });
      const entries = options.map(([value, text]) =>
        html("option", { value, selected: value === look[key] ? "" : null }, text),
      );
      return html("label", {}, `${label} `, html("select", { id, onchange, autocomplete: "off" }, ...entries));
    };
    const onchange = (event) => this.#change({ numbers: event.target.checked });
    const caseWord = scene.caseWord[0].toUpperCase() + scene.caseWord.slice(1);
    show(
      "controls",
      scene.cases.length > 1 && choice("case", caseWord, "loadCase", [...scene.cases.entries()]),
      choice("colouring", "Colour by", "colouring", Object.entries(COLOURINGS)),
      choice("shape", "Shape", "shape", Object.entries(SHAPES)),
      html(
        "label",
        {},
        html("input", { id: "numbers", type: "checkbox", onchange, checked: look.numbers ? "" : null }),
        " Numbers",
      ),
    );
  }

  /** Shows all that follows from the chosen case, colouring, shape and member. */
  #showLook() {
    const { scene, truss, look } = this;
    const caption = scene.captions[look.loadCase];
    show("colour-key", ...colourKey(truss, look), ...symbolKey(scene, truss));
    show(
      "caption",
      caption && `${caption[0].toUpperCase()}${caption.slice(1)}. `,
      html("strong", {}, this.#shapeText()),
    );
    show(
      "facts",
      ...Object.entries(this.#facts()).flatMap(([name, text]) =>
        text ? [html("dt", {}, name), html("dd", {}, text)] : [],
      ),
    );
    for (const row of byId("schedule").querySelectorAll("[data-row]")) {
      row.classList.toggle("picked", Number(row.dataset.row) === look.member);
      row.classList.toggle("breaks", truss.atFault.members.includes(Number(row.dataset.row)));
    }
  }

  #shapeText() {
    const { scene, truss, look } = this;
    if (look.shape === "plain" || !truss.members) return "";
    const largest = truss.largestMove[look.loadCase]?.size;
    const mode = truss.modes[look.loadCase];
    if (largest === undefined) return "A mechanism has no such shape.";
    if (look.shape === "deflected") {
      const times = figure(shapeOf(truss, look).size / largest, 2);
      return largest
        ? `Displacements are magnified ${times} times; the largest is ${amount(scene, largest, "length", 3)}${withLoadAt(truss.largestMove[look.loadCase])}.`
        : "Nothing moves.";
    }
    if (!mode) return `The whole truss does not buckle in this ${scene.caseWord}, or it is only for service.`;
    const how = mode.snaps ? "snaps through" : "buckles";
    return `The whole truss ${how} in this shape at ${figure(mode.factor, 3)} times this ${scene.caseWord}${withLoadAt(mode)}. Single members may buckle sooner.`;
  }

  #facts() {
    const { scene, truss, look } = this;
    if (!truss.members) return {};
    const move = truss.largestMove[look.loadCase];
    const caveat = scene.forService[look.loadCase]
      ? ""
      : `. This ${scene.caseWord} is only for strength, so no limit applies`;
    return {
      Objective: truss.objective && figure(truss.objective, 6),
      ...truss.fabrication,
      "Whole truss buckles at":
        move && (truss.buckling_factor ? `${figure(truss.buckling_factor, 3)} times the load` : "no load"),
      [`Largest displacement in this ${scene.caseWord}`]:
        move &&
        `${amount(scene, move.size, "length", 3)} in all, at ${truss.labels[move.node]}${withLoadAt(move)}${caveat}`,
      "Lowest frequencies":
        truss.frequencies.length && `${truss.frequencies.map((value) => figure(value, 3)).join(", ")} Hz`,
    };
  }

  #showVerdict() {
    const { faults = [], warnings = [], utilisation = {} } = this.truss;
    const alerts = faults.map((text) => html("p", { class: "alert fault" }, text));
    const further = alerts.splice(FAULTS_SHOWN_FIRST);
    const more = further.length && html("details", {}, html("summary", {}, `${further.length} more`), ...further);
    show("alerts", ...alerts, more, ...warnings.map((text) => html("p", { class: "alert" }, text)));
    const uses = Object.entries(utilisation).map(([name, use]) => ({ name, use: use ?? Number.POSITIVE_INFINITY }));
    const meter = ({ name, use }) =>
      html(
        "div",
        { class: use > 1 + 1e-6 ? "meter over" : "meter" },
        html("div", { class: "bar" }, html("span", {}, name), html("span", {}, perCent(use))),
        html(
          "div",
          { class: "track" },
          html("div", { class: "fill", style: `width: ${100 * Math.max(0, Math.min(use, 1))}%` }),
        ),
      );
    show("limits", ...uses.sort((a, b) => b.use - a.use).map(meter));
  }

  #showSchedule() {
    const { scene, truss } = this;
    if (!truss.members) return show("schedule");
    const { length, area, mass, force } = scene.units;
    const isCoded = truss.members[0].check;
    const forceHeadings = truss.members[0].ranges.flatMap((range, at) => {
      const name = scene.cases.length > 1 ? scene.cases[at] : "Force";
      if (range) return [`${name}, greatest (${force})`, "Load at", `${name}, least (${force})`, "Load at"];
      return isCoded ? [] : [`${name} (${force})`];
    });
    /** @param {MemberRow} member */
    const forceCells = ({ ranges, forces }) => ranges.flatMap((range, at) => range ?? (isCoded ? [] : [forces[at]]));
    const headings = isCoded
      ? [
          `Governing ${scene.caseWord}`,
          `Force (${force})`,
          "Slenderness",
          "Reduction factor",
          `Resistance (${force})`,
          "Clause",
        ]
      : [`Area (${area})`, `Mass (${mass})`];
    headings.push(...forceHeadings);
    const rows = truss.members.map((m) => [
      ...[m.number, m.start, m.end, m.section, m.length],
      ...(isCoded ? m.check.slice(0, -1) : [m.area, m.mass]),
      ...forceCells(m),
      ...[perCent(m.utilisation), m.governing],
    ]);
    const onPick = (member) => {
      this.pick(member);
      byId("view").scrollIntoView({ block: "nearest" });
    };
    const all = ["No.", "From", "To", "Section", `Length (${length})`, ...headings, "Utilisation", "Governing limit"];
    show("schedule", table(all, rows, { onPick, order: this.#order }));
  }
}
