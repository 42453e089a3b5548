// Builders of elements. Text always goes in as text, never as markup.

/** @type {(id: string) => any} */
export const byId = (id) => document.getElementById(id);

/**
 * Gives an element attributes, listeners (`onclick`) and children. What is null or undefined is left out.
 * @template {Element} E
 * @param {E} element
 * @param {Record<string, any>} attributes
 * @param {any[]} children
 */
export function fill(element, attributes, children = []) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== null && value !== undefined) element.setAttribute(name, value);
  }
  element.append(...children.filter((child) => child || child === 0));
  return element;
}

/** @type {<Tag extends keyof HTMLElementTagNameMap>(tag: Tag, attributes?: Record<string, any>, ...children: any[]) => HTMLElementTagNameMap[Tag]} */
export const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);

/** @type {(tag: string, attributes?: Record<string, any>, ...children: any[]) => SVGElement} */
export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/**
 * Replaces an element's children. The keyboard's focus goes on to the new child with the same `data-key`.
 * @param {string | Element} target
 * @param {any[]} parts
 */
export function show(target, ...parts) {
  const element = typeof target === "string" ? byId(target) : target;
  const key = element.contains(document.activeElement) && document.activeElement.getAttribute("data-key");
  element.replaceChildren(...parts.filter(Boolean));
  if (key) element.querySelector(`[data-key="${CSS.escape(key)}"]`)?.focus({ preventScroll: true });
}

/** @type {(label: string, onclick: () => any, attributes?: Record<string, any>) => HTMLButtonElement} */
export const button = (label, onclick, attributes = {}) =>
  html("button", { type: "button", "data-key": label, onclick, ...attributes }, label);

/** @param {number} value */
export function figure(value, digits = 4) {
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-5 || size >= 1e9)) return value.toExponential(digits - 1);
  return String(size >= 10 ** digits ? Math.round(value) : Number(value.toPrecision(digits)));
}

/** @type {(space: Space, value: number, kind: string, digits?: number) => string} */
export const amount = (space, value, kind, digits) => `${figure(value, digits)} ${space.units[kind]}`;

/** @param {number | null} share */
export const perCent = (share) => (Number.isFinite(share) ? `${(100 * share).toFixed(1)}%` : "");

/**
 * Hands the user a file.
 * @param {string} name
 * @param {BlobPart} content
 */
export function download(name, content) {
  const href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** Shows the `data-tip` of whatever is under the pointer. After a tap it stays, since a finger cannot hover. */
export function followTooltips() {
  const tip = html("div", { id: "tooltip", role: "tooltip", hidden: "" });
  const follow = (event) => {
    const text = event.target.closest?.("[data-tip]")?.getAttribute("data-tip");
    const isTap = event.type === "pointerdown";
    if (event.pointerType === "touch" && !isTap) return;
    tip.hidden = !text || (event.buttons > 0 && !isTap);
    tip.textContent = text ?? "";
    tip.style.left = `${Math.max(4, Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 4))}px`;
    tip.style.top = `${Math.min(event.clientY + 14, innerHeight - tip.offsetHeight - 4)}px`;
  };
  document.body.append(tip);
  for (const type of ["pointermove", "pointerdown"]) addEventListener(type, follow, true);
  addEventListener("scroll", () => tip.toggleAttribute("hidden", true), true);
}
