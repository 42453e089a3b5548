// Two small charts: mass or cost against member count, and convergence.

function ticks(low, high, count, least = 0) {
  const rough = (high - low) / count, decade = 10 ** Math.floor(Math.log10(rough));
  const step = Math.max(least, decade * ([5, 2, 1].find((multiple) => multiple * decade <= rough) ?? 1));
  const first = Math.ceil(low / step), last = Math.floor(high / step);
  return Array.from({ length: last - first + 1 }, (_, index) => (first + index) * step);
}

function chart(width, xs, ys, xTitle, yTitle) {
  const height = 280, left = 58, bottom = 40, top = 24;
  const padded = (values) => {
    const low = Math.min(...values), high = Math.max(...values), pad = 0.06 * (high - low || Math.abs(high) || 1);
    return [low - pad, high + pad];
  };
  const [x0, x1] = padded(xs), [y0, y1] = padded(ys);
  const x = (value) => left + ((value - x0) / (x1 - x0)) * (width - left - 12);
  const y = (value) => height - bottom - ((value - y0) / (y1 - y0)) * (height - bottom - top);
  const picture = svg("svg", { viewBox: `0 0 ${width} ${height}` },
    svg("text", { x: (width + left) / 2, y: height - 4, "text-anchor": "middle" }, xTitle),
    svg("text", { x: 0, y: 12 }, yTitle));
  for (const value of ticks(y0, y1, 4)) {
    picture.append(svg("line", { x1: left, x2: width, y1: y(value), y2: y(value), stroke: "#eaeef2" }),
      svg("text", { x: left - 6, y: y(value) + 4, "text-anchor": "end" }, figure(value, 5)));
  }
  for (const value of ticks(x0, x1, width / 170, 1)) {
    picture.append(svg("text", { x: x(value), y: height - bottom + 16, "text-anchor": "middle" }, figure(value)));
  }
  return { picture, x, y };
}

function tradeOffChart(width, chosen, choose) {
  const counts = DATA.designs.map((design) => design.members.length), byCost = DATA.objectiveName === "cost";
  const values = DATA.designs.map((design) => (byCost ? design.cost : design.mass));
  if (byCost) byId("traded").textContent = "Cost";
  const { picture, x, y } = chart(width, counts, values, "members", byCost ? "cost" : `mass (${DATA.units.mass})`);
  // The best are drawn last, so that where points overlap a click picks the best.
  for (const index of [...counts.keys()].reverse()) {
    picture.append(svg("circle", {
      cx: x(counts[index]), cy: y(values[index]), r: 6, class: index === chosen ? "point chosen" : "point",
      "data-design": index, onclick: () => choose(index),
      ...withTooltip(`Design ${index + 1}: ${byCost ? DATA.designs[index].costText : amount(values[index], "mass", 5)}, ${counts[index]} members`),
    }));
  }
  return picture;
}

function convergenceChart(width) {
  const series = (key) => DATA.history.steps
    .map((steps, round) => [steps, DATA.history[key][round] / (DATA.objectiveUnit ?? 1)]).filter((point) => point[1] > 0);
  const best = series("best"), ceiling = 2 * (best.at(-1)?.[1] ?? Infinity);
  const lines = [best, series("median")].map((line) => line.filter((point) => point[1] <= ceiling));
  if (!lines.flat().length) return html("p", {}, "There is nothing to show yet.");
  const title = DATA.objectiveUnit ? `mass (${DATA.units.mass})` : DATA.objectiveName;
  const { picture, x, y } = chart(width, [0, ...DATA.history.steps], lines.flat().map((point) => point[1]), "steps per chain", title);
  lines.forEach((line, index) => picture.append(svg("polyline", {
    points: line.map(([steps, value]) => [x(steps), y(value)]).join(" "), fill: "none", "stroke-width": 2,
    stroke: index ? "#9aa0a6" : "#0072b2", "stroke-dasharray": index ? "5 4" : "none",
  })));
  return picture;
}
