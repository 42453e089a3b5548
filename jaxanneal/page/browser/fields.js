// Forms whose fields are values of the problem file. An empty field is a key that the file does not have.

import { button, html, show } from "../../reports/viewer/elements.js";
import { startsWith } from "./job.js";

/**
 * @typedef {object} Field One input, or with `act` one button.
 * @property {string} label
 * @property {Path} [path]
 * @property {"amount" | "amounts" | "name" | "names" | "flag"} [kind] An amount, the default, is a number, with a unit, or an expression.
 * @property {string[][]} [options] Each value with its words, for a choice.
 * @property {string} [hint] What holds while it is empty.
 * @property {unknown} [value] Shown in place of what is at the path.
 * @property {(value: any) => Change[]} [changes] In place of setting what is at the path.
 * @property {() => void} [act]
 *
 * @typedef {{title?: string, note?: string, rows: Field[][]}} Group
 */

/** Returns what was typed as the file should have it. */
function parsed(kind, text) {
  // A comma with no space after it may be a decimal one, which the file's reader then refuses.
  if (kind === "amounts" && text.includes(", ")) return text.split(", ").map((part) => parsed("amount", part.trim()));
  if (kind === "names" && text.includes(","))
    return text
      .split(",")
      .map((name) => name.trim())
      .filter(Boolean);
  if (kind === "name" || kind === "names") return text;
  if (text === "true" || text === "false") return text === "true";
  return /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d{1,2})?$/i.test(text) ? Number(text) : text;
}

function typed(value) {
  if (Array.isArray(value)) return value.map(typed).join(", ");
  return value instanceof Object ? "(in the file)" : String(value ?? "");
}

/** @type {(path: Path, value: unknown) => Change} */
export const setOrRemove = (path, value) =>
  value === "" || value === false ? { action: "remove", path } : { action: "set", path, value };

export class Form {
  #job;
  #element;
  #layout = "";
  /** @type {Field[]} */ #fields = [];

  /**
   * @param {import("./job.js").Job} job
   * @param {HTMLElement} element
   */
  constructor(job, element) {
    this.#job = job;
    this.#element = element;
  }

  /**
   * Shows some groups of fields. They are built anew only if they are others, so that typing is not disturbed.
   * @param {Group[]} groups
   */
  show(groups) {
    this.#fields = groups.flatMap(({ rows }) => rows.flat());
    const layout = JSON.stringify(groups, (key, value) => (key === "value" ? undefined : value));
    if (layout !== this.#layout) {
      const row = (fields) => html("div", { class: "fields" }, ...fields.map((field) => this.#control(field)));
      const group = ({ title, note, rows }) =>
        html(
          "fieldset",
          {},
          title && html("legend", {}, title),
          ...rows.map(row),
          note && html("p", { class: "note" }, note),
        );
      show(this.#element, ...groups.map(group));
      this.#layout = layout;
    }
    this.refresh();
  }

  /** Brings the values and the mistakes up to date. */
  refresh() {
    for (const input of this.#element.querySelectorAll("[data-field]")) this.#refresh(input);
  }

  /** @param {Field} field */
  #control(field) {
    const index = this.#fields.indexOf(field);
    const key = `${field.label} ${field.path}`;
    if (field.act) return button(field.label, () => this.#fields[index].act(), { "data-key": key });
    const attributes = {
      "data-field": index,
      "data-key": key,
      oninput: (event) => event.target.toggleAttribute("data-typing", true),
      onchange: (event) => this.#commit(event.target),
    };
    const type = field.kind === "flag" ? "checkbox" : "text";
    const input = field.options
      ? html("select", attributes)
      : html("input", { ...attributes, type, placeholder: field.hint, spellcheck: false, autocomplete: "off" });
    return html("label", { class: type }, html("span", {}, field.label), input, html("small", { class: "mistake" }));
  }

  #commit(input) {
    const { kind, path, changes } = this.#fields[input.dataset.field];
    const value = kind === "flag" ? input.checked : parsed(kind, input.value.trim());
    input.removeAttribute("data-typing");
    this.#job.edit(...(changes?.(value) ?? [setOrRemove(path, value)]));
  }

  /** Gives an input its value, and any mistake that is in it. */
  #refresh(input) {
    const field = this.#fields[input.dataset.field];
    const value = field.value ?? this.#job.valueAt(field.path);
    const text = typed(value);
    if (field.options) {
      const other = field.options.some(([each]) => each === text) ? [] : [[text]];
      show(
        input,
        ...[...field.options, ...other].map(([each, words = each]) => html("option", { value: each }, words)),
      );
    }
    if (field.kind === "flag") input.checked = Boolean(value);
    else if (!(input.hasAttribute("data-typing") && input === document.activeElement)) input.value = text;
    const mistake = field.path && this.#job.reading.mistakes.find(({ path }) => startsWith(path, field.path));
    input.ariaInvalid = String(Boolean(mistake));
    input.nextSibling.textContent = mistake?.text.replace(/^.*?: /, "") ?? "";
  }
}
