// The canvas on which a plane problem is drawn, by pointer or by keyboard. A space problem is only shown.

import { button, byId, html, show } from "../../reports/viewer/elements.js";
import { along, dot } from "../../reports/viewer/frame.js";
import { Stage } from "../../reports/viewer/stage.js";
import { caseNames } from "./job_forms.js";
import { notify } from "./notices.js";
import { nodeKey, removal } from "./parts.js";
import { drawSketch, gridSpacing } from "./sketch_drawing.js";
import { TOOLS } from "./tools.js";

const EMPTY_SHEET = [
  [0, 0],
  [12, 3],
];
const UPRIGHT = 0.35; // a problem that is higher than this share of its width has its forms beside it, and not below
const ALIGNING_PIXELS = 6; // within which a point lines up with a node, in place of the grid
const NUDGES = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const IN_SPACE = "A space truss is edited in the forms and the text. Drag to turn it.";

const tidy = (value) => Number(value.toFixed(6)) + 0;

/** Sends `choose` when another part is chosen. */
export class Canvas extends EventTarget {
  /** @type {import("./sketch_drawing.js").Draft} */
  #draft = { chosen: "", loadCase: "", dragged: new Map(), pending: [], backdrop: null };
  /** @type {import("./tools.js").Hand} */ #hand;
  #tool = "Select";
  #turn = Promise.resolve(); // a tool's steps take turns, since each needs the nodes of the one before
  #job;
  #stage;

