"use strict";
// Names are only ever set as text nodes, never as markup.

const content = JSON.parse(document.getElementById("content").textContent);
const COLOURS = { activating: "#0072b2", repressing: "#d55e00", unclear: "#777777" };
const PRIOR_OPACITY = 0.35;
const MOST_DRAWN_LINKS = 250, MOST_DRAWN_GENES = 110, CROWD = 30, PAGE_ROWS = 25, WIDTH = 940;
const TOP_REGULATORS = 10, NEIGHBOURS = 30, MISSING = 255, FONT = "12px sans-serif", LABEL_ROW = 30;

const byId = (id) => document.getElementById(id);
const count = (number) => number.toLocaleString("en");
const fixed = (number) => (number === null ? "" : number.toFixed(3));
const short = (number) => String(Number(number.toPrecision(3)));
const isInput = (node) => node >= content.genes;

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}
const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS(byId("network").namespaceURI, tag), attributes, children);

const toLinks = (rows) =>
  rows.map(([from, to, probability, sign, error, fdr, prior, strength, known], place) =>
    ({ from, to, probability, sign, error, fdr, prior, strength, known, rank: isInput(from) ? "input" : place + 1 }));
const geneLinks = toLinks(content.links);
const allLinks = geneLinks.concat(toLinks(content.inputLinks)).sort((a, b) => b.probability - a.probability);
const anyKnown = allLinks.some((link) => link.known);
const origin = (link) => (link.known ? "prior" : "new");
const lowerNames = content.names.map((name, node) => [name, content.ids?.[node] ?? name].map((one) => one.toLowerCase()));

// A whole name finds that gene alone, so that G1 does not also find G10.
function matchingLinks() {
  const query = byId("search").value.trim().toLowerCase(), exact = lowerNames.some((names) => names.includes(query));
  const matches = lowerNames.map((names) => names.some((name) => (exact ? name === query : name.includes(query))));
  return (byId("inputs").checked ? allLinks : geneLinks).filter((link) => matches[link.from] || matches[link.to]);
}

// Fruchterman and Reingold's layout, with a pull to the centre that keeps separate parts together.
function layOut(nodes, links, height) {
  const reach = Math.sqrt(nodes.length);
  const points = new Map(nodes.map((node, place) => {
    const radius = Math.sqrt(place + 0.5), angle = 2.39996 * place;
    return [node, { x: radius * Math.cos(angle), y: radius * Math.sin(angle) }];
  }));
  const all = [...points.values()];
  const push = (a, b, strength) => {
    const x = a.x - b.x, y = a.y - b.y, force = strength(x * x + y * y + 1e-6);
    a.dx += x * force; a.dy += y * force; b.dx -= x * force; b.dy -= y * force;
  };
  const repulsion = (square) => 1 / square + 0.3 / (square * square), spring = (square) => -0.4 * Math.sqrt(square);
  for (let heat = reach / 2; heat > 0.01; heat *= 0.97) {
    for (const point of all) { point.dx = -0.45 * point.x; point.dy = -0.9 * point.y; }
    for (let i = 0; i < all.length; i++) for (let j = 0; j < i; j++) push(all[i], all[j], repulsion);
    for (const link of links) push(points.get(link.from), points.get(link.to), spring);
    for (const point of all) {
      const share = Math.min(1, heat / Math.hypot(point.dx, point.dy));
      point.x += share * point.dx; point.y += share * point.dy;
    }
  }
  const margin = nodes.length < 20 ? 180 : 50;
  for (const [axis, low, high] of [["x", margin, WIDTH - margin], ["y", 35, height - 25]]) {
    const values = all.map((point) => point[axis]), place = scale(values, low, high);
    for (const point of all) point[axis] = place(point[axis]);
  }
  return points;
}

// Each node takes the nearest free cell of a grid whose cells hold any label, so that no two labels overlap.
function snapToGrid(points, cellWidth, height) {
  const columns = Math.floor(WIDTH / cellWidth - 0.5), rows = Math.floor((height - 10) / LABEL_ROW), free = [];
  for (let row = 0; row < rows; row++) for (let column = 0; column < columns; column++)
    free.push({ x: (column + 0.5 + (row % 2) / 2) * WIDTH / (columns + 0.5), y: (row + 1) * LABEL_ROW });
  for (const point of points.values()) {
    const distances = free.map((cell) => Math.hypot(cell.x - point.x, cell.y - point.y));
    Object.assign(point, free.splice(distances.indexOf(Math.min(...distances)), 1)[0]);
  }
}

