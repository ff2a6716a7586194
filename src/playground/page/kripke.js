// Draws a small Kripke model: a box for each world, and for each agent a line between the worlds that it cannot tell apart.
//
// The layout is by stress majorisation (Gansner, Koren and North), from several fixed starts, so a model always looks the same.

import { make, note } from "./dom.js";

/**
 * The first world is the actual one.
 * @typedef {{worlds: string[][], classes: [string, number[]][]}} Kripke
 * @typedef {{x: number, y: number}} Point
 * @typedef {{from: number, to: number, agents: string[]}} Link
 */

const COLOURS = ["--accent", "--bad", "--good", "--open", "--violet", "--teal"];
const LINE_HEIGHT = 13, CHARACTER_WIDTH = 6.7, MOST_LINES = 5, STARTS = 12, ROUNDS = 80;

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {...(Node | string)} children
 */
function shape(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

/** @param {Kripke} model */
function linksOf({ classes }) {
  /** @type {Map<string, Link>} */
  const links = new Map();
  for (const [agent, members] of classes) {
    for (const from of members) {
      for (const to of members.filter((to) => to > from)) {
        const link = links.get(`${from} ${to}`) ?? { from, to, agents: [] };
        link.agents.push(agent);
        links.set(`${from} ${to}`, link);
      }
    }
  }
  return [...links.values()];
}

/**
 * The number of links between any two worlds, which are all connected.
 * @param {number} count
 * @param {Link[]} links
 */
function distancesOf(count, links) {
  const worlds = [...Array(count).keys()];
  const distances = worlds.map((from) => worlds.map((to) => (from === to ? 0 : count)));
  for (const { from, to } of links) distances[from][to] = distances[to][from] = 1;
  for (const via of worlds) {
    for (const row of distances) worlds.forEach((to) => (row[to] = Math.min(row[to], row[via] + distances[via][to])));
  }
  return distances;
}

/**
 * Moves each point to where its distances from the others fit best.
 * @param {Point[]} points
 * @param {number[][]} distances
 */
function relax(points, distances) {
  points.forEach((point, index) => {
    let x = 0, y = 0, total = 0;
    points.forEach((other, otherIndex) => {
      if (other === point) return;
      const wanted = distances[index][otherIndex], weight = wanted ** -2;
      const stretch = wanted / (Math.hypot(point.x - other.x, point.y - other.y) || 1);
      x += weight * (other.x + stretch * (point.x - other.x));
      y += weight * (other.y + stretch * (point.y - other.y));
      total += weight;
    });
    if (total) Object.assign(point, { x: x / total, y: y / total });
  });
}

/**
 * The least factor by which the points must spread so that their boxes, of this size, do not touch.
 * @param {Point[]} points
 * @param {Point} box
 */
function spreadOf(points, box) {
  const factors = points.flatMap((first, index) =>
    points.slice(0, index).map((second) => Math.min(box.x / Math.abs(first.x - second.x), box.y / Math.abs(first.y - second.y))),
  );
  return Math.max(1.3 * box.x, 80, ...factors);
}

/**
 * The centres of the boxes, in the most compact of several layouts.
 * @param {number[][]} distances
 * @param {Point} box
 */
function layOut(distances, box) {
  const layouts = [...Array(STARTS).keys()].map((start) => {
    const angles = distances.map((_, index) => start + index * (2.4 + start));
    const points = angles.map((angle, index) => ({ x: Math.cos(angle) * (index + 1), y: Math.sin(angle) * (index + 1) }));
    for (let round = 0; round < ROUNDS; round++) relax(points, distances);
    const spread = spreadOf(points, box);
    const [left, top] = [Math.min(...points.map(({ x }) => x)), Math.min(...points.map(({ y }) => y))];
    const centres = points.map(({ x, y }) => ({ x: (x - left) * spread + box.x / 2, y: (y - top) * spread + box.y / 2 }));
    const width = Math.max(...centres.map(({ x }) => x)) + box.x / 2, height = Math.max(...centres.map(({ y }) => y)) + box.y / 2;
    return { centres, width, height };
  });
  return layouts.reduce((best, next) => (Math.max(next.width, next.height) < Math.max(best.width, best.height) ? next : best));
}

/**
 * The picture and its legend.
 * @param {Kripke} model
 */
export function drawKripke(model) {
  const shared = model.worlds[0].filter((fact) => model.worlds.every((world) => world.includes(fact)));
  if (model.worlds.length === 1) return [note(`No agent has any doubt: there is one world, {${shared.join(", ")}}.`)];
  const labels = model.worlds.map((world) => {
    const facts = world.filter((fact) => !shared.includes(fact));
    return facts.length > MOST_LINES ? [...facts.slice(0, MOST_LINES - 1), "…"] : facts.length ? facts : ["∅"];
  });
  /** @param {string[]} lines */
  const sizeOf = (lines) => ({ x: Math.max(...lines.map(({ length }) => length)) * CHARACTER_WIDTH + 12, y: lines.length * LINE_HEIGHT + 8 });
  const sizes = labels.map(sizeOf), links = linksOf(model);
  const box = { x: Math.max(...sizes.map(({ x }) => x)) + 10, y: Math.max(...sizes.map(({ y }) => y)) + 10 };
  const { centres, width, height } = layOut(distancesOf(labels.length, links), box);
  const unsure = [...new Set(model.classes.filter(([, members]) => members.length > 1).map(([agent]) => agent))];
  unsure.sort((first, second) => first.localeCompare(second, "en", { numeric: true }));
  /** Once the colours are used up, dashes tell the agents apart. @param {string} agent */
  const styleOf = (agent) => {
    const index = unsure.indexOf(agent);
    return `color: var(${COLOURS[index % COLOURS.length]}); stroke-dasharray: ${2 * Math.floor(index / COLOURS.length)}`;
  };

  const lines = links.flatMap(({ from, to, agents }) => {
    const [first, second] = [centres[from], centres[to]], length = Math.hypot(second.x - first.x, second.y - first.y);
    return agents.map((agent, index) => {
      const aside = (3.5 * (index - (agents.length - 1) / 2)) / length;
      const x = aside * (first.y - second.y), y = aside * (second.x - first.x);
      const ends = { x1: first.x + x, y1: first.y + y, x2: second.x + x, y2: second.y + y };
      return shape("line", { ...ends, style: styleOf(agent) }, shape("title", {}, agents.join(", ")));
    });
  });
  const boxes = labels.map((label, world) => {
    const { x, y } = sizes[world];
    return shape(
      "g",
      { class: world === 0 ? "world actual" : "world", transform: `translate(${centres[world].x} ${centres[world].y - y / 2})` },
      shape("title", {}, `{${model.worlds[world].join(", ")}}`),
      shape("rect", { x: -x / 2, width: x, height: y, rx: 6 }),
      ...label.map((fact, index) => shape("text", { y: (index + 1) * LINE_HEIGHT + 1 }, fact)),
    );
  });
  const style = `max-width: ${width * 1.15}px; max-height: max(44vh, ${height * 0.8}px)`;
  const frame = { viewBox: `0 0 ${width} ${height}`, style, role: "img" };
  const keys = unsure.flatMap((agent) => {
    const sample = shape("svg", { viewBox: "0 0 20 8" }, shape("line", { x2: 20, y1: 4, y2: 4, style: styleOf(agent) }));
    return [make("span", {}, sample, ` ${agent}`), " "];
  });
  const everywhere = shared.length ? ` In all of them: ${shared.join(", ")}.` : "";
  return [
    make("div", { className: "legend" }, ...keys),
    shape("svg", { ...frame, "aria-label": `A Kripke model of ${labels.length} worlds` }, ...lines, ...boxes),
    note(`A line joins worlds that its agent cannot tell apart. The actual world has a thick border.${everywhere}`),
  ];
}
