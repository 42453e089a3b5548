// The pane of forms: one for the chosen part of the drawing, and the others for the job as a whole.

import { button, byId, html, show } from "../../reports/viewer/elements.js";
import { Form } from "./fields.js";
import { JOB_FORMS } from "./job_forms.js";
import { partForm, partsOf } from "./parts.js";

const PART = "Drawing";
const HELP =
  "Choose a part here or in the drawing, to type its figures. The search adds the members that you leave out.";

/**
 * @param {import("./job.js").Job} job
 * @param {Home} home
 * @param {import("./canvas.js").Canvas} canvas
 */
export function connectForms(job, home, canvas) {
  const form = new Form(job, byId("form"));
  let tab = PART;

  function open(name) {
    tab = name;
    refresh();
  }

  function refresh() {
    const parts = job.sketch ? partsOf(job.sketch) : [];
    const chosen = parts.some(([key]) => key === canvas.chosen) ? canvas.chosen : "";
    const names = [PART, ...Object.keys(JOB_FORMS)];
    show("form-tabs", ...names.map((name) => button(name, () => open(name), { "aria-pressed": name === tab })));
    show("part", ...[["", "none"], ...parts].map(([value, words]) => html("option", { value }, words)));
    byId("part").value = chosen;
    byId("part-choice").hidden = tab !== PART;
    byId("form").inert = !job.reading.document; // the text must be mended first
    if (tab !== PART) form.show(JOB_FORMS[tab](job, home));
    else if (chosen) form.show(partForm(job, JSON.parse(chosen)));
    // A part with a mistake is not drawn, but its form stays, so that the mistake can be mended there.
    else if (canvas.chosen && job.reading.mistakes.length && job.valueAt(JSON.parse(canvas.chosen))) form.refresh();
    else form.show([{ rows: [], note: HELP }]);
  }

  byId("part").addEventListener("change", (event) => canvas.choose(event.target.value));
  canvas.addEventListener("choose", () => open(canvas.chosen ? PART : tab));
  job.addEventListener("reading", refresh);
}
