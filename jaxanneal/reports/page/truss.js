// A truss drawn to scale. In 3D the view is orthographic. DATA.view turns the problem's up to the last axis.

const camera = { ...DATA.camera };
const INK = "#1f2328", SOFT = "#59636e", SETTLEMENT = "#7b3294";
const SHAPE_SIZE = 0.05;  // how far the largest move is drawn, as a share of the truss
const MOST_FIGURES = 8, MOST_NAMES = 80, MANY_ARROWS = 12;

function project(point) {
  const [x, y, z] = DATA.view.map((row) => row.reduce((sum, part, axis) => sum + part * point[axis], 0));
  if (DATA.dim === 2) return [x, -y, 0];
  const { turn, tilt } = camera;
  const depth = x * Math.sin(turn) + y * Math.cos(turn);
  return [
    x * Math.cos(turn) - y * Math.sin(turn),
    -(z * Math.cos(tilt) + depth * Math.sin(tilt)),
    depth * Math.cos(tilt) - z * Math.sin(tilt),
  ];
}

function frame(design, width, tallest, margin) {
  const points = (DATA.dim === 2 ? design.extent : design.nodes).map(project);
  const low = [0, 1].map((axis) => Math.min(...points.map((point) => point[axis])));
  const span = [0, 1].map((axis) => Math.max(...points.map((point) => point[axis])) - low[axis] || 1e-9);
  const scale = Math.min((width - 2 * margin) / span[0], (tallest - 2 * margin) / span[1]);
  const height = DATA.dim === 3 || margin < 20 ? tallest : Math.max(span[1] * scale + 2 * margin, tallest / 2);
  const place = (point) => {
    const [x, y, depth] = project(point);
    return [(x - low[0] - span[0] / 2) * scale + width / 2, (y - low[1] - span[1] / 2) * scale + height / 2, depth];
  };
  return { place, scale, height };
}

function memberText(member, loadCase) {
  const force = member.forces[loadCase] ?? 0;
  return [
    `Member ${member.number}: ${member.start} to ${member.end}`,
    `Section: ${member.section}`,
    `Length: ${amount(member.length, "length")}`,
    `Force: ${amount(force, "force")}${force > 0 ? " (tension)" : force < 0 ? " (compression)" : ""}`,
    `Stress: ${amount(force / member.area, "stress")}`,
    `Utilisation: ${perCent(member.utilisation)} (${member.governing})`,
  ].join("\n");
}

const along = ([x, y], [dx, dy], length) => [x + dx * length, y + dy * length];
const unit = ([x, y]) => [x / (Math.hypot(x, y) || 1), y / (Math.hypot(x, y) || 1)];

function arrow([x1, y1], [x2, y2], colour, head = 1) {
  const angle = (Math.atan2(y2 - y1, x2 - x1) * 180) / Math.PI;
  return svg("g", {},
    svg("line", { x1, y1, x2: (x1 + 9 * x2) / 10, y2: (y1 + 9 * y2) / 10, stroke: colour, "stroke-width": 1.5 * head }),
    svg("path", { d: "M0 0 L-9 -3.6 L-9 3.6 Z", fill: colour, transform: `translate(${x2} ${y2}) rotate(${angle}) scale(${head})` }));
}

function supportSymbols(design, points, labels, size) {
  return design.supports.map(([node, kind, direction]) => {
    const away = unit(project(direction));
    const lines = DATA.symbols[kind].map((line) =>
      line.map(([across, out]) => along(along(points[node], away, size * out), [away[1], -away[0]], size * across)));
    labels.reserve(lines.flat());
    return svg("g", { class: "support", stroke: INK, fill: { pin: INK, roller: "white" }[kind] ?? "none" },
      ...lines.map((line) => svg("polyline", { points: line.join(" ") })));
  });
}

