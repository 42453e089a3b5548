// Starting, watching and stopping the search. The server has one at a time, for all tabs.

import { byId, show } from "../../reports/viewer/elements.js";
import { dismiss, notify } from "./notices.js";
import { attempt, call } from "./server.js";

const PAUSES = { running: 200, idle: 1200 }; // ms, between two questions to the server
const EDIT_PAUSE = 500; // ms, after which an edit starts a run by itself

/**
 * @param {import("./job.js").Job} job
 * @param {import("./results.js").Results} results
 * @param {() => void} showDesigns
 */
export function connectSearch(job, results, showDesigns) {
  let watched = null; // the number of this job's run that is on show, while it runs
  let lastRun = null; // the fingerprint of the problem that this tab last had searched
  let editedAt = 0;
  let timer = 0;
  const isRunning = () => job.news?.status === "running";

  async function start(design) {
    await job.settled();
    dismiss("search");
    lastRun = job.reading.fingerprint;
    watched = (await call("run", { job: job.name, text: job.text, effort: byId("effort").value, start: design }))
      .number;
    await ask();
  }

  const startAndWatch = (design) =>
    attempt(async () => {
      await start(design);
      if (!byId("follow").checked) showDesigns();
    });

  /** With "after each edit", a search of an older problem gives way to one of the present. */
  function followEdits() {
    const { fingerprint, mistakes } = job.reading;
    if (!byId("follow").checked || !fingerprint || mistakes.length || fingerprint === lastRun) return;
    if (Date.now() < editedAt + EDIT_PAUSE) return;
    if (!isRunning()) attempt(() => start());
    else if (job.news.job === job.name && job.news.fingerprint !== fingerprint) attempt(() => call("stop"));
  }

  function showNews() {
    const { news } = job;
    const isOurs = news?.job === job.name;
    byId("stop").hidden = byId("progress").hidden = !isRunning();
    byId("search-on").disabled = isRunning();
    show("run", isRunning() ? "Running" : "Run");
    byId("run").ariaDisabled = String(isRunning() || job.reading.mistakes.length > 0);
    show("stage", isRunning() && !isOurs && `Busy with ${news.job}`);
    if (news?.fraction) byId("progress").value = news.fraction;
    else byId("progress").removeAttribute("value");
    if (isOurs && isRunning()) {
      watched = news.number;
      results.showLive(news);
    } else if (watched !== null && !(isOurs && news.number < watched)) {
      const number = watched;
      watched = null;
      if (isOurs && news.message) notify("search", news.message, { Close: () => {} });
      attempt(() => results.showEnded(number));
    }
    followEdits();
  }

  async function ask() {
    await job.refresh().catch((error) => error.status && notify("refusal", error.message, { Close: () => {} }));
    clearTimeout(timer);
    timer = setTimeout(ask, isRunning() || byId("follow").checked ? PAUSES.running : PAUSES.idle);
  }

  byId("run").addEventListener("click", () => isRunning() || startAndWatch());
  byId("search-on").addEventListener("click", () => startAndWatch(results.design.document));
  byId("stop").addEventListener("click", () => attempt(() => call("stop")));
  byId("follow").addEventListener("change", ask);
  job.addEventListener("text", () => {
    editedAt = Date.now();
  });
  job.addEventListener("state", showNews);
  return ask();
}
