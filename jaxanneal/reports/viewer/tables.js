// Tables, which sort by any column when its heading is clicked.

import { button, figure, html, show } from "./elements.js";

const isFigure = (cell) => typeof cell === "number" || /^[\d.]+%$/.test(cell);

function compareCells(one, other) {
  if (isFigure(one) && isFigure(other)) return Number.parseFloat(one) - Number.parseFloat(other);
  return String(one).localeCompare(String(other), undefined, { numeric: true });
}

/**
 * @param {string[]} headings
 * @param {(string | number)[][]} rows
 * @param {{onPick?: (row: number) => void, order?: {column?: number, sign?: number}}} options
 *   With `onPick`, a row can be chosen. The `order` is kept up to date, so that the next table may share it.
 */
export function table(headings, rows, { onPick, order = {} } = {}) {
  const alignment = (column) => (rows.length && isFigure(rows[0][column]) ? "number" : null);
  const lines = rows.map((row, index) => {
    const texts = row.map((cell) => (typeof cell === "number" ? figure(cell) : cell));
    const cells = texts.map((text, column) =>
      html("td", { class: alignment(column) }, onPick && !column ? button(text, () => {}, { class: "plain" }) : text),
    );
    return html("tr", onPick ? { "data-row": index, onclick: () => onPick(index) } : {}, ...cells);
  });
  const body = html("tbody");
  const heads = headings.map((heading, column) => {
    const choose = () => {
      Object.assign(order, { column, sign: order.column === column ? -order.sign : 1 });
      sort();
    };
    return html("th", { class: alignment(column) }, button(heading, choose, { class: "plain" }));
  });

  function sort() {
    const { column, sign } = order;
    const indices = [...rows.keys()];
    if (column < headings.length) indices.sort((a, b) => sign * compareCells(rows[a][column], rows[b][column]));
    show(body, ...indices.map((index) => lines[index]));
    for (const [at, head] of heads.entries())
      head.ariaSort = at !== column ? null : sign > 0 ? "ascending" : "descending";
  }

  sort();
  return html("table", {}, html("thead", {}, html("tr", {}, ...heads)), body);
}
