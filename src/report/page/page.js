"use strict";
// The model's text reaches the page only through textContent, so it stays text.
const data = JSON.parse(document.getElementById("data").textContent);
const $ = (id) => document.getElementById(id);
const ROW = 30, MARGIN = 44, FEW_AGENTS = 10, MOST_CELLS = 40000;
let shown = null;

function make(tag, attributes, parent, text) {
  const inSvg = tag === "svg" || parent instanceof SVGElement;
  const node = inSvg ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  if (text !== undefined) node.textContent = text;
  parent.append(node);
  return node;
}

const cut = (text, length) => (text.length > length ? text.slice(0, length - 1) + "…" : text);

// All agents if they are few, else those that the trace is about.
function agentsOf(trace) {
  const active = new Set(trace.steps.flatMap((step) => [step.agent, ...step.receivers]));
  (trace.doubt?.agents ?? []).forEach((agent) => active.add(agent));
  return data.agents.filter((agent) => data.agents.length <= FEW_AGENTS || active.has(agent));
}

function drawStep(row, step, y, laneX, width) {
  const from = laneX.get(step.agent), ends = step.receivers.map((agent) => laneX.get(agent));
  make("circle", { class: "arrow", cx: from, cy: y, r: 3 }, row);
  const [left, right] = [Math.min(from, ...ends), Math.max(from, ...ends)];
  if (ends.length) make("line", { class: "arrow", x1: left, x2: right, y1: y, y2: y }, row);
  for (const end of ends) make("path", { class: "arrow", d: `M${end} ${y} l${end > from ? -8 : 8} -3.5 v7z` }, row);
  // A label runs toward the side that has more room.
  const rightward = width - left > right - MARGIN;
  const room = Math.floor(((rightward ? width - left : right - MARGIN) - 12) / 6.6);
  const place = { x: rightward ? left + 8 : right - 8, y: ends.length ? y - 6 : y + 4, "text-anchor": rightward ? "start" : "end" };
  const label = make("text", { class: "label", ...place }, row);
  if (step.message === undefined) label.textContent = cut(step.action ?? "tau", room);
  else {
    make("tspan", { class: "channel" }, label, cut(step.action, room) + (step.message === "true" ? "" : ": "));
    if (step.message !== "true") make("tspan", {}, label, cut(step.message, Math.max(4, room - step.action.length - 2)));
  }
}

function drawDiagram(trace, agents) {
  const lane = Math.max(56, Math.min(150, Math.min(500, innerWidth / 2 - 110) / Math.max(1, agents.length)));
  const laneX = new Map(agents.map((agent, index) => [agent, MARGIN + lane * (index + 0.5)]));
  const width = Math.max(260, MARGIN + lane * agents.length + 20), height = ROW * (trace.steps.length + 1) + 6;
  $("diagram").replaceChildren();
  const heads = make("svg", { class: "heads", width, height: 26 }, $("diagram"));
  const body = make("svg", { width, height }, $("diagram"));
  const loops = trace.loop_from !== null && trace.loop_from < trace.steps.length;
  if (loops) {
    const top = ROW * (trace.loop_from + 1);
    make("rect", { class: "loop", x: 2, y: top, width: width - 4, height: height - top - 4, rx: 6 }, body);
    make("text", { class: "loop-name", x: 8, y: top + 10 }, body, "loop ↻");
  }
  for (const [agent, x] of laneX) {
    make("text", { x, y: 18, "text-anchor": "middle" }, heads, cut(agent, Math.floor(lane / 7.5)));
    make("line", { class: "lane", x1: x, x2: x, y1: 0, y2: height }, body);
  }
  return [null, ...trace.steps].map((step, number) => {
    const row = make("g", { class: loops && number > trace.loop_from ? "row looping" : "row" }, body);
    make("title", {}, row, step?.text ?? "start");
    make("rect", { class: "band", x: 0, y: ROW * number, width, height: ROW }, row);
    make("text", { class: "number", x: MARGIN - 6, y: ROW * number + 21, "text-anchor": "end" }, row, number || "start");
    if (step) drawStep(row, step, ROW * number + (step.receivers.length ? 22 : 17), laneX, width);
    row.addEventListener("click", () => goTo(number));
    return row;
  });
}

