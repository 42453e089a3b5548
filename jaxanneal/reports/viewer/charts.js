// Small charts: mass or cost against member count, and against the length of the search.

import { amount, figure, html, svg } from "./elements.js";

/**
 * Returns about so many round figures between two others.
 * @type {(low: number, high: number, count: number, least?: number) => number[]}
 */
export function ticks(low, high, count, least = 0) {
  const rough = (high - low) / count;
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = Math.max(least, decade * ([5, 2, 1].find((multiple) => multiple * decade <= rough) ?? 1));
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => (first + index) * step);
}

/** Returns an empty chart that has room for some points, and the functions that place them. */
function chart({ width, height = 280 }, points, xTitle, yTitle) {
  const [left, bottom, top] = [52, 36, 22];
  const padded = (values) => {
    const [low, high] = [Math.min(...values), Math.max(...values)];
    const pad = 0.06 * (high - low || Math.abs(high) || 1);
    return [low - pad, high + pad];
  };
  const [[x0, x1], [y0, y1]] = [0, 1].map((axis) => padded(points.map((point) => point[axis])));
  const x = (value) => left + ((value - x0) / (x1 - x0)) * (width - left - 12);
  const y = (value) => height - bottom - ((value - y0) / (y1 - y0)) * (height - bottom - top);
  const picture = svg(
    "svg",
    { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": `${yTitle} against ${xTitle}` },
    svg("text", { x: (width + left) / 2, y: height - 4, "text-anchor": "middle" }, xTitle),
    svg("text", { x: 0, y: 12 }, yTitle),
  );
  for (const value of ticks(y0, y1, height / 70)) {
    picture.append(
      svg("line", { x1: left, x2: width, y1: y(value), y2: y(value), class: "rule" }),
      svg("text", { x: left - 6, y: y(value) + 4, "text-anchor": "end" }, figure(value, 5)),
    );
  }
  for (const value of ticks(x0, x1, Math.max(width / 170, 2.5), 1)) {
    picture.append(svg("text", { x: x(value), y: height - bottom + 16, "text-anchor": "middle" }, figure(value)));
  }
  return { picture, x, y };
}

/**
 * @param {{width: number, height?: number}} size
 * @param {Scene} scene
 * @param {Design[]} designs
 * @param {number} chosen
 * @param {(index: number) => void} choose
 */
export function tradeOffChart(size, scene, designs, chosen, choose) {
  const byCost = scene.objectiveName === "cost";
  const points = designs.map((design) => [design.ends.length, byCost ? design.cost : design.mass]);
  const { picture, x, y } = chart(size, points, "members", byCost ? "cost" : `mass (${scene.units.mass})`);
  // The best are drawn last, so that where points overlap a click picks the best.
  for (const [index, [count, value]] of [...points.entries()].reverse()) {
    const tip = `Design ${index + 1}: ${byCost ? designs[index].costText : amount(scene, value, "mass", 5)}, ${count} members`;
    const kind = index === chosen ? "point chosen" : "point";
    picture.append(
      svg("circle", {
        cx: x(count),
        cy: y(value),
        r: 6,
        class: kind,
        "data-design": index,
        "data-tip": tip,
        onclick: () => choose(index),
      }),
    );
  }
  return picture;
}

/**
 * @param {{width: number, height?: number}} size
 * @param {Scene} scene
 * @param {string} xTitle
 * @param {Point[][]} series The best objective so far in SI, and then any other line.
 */
export function convergenceChart(size, scene, xTitle, series) {
  const scaled = series.map((line) => line.map(([at, value]) => [at, value / (scene.objectiveUnit ?? 1)]));
  // The first trusses may be so heavy that they would flatten all the rest.
  const ceiling = 2 * (scaled[0].at(-1)?.[1] || Number.POSITIVE_INFINITY);
  const lines = scaled.map((line) => line.filter(([, value]) => value > 0 && value <= ceiling));
  const points = lines.flat();
  if (!points.length) return html("p", { class: "note" }, "There is nothing to show yet.");
  const title = scene.objectiveUnit ? `mass (${scene.units.mass})` : scene.objectiveName;
  const { picture, x, y } = chart(size, [[0, points[0][1]], ...points], xTitle, title);
  for (const [index, line] of lines.entries()) {
    picture.append(
      svg("polyline", {
        points: line.map(([at, value]) => [x(at), y(value)]).join(" "),
        class: index ? "curve other" : "curve",
      }),
    );
  }
  return picture;
}
