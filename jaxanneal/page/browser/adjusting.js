// Changing the chosen design by hand, resizing it, and taking it away. Every change is checked at once.

import { button, byId, download, figure, html, show } from "../../reports/viewer/elements.js";
import { attempt, call } from "./server.js";

const FILES = {
  ".dxf": "Drawing (DXF)",
  ".html": "Calculation sheet",
  "-cuts.csv": "Cutting list",
  ".csv": "Schedule",
  ".png": "PNG",
  ".svg": "SVG",
  ".xlsx": "SAF",
  ".py": "OpenSees",
  ".json": "Design file",
  ".toml": "Next problem",
};

export class Adjuster {
  #job;
  #results;
  #dragged = null; // the latest place of a drag, until it has been sent
  #isChecking = false;

  /**
   * @param {import("./job.js").Job} job
   * @param {import("./results.js").Results} results
   */
  constructor(job, results) {
    this.#job = job;
    this.#results = results;
    byId("resize").addEventListener("click", (event) => this.#busy(event.target, () => this.#resize()));
    byId("node").addEventListener("change", () => this.#showNode());
  }

  /** Shows the controls for the chosen design. */
  show() {
    const { design, offer } = this.#results;
    byId("adjust").hidden = byId("take-away").hidden = !design;
    if (!design) return;
    const file = (label, fetch) => {
      const element = button(label, () => this.#busy(element, fetch));
      return element;
    };
    const stem = `${this.#job.name.replace(/^.*\/|\.toml$/gi, "")}-${design.ok ? "design" : "NOT-FEASIBLE"}`;
    const report = async () =>
      download(`${stem}-report.html`, await call("report", { job: this.#job.name, number: offer.number }));
    show(
      "downloads",
      ...Object.entries(FILES).map(([ending, label]) =>
        file(label, async () => download(stem + ending, await call("export", { ...this.#subject(), ending }))),
      ),
      offer.number && file("Whole report", report),
    );
    show("run-folder", offer.folder && `The run is in ${offer.folder}`);
    const chosen = byId("node").value;
    const movable = [...design.nodes.keys()].filter((node) => design.movable[node].some(Boolean));
    show(
      "node",
      ...movable.map((node) =>
        html("option", { value: node, selected: String(node) === chosen ? "" : null }, design.labels[node]),
      ),
    );
    byId("node-choice").hidden = !movable.length;
    this.#showNode();
    this.showMember();
  }

  /** Shows the section of the member that is picked, to be changed. */
  showMember() {
    const { design, offer, viewer } = this.#results;
    const { member } = viewer.look;
    const row = design?.members[member];
    if (!row)
      return show("member", html("p", { class: "note" }, "Click a member to change its section, or drag a blue node."));
    const onchange = (event) => this.#change("section", { member, section: event.target.value });
    const names = [...new Set([...offer.stock, row.section])];
    const options = names.map((name) => html("option", { selected: name === row.section ? "" : null }, name));
    const attributes = { id: "section", "data-key": "section", onchange };
    const input = offer.stock.length
      ? html("select", attributes, ...options)
      : html("input", { ...attributes, value: figure(row.area, 6) });
    const words = `${offer.stock.length ? "Section" : `Area (${offer.scene.units.area})`} of member ${row.number}`;
    show("member", html("label", {}, html("span", {}, words), input));
  }

  /**
   * Follows a node that is being dragged. Each check goes by the latest place, so none queues up.
   * @param {number} node
   * @param {Point} point
   */
  async drag(node, point) {
    this.#dragged = { node, point: point.map((part) => Number(part.toFixed(3))) };
    byId("node").value = node;
    if (this.#isChecking) return;
    this.#isChecking = true;
    while (this.#dragged && this.#results.design) {
      const move = this.#dragged;
      this.#dragged = null;
      await this.#change("move", move);
    }
    this.#isChecking = false;
  }

  /** Shows the chosen node's coordinates, for those who would rather type them. */
  #showNode() {
    const { design, offer } = this.#results;
    const node = Number(byId("node").value);
    const coordinate = (value, axis) => {
      const onchange = (event) =>
        this.#change("move", { node, point: design.nodes[node].with(axis, event.target.valueAsNumber) });
      const disabled = design.movable[node][axis] ? null : "";
      const input = html("input", {
        type: "number",
        step: "any",
        value: figure(value, 7),
        disabled,
        onchange,
        "data-key": axis,
      });
      return html("label", {}, html("span", {}, `${"xyz"[axis]} (${offer.scene.units.length})`), input);
    };
    show("coordinates", ...design.nodes[node].map(coordinate));
  }

  #subject() {
    return { job: this.#job.name, problem: this.#results.offer.problem, design: this.#results.design.document };
  }

  #change(action, values) {
    return attempt(async () => this.#results.showAdjusted(await call(action, { ...this.#subject(), ...values })));
  }

  async #resize() {
    const { job, design } = this.#subject();
    this.#results.showAdjusted(await call("resize", { job, design, text: this.#job.text, grid: byId("grid").value }));
  }

  /** Marks a button while its work goes on, and takes no second click meanwhile. */
  async #busy(element, work) {
    if (element.ariaBusy === "true") return;
    element.ariaBusy = "true";
    await attempt(work);
    element.ariaBusy = null;
  }
}