  /** @param {import("./job.js").Job} job */
  constructor(job) {
    super();
    this.#job = job;
    this.#stage = new Stage(byId("canvas"), {
      label: "The drawing of the problem",
      fills: true,
      draw: (frame) => drawSketch(job.sketch, this.#draft, frame),
      tap: (touch) => this.#use(this.#placeOf(touch)),
      hover: (touch) => this.#hover(this.#placeOf(touch).point),
      grab: (touch) => (job.sketch.dim === 2 ? this.#grip(touch) : null),
      key: (event) => this.#key(event),
    });
    byId("canvas").addEventListener("fit", () => this.#frameAll());
    byId("canvas").addEventListener("pointerleave", () => this.#showPending([]));
    byId("place").addEventListener("keydown", (event) => this.#keyInPlace(event));
    byId("drawn-case").addEventListener("change", (event) => this.#showCase(event.target.value));
    job.addEventListener("reading", () => this.#follow());
    this.#takeUp("Select");
  }

  /** The key of the chosen part, or nothing. */
  get chosen() {
    return this.#draft.chosen;
  }

  /** @param {string} key */
  choose(key) {
    this.#draft.chosen = key;
    this.#stage.redraw();
    this.dispatchEvent(new Event("choose"));
  }

  /** @param {Truss | null} truss */
  showBehind(truss) {
    this.#draft.backdrop = truss;
    this.#stage.redraw();
  }

  #frameAll() {
    const { sketch } = this.#job;
    const points = [...sketch.nodes.map(({ at }) => at), ...sketch.regions.flatMap(({ loops }) => loops.flat())];
    const [first = [0, 0]] = points;
    const isSpread = points.some((point) => String(point) !== String(first));
    const sheet = EMPTY_SHEET.map((corner) => along(first, corner));
    const [width, height] = sketch.view.map((axis) => {
      const parts = points.map((point) => dot(axis, point));
      return Math.max(...parts) - Math.min(...parts);
    });
    document.body.classList.toggle("upright", sketch.dim === 3 || (isSpread && height > UPRIGHT * width));
    this.#stage.show(sketch, isSpread ? points : sheet);
  }

  /** Shows a new reading. The view stays where it is, unless a node would be out of sight. */
  #follow() {
    const { sketch } = this.#job;
    if (!sketch) return;
    const { frame, space } = this.#stage;
    const before = new Set(/** @type {Sketch} */ (space)?.nodes.map(({ at }) => String(at)));
    const isLost = ({ at }) => {
      const [x, y] = frame.place(at);
      return !before.has(String(at)) && (x < 0 || y < 0 || x > frame.width || y > frame.height);
    };
    this.#draft.dragged.clear();
    if (!frame || space.dim !== sketch.dim || sketch.nodes.some(isLost)) this.#frameAll();
    else this.#stage.show(sketch);
    const cases = caseNames(this.#job);
    show("drawn-case", ...["", ...cases].map((value) => html("option", { value }, value || "all")));
    this.#showCase(cases.includes(this.#draft.loadCase) ? this.#draft.loadCase : "");
    if (sketch.dim === 3) this.#takeUp("Select");
    else this.#showTools();
  }

  #showCase(name) {
    byId("drawn-case").value = this.#draft.loadCase = this.#hand.loadCase = name;
    this.#stage.redraw();
  }

  #takeUp(tool) {
    this.#tool = tool;
    const choose = (path) => this.choose(path ? JSON.stringify(path) : "");
    this.#hand = { job: this.#job, loadCase: this.#draft.loadCase, choose };
    this.#showTools();
    this.#showPending([]);
  }

  #showTools() {
    const isInSpace = this.#job.sketch?.dim === 3;
    const entry = ([name, { key }]) =>
      button(name, () => this.#takeUp(name), {
        "aria-pressed": name === this.#tool,
        "aria-keyshortcuts": key,
        title: `${name} (${key.toUpperCase()})`,
        disabled: isInSpace && name !== "Select" ? "" : null,
      });
    show("tools", ...Object.entries(TOOLS).map(entry));
    show("hint", isInSpace ? IN_SPACE : TOOLS[this.#tool].hint);
    byId("canvas").dataset.tool = this.#tool;
  }

  /** Returns the step that was typed, or else half the grid's. */
  #snapStep() {
    const usual = tidy(gridSpacing(this.#stage.frame) / 2);
    byId("snap").placeholder = String(usual);
    return Math.abs(Number(byId("snap").value.replace(",", "."))) || usual;
  }

  /** Puts a point on the grid, or in line with a node other than the one that is moving. */
  #snapped(point, moving) {
    const { frame } = this.#stage;
    const step = this.#snapStep();
    const others = this.#job.sketch.nodes.filter(({ name }) => name !== moving);
    return point.map((part, axis) => {
      const inLine = others.find(({ at }) => Math.abs(at[axis] - part) * frame.scale < ALIGNING_PIXELS);
      return inLine ? inLine.at[axis] : tidy(Math.round(part / step) * step);
    });
  }

  /** @returns {import("./tools.js").Place} */
  #placeOf({ part, point }) {
    const { nodes } = this.#job.sketch;
    const snapped = this.#snapped(point);
    const node = nodes.find(({ name }) => name === part.node) ?? nodes.find(({ at }) => String(at) === String(snapped));
    const path = part.pick && !("corner" in part) ? JSON.parse(part.pick) : undefined;
    return { point: node?.at ?? snapped, node: node?.name, path };
  }

  #use(place) {
    const [tool, hand] = [TOOLS[this.#tool], this.#hand];
    this.#turn = this.#turn.then(async () => {
      const node = this.#job.sketch.nodes.find(({ at }) => String(at) === String(place.point))?.name;
      await tool.use(hand, { ...place, node: place.node ?? node });
      this.#hover(place.point);
    });
  }

