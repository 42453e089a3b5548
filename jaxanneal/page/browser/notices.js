// Messages across the top of the page. There is at most one of each kind.

import { button, byId, html } from "../../reports/viewer/elements.js";

/** @param {string} kind */
export const dismiss = (kind) => byId(`notice-${kind}`)?.remove();

/**
 * Shows a message, with a button for each answer. Any answer dismisses it.
 * @param {string} kind
 * @param {string} text
 * @param {Record<string, () => any>} answers
 */
export function notify(kind, text, answers = {}) {
  if (byId(`notice-${kind}`)?.firstChild.textContent === text) return;
  dismiss(kind);
  const buttons = Object.entries(answers).map(([label, act]) =>
    button(label, () => {
      dismiss(kind);
      act();
    }),
  );
  byId("notices").append(
    html("div", { id: `notice-${kind}`, class: "notice", role: "alert" }, html("p", {}, text), ...buttons),
  );
}
