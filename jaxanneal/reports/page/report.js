// The page: what is chosen, and the parts that follow from it.

const chosen = { design: 0, loadCase: 0, colouring: "force", shape: "plain" };
const AXES = [..."xyz".slice(0, DATA.dim)];
const show = (id, ...parts) => byId(id).replaceChildren(...parts);

function choose(index) {
  chosen.design = index;
  byId("tooltip").hidden = true;
  showDesign();
  byId("view").scrollIntoView({ block: "nearest" });
}

function shapeText(design) {
  const shape = shapeOf(design, chosen), largest = design.largestMove[chosen.loadCase], mode = design.modes[chosen.loadCase];
  if (chosen.shape === "plain") return "";
  if (largest === undefined) return "A mechanism has no such shape.";
  if (chosen.shape === "deflected") {
    return largest ? `Displacements are magnified ${figure(shape.size / largest, 2)} times; the largest is ${amount(largest, "length", 3)}.` : "Nothing moves.";
  }
  if (!mode) return `The whole truss does not buckle in this ${DATA.caseWord}, or it is only for service.`;
  return `The whole truss ${mode.snaps ? "snaps through" : "buckles"} in this shape at ${figure(mode.factor, 3)} times this ${DATA.caseWord}. Single members may buckle sooner.`;
}

function showView() {
  const width = byId("view").clientWidth, design = DATA.designs[chosen.design], caption = DATA.captions[chosen.loadCase];
  show("view", drawTruss(design, chosen, width, Math.min(600, DATA.dim === 3 ? width : 1.3 * width), true));
  show("colour-key", ...colouringOf(design, chosen).key.map(([colour, meaning]) =>
    html("span", {}, html("i", { style: `background: ${colour}` }), meaning)),
  ...new Map(design.restraints.map(([, kind, colour]) => [kind, html("span", {}, html("b", { style: `color: ${colour}` }, "○ "), kind)])).values());
  show("caption", caption && `${caption[0].toUpperCase()}${caption.slice(1)}. `, html("strong", {}, shapeText(design)));
}

function showPair(id, pair) {
  const full = byId(id).clientWidth, width = innerWidth >= 900 ? full / 2 : full;
  show(id, ...pair.map(([name, each]) => html("figure", {},
    drawTruss(each, { ...chosen, shape: "plain" }, width, 380, true), html("figcaption", {}, `${name}: ${amount(each.mass, "mass", 6)}`))));
}

function showOwn(design) {
  byId("own").hidden = !design.saving;
  if (!design.saving) return;
  show("saving", design.saving);
  showPair("own-views", [["Yours", DATA.own], [`Design ${chosen.design + 1}`, design]]);
}

function showLimits(design) {
  show("limits", ...Object.entries(design.utilisation).map(([name, use]) => [name, use ?? Infinity]).sort((a, b) => b[1] - a[1]).map(([name, use]) =>
    html("div", { class: use > 1 + 1e-6 ? "meter over" : "meter" },
      html("div", { class: "bar" }, html("span", {}, name), html("span", {}, perCent(use))),
      html("div", { class: "track" }, html("div", { class: "fill", style: `width: ${100 * Math.max(0, Math.min(use, 1))}%` })))));
  const analysed = design.largestMove.length > 0;
  const facts = {
    "Objective": design.objective && figure(design.objective, 6),
    ...design.fabrication,
    "Whole truss buckles at": analysed && (design.buckling_factor ? `${figure(design.buckling_factor, 3)} times the load` : "no load"),
    "Largest displacement in this case": analysed && amount(design.largestMove[chosen.loadCase], "length", 3),
    "Lowest frequencies": design.frequencies.length && `${design.frequencies.map((value) => figure(value, 3)).join(", ")} Hz`,
    "File": design.file,
  };
  show("facts", ...Object.entries(facts).flatMap(([name, text]) => (text ? [html("dt", {}, name), html("dd", {}, text)] : [])));
}

