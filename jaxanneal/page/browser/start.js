// The first screen: a form for a girder, the examples, the folder's problems, and uploads.

import { button, byId, html, show } from "../../reports/viewer/elements.js";
import { notify } from "./notices.js";
import { attempt, call } from "./server.js";

// Everyday figures to begin with, metric and then American.
const USUAL = {
  roof: [
    { span: 24, depth: 1.8, bays: 8, dead: 2.5, live: 6, uplift: 3, grade: "S355", range: "SHS cold" },
    { span: 80, depth: 6, bays: 8, dead: 0.17, live: 0.4, uplift: 0.3, grade: "A500 C", range: "HSS square" },
  ],
  footbridge: [
    { span: 24, depth: 1.6, bays: 8, dead: 2, live: 6, uplift: 0, grade: "S355", range: "SHS hot" },
    { span: 80, depth: 5.5, bays: 8, dead: 0.15, live: 0.36, uplift: 0, grade: "A500 C", range: "HSS square" },
  ],
};

/** Goes to a job. It has an address of its own, so that a reload or another tab comes back to it. */
export const openJob = (/** @type {string} */ job) => location.assign(`?${new URLSearchParams({ job })}`);

const begin = (action, values) => attempt(async () => openJob((await call(action, values)).job));

/** @param {Home} home */
function connectGirderForm(home) {
  const form = byId("girder");
  const fields = form.elements;
  const options = (names) => names.map((name) => html("option", {}, name));
  const edited = new Set();
  let wasAmerican;

  /** Fills in what the user has not, and all that is in other units now. */
  function fillIn() {
    const isAmerican = home.standards[fields.standard.value];
    if (isAmerican !== wasAmerican) {
      const suiting = (names) => Object.keys(names).filter((name) => names[name] === isAmerican);
      show(fields.grade, ...options(suiting(home.grades)));
      show(fields.range, ...options(suiting(home.ranges)));
      edited.clear();
    }
    wasAmerican = isAmerican;
    for (const [name, value] of Object.entries(USUAL[fields.kind.value][Number(isAmerican)])) {
      if (!edited.has(name)) fields[name].value = value;
    }
    for (const unit of form.querySelectorAll("[data-units]"))
      unit.textContent = unit.dataset.units.split(" ")[Number(isAmerican)];
    show("live-word", fields.kind.value === "roof" ? "Snow" : "Crowd");
  }

  show(fields.standard, ...options(Object.keys(home.standards)));
  fillIn();
  form.addEventListener("change", ({ target }) =>
    ["kind", "standard"].includes(target.name) ? fillIn() : edited.add(target.name),
  );
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    begin("new", { girder: Object.fromEntries(new FormData(form)) });
  });
}

/** @type {(home: Home, file: File) => void} */
function upload(home, file) {
  const refuse = (why) => notify("refusal", `${file.name}: ${why}`, { Close: () => {} });
  if (file.size > home.mostBytes) return refuse(`is over the limit of ${home.mostBytes / 1e6} MB.`);
  const reader = new FileReader();
  reader.onerror = () => refuse("cannot be read.");
  reader.onload = () =>
    begin("upload", { name: file.name, content: String(reader.result).replace(/^.*?base64,|^data:$/, "") });
  reader.readAsDataURL(file);
}

/** @param {Home} home */
export function showStart(home) {
  byId("start").hidden = false;
  connectGirderForm(home);
  const example = ([name, words]) =>
    html(
      "button",
      { type: "button", class: "card", onclick: () => begin("new", { example: name }) },
      html("strong", {}, name),
      html("span", {}, words),
    );
  show("examples", ...Object.entries(home.examples).map(example));
  show("jobs", ...home.jobs.map((job) => button(job, () => openJob(job))));
  show("folder", home.jobs.length ? `In ${home.folder}` : `There is no problem file yet in ${home.folder}`);
  show("upload-limit", `${home.uploads.join(", ")}, up to ${home.mostBytes / 1e6} MB`);
  byId("blank").addEventListener("click", () => begin("new", {}));
  byId("upload").accept = home.uploads.join(",");
  byId("upload").addEventListener("change", ({ target }) => {
    if (target.files.length) upload(home, target.files[0]);
    target.value = "";
  });
}
