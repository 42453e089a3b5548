// Puts text beside a point where it covers no other text, and as few lines as it can; or else leaves it out.

import { svg } from "./elements.js";

const MOST_SAMPLES = 300; // along one line, however far the view is zoomed in
const HEADINGS = [
  [0, -1],
  [1, -1],
  [-1, -1],
  [0, 1],
  [1, 1],
  [-1, 1],
  [1, 0],
  [-1, 0],
];
const LETTER = 7.2,
  TEXT_HEIGHT = 13;

/**
 * @param {number} width
 * @param {number} height
 */
export function makeLabels(width, height) {
  const taken = [],
    ink = [];
  const reserve = (points) => {
    const [xs, ys] = [0, 1].map((axis) => points.map((point) => point[axis]));
    taken.push([Math.min(...xs), Math.min(...ys), Math.max(...xs), Math.max(...ys)]);
  };
  /** @type {(from: Point, to: Point, spacing?: number) => void} */
  const avoid = ([x1, y1], [x2, y2], spacing = 4) => {
    const count = Math.min(Math.ceil(Math.hypot(x2 - x1, y2 - y1) / spacing), MOST_SAMPLES);
    for (let at = 0.5; at < count; at++) ink.push([x1 + ((x2 - x1) * at) / count, y1 + ((y2 - y1) * at) / count]);
  };
  /** @type {(words: string, at: Point, towards?: Point, colour?: string) => SVGElement | null} */
  function place(words, [x, y], [towardsX, towardsY] = [0, 0], colour = "var(--ink)") {
    if (x < 0 || y < 0 || x > width || y > height) return null;
    const text = words.length > 30 ? `${words.slice(0, 29)}…` : words;
    const [w, h] = [(LETTER * text.length) / 2 + 1, TEXT_HEIGHT / 2 + 1];
    const near = ink.filter(([px, py]) => Math.abs(px - x) < 2 * w + 24 && Math.abs(py - y) < 2 * h + 24);
    let best = null;
    for (const gap of [5, 13, 22]) {
      for (const [dx, dy] of HEADINGS) {
        const size = Math.hypot(dx, dy),
          cx = x + dx * (w + gap / size),
          cy = y + dy * (h + gap / size);
        if (cx < w || cy < h || cx > width - w || cy > height - h) continue;
        if (taken.some(([x1, y1, x2, y2]) => cx - w < x2 && cx + w > x1 && cy - h < y2 && cy + h > y1)) continue;
        const covered = near.filter(([px, py]) => Math.abs(px - cx) < w && Math.abs(py - cy) < h).length;
        const cost = covered + 0.27 * gap - (1.5 * (dx * towardsX + dy * towardsY)) / size;
        if (!best || cost < best.cost) best = { cost, cx, cy };
      }
    }
    if (!best) return null;
    reserve([
      [best.cx - w, best.cy - h],
      [best.cx + w, best.cy + h],
    ]);
    return svg(
      "text",
      { x: best.cx, y: best.cy + 4, "text-anchor": "middle", class: "label", style: `fill: ${colour}` },
      text,
    );
  }
  return { reserve, avoid, place };
}
