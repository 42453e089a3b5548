// The problem file as text, with each mistake at its line.

import { button, byId, html, show } from "../../reports/viewer/elements.js";

/** @param {import("./job.js").Job} job */
export function connectText(job) {
  /** @type {HTMLTextAreaElement} */
  const editor = byId("text");
  const lineHeight = () => Number.parseFloat(getComputedStyle(editor).lineHeight);

  function scrollTo(line) {
    const top = (line - 1) * lineHeight();
    const isSeen = top >= editor.scrollTop && top < editor.scrollTop + editor.clientHeight - 2 * lineHeight();
    if (!isSeen) editor.scrollTop = top - editor.clientHeight / 3;
  }

  function goTo(line) {
    const lines = editor.value.split("\n");
    const start = lines.slice(0, line - 1).reduce((sum, each) => sum + each.length + 1, 0);
    editor.focus();
    editor.setSelectionRange(start, start + (lines[line - 1]?.length ?? 0));
    scrollTo(line);
  }

  /** Draws the numbers and the marks, on a layer behind the text. */
  function showLines() {
    const { mistakes, doubts } = job.reading;
    const kinds = new Map(doubts.map(({ line }) => [line, "doubt"]));
    for (const { line } of mistakes) kinds.set(line, "fault");
    const first = Math.floor(editor.scrollTop / lineHeight());
    const last = Math.min(editor.value.split("\n").length, first + editor.clientHeight / lineHeight() + 1);
    const numbers = Array.from({ length: Math.max(last - first, 0) }, (_, at) => first + at + 1);
    show("lines", ...numbers.map((line) => html("div", { class: kinds.get(line) }, html("span", {}, line))));
    byId("lines").style.top = `${first * lineHeight() - editor.scrollTop}px`;
  }

  /** Shows a text that came from elsewhere, at the line where it differs. */
  function showText() {
    if (editor.value !== job.text) {
      const old = editor.value;
      let same = 0;
      while (same < old.length && old[same] === job.text[same]) same++;
      const { scrollTop } = editor;
      editor.value = job.text;
      editor.setSelectionRange(same, same);
      editor.scrollTop = scrollTop;
      scrollTo(job.text.slice(0, same).split("\n").length);
    }
    showLines();
  }

  function showRemarks() {
    const { mistakes, doubts } = job.reading;
    const entry =
      (kind) =>
      (/** @type {Remark} */ { text, line }) =>
        html(
          "p",
          { class: `alert ${kind}` },
          line && button(`Line ${line}`, () => goTo(line), { class: "plain link" }),
          " ",
          text,
        );
    show("remarks", ...mistakes.map(entry("fault")), ...doubts.map(entry("doubt")));
    editor.ariaInvalid = String(mistakes.length > 0);
    showLines();
  }

  editor.addEventListener("input", () => job.type(editor.value));
  editor.addEventListener("scroll", showLines);
  new ResizeObserver(showLines).observe(editor);
  job.addEventListener("text", showText);
  job.addEventListener("reading", showRemarks);
}
