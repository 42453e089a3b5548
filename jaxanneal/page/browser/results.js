// What the searches have found: the truss in the making, the runs, and the design that is chosen.

import { convergenceChart } from "../../reports/viewer/charts.js";
import { byId, html, show } from "../../reports/viewer/elements.js";
import { gallery } from "../../reports/viewer/gallery.js";
import { sizeText, Viewer } from "../../reports/viewer/viewer.js";
import { Adjuster } from "./adjusting.js";
import { attempt, call } from "./server.js";

const BY_HAND = "by hand";
const NOTHING_YET = "Nothing has been found yet. Run begins a search.";

/** Says how far a search has come. */
function progressText(/** @type {News} */ { stage, best, secondsLeft }) {
  if (stage.startsWith("Compiling")) return "Preparing. A new kind of problem compiles first, for about half a minute.";
  if (stage !== "Annealing") return stage;
  return `${best ? `Best so far: ${best}` : "Nothing feasible yet"}, ${Math.ceil(secondsLeft)} s left`;
}

/** Sends `show` when another truss is on show. */
export class Results extends EventTarget {
  /** @type {Offer | null} */ offer = null;
  /** @type {News | null} The search that is on show, while it runs. */ #live = null;
  #index = 0;
  #list = { runs: [], hasAdjusted: false };
  #job;
  #adjuster;

  /** @param {import("./job.js").Job} job */
  constructor(job) {
    super();
    this.#job = job;
    this.viewer = new Viewer({
      fills: true,
      onLook: () => this.#adjuster.showMember(),
      onDrag: (node, point) => this.#adjuster.drag(node, point),
    });
    this.#adjuster = new Adjuster(job, this);
    job.addEventListener("reading", () => this.#showStanding());
    new ResizeObserver(() => requestAnimationFrame(() => this.#showChart())).observe(byId("runs"));
  }

  /** The chosen design, unless a search is on show. */
  get design() {
    return this.#live ? undefined : this.offer?.designs[this.#index];
  }

  /** The truss on show, checked or not. */
  get truss() {
    return this.#live?.truss ?? this.design ?? null;
  }

  /** Lists the runs, and shows the design that was chosen before a reload, or else the latest. */
  async open() {
    this.#list = await call("runs", { job: this.#job.name });
    const { run, index = 0 } = history.state ?? {};
    const isThere = run === BY_HAND ? this.#list.hasAdjusted : this.#list.runs.some(({ number }) => number === run);
    const wanted = isThere ? run : this.#list.runs[0]?.number;
    if (wanted) await this.#load(wanted, isThere ? index : 0);
    else this.#showAll();
  }

  /** @param {News} news */
  showLive(news) {
    const isFirst = !this.#live?.truss;
    this.#live = news;
    this.#showAll(!isFirst);
  }

  /**
   * Ends the live picture, and shows what a run has left, if it left anything.
   * @param {number} number
   */
  async showEnded(number) {
    try {
      this.#list = await call("runs", { job: this.#job.name });
      const offer =
        this.#list.runs.some((run) => run.number === number) && (await call("result", { job: this.#job.name, number }));
      if (offer) this.#choose(offer, 0);
    } finally {
      this.#live = null;
      this.#showAll();
    }
  }

  /** @param {Offer} offer */
  showAdjusted(offer) {
    this.#list.hasAdjusted = true;
    this.#choose(offer, 0);
    this.#showAll(true);
  }

  async #load(run, index = 0) {
    const offer = await call("result", { job: this.#job.name, number: run === BY_HAND ? null : run });
    this.#choose(offer, offer.designs[index] ? index : 0);
    this.#showAll();
  }

  #choose(offer, index) {
    this.offer = offer;
    this.#index = index;
    history.replaceState({ ...history.state, run: offer.number ?? BY_HAND, index }, "");
  }

  #showAll(keepsFrame = false) {
    const { truss, offer, design } = this;
    if (truss) this.viewer.show((this.#live ?? offer).scene, truss, keepsFrame);
    else this.viewer.clear();
    const choose = (index) => {
      this.#choose(offer, index);
      this.#showAll();
    };
    const hasChoice = design && offer.designs.length > 1;
    show("gallery", ...(hasChoice ? gallery(offer.scene, offer.designs, this.viewer.look, this.#index, choose) : []));
    show("advice", ...(design ? (offer.advice ?? []) : []).map((text) => html("p", { class: "note" }, text)));
    show("unchecked", ...(design ? offer.unchecked : []).map((text) => html("li", {}, text)));
    byId("left-open").hidden = !design;
    byId("no-verdict").hidden = byId("no-design").hidden = Boolean(design);
    this.#showStanding();
    this.#showChart();
    this.#adjuster.show();
    this.dispatchEvent(new Event("show"));
  }

  #showChart() {
    const source = this.#live ?? this.offer;
    const width = byId("runs").clientWidth;
    show(
      "chart",
      width && source?.history && convergenceChart({ width, height: 130 }, source.scene, "seconds", [source.history]),
    );
  }

  /** Says what is on show, whether it has been checked, and whether the problem has changed since. */
  #showStanding() {
    const { offer, design } = this;
    const live = this.#live;
    const isStale = (source) => source.fingerprint !== this.#job.reading.fingerprint;
    const badge = (kind, words) => html("span", { class: `badge ${kind}` }, words);
    const stale = (source) => isStale(source) && badge("stale", "Stale: the problem has changed");
    const standing = () => {
      if (live) return [badge("unchecked", "Not yet checked"), stale(live), progressText(live)];
      if (!design) return [];
      const name = offer.number ? `Run ${offer.number}, design ${this.#index + 1}` : "Changed by hand";
      const verdict = design.ok ? badge("good", "Feasible") : badge("fault", "NOT FEASIBLE");
      return [
        isStale(offer) && design.ok ? badge("", "Was feasible") : verdict,
        stale(offer),
        `${name}: ${sizeText(offer.scene, design)}`,
      ];
    };
    show("standing", ...(live || design ? standing() : [NOTHING_YET]));
    show("behind", ...standing());
    const card = (run, ...content) => {
      const isChosen = Boolean(design) && run === (offer.number ?? BY_HAND);
      const attributes = {
        type: "button",
        class: "card",
        "data-key": run,
        "aria-pressed": isChosen,
        disabled: live ? "" : null,
      };
      return html("button", { ...attributes, onclick: () => attempt(() => this.#load(run)) }, ...content);
    };
    show(
      "runs",
      this.#list.hasAdjusted && card(BY_HAND, html("strong", {}, "Changed by hand")),
      ...this.#list.runs.map((run) =>
        card(
          run.number,
          html("img", { alt: "", src: `data:image/svg+xml,${encodeURIComponent(run.picture)}` }),
          html("strong", {}, run.text),
          html("span", {}, `Run ${run.number}, ${run.how}${isStale(run) ? ", stale" : ""}`),
        ),
      ),
    );
  }
}
