// The problem that is being edited. Its text is the only truth: the canvas and the forms follow from its reading.

import { dismiss, notify } from "./notices.js";
import { attempt, call, Refusal } from "./server.js";

const TYPING_PAUSE = 180; // ms, after which the text is read
const UNDO_PAUSE = 1000; // ms, after which typing begins a new step to undo
const MOST_UNDONE = 200;

/** @type {(one: Path, other: Path) => boolean} */
export const startsWith = (path, start) =>
  start.length <= path.length &&
  start.every((step, at) => String(step).toLowerCase() === String(path[at]).toLowerCase());

/** Sends `text` when the text has changed, `reading` when it has been read, and `state` when the server was asked. */
export class Job extends EventTarget {
  text = "";
  /** @type {Reading} */ reading = { mistakes: [], doubts: [] };
  /** @type {Sketch | undefined} The last that could be drawn. */ sketch;
  /** @type {News | null} */ news = null;
  changedOnDisk = false;
  #document = {};
  #stored = { text: "", revision: -1, isSaved: false }; // what the server has
  #undone = { past: [], future: [], lastTyped: 0 };
  #turn = Promise.resolve(); // edits and their storing take turns, so that none overtakes another
  #isAtOdds = false;
  #readText = null; // the text that the reading is of
  #edits = 0; // that are on their way
  #timer = 0;
  #unsentKey;

  /**
   * @param {string} name
   * @param {string} folder
   */
  constructor(name, folder) {
    super();
    this.name = name;
    this.#unsentKey = `unsent ${folder}/${name}`;
  }