// Each arrow lies on the side of its node that is freer of members. Equal loads share one figure.
function arrows(design, actions, greatest, points, labels, colour, kind) {
  const reach = Math.max(...[0, 1].map((axis) => Math.max(...points.map((p) => p[axis])) - Math.min(...points.map((p) => p[axis]))));
  const longest = Math.max(15, Math.min(38, (0.8 * reach) / actions.length ** (1 / (DATA.dim - 1))));
  const headings = actions.map(({ vector }) => unit(project(vector)));
  let sides = actions.map(({ node }, at) => {
    const cosines = design.ends.filter((ends) => ends.includes(node)).map(([a, b]) => {
      const [x, y] = unit(along(points[a + b - node], points[node], -1));
      return x * headings[at][0] + y * headings[at][1];
    });
    return -Math.min(0, ...cosines) > Math.max(0, ...cosines) + 0.2 ? 1 : -1;
  });
  if (sides.length > MANY_ARROWS) sides = sides.fill(Math.sign(sides.reduce((sum, side) => sum + side, -0.5)));
  const groups = new Map();
  const parts = actions.map(({ node, vector, text }, at) => {
    const outwards = headings[at].map((part) => part * sides[at]);
    const near = along(points[node], outwards, outwards[1] > 0.5 && design.supports.some(([held]) => held === node) ? 19 : 4);
    const far = along(near, outwards, longest * (0.45 + (0.55 * Math.hypot(...vector)) / greatest));
    labels.avoid(near, far, 1.5);
    groups.set(text, [...(groups.get(text) ?? []), { far, outwards }]);
    const drawn = arrow(...(sides[at] > 0 ? [near, far] : [far, near]), colour, Math.min(1, longest / 28));
    return fill(drawn, { class: kind, ...withTooltip(`${text} at ${design.labels[node]}`) }, []);
  });
  for (const [text, alike] of [...groups].slice(0, MOST_FIGURES)) {
    const middle = alike.reduce((sum, { far }) => along(sum, far, 1 / alike.length), [0, 0]);
    const rank = ({ far, outwards }) => 0.05 * Math.hypot(...along(far, middle, -1)) - far[0] * outwards[0] - far[1] * outwards[1];
    for (const { far, outwards } of alike.sort((a, b) => rank(a) - rank(b)).slice(0, 6)) {
      const label = labels.place(alike.length > 2 ? `${alike.length} × ${text}` : text, far, outwards, colour);
      if (label) parts.push(label);
      if (label && alike.length > 2) break;
    }
  }
  return parts;
}

// A load that lies on a chord is a comb of small arrows above it. Each different size is written once.
function combs(loads, points, labels) {
  const greatest = Math.max(...loads.map(({ vector }) => Math.hypot(...vector))), written = new Set();
  return loads.flatMap(({ ends, vector, text }) => {
    const [start, end] = ends.map((node) => points[node]), [x, y] = project(vector), heading = unit([x, y]);
    const side = heading[1] < 0 ? 1 : -1, height = 20 * (0.4 + (0.6 * Math.hypot(...vector)) / greatest);
    const count = Math.max(2, Math.round(Math.hypot(end[0] - start[0], end[1] - start[1]) / 16));
    const teeth = Array.from({ length: count + 1 }, (_, at) => {
      const near = along(along(start, [end[0] - start[0], end[1] - start[1]], at / count), heading, 5 * side);
      return [near, along(near, heading, height * side)];
    });
    const label = !written.has(text) && labels.place(text, teeth[count >> 1][1], heading.map((part) => side * part), INK);
    if (label) written.add(text);
    return [svg("g", { class: "line-load" }, ...teeth.map(([near, far]) => (side > 0 ? arrow(near, far, SOFT, 0.5) : arrow(far, near, SOFT, 0.5)))), label].filter(Boolean);
  });
}

function annotations(design, loadCase, points, labels, bay) {
  const greatest = (actions) => Math.max(...actions.map(({ vector }) => Math.hypot(...vector)));
  const [loads, settlements] = [DATA.loads[loadCase], DATA.settlements[loadCase]];
  const radius = Math.min(3, bay / 16), supported = new Set(design.supports.map(([node]) => node));
  const named = [...new Set([...supported, ...(points.length <= MOST_NAMES && bay > 30 ? points.keys() : [])])];
  return [
    ...supportSymbols(design, points, labels, Math.max(9, Math.min(15, bay / 3))),
    ...points.map(([cx, cy]) => svg("circle", { cx, cy, r: radius, fill: "white", stroke: INK, "stroke-width": radius / 3, "pointer-events": "none" })),
    ...design.restraints.map(([node, , colour]) => svg("circle", { class: "restraint", cx: points[node][0], cy: points[node][1], r: radius + 3.5, fill: "none", stroke: colour, "stroke-width": 1.5, "pointer-events": "none" })),
    ...combs(DATA.lineLoads[loadCase], points, labels),
    ...arrows(design, loads, greatest(DATA.loads.flat()), points, labels, INK, "load"),
    ...arrows(design, settlements, greatest(settlements), points, labels, SETTLEMENT, "settlement"),
    ...named.slice(0, MOST_NAMES).map((node) => labels.place(design.labels[node], points[node], [0, 0], SOFT)).filter(Boolean),
  ];
}

function scaleMarks(scale, width, height) {
  const length = ticks(0, width / 5 / scale, 1).at(-1);
  const parts = [
    svg("path", { d: `M4 ${height - 10} v5 h${length * scale} v-5`, fill: "none", stroke: SOFT }),
    svg("text", { x: length * scale + 10, y: height - 3 }, amount(length, "length")),
  ];
  if (DATA.dim === 2) return parts;
  const origin = [width - 45, 50], axes = [[1, 0, 0], [0, 1, 0], [0, 0, 1]].map(project);
  return [...parts, ...axes.flatMap((axis, index) => {
    const [x, y] = along(origin, axis, 36);
    return [arrow(origin, along(origin, axis, 28), "#9aa0a6", 0.7), svg("text", { x, y: y + 4, "text-anchor": "middle" }, "xyz"[index])];
  })];
}

