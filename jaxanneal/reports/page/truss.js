// A truss drawn to scale. In 3D the view is orthographic. DATA.view turns the problem's up to the last axis.

const camera = { turn: -0.55, tilt: 0.4 };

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

function arrow([x, y], [dx, dy], label, colour = "#1f2328") {
  const [x2, y2] = [x + dx, y + dy];
  const angle = (Math.atan2(dy, dx) * 180) / Math.PI;
  const text = { x: x2, y: y2 + (dy >= 0 ? 15 : -8), "text-anchor": "middle", class: "label" };
  return svg("g", {},
    svg("line", { x1: x, y1: y, x2, y2, stroke: colour, "stroke-width": 1.6 }),
    svg("path", { d: "M2 0 L-7 -4 L-7 4 Z", fill: colour, transform: `translate(${x2} ${y2}) rotate(${angle})` }),
    svg("text", text, label));
}

function annotations(design, loadCase, points, crowded) {
  const largest = Math.max(...DATA.loads.flat().map((load) => Math.hypot(...load)));
  const parts = [];
  DATA.held.forEach((held, node) => {
    const [x, y] = points[node];
    if (held.some(Boolean)) {
      const sideways = DATA.dim === 2 && !held[DATA.view[1].findIndex(Boolean)];
      parts.push(svg("path", {
        class: "support", d: "M0 3 L-8 17 L8 17 Z", stroke: "#1f2328", fill: held.every(Boolean) ? "#1f2328" : "white",
        transform: `translate(${x} ${y}) rotate(${sideways ? 90 : 0})`,
      }));
    }
    const load = DATA.loads[loadCase][node], size = Math.hypot(...load);
    if (size) {
      const vector = project(load).map((part) => (part / size) * (18 + (20 * size) / largest));
      parts.push(fill(arrow([x, y], vector, crowded ? "" : amount(size, "force", 3)), { class: "load" }, []));
    }
  });
  points.forEach(([x, y], node) => {
    parts.push(svg("circle", { cx: x, cy: y, r: 3, fill: "white", stroke: "#1f2328", "pointer-events": "none" }));
    const below = DATA.held[node]?.some(Boolean) && !DATA.loads[loadCase][node].some(Boolean);
    const spot = below ? { x, y: y + 31, "text-anchor": "middle" } : { x: x + 6, y: y - 7 };
    if (!crowded) parts.push(svg("text", { ...spot, class: "label" }, design.labels[node]));
  });
  return parts;
}

function scaleMarks(scale, width, height) {
  const length = ticks(0, width / 5 / scale, 1).at(-1);
  const parts = [
    svg("path", { d: `M4 ${height - 10} v5 h${length * scale} v-5`, fill: "none", stroke: "#59636e" }),
    svg("text", { x: length * scale + 10, y: height - 3 }, amount(length, "length")),
  ];
  if (DATA.dim === 2) return parts;
  const axes = [[26, 0, 0], [0, 26, 0], [0, 0, 26]].map(project);
  return [...parts, ...axes.map((axis, index) => arrow([width - 45, 50], axis, "xyz"[index], "#9aa0a6"))];
}

function drawTruss(design, loadCase, width, tallest, detailed) {
  const { place, scale, height } = frame(design, width, tallest, detailed ? (width < 500 ? 50 : 62) : 6);
  const points = design.nodes.map(place);
  const forces = design.members.map((member) => member.forces[loadCase] ?? 0);
  const noise = 1e-6 * Math.max(...forces.map(Math.abs));
  const thickest = Math.max(...design.members.map((member) => member.area));
  const depth = (index) => points[design.ends[index][0]][2] + points[design.ends[index][1]][2];
  const lines = [], targets = [];
  for (const index of [...design.ends.keys()].sort((a, b) => depth(b) - depth(a))) {
    const [[x1, y1], [x2, y2]] = design.ends[index].map((node) => points[node]);
    const member = design.members[index];
    const kind = forces[index] > noise ? "tension" : forces[index] < -noise ? "compression" : "idle";
    const stroke = (detailed ? Math.min(8, width / 75) : 2.6) * (0.12 + 0.88 * Math.sqrt(member.area / thickest));
    lines.push(svg("line", { x1, y1, x2, y2, class: "member", stroke: DATA.colours[kind], "stroke-width": stroke }));
    if (detailed) targets.push(svg("line", { x1, y1, x2, y2, class: "target", ...withTooltip(memberText(member, loadCase)) }));
  }
  const obstacles = DATA.obstacles.map((loop) => svg("polygon", {
    class: "obstacle", points: loop.map((point) => place(point).slice(0, 2)).join(" "),
    fill: "#8c959f", "fill-opacity": DATA.dim === 2 ? 0.22 : 0.07, stroke: "#8c959f", "stroke-width": 0.7,
  }));
  const lengths = design.members.map((member) => member.length * scale).sort((a, b) => a - b);
  const crowded = lengths[lengths.length >> 2] < 60 || design.nodes.length > 40;
  const extras = detailed ? [...annotations(design, loadCase, points, crowded), ...scaleMarks(scale, width, height)] : [];
  const attributes = { viewBox: `0 0 ${width} ${height}`, "stroke-linecap": "round", role: "img", "aria-label": "The truss, to scale" };
  return svg("svg", attributes, ...obstacles, ...lines, ...extras, ...targets);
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
