// Shows the first screen, or puts the parts of a job's page together.

import { byId, followTooltips } from "../../reports/viewer/elements.js";
import { Canvas } from "./canvas.js";
import { connectFileBar } from "./file_bar.js";
import { connectForms } from "./form_pane.js";
import { Job } from "./job.js";
import { Results } from "./results.js";
import { connectSearch } from "./search.js";
import { attempt, call } from "./server.js";
import { showStart } from "./start.js";
import { connectText } from "./text_pane.js";

const VIEWS = ["problem", "designs"];

function showView(view) {
  for (const name of VIEWS) {
    byId(name).hidden = name !== view;
    byId(`to-${name}`).ariaPressed = String(name === view);
  }
  history.replaceState({ ...history.state, view }, "");
}

/** @type {(home: Home, name: string) => Promise<void>} */
async function showJob(home, name) {
  const job = new Job(name, home.folder);
  const canvas = new Canvas(job);
  const results = new Results(job);
  connectText(job);
  connectForms(job, home, canvas);
  connectFileBar(job);
  results.addEventListener("show", () => canvas.showBehind(results.truss));
  for (const view of VIEWS) byId(`to-${view}`).addEventListener("click", () => showView(view));
  await job.open();
  byId("job-bar").hidden = false;
  showView(history.state?.view ?? "problem");
  await attempt(() => results.open());
  await connectSearch(job, results, () => showView("designs"));
}

followTooltips();
attempt(async () => {
  /** @type {Home} */
  const home = await call("home");
  const query = new URLSearchParams(location.search);
  const name = query.get("job") ?? (query.has("start") ? null : home.job);
  if (name) await showJob(home, name);
  else showStart(home);
});