// Notepads: `p[0,Rope]` goes in the row `Rope` and the column `p[0]`. Columns with the same rows share a pad.
function notepads() {
  const columns = new Map();
  for (const name of data.subjects) {
    const [, family, leading, last] = name.match(/^([^[]+)\[(?:(.*),)?([^,]*)\]$/) ?? [];
    const title = family === undefined ? "" : leading === undefined ? family : `${family}[${leading}]`;
    if (!columns.has(title)) columns.set(title, new Map());
    columns.get(title).set(last ?? name, name);
  }
  const pads = new Map();
  for (const [title, cells] of columns) {
    const key = JSON.stringify([...cells.keys()]);
    if (!pads.has(key)) pads.set(key, { rows: [...cells.keys()], columns: [] });
    pads.get(key).columns.push({ title, cells });
  }
  return [...pads.values()];
}

// Returns the cells, each with its owner (null for the actual world) and its subject.
function drawGrid(trace, agents) {
  $("grid").replaceChildren();
  const listed = trace.knows !== undefined && data.subjects.length * (agents.length + 1) <= MOST_CELLS;
  // An agent who knows everything throughout shares the columns of the actual world.
  const knowsAll = (agent) => listed && Object.keys(trace.knows[agent]).length === data.subjects.length && !trace.steps.some((step) => Object.hasOwn(step.forgot, agent));
  const factual = ["in fact", ...agents.filter(knowsAll)].join(", ");
  const everyone = listed ? [null, ...agents.filter((agent) => !knowsAll(agent))] : data.subjects.length <= MOST_CELLS ? [null] : [];
  if (!listed && agents.length) make("p", { class: "note" }, $("grid"), "There are too many agents and propositions to show what each knows.");
  const cells = [];
  // A pad that is too wide for the window goes on in another table.
  const tables = notepads().flatMap((pad) => {
    const fitting = Math.max(1, Math.floor(($("grid").clientWidth - 110) / (22 * pad.columns.length + 2)));
    return everyone.flatMap((_, index) => (index % fitting ? [] : [{ ...pad, owners: everyone.slice(index, index + fitting) }]));
  });
  for (const { rows, columns, owners } of tables) {
    const table = make("table", {}, $("grid")), head = make("thead", {}, table), body = make("tbody", {}, table);
    const names = make("tr", {}, head), titles = columns.length > 1 ? make("tr", {}, head) : null;
    make("td", { rowspan: titles ? 2 : 1 }, names);
    for (const owner of owners) {
      make("th", { class: "owner starts", colspan: columns.length, scope: "colgroup" }, names, owner ?? cut(factual, 24));
      if (titles) columns.forEach(({ title }, index) => make("span", {}, make("th", { class: index ? "upright" : "upright starts", scope: "col" }, titles), title));
    }
    for (const row of rows) {
      const line = make("tr", {}, body);
      make("th", { scope: "row" }, line, titles ? row : columns[0].cells.get(row));
      for (const owner of owners) {
        columns.forEach((column, index) => cells.push({ owner, subject: column.cells.get(row), starts: index === 0, node: make("td", {}, line) }));
      }
    }
  }
  return cells;
}

// For each owner, the values that are settled after `count` steps.
function factsAfter(trace, count) {
  const facts = new Map(Object.entries(trace.knows ?? {}).map(([agent, known]) => [agent, new Map(Object.entries(known))]));
  facts.set(null, new Map([...data.subjects.map((name) => [name, false]), ...Object.entries(trace.initial)]));
  for (const step of trace.steps.slice(0, count)) {
    for (const [owner, gained] of [[null, step.changed], ...Object.entries(step.learned)]) {
      for (const [name, value] of Object.entries(gained)) facts.get(owner)?.set(name, value);
    }
    for (const [owner, lost] of Object.entries(step.forgot)) lost.forEach((name) => facts.get(owner)?.delete(name));
  }
  return facts;
}

function goTo(wanted) {
  const { trace, rows, cells } = shown, number = Math.max(0, Math.min(trace.steps.length, wanted));
  const now = factsAfter(trace, number), before = factsAfter(trace, Math.max(0, number - 1));
  for (const { owner, subject, starts, node } of cells) {
    const value = now.get(owner).get(subject), changed = value !== before.get(owner).get(subject);
    const className = `cell ${value === undefined ? "open" : value === false ? "no" : "yes"}${changed ? " changed" : ""}${starts ? " starts" : ""}`;
    const mark = value === undefined ? "·" : value === true ? "✓" : value === false ? "✗" : String(value);
    if (node.className === className && node.textContent === mark) continue;
    Object.assign(node, { className, textContent: mark, title: `${owner ?? "in fact"}: ${subject} is ${value ?? "unknown"}` });
  }
  rows[shown.number].classList.remove("current");
  rows[number].classList.add("current");
  shown.number = $("slider").value = number;
  $("position").textContent = `step ${number} of ${trace.steps.length}${trace.loop_from !== null && number > trace.loop_from ? ", in the loop" : ""}`;
  $("step").textContent = number ? `${number}. ${trace.steps[number - 1].text}` : "The initial state";
  const view = $("diagram"), top = ROW * number;
  view.scrollTop = Math.max(top + 4 * ROW - view.clientHeight, Math.min(view.scrollTop, top - 2 * ROW));
}

function show(index, number) {
  const { name, heading, closing, alike, trace } = data.traces[index], agents = agentsOf(trace);
  $("viewer").hidden = false;
  $("title").textContent = `${name} · ${heading}`;
  $("slider").max = trace.steps.length;
  $("closing").replaceChildren();
  closing.forEach((line) => make("p", {}, $("closing"), line));
  $("alike").innerHTML = alike;
  $("reading").textContent = `by ${trace.reading}:`;
  for (const button of document.querySelectorAll("[data-check]")) button.setAttribute("aria-pressed", button.dataset.check == index);
  shown = { trace, number: 0, rows: drawDiagram(trace, agents), cells: drawGrid(trace, agents) };
  goTo(number);
}

// After its last step a lasso goes on with the first step of its loop.
const forward = () => goTo(shown.number === shown.trace.steps.length && shown.trace.loop_from !== null ? shown.trace.loop_from + 1 : shown.number + 1);
const back = () => goTo(shown.number - 1);
const keys = new Map(Object.entries({
  ArrowRight: forward, ArrowDown: forward, ArrowLeft: back, ArrowUp: back,
  PageDown: () => goTo(shown.number + 10), PageUp: () => goTo(shown.number - 10),
  Home: () => goTo(0), End: () => goTo(Infinity),
}));
document.addEventListener("keydown", (event) => {
  if (!shown || !keys.has(event.key) || event.altKey || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  keys.get(event.key)();
});
for (const [id, key] of [["first", "Home"], ["previous", "ArrowLeft"], ["next", "ArrowRight"], ["last", "End"]]) $(id).addEventListener("click", keys.get(key));
$("slider").addEventListener("input", () => goTo(Number($("slider").value)));
for (const button of document.querySelectorAll("[data-check]")) button.addEventListener("click", () => show(button.dataset.check, 0));
$("theme").addEventListener("click", () => {
  const root = document.documentElement.dataset;
  root.theme = (root.theme ?? (matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light")) === "dark" ? "light" : "dark";
});

// The address may end in `#check=NAME&step=N&theme=dark`. Otherwise an unexpected verdict comes first.
const wish = new URLSearchParams(location.hash.slice(1));
if (wish.has("theme")) document.documentElement.dataset.theme = wish.get("theme");
const named = data.traces.findIndex((entry) => entry?.name === wish.get("check"));
const first = document.querySelector(".unexpected [data-check]") ?? document.querySelector("[data-check]");
if (first) show(named >= 0 ? named : first.dataset.check, Math.trunc(Number(wish.get("step"))) || 0);