const ruler = Object.assign(document.createElement("canvas").getContext("2d"), { font: FONT });
const textWidth = (text) => ruler.measureText(text).width;

function fitted(name, width) {
  let text = name;
  for (let length = Math.min(name.length, 40); textWidth(text) > width; length--) text = `${name.slice(0, length)}…`;
  return text;
}

function scale(values, from, to) {
  const low = Math.min(...values), span = Math.max(...values) - low;
  return (value) => from + (to - from) * (span > 1e-9 * Math.abs(low) ? (value - low) / span : 0.5);
}

// The sign shows in the tip as well as the colour. The line bends, so that mutual links stay apart.
function arrow(from, to, sign, width, gap, bend) {
  const control = { x: (from.x + to.x) / 2 - bend * (to.y - from.y), y: (from.y + to.y) / 2 + bend * (to.x - from.x) };
  const angle = Math.atan2(to.y - control.y, to.x - control.x), size = 3 + 1.3 * width;
  const back = (distance) => `${to.x - distance * Math.cos(angle)} ${to.y - distance * Math.sin(angle)}`;
  const tips = {
    activating: `M0 0L${-2 * size} ${size * 0.8}V${-size * 0.8}Z`,
    repressing: `M0 ${-size}V${size}h${-size / 2}V${-size}Z`,
    unclear: `M0 0a${size / 1.6} ${size / 1.6} 0 1 0 0 0.01Z`,
  };
  const line = `M${from.x} ${from.y}Q${control.x} ${control.y} ${back(gap + size / (sign === "activating" ? 0.7 : 3))}`;
  return svg("g", { class: "link" },
    svg("path", { d: line, fill: "none", stroke: COLOURS[sign], "stroke-width": width,
      "stroke-dasharray": sign === "unclear" ? "4 3" : "none" }),
    svg("path", { d: tips[sign], fill: COLOURS[sign], transform: `translate(${back(gap)}) rotate(${angle * 180 / Math.PI})` }));
}

function drawNetwork() {
  const threshold = Number(byId("threshold").value);
  const passing = matchingLinks().filter((link) => link.probability >= threshold);
  const links = [], degree = new Map();
  for (const link of passing.slice(0, MOST_DRAWN_LINKS)) {
    if (degree.size + !degree.has(link.from) + !degree.has(link.to) > MOST_DRAWN_GENES) break;
    links.push(link);
    degree.set(link.from, (degree.get(link.from) ?? 0) + 1).set(link.to, (degree.get(link.to) ?? 0) + 1);
  }
  const nodes = [...degree.keys()].sort((a, b) => degree.get(b) - degree.get(a) || a - b);
  // Short names go inside their nodes, where no link crosses them.
  const crowded = nodes.length > CROWD, inside = !crowded && nodes.every((node) => content.names[node].length <= 4);
  const height = Math.min(760, 160 + 100 * Math.sqrt(nodes.length)), radius = inside ? 18 : crowded ? 4 : 7;
  const points = layOut(nodes, links, height), network = byId("network");
  const labels = new Map(nodes.map((node) => [node, fitted(content.names[node], 130)]));
  if (!inside) snapToGrid(points, Math.max(30, ...[...labels.values()].map(textWidth)) + 6, height);
  network.setAttribute("viewBox", `0 0 ${WIDTH} ${height}`);
  network.replaceChildren();
  for (const link of links) {
    const width = (0.5 + 2 * link.probability) * (crowded ? 0.5 : 1);
    const drawn = arrow(points.get(link.from), points.get(link.to), link.sign, width, radius + 2, 0.1);
    if (link.known) fill(drawn, { class: "link known", opacity: PRIOR_OPACITY }, []);
    drawn.append(svg("title", {}, `${content.names[link.from]} → ${content.names[link.to]}: ${fixed(link.probability)}, ${link.sign}`));
    network.append(drawn);
  }
  for (const node of nodes) {
    const { x, y } = points.get(node);
    const shape = isInput(node)
      ? svg("rect", { x: x - radius, y: y - radius, width: 2 * radius, height: 2 * radius, fill: "#f0e442", stroke: "#333" })
      : svg("circle", { cx: x, cy: y, r: radius, fill: "#e8e8e8", stroke: "#333" });
    // The style is in attributes, so that a downloaded figure keeps it.
    const label = svg("text", { x, y: inside ? y + 4 : y - radius - 4, "text-anchor": "middle", "font-size": 12,
      "font-family": "sans-serif", "paint-order": "stroke", stroke: "#fff", "stroke-width": 2 }, labels.get(node));
    const group = svg("g", { class: "node" }, svg("title", {}, content.names[node]), shape, label);
    group.addEventListener("click", () => choose(node));
    network.append(group);
  }
  const isCut = content.pairs > geneLinks.length && geneLinks.at(-1).probability >= threshold;
  const expected = passing.reduce((sum, link) => sum + 1 - link.probability, 0);
  byId("threshold-value").textContent = threshold.toFixed(2);
  byId("network-caption").textContent = !passing.length
    ? "No link passes. Lower the threshold, or clear the search."
    : `${isCut ? "At least " : ""}${count(passing.length)} ${passing.length === 1 ? "link passes" : "links pass"}` +
      (content.rankingOnly ? "." : `; expect about ${expected.toFixed(expected < 10 ? 1 : 0)} to be false.`) +
      (passing.length > links.length ? ` The ${links.length} most probable are drawn.` : "") +
      " Click a gene to see its fit and its links.";
}

