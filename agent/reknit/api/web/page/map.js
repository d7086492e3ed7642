// Draws the substrate with its load, and one network on it.

import { amount, colourOf, percent, set, show, svg } from "./dom.js";
import { placeLabels } from "./labels.js";
import { layOut } from "./layout.js";
import { Viewport } from "./viewport.js";

const FORMER_S = 5;
const LEAST_LOAD = 0.001;
const LANE = 3.5;

const keyOf = (a, b) => JSON.stringify([a, b].sort());

// By the root, so that a few percent can be seen. In steps, so that noise repaints nothing.
const widthOf = (share, most) => Math.round(2 * most * Math.sqrt(Math.min(1, share))) / 2;

export class SubstrateMap {
  #layers = {};
  #viewport;
  #substrate;
  #places = new Map();
  #nodes = [];
  #links = [];
  #state;
  #counted;
  #loads = [];
  #former = [];

  constructor(element, fitButton) {
    for (const name of ["reserved", "links", "paths", "failed", "nodes", "routers", "labels"]) {
      this.#layers[name] = element.appendChild(svg("g"));
    }
    this.#viewport = new Viewport(element, fitButton, () => this.#draw());
  }

  build(substrate) {
    const positions = new Map(substrate.nodes.map((node, at) => [node.name, at]));
    const ends = substrate.links.map((link) => link.slice(0, 2).map((name) => positions.get(name)));
    const points = layOut(substrate.nodes, ends);
    this.#substrate = substrate;
    this.#places = new Map(substrate.nodes.map((node, at) => [node.name, points[at]]));
    this.#viewport.fit(points);
    const r = points.length > 120 ? 2.8 : 4;
    this.#nodes = substrate.nodes.map(({ name }) =>
      svg("circle", { r, "data-node": name }, svg("title", {}, name)));
    this.#links = substrate.links.map(([a, b, name]) => ({
      halo: svg("polyline", { class: "reserved", fill: "none" }, svg("title")),
      line: svg("polyline", { "data-link": name || `${a}-${b}`, fill: "none" }, svg("title")),
    }));
    this.#layers.nodes.replaceChildren(...this.#nodes);
    this.#layers.reserved.replaceChildren(...this.#links.map(({ halo }) => halo));
    this.#layers.links.replaceChildren(...this.#links.map(({ line }) => line));
    this.#layers.failed.replaceChildren();
    [this.#state, this.#counted, this.#loads, this.#former] = [null, null, [], []];
  }

  update(state) {
    this.#measure(state);
    this.#notePathsLeft(state);
    this.#state = state;
    this.#draw();
  }

  // The load of a link is that of its busier direction, since the last count.
  #measure(state) {
    const before = this.#counted;
    if (before && state.now_s - before.now_s < 0.9) return;
    this.#counted = state;
    this.#loads = state.links.map(([, , , sent], at) => {
      const earlier = before?.links[at][3];
      if (!sent || !earlier) return null;
      const bytes = Math.max(sent[0] - earlier[0], sent[1] - earlier[1]);
      return (8 * bytes) / (state.now_s - before.now_s);
    });
  }

  #notePathsLeft({ placements, now_s }) {
    const pathsOf = (network) => network.links.flatMap((link, at) =>
      link.paths.map(({ nodes }) => JSON.stringify([network.name, at, link.name, nodes])));
    const present = new Set(placements.flatMap(pathsOf));
    const names = new Set(placements.map(({ name }) => name));
    const before = (this.#state?.placements ?? []).filter(({ name }) => names.has(name));
    const left = before.flatMap(pathsOf).map((path) => ({ path, until_s: now_s + FORMER_S }));
    this.#former = [...this.#former, ...left]
      .filter(({ path, until_s }) => until_s > now_s && !present.has(path));
  }

  #draw() {
    const state = this.#state;
    if (!state) return;
    const points = new Map([...this.#places].map(([name, p]) => [name, this.#viewport.project(p)]));
    const corners = new Map([...points, ...bendsOf(this.#substrate.links, points)]);
    const down = new Set(state.down);
    const impaired = new Set(state.impaired.map(([a, b]) => keyOf(a, b)));
    this.#substrate.links.forEach((ends, at) => this.#drawLink(at, ends, corners, impaired));
    this.#substrate.nodes.forEach(({ name }, at) => {
      const condition = down.has(name) ? " down" : impaired.has(keyOf(name, name)) ? " impaired" : "";
      const { x, y } = points.get(name);
      set(this.#nodes[at], { cx: x, cy: y, class: `node${condition}` });
    });
    const { routers, links } = state.chosen ?? { routers: [], links: [] };
    const view = [...points];
    const former = this.#former
      .map(({ path }) => JSON.parse(path))
      .filter(([network]) => network === state.chosen?.name);
    show(this.#layers.paths, [links, former, view], () => drawPaths(links, former, corners));
    show(this.#layers.routers, [routers, view], () => routers.map((r) => drawRouter(r, points)));
    show(this.#layers.labels, [routers, state.down, view], () =>
      placeLabels(labelsOf(routers, down, points), this.#viewport));
  }

  #drawLink(at, [a, b, name, bend], points, impaired) {
    const [isUp, capacity, reserved] = this.#state.links[at];
    const [{ halo, line }, load] = [this.#links[at], this.#loads[at]];
    const nodes = bend ? [a, bend, b] : [a, b];
    const ends = { points: nodes.map((node) => `${points.get(node).x},${points.get(node).y}`).join(" ") };
    const isImpaired = nodes.slice(1).some((next, at) => impaired.has(keyOf(nodes[at], next)));
    const [reservedShare, loadShare] = [reserved, load ?? 0].map((bps) => bps / capacity || 0);
    const fault = !isUp ? " down" : isImpaired ? " impaired" : "";
    const isLoaded = loadShare >= LEAST_LOAD;
    set(halo, { ...ends, "stroke-width": reserved ? 4 + widthOf(reservedShare, 16) : 0 });
    set(line, {
      ...ends,
      class: `link${fault || (isLoaded ? " loaded" : "")}`,
      "stroke-width": fault ? 3 : 1 + (isLoaded ? widthOf(loadShare, 16) : 0),
    });
    const layer = fault ? this.#layers.failed : this.#layers.links;
    if (line.parentNode !== layer) layer.append(line);
    const facts = [
      `${a} – ${b}${name && ` (${name})`}${isUp ? "" : ", down"}: ${amount(capacity / 1e6)} Mbit/s`,
      `reserved ${amount(reserved / 1e6)} (${percent(reservedShare)})`,
      ...(load === null ? [] : [`measured ${amount(load / 1e6)} (${percent(loadShare)})`]),
    ];
    for (const { firstChild } of [halo, line]) show(firstChild, facts, () => facts.join("\n"));
  }
}

// Each further link between two nodes passes a point aside, to the left and the right in turn.
function bendsOf(links, points) {
  const counts = new Map();
  return links.filter(([, , , bend]) => bend).map(([a, b, , bend]) => {
    const [p, q, count] = [points.get(a), points.get(b), (counts.get(keyOf(a, b)) ?? 0) + 1];
    const aside = 0.12 * Math.ceil(count / 2) * (-1) ** count;
    counts.set(keyOf(a, b), count);
    return [bend, { x: (p.x + q.x) / 2 + aside * (q.y - p.y), y: (p.y + q.y) / 2 - aside * (q.x - p.x) }];
  });
}

// Paths that share a link run side by side.
function drawPaths(links, former, points) {
  const paths = [
    ...links.flatMap((link, at) =>
      link.paths.map(({ nodes, idle }) => [at, link.name, nodes, idle ? " idle" : ""])),
    ...former.map(([, at, name, nodes]) => [at, name, nodes, " former"]),
  ];
  const hopsOf = (nodes) => nodes.slice(1).map((next, at) => [nodes[at], next]);
  const lanes = new Map();
  for (const path of paths) {
    for (const hop of hopsOf(path[2])) lanes.set(keyOf(...hop), [...(lanes.get(keyOf(...hop)) ?? []), path]);
  }
  return paths.map((path) => {
    const [at, name, nodes, kind] = path;
    const corners = hopsOf(nodes).flatMap(([a, b]) => {
      const [p, q, users] = [points.get(a), points.get(b), lanes.get(keyOf(a, b))];
      const aside = (a < b ? LANE : -LANE) * (users.indexOf(path) - (users.length - 1) / 2);
      const share = aside / (Math.hypot(q.x - p.x, q.y - p.y) || 1);
      return [p, q].map(({ x, y }) => `${x + share * (q.y - p.y)},${y - share * (q.x - p.x)}`);
    });
    const attributes = { points: corners.join(" "), class: `path${kind}`, stroke: colourOf(at) };
    return svg("polyline", attributes, svg("title", {}, `${name}: ${nodes.join(" – ")}`));
  });
}

function drawRouter({ name, host, role }, points) {
  const { x, y } = points.get(host);
  const title = svg("title", {}, `${role === "down" ? "down:" : role} ${name} on ${host}`);
  if (role === "standby") {
    return svg("rect", { x: x - 5.5, y: y - 5.5, width: 11, height: 11, class: "standby" }, title);
  }
  return svg("circle", { cx: x, cy: y, r: 8, class: role === "down" ? "router down" : "router" }, title);
}

function labelsOf(routers, down, points) {
  const tenants = new Map(routers.map(({ name, host }) => [host, name]));
  return [...points].map(([node, point]) => ({
    point,
    text: tenants.has(node) ? `${tenants.get(node)} · ${node}` : node,
    kind: down.has(node) ? "down" : tenants.has(node) ? "host" : "",
  }));
}
