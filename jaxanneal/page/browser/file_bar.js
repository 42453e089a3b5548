// The job's name, whether its file is up to date, and saving, undoing and redoing.

import { byId, show } from "../../reports/viewer/elements.js";
import { dismiss, notify } from "./notices.js";
import { attempt } from "./server.js";
import { openJob } from "./start.js";

/** @param {import("./job.js").Job} job */
export function connectFileBar(job) {
  const save = () => attempt(() => job.save());

  function saveAs() {
    const name = prompt("Save as a new file in this folder:", job.name.replace(/\.toml$/i, "-mine.toml"));
    if (name) attempt(async () => openJob(await job.save(name)));
  }

  function showState() {
    show("saved", job.isSaved ? "saved" : "kept as a draft");
    byId("undo").disabled = !job.canUndo;
    byId("redo").disabled = !job.canRedo;
    if (!job.changedOnDisk) return dismiss("disk");
    const answers = { "Load the file": () => attempt(() => job.revert()), "Save mine as…": saveAs };
    notify("disk", `${job.name} has changed on disk. It will not be overwritten.`, answers);
  }

  /** Ctrl or Cmd with S saves, with Z undoes, and with Enter runs. A field in a form keeps its own undoing. */
  function onKey(event) {
    const undoes = !(event.target instanceof HTMLInputElement);
    const actions = {
      s: save,
      enter: () => byId("run").click(),
      z: undoes && (() => (event.shiftKey ? job.redo() : job.undo())),
      y: undoes && (() => job.redo()),
    };
    const action = (event.ctrlKey || event.metaKey) && !event.altKey && actions[event.key.toLowerCase()];
    if (!action) return;
    event.preventDefault();
    action();
  }

  document.title = `${job.name} · jaxanneal`;
  show("job-name", job.name);
  byId("save").addEventListener("click", save);
  byId("save-as").addEventListener("click", saveAs);
  byId("undo").addEventListener("click", () => job.undo());
  byId("redo").addEventListener("click", () => job.redo());
  addEventListener("keydown", onKey);
  for (const type of ["text", "state"]) job.addEventListener(type, showState);
}