function colouringOf(design, { loadCase, colouring }) {
  return { force: design.byForce[loadCase], utilisation: design.byUtilisation }[colouring] ?? design.bySection;
}

// How each node is drawn to have moved, and by how much for a unit of that shape.
function shapeOf(design, { loadCase, shape }) {
  const moves = { deflected: design.deflections?.[loadCase], buckled: design.modes?.[loadCase]?.shape }[shape];
  const lengths = design.members.map((member) => member.length).sort((a, b) => a - b);
  const size = SHAPE_SIZE * Math.max(...design.extent[1].map((high, axis) => high - design.extent[0][axis]));
  return moves && { moves, size: Math.min(size, 0.5 * lengths[lengths.length >> 1]) };
}

// `view` has the load case, the colouring and the shape.
function drawTruss(design, view, width, tallest, detailed) {
  const { place, scale, height } = frame(design, width, tallest, detailed ? (width < 500 ? 56 : 66) : 6);
  const shape = shapeOf(design, view), resting = design.nodes.map(place), labels = makeLabels(width, height);
  const points = shape ? design.nodes.map((node, at) => place(node.map((part, axis) => part + shape.size * shape.moves[at][axis]))) : resting;
  const { colours } = colouringOf(design, view), thickest = Math.max(...design.members.map((member) => member.area));
  const lengths = design.members.map((member) => member.length * scale).sort((a, b) => a - b);
  const bay = lengths[lengths.length >> 1] / (DATA.dim === 2 ? 1 : Math.max(1, (lengths.length / 60) ** 0.4));
  const depth = (index) => points[design.ends[index][0]][2] + points[design.ends[index][1]][2];
  const between = (places, index) => {
    const [[x1, y1], [x2, y2]] = design.ends[index].map((node) => places[node]);
    return { x1, y1, x2, y2 };
  };
  const lines = [], targets = [];
  for (const index of [...design.ends.keys()].sort((a, b) => depth(b) - depth(a))) {
    const member = design.members[index], ends = between(points, index);
    const stroke = (detailed ? Math.max(2, Math.min(7, bay / 13)) : 2.4) * (0.2 + 0.8 * Math.sqrt(member.area / thickest));
    const dashes = design.rods[index] ? { "stroke-dasharray": "9 4", "stroke-linecap": "butt" } : {};
    lines.push(svg("line", { ...ends, ...dashes, class: "member", stroke: colours[index], "stroke-width": stroke }));
    if (shape) lines.unshift(svg("line", { ...between(resting, index), class: "at-rest" }));
    if (!detailed) continue;
    targets.push(svg("line", { ...ends, class: "target", ...withTooltip(memberText(member, view.loadCase)) }));
    labels.avoid([ends.x1, ends.y1], [ends.x2, ends.y2], Math.max(4, lengths.length / 100));
  }
  const polygon = (loop, style) => svg("polygon", { points: loop.map((point) => place(point).slice(0, 2)).join(" "), ...style });
  const room = DATA.obstacles.map((loop) => polygon(loop, {
    class: "obstacle", fill: "#8c959f", "fill-opacity": DATA.dim === 2 ? 0.22 : 0.07, stroke: "#8c959f", "stroke-width": 0.7,
  }));
  if (DATA.outline && detailed) room.push(polygon(DATA.outline, { class: "outline" }));
  const extras = detailed ? [...annotations(design, view.loadCase, points, labels, bay), ...scaleMarks(scale, width, height)] : [];
  const attributes = { viewBox: `0 0 ${width} ${height}`, "stroke-linecap": "round", role: "img", "aria-label": "The truss, to scale" };
  return svg("svg", attributes, ...room, ...lines, ...targets, ...extras);
}

function makeTurnable(element, redraw) {
  const turn = (sideways, upwards) => {
    camera.turn += sideways;
    camera.tilt = Math.max(-Math.PI / 2, Math.min(Math.PI / 2, camera.tilt + upwards));
    redraw();
  };
  const keys = { ArrowLeft: [-0.1, 0], ArrowRight: [0.1, 0], ArrowUp: [0, -0.1], ArrowDown: [0, 0.1] };
  let last = null;
  fill(element, {
    class: "turnable", tabindex: 0,
    onpointerdown: (event) => { last = event; element.setPointerCapture(event.pointerId); },
    onlostpointercapture: () => (last = null),
    onpointermove: (event) => {
      if (!last) return;
      byId("tooltip").hidden = true;
      turn((event.clientX - last.clientX) / 150, (event.clientY - last.clientY) / 150);
      last = event;
    },
    onkeydown: (event) => { if (keys[event.key]) { event.preventDefault(); turn(...keys[event.key]); } },
  }, []);
}