  /** Shows where the next click would go, and the line or the box that it would make. */
  #hover(point) {
    if (point.length !== 2) return;
    byId("place").placeholder = point.join(", ");
    const from = this.#hand.last?.point;
    if (this.#tool === "Select") return;
    if (from && TOOLS[this.#tool].isBox)
      this.#showPending([point, [from[0], point[1]], from, [point[0], from[1]], point]);
    else this.#showPending(from ? [from, point] : [point]);
  }

  #showPending(points) {
    if (String(points) === String(this.#draft.pending)) return;
    this.#draft.pending = points;
    this.#stage.redraw();
  }

  /** Returns what a drag from a place does, or null if it moves the view. */
  #grip(start) {
    const job = this.#job;
    const { part } = start;
    if (TOOLS[this.#tool].isBox) {
      this.#hand.last = this.#placeOf(start);
      return {
        move: (touch) => this.#hover(this.#placeOf(touch).point),
        drop: (touch) => this.#use(this.#placeOf(touch)),
      };
    }
    if (this.#tool !== "Select" || !part.pick) return null;
    const path = JSON.parse(part.pick);
    if (path[0] === "loads" && job.valueAt([...path, "node"])) {
      this.choose(part.pick);
      const drop = (touch) => {
        const { node } = this.#placeOf(touch);
        this.#showPending([]);
        if (node) job.edit({ action: "set", path: [...path, "node"], value: node });
      };
      return { move: (touch) => this.#showPending([start.point, this.#placeOf(touch).point]), drop };
    }
    if (!("corner" in part || job.sketch.nodes.find(({ name }) => name === part.node)?.path)) return null;
    if (part.node) this.choose(part.pick);
    const move = (touch) => {
      const point = this.#snapped(touch.point, part.node);
      byId("place").placeholder = point.join(", ");
      this.#draft.dragged.set(part.pick, point);
      this.#stage.redraw();
      return point;
    };
    const drop = (touch) =>
      job.edit(
        part.node ? { action: "move node", path, point: move(touch) } : { action: "set", path, value: move(touch) },
      );
    return { move, drop };
  }

  /** Takes a tool's letter, Escape, Delete, and the arrows that nudge a chosen node. */
  #key({ key }) {
    const job = this.#job;
    const tool = Object.keys(TOOLS).find((name) => TOOLS[name].key === key);
    const node = job.sketch.nodes.find(({ name }) => nodeKey(name) === this.chosen);
    if (key === "Escape") this.#takeUp(this.#hand.last ? this.#tool : "Select");
    else if (["Delete", "Backspace"].includes(key) && this.chosen) this.#removeChosen();
    else if (job.sketch.dim === 3) return false;
    else if (tool) this.#takeUp(tool);
    else if (NUDGES[key] && node) this.#turn = this.#turn.then(() => this.#nudge(node.name, NUDGES[key]));
    else return false;
    return true;
  }

  #removeChosen() {
    this.#job.edit(removal(JSON.parse(this.chosen)));
    this.choose("");
  }

  async #nudge(name, pixels) {
    const { frame } = this.#stage;
    const step = this.#snapStep();
    const node = this.#job.sketch.nodes.find((each) => each.name === name);
    const point = node && along(node.at, frame.span(pixels), step * frame.scale).map(tidy);
    if (point) await this.#job.edit({ action: "move node", path: ["nodes", name], point });
  }

  /** Uses the tool at a typed point, node or chord, as if that had been clicked. */
  #keyInPlace({ key, target }) {
    if (key === "Escape") this.#key({ key });
    if (key !== "Enter") return;
    const { nodes, members, dim } = this.#job.sketch;
    const text = target.value.trim();
    const node = nodes.find(({ name }) => name === text);
    const member = members.find(({ chord }) => chord === text);
    const point = text.split(/\s*[,;]\s*|\s+/).map((part) => (part ? Number(part) : Number.NaN));
    if (node) this.#use({ point: node.at, node: node.name, path: ["nodes", node.name] });
    else if (member && ["Select", "Load", "Restraint"].includes(this.#tool))
      this.#use({ point: [], path: member.path });
    else if (point.length === dim && point.every(Number.isFinite)) this.#use({ point });
    else
      return notify("refusal", "Type a point such as 3, 1.5, or the name of a node or a chord.", { Close: () => {} });
    target.value = "";
  }
}