function choose(node) {
  const name = content.ids?.[node] ?? content.names[node];
  byId("search").value = byId("search").value === name ? "" : name;
  update();
  byId("gene").scrollIntoView({ block: "nearest" });
}

function geneButton(node) {
  const button = html("button", { class: "gene" }, content.names[node]);
  button.addEventListener("click", () => choose(node));
  return button;
}

let shownRows = PAGE_ROWS, shownRegulators = TOP_REGULATORS;

function drawRegulators() {
  byId("regulators").tBodies[0].replaceChildren(...content.regulators.slice(0, shownRegulators).map(
    ([node, series, targets, lower, upper, prior, activating, time, change]) => html("tr", {}, ...[
      geneButton(node), targets.toFixed(1), `${Math.floor(lower)} to ${Math.ceil(upper)}`, prior?.toFixed(1) ?? "",
      `${Math.round(100 * activating)}%`, `${change > 0 ? "+" : ""}${change.toFixed(1)}`, series, time,
    ].map((cell) => html("td", {}, cell)))));
  byId("regulators-caption").textContent = content.allRegulators > content.regulators.length
    ? `This page holds the first ${content.regulators.length} of ${count(content.allRegulators)}.` : "";
  byId("more-regulators").hidden = shownRegulators >= content.regulators.length;
}

function drawTable() {
  const links = matchingLinks(), threshold = Number(byId("threshold").value), rows = links.slice(0, shownRows);
  byId("links").tBodies[0].replaceChildren(...rows.map((link) => {
    const probability = link.probability < 0.001 && link.probability > 0 ? link.probability.toExponential(1) : fixed(link.probability);
    const cells = [link.rank, geneButton(link.from), geneButton(link.to), link.sign, probability, fixed(link.error), fixed(link.fdr),
      fixed(link.prior), link.strength ?? "", origin(link)];
    return html("tr", { class: link.probability < threshold ? "below" : "" }, ...cells.map((cell) => html("td", {}, cell)));
  }));
  byId("more").hidden = rows.length === links.length;
  byId("links-caption").textContent = `${count(rows.length)} of ${count(links.length)} links; those below the threshold are grey.` +
    (content.pairs > geneLinks.length ? ` This page holds the ${count(geneLinks.length)} most probable of ${count(content.pairs)}.` : "");
}

const fitBytes = atob(content.fits.bytes);