function showTables(design) {
  const { length, area, mass, force } = DATA.units;
  const forceHeadings = design.members[0].forces.map((_, index) => `${DATA.cases.length > 1 ? DATA.cases[index] : "Force"} (${force})`);
  const [headings, cells] = design.members[0].check
    ? [[`Governing ${DATA.caseWord}`, `Force (${force})`, "Slenderness", "Reduction factor", `Resistance (${force})`, "Clause", "Utilisation", "Governing limit"],
      (m) => [...m.check.slice(0, -1), perCent(m.utilisation), m.governing]]
    : [[`Area (${area})`, `Mass (${mass})`, ...forceHeadings, "Utilisation", "Governing limit"],
      (m) => [m.area, m.mass, ...m.forces, perCent(m.utilisation), m.governing]];
  show("schedule", table(["No.", "From", "To", "Section", `Length (${length})`, ...headings],
    design.members.map((m) => [m.number, m.start, m.end, m.section, m.length, ...cells(m)])));
  show("sheet-file", `For ${design.file}`);
  show("sheet", document.querySelectorAll(".sheet-of-design")[chosen.design].content.cloneNode(true));
  show("reactions", table(["Case", "Support", ...AXES.map((axis) => `${axis} (${force})`)],
    design.reactions.flatMap((rows, index) => rows.map(([name, values]) => [DATA.cases[index], name, ...values]))));
  show("nodes", table(["Node", ...AXES.map((axis) => `${axis} (${length})`)],
    design.nodes.map((point, node) => [design.labels[node], ...point])));
}

function showPolish(design) {
  byId("polish").hidden = !design.polish;
  if (!design.polish) return;
  show("polish-message", design.polish);
  showPair("polish-views", design.annealed ? [["Annealed", design.annealed], ["Polished", design]] : []);
}

function showDesign() {
  const design = DATA.designs[chosen.design];
  const name = design.ok ? `Design ${chosen.design + 1}` : "NOT FEASIBLE";
  show("design-title", `${name}: ${design.costText ? `cost ${design.costText}, ` : ""}${amount(design.mass, "mass", 5)}, ${design.members.length} members`);
  show("alerts", ...design.faults.slice(0, 8).map((text) => html("p", { class: "alert fault" }, text)),
    ...design.warnings.map((text) => html("p", { class: "alert" }, text)));
  showView();
  showLimits(design);
  showTables(design);
  showPolish(design);
  showOwn(design);
  byId("choice").hidden = DATA.designs.length < 2;
  show("gallery", ...DATA.designs.map((each, index) =>
    html("button", { "aria-pressed": index === chosen.design, onclick: () => choose(index) },
      drawTruss(each, { ...chosen, shape: "plain" }, 150, 90, false), html("strong", {}, each.costText || amount(each.mass, "mass", 5)),
      html("br"), `${each.members.length} members`)));
  if (DATA.designs.length > 1) show("trade-off", tradeOffChart(byId("trade-off").clientWidth, chosen.design, choose));
}

function showAll() {
  if (DATA.designs.length) showDesign();
  else for (const id of ["overview", "choice", "own", "polish", "schedule-section", "node-tables", "sheet-section"]) byId(id).hidden = true;
  show("convergence", convergenceChart(byId("convergence").clientWidth));
}

for (const id of ["colouring", "shape"]) {
  byId(id).addEventListener("change", (event) => { chosen[id] = event.target.value; showDesign(); });
}
show("case", ...DATA.cases.map((name) => html("option", {}, name)));
byId("case-choice").hidden = DATA.cases.length < 2;
byId("case").addEventListener("change", (event) => { chosen.loadCase = event.target.selectedIndex; showDesign(); });
show("rules", table(["Rule", "Tried", "Accepted", "Share"],
  DATA.rules.map(({ name, tried, accepted }) => [name, tried, accepted, perCent(accepted / (tried || 1))])));
if (DATA.dim === 3) makeTurnable(byId("view"), showView);
byId("print").addEventListener("click", () => print());
addEventListener("resize", () => matchMedia("print").matches || showAll());  // on paper the views have no width
showAll();
