// The report: which design is chosen, and the parts round the viewer that follow from that.

import { convergenceChart, tradeOffChart } from "../viewer/charts.js";
import { amount, button, byId, download, followTooltips, html, perCent, show } from "../viewer/elements.js";
import { gallery } from "../viewer/gallery.js";
import { table } from "../viewer/tables.js";
import { colourKey, stillPicture } from "../viewer/truss.js";
import { sizeText, Viewer } from "../viewer/viewer.js";

/**
 * @typedef {Design & {file: string, saving?: string, polish?: string, annealed?: Design, downloads: Record<string, string>}} Offered
 * @type {{scene: Scene, own?: Design, designs: Offered[], history: Record<string, number[]>, rules: any[]}}
 */
const DATA = JSON.parse(byId("data").textContent);
const DOWNLOADS = { json: "Download the design", csv: "Download the schedule" };
const viewer = new Viewer({ onLook: showComparisons });
// The history keeps the choice through a reload, and leaves the address free for the links within the page.
let chosenIndex = DATA.designs[history.state?.design] ? history.state.design : 0;

function chooseDesign(index) {
  chosenIndex = index;
  history.replaceState({ design: index }, "");
  showDesign();
  byId("view").scrollIntoView({ block: "nearest" });
}

/** Shows two trusses side by side. Each has its own key, since a colour may mean another section in each. */
function showPair(id, pair) {
  const width = byId(id).clientWidth / (innerWidth >= 900 ? 2 : 1);
  const half = ([name, design]) =>
    html(
      "figure",
      {},
      stillPicture(DATA.scene, design, viewer.look, { width, height: 380, detailed: true }),
      html("figcaption", {}, `${name}: ${amount(DATA.scene, design.mass, "mass", 6)}`),
      html("p", { class: "key" }, ...colourKey(design, viewer.look)),
    );
  show(id, ...pair.map(half));
}

function showComparisons() {
  const { scene, designs, own } = DATA;
  const design = designs[chosenIndex];
  byId("own").hidden = !design.saving;
  byId("polish").hidden = !design.polish;
  byId("choice").hidden = designs.length < 2;
  show("saving", design.saving);
  show("polish-message", design.polish);
  showPair(
    "own-views",
    design.saving
      ? [
          ["Yours", own],
          [`Design ${chosenIndex + 1}`, design],
        ]
      : [],
  );
  showPair(
    "polish-views",
    design.annealed
      ? [
          ["Annealed", design.annealed],
          ["Polished", design],
        ]
      : [],
  );
  if (designs.length < 2) return;
  show("gallery", ...gallery(scene, designs, viewer.look, chosenIndex, chooseDesign));
  show("trade-off", tradeOffChart({ width: byId("trade-off").clientWidth }, scene, designs, chosenIndex, chooseDesign));
}

/** @param {Offered} design */
function showTables(design) {
  const { dim, units, cases } = DATA.scene;
  const axes = (unit) => [..."xyz".slice(0, dim)].map((axis) => `${axis} (${unit})`);
  const reactions = design.reactions.flatMap((rows, at) => rows.map(([name, values]) => [cases[at], name, ...values]));
  show("reactions", table(["Case", "Support", ...axes(units.force)], reactions));
  show(
    "nodes",
    table(
      ["Node", ...axes(units.length)],
      design.nodes.map((point, node) => [design.labels[node], ...point]),
    ),
  );
  show("sheet-file", `For ${design.file}`);
  const sheet = /** @type {HTMLTemplateElement} */ (document.querySelectorAll(".sheet-of-design")[chosenIndex]);
  show("sheet", sheet.content.cloneNode(true));
}

/** @param {Offered} design */
function showDownloads(design) {
  const stem = design.file.replace(/^.*\/|\.json$/g, "");
  const save = (suffix) => () => download(`${stem}.${suffix}`, design.downloads[suffix]);
  show("downloads", ...Object.entries(DOWNLOADS).map(([suffix, label]) => button(label, save(suffix))));
  show("command", `jaxanneal export ${design.file} --out ${stem}.dxf`);
  show("copy", "Copy");
}

function showDesign() {
  const design = DATA.designs[chosenIndex];
  show("design-title", `${design.ok ? `Design ${chosenIndex + 1}` : "NOT FEASIBLE"}: ${sizeText(DATA.scene, design)}`);
  viewer.show(DATA.scene, design);
  showComparisons();
  showTables(design);
  showDownloads(design);
}

function showConvergence() {
  const series = ["best", "median"].map((key) =>
    DATA.history.steps.map((steps, round) => [steps, DATA.history[key][round]]),
  );
  show(
    "convergence",
    convergenceChart({ width: byId("convergence").clientWidth }, DATA.scene, "steps per chain", series),
  );
}

async function copyCommand() {
  getSelection().selectAllChildren(byId("command"));
  try {
    await navigator.clipboard.writeText(byId("command").textContent);
    show("copy", "Copied");
  } catch {
    show("copy", "Selected: now copy it"); // not every browser lets a file use the clipboard
  }
}

followTooltips();
byId("print").addEventListener("click", () => print());
byId("copy").addEventListener("click", copyCommand);
const tried = DATA.rules.map(({ name, tried, accepted }) => [name, tried, accepted, perCent(accepted / (tried || 1))]);
show("rules", table(["Rule", "Tried", "Accepted", "Share"], tried));
showConvergence();
if (DATA.designs.length) showDesign();
else
  for (const id of ["overview", "choice", "own", "polish", "schedule-section", "node-tables", "sheet-section"])
    byId(id).hidden = true;
addEventListener("resize", () => {
  if (matchMedia("print").matches) return; // on paper the views have no width
  showConvergence();
  if (DATA.designs.length) showComparisons();
});