// A gene's panels, one for each series shown; see report/fits.py.
function fitOf(node) {
  const { genes, ranges, series } = content.fits, place = genes.indexOf(node);
  if (place < 0) return null;
  const [low, high] = ranges[place];
  let at = place * fitBytes.length / genes.length;
  const next = (times) => times.map((time) => [time, fitBytes.charCodeAt(at++)]).filter(([, step]) => step !== MISSING)
    .map(([time, step]) => [time, low + (high - low) * step / (MISSING - 1)]);
  const panels = series.map((one) =>
    ({ ...one, measured: next(one.measuredTime), mean: next(one.time), lower: next(one.time), upper: next(one.time) }));
  return { levels: [low, high], panels };
}

function drawFit(panel, levels, width, height, isFirst) {
  const left = isFirst ? 46 : 4, right = left + width, times = [panel.time[0], panel.time.at(-1)], bottom = height - 14;
  const x = scale(times, left + 3, right - 3), y = scale(levels, bottom - 4, 6);
  const trace = (points) => points.map(([time, value]) => `${x(time)},${y(value)}`);
  const label = (value, attributes) => svg("text", { "font-size": 10, fill: "#555", ...attributes }, short(value));
  return svg("svg", { width: right + 2, height },
    svg("path", { d: `M${left} 2V${bottom}H${right}`, fill: "none", stroke: "#bbb" }),
    svg("polygon", { points: [...trace(panel.lower), ...trace(panel.upper).reverse()].join(" "), fill: "#b9d9ec" }),
    svg("polyline", { points: trace(panel.mean).join(" "), fill: "none", stroke: COLOURS.activating }),
    ...panel.measured.map(([time, value]) => svg("circle", { cx: x(time), cy: y(value), r: 1.6 })),
    label(times[0], { x: left, y: height - 3 }), label(times[1], { x: right, y: height - 3, "text-anchor": "end" }),
    ...(isFirst ? levels.map((level) => label(level, { x: left - 3, y: y(level) + 4, "text-anchor": "end" })) : []));
}

const FIT_CAPTION = "Measurements (dots) and the fitted level with its 90% credible band, against time.";
const seriesShown = ({ series, allSeries }) =>
  (series.length < allSeries ? ` Shown: ${series.length} of ${count(allSeries)} series.` : "");

function drawFits({ overview, series, allTargets }) {
  byId("fits-caption").textContent = FIT_CAPTION + seriesShown(content.fits) + (overview.length < allTargets
    ? ` Shown: the ${overview.length} of ${count(allTargets)} targets with the most probable regulators. Click or find any other gene to see its fit.` : "");
  byId("fits").append(html("tr", {}, html("td", {}), ...series.map(({ name }) => html("th", { scope: "col" }, `Series ${name}`))));
  for (const node of overview) {
    const { levels, panels } = fitOf(node), width = Math.min(400, 780 / series.length - 10);
    byId("fits").append(html("tr", {}, html("th", { scope: "row" }, geneButton(node)),
      ...panels.map((panel, place) => html("td", {}, drawFit(panel, levels, width, 92, place === 0)))));
  }
}

function drawGene() {
  const query = byId("search").value.trim(), same = (content.ids ?? content.names).indexOf(query);
  const node = same >= 0 ? same : lowerNames.findIndex((names) => names.includes(query.toLowerCase()));
  byId("gene").hidden = node < 0;
  if (node < 0) return;
  const fit = fitOf(node), figure = byId("gene-fit");
  byId("gene-name").textContent = content.names[node];
  byId("gene-caption").textContent = !fit ? "This page has no measurements of it."
    : (fit.panels[0].mean.length ? FIT_CAPTION : "Measurements against time. It was no target, so it has no fit.") + seriesShown(content.fits);
  byId("gene-svg").hidden = !fit;
  fill(figure, { viewBox: `0 0 ${WIDTH} 200`, display: fit ? "block" : "none" }, []).replaceChildren();
  fit?.panels.forEach((panel, place) => {
    const width = (WIDTH - 42) / fit.panels.length, x = place && 42 + place * width;
    figure.append(svg("text", { x: 46 + place * width, y: 12, "font-size": 12, "font-family": "sans-serif" }, fitted(panel.name, width - 10)),
      fill(drawFit(panel, fit.levels, width - 10, 180, place === 0), { x, y: 20 }, []));
  });
  const least = Math.max(0.05, content.pairs > geneLinks.length ? geneLinks.at(-1).probability : 0);
  for (const [title, own, other] of [["Regulators", "to", "from"], ["Targets", "from", "to"]]) {
    const links = allLinks.filter((link) => link[own] === node && link.probability >= least), shown = links.slice(0, NEIGHBOURS);
    byId(`gene-${title.toLowerCase()}`).replaceChildren(html("strong", {}, `${title}: `), ...shown.flatMap((link) =>
      [geneButton(link[other]), ` (${link.probability.toFixed(2)}, ${link.sign}${link.known ? ", prior" : ""})${link === shown.at(-1) ? "" : ", "}`]),
      !links.length ? "none" : links.length > shown.length ? ` and ${count(links.length - shown.length)} more` : "",
      `, of probability ${short(least)} or more.`);
  }
}