  /** Loads the draft, and then any text that this browser could not send. */
  async open() {
    const { text, revision, isSaved } = await call("state", { job: this.name });
    const unsent = JSON.parse(localStorage.getItem(this.#unsentKey) ?? "null");
    this.#stored = { text, revision: unsent && unsent.text !== text ? unsent.revision : revision, isSaved };
    this.#setText(unsent?.text ?? text);
    await this.#read();
  }

  get isSaved() {
    return this.#stored.isSaved && this.text === this.#stored.text;
  }

  get canUndo() {
    return this.#undone.past.length > 0;
  }

  get canRedo() {
    return this.#undone.future.length > 0;
  }

  /**
   * Returns a value of the file as it was typed. Keys may be in any letter case.
   * @param {Path} path
   */
  valueAt(path) {
    const step = (/** @type {any} */ table, key) => {
      const known = Object.keys(table instanceof Object ? table : {});
      return table?.[known.includes(String(key)) ? key : known.find((each) => startsWith([each], [key]))];
    };
    return path.reduce(step, this.#document);
  }

  /** @param {string} text */
  type(text) {
    const isNewStep = Date.now() > this.#undone.lastTyped + UNDO_PAUSE;
    if (isNewStep) this.#remember();
    this.#undone.lastTyped = Date.now();
    this.#setText(text);
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => attempt(() => this.#read()), TYPING_PAUSE);
  }

  /**
   * Makes some changes as one step, and tells whether they were made.
   * @param {Change[]} changes
   */
  async edit(...changes) {
    this.#edits++;
    this.#showBusy();
    const isDone = await this.#inTurn(() =>
      attempt(async () => {
        const before = this.text;
        const { text, reading } = await call("edit", { job: this.name, text: before, changes });
        if (this.text !== before)
          throw new Refusal({ message: "The text changed meanwhile. Try that again.", status: 409 });
        if (text !== before) this.#remember();
        this.#setText(text);
        this.#setReading(reading);
        await this.#store();
        return true;
      }),
    );
    this.#edits--;
    this.#showBusy();
    if (!isDone) this.dispatchEvent(new Event("reading")); // so that whatever was dragged or typed goes back
    return Boolean(isDone);
  }

  undo() {
    this.#step(this.#undone.past, this.#undone.future);
  }

  redo() {
    this.#step(this.#undone.future, this.#undone.past);
  }

  /** Returns once every edit so far has been made. */
  settled() {
    return this.#turn;
  }

  /**
   * Writes the problem file, or a new one of this name. Returns the job that it is then.
   * @param {string} [name]
   */
  async save(name) {
    await this.#inTurn(() => this.#store());
    if (this.#isAtOdds) throw new Refusal({ message: "First choose which text to keep.", status: 409 });
    const { job } = await call("save", { job: this.name, name });
    await this.refresh();
    return job;
  }

  /** Takes the file on disk in place of the text, which Undo can bring back. */
  revert() {
    return this.#inTurn(async () => this.#adopt({ ...(await call("revert", { job: this.name })), isSaved: true }));
  }

  /** Sends any text that is unsent, takes over what another tab has changed, and gets the news of the search. */
  async refresh() {
    await this.#inTurn(async () => {
      await this.#store();
      const state = await call("state", { job: this.name, revision: this.#stored.revision });
      if (state.text !== null && this.text === this.#stored.text) this.#adopt(state);
      this.#stored.isSaved = state.isSaved;
      this.changedOnDisk = state.changedOnDisk;
      this.news = state.search;
    });
    if (this.#readText !== this.text && Date.now() > this.#undone.lastTyped + UNDO_PAUSE) this.#read().catch(() => {});
    this.dispatchEvent(new Event("state"));
  }

  /** @param {() => any} work @returns {Promise<any>} */
  #inTurn(work) {
    const done = this.#turn.then(work);
    this.#turn = done.catch(() => {});
    return done;
  }

  /** Tells a screen reader, and whoever else would wait, that the drawing and the forms are behind the text. */
  #showBusy() {
    document.body.ariaBusy = String(this.#edits > 0 || this.#readText !== this.text);
  }

  #remember() {
    this.#undone = { past: [...this.#undone.past.slice(-MOST_UNDONE), this.text], future: [], lastTyped: 0 };
  }

  #step(from, to) {
    this.#inTurn(() => {
      if (!from.length) return;
      to.push(this.text);
      this.#undone.lastTyped = 0;
      this.#setText(from.pop());
      attempt(() => this.#read());
    });
  }

  #adopt({ text, revision, isSaved }) {
    if (text !== this.text) this.#remember();
    this.#stored = { text, revision, isSaved };
    this.#setText(text);
    attempt(() => this.#read());
  }

  #setText(text) {
    this.text = text;
    this.#keepUnsent();
    this.#showBusy();
    this.dispatchEvent(new Event("text"));
  }

  #keepUnsent() {
    if (this.text === this.#stored.text) localStorage.removeItem(this.#unsentKey);
    else localStorage.setItem(this.#unsentKey, JSON.stringify({ text: this.text, revision: this.#stored.revision }));
  }

  /** @param {Reading} reading */
  #setReading(reading) {
    this.reading = reading;
    this.#readText = this.text;
    this.#showBusy();
    this.sketch = reading.sketch ?? this.sketch;
    this.#document = reading.document ?? this.#document;
    this.dispatchEvent(new Event("reading"));
  }

  async #read() {
    const { text } = this;
    this.#inTurn(() => this.#store()).catch(() => {}); // it is sent again with the next refresh
    const reading = await call("read", { job: this.name, text });
    if (text === this.text) this.#setReading(reading);
  }

  async #store() {
    const { text } = this;
    if (text === this.#stored.text || this.#isAtOdds) return;
    try {
      const { revision } = await call("change", { job: this.name, text, revision: this.#stored.revision });
      this.#stored = { text, revision, isSaved: false };
      this.#keepUnsent();
    } catch (error) {
      if (!error.conflict) throw error;
      this.#isAtOdds = true;
      notify("tab", error.message, { "Take theirs": () => this.#settle(true), "Keep mine": () => this.#settle(false) });
    }
  }

  /** Ends a conflict with another tab. Whichever text gives way, Undo in its tab brings it back. */
  #settle(takesTheirs) {
    return this.#inTurn(() =>
      attempt(async () => {
        this.#isAtOdds = false;
        const state = await call("state", { job: this.name });
        dismiss("tab");
        this.#stored = state;
        if (takesTheirs) this.#adopt(state);
        else await this.#store();
      }),
    );
  }
}
