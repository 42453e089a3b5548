// Calls to the server, and what is done when it does not answer.

import { dismiss, notify } from "./notices.js";

const API = new URL("../../api/", import.meta.url);
const LOST = "The server does not answer. Your text is kept in this browser, and is sent when it is back.";
const REPLACED = "The server was started again, under a new address. Open that one: your edits will be there.";

/** The server's reason for not doing something. Without a `status`, it could not be reached. */
export class Refusal extends Error {
  /** @param {{message: string, conflict?: "tab" | "disk", status?: number}} reason */
  constructor({ message, conflict, status }) {
    super(message);
    this.conflict = conflict;
    this.status = status;
  }
}

/**
 * Asks for an action, and returns its answer: JSON's values, or a file as a blob.
 * @param {string} action
 * @param {Record<string, any>} values
 */
export async function call(action, values = {}) {
  const request = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(values) };
  let response;
  let answer;
  try {
    response = await fetch(new URL(action, API), request);
    answer = await (response.headers.get("Content-Type") === "application/json" ? response.json() : response.blob());
  } catch {
    response = null;
  }
  if (!response || response.status === 403) {
    notify("connection", response ? REPLACED : LOST);
    throw new Refusal({ message: LOST });
  }
  dismiss("connection");
  if (response.ok) return answer;
  const unexpected = "The server met an error of its own, which it has printed. Your work is unharmed.";
  throw new Refusal({ message: answer.message ?? unexpected, conflict: answer.conflict, status: response.status });
}

/**
 * Does something that the user asked for, and tells them if it is refused.
 * @param {() => Promise<any>} work
 */
export async function attempt(work) {
  dismiss("refusal");
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    if (error.status) notify("refusal", error.message, { Close: () => {} });
  }
}