function download(name, type, text) {
  const address = URL.createObjectURL(new Blob([text], { type }));
  html("a", { href: address, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(address), 60000);
}

// A spreadsheet must not take a name for a formula.
const csvCell = (cell) =>
  (typeof cell === "string" ? `"${cell.replace(/^(?=[=+\-@\t\r])/, "'").replaceAll('"', '""')}"` : cell ?? "");
const downloadCsv = (name, header, rows) =>
  download(name, "text/csv", [header, ...rows.map((row) => row.map(csvCell))].map((row) => `${row}\n`).join(""));
const downloadSvg = (name, id) => download(name, "image/svg+xml", new XMLSerializer().serializeToString(byId(id)));
const idOf = (node) => (content.ids ?? content.names)[node];

const buttons = {
  "more": () => { shownRows *= 4; drawTable(); },
  "more-regulators": () => { shownRegulators *= 4; drawRegulators(); },
  "network-svg": () => downloadSvg("network.svg", "network"),
  "gene-svg": () => downloadSvg("fit.svg", "gene-fit"),
  "links-csv": () => downloadCsv("links.csv", "regulator,target,probability,sign,mc_error,fdr,prior_probability,strength,origin",
    matchingLinks().map((link) =>
      [idOf(link.from), idOf(link.to), link.probability, link.sign, link.error, link.fdr, link.prior, link.strength, origin(link)])),
  "regulators-csv": () => downloadCsv("regulators.csv", "regulator,peak_series,targets,lower,upper,prior_targets,activating,peak_time,peak_change",
    content.regulators.map(([node, ...rest]) => [idOf(node), ...rest])),
};

function update() {
  shownRows = PAGE_ROWS;
  drawNetwork();
  drawTable();
  drawGene();
}

byId("methods").textContent = content.methods;
byId("verdict").textContent = content.verdict;
byId("verdict").classList.toggle("converged", content.converged);
if (content.rankingOnly) {
  byId("ranking-only").hidden = false;
  byId("ranking-only").textContent = `These data (${content.rankingOnly}) give a ranking only: ` +
    (content.supported ? "take the top links as leads to test, and " : "") +
    "do not rely on the probabilities or the FDR.";
}
byId("inputs-label").hidden = !content.inputLinks.length;
byId("legend").append(`Wider lines are more probable.${anyKnown ? " Pale ones were in the prior, and dark ones are new." : ""}`, ...Object.keys(COLOURS).flatMap((sign) =>
  [svg("svg", { width: 44, height: 14 }, arrow({ x: 0, y: 7 }, { x: 40, y: 7 }, sign, 2, 0, 0)), sign]));
for (const id of ["evidence", "samples", "data"]) byId(id).append(...content[id].map((line) => html("li", {}, line)));
byId("run").append(...content.run.map(([name, value]) => html("tr", {}, html("th", {}, name), html("td", {}, value))));
for (const id of ["threshold", "inputs", "search"]) byId(id).addEventListener("input", update);
for (const [id, action] of Object.entries(buttons)) byId(id).addEventListener("click", action);
drawRegulators();
update();
drawFits(content.fits);
