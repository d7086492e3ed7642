// The lists beside the map.

import { byId, clock, colourOf, html, percent, show, span, svg } from "./dom.js";

// Lays out a table that the agent has written. Each row is named by its first cell, as data-KIND.
function table({ columns, rows }, kind) {
  if (!rows.length) return [];
  const align = (at) => (columns[at].is_figure ? "figure" : "");
  const head = columns.map(({ heading, meaning }, at) => html("th", { class: align(at), title: meaning }, heading));
  const bodies = rows.map(({ cells, notes }) => html(
    "tbody",
    { [`data-${kind}`]: cells[0][0] },
    html("tr", {}, cells.map(([text, tone], at) => html("td", { class: `${align(at)} ${tone}` }, text))),
    notes.map(([text, tone]) => html("tr", {}, html("td", { class: `note ${tone}`, colspan: cells.length }, text))),
  ));
  return html("table", {}, html("thead", {}, html("tr", {}, head)), bodies);
}

export function showNetworks(networks, chosen, onChoose) {
  show(byId("networks"), [networks, chosen], () => networks.map((network) => {
    const tone = network.intact ? "good" : network.share ? "warn" : "bad";
    const button = html(
      "button",
      { type: "button", "aria-pressed": network.name === chosen, title: "Bandwidth reserved" },
      `${network.name} `,
      span(tone, percent(network.share)),
      network.protected === null ? [] : network.protected ? span("good", " protected") : span("warn", " exposed"),
    );
    button.addEventListener("click", () => onChoose(network.name));
    return button;
  }));
}

function wayOf({ paths, via }) {
  if (via.length) return span("warn", `over ${via.join(", ")}`);
  if (!paths.length) return span("bad", "down");
  return paths.map(({ nodes, idle }) => html("div", { class: idle ? "faint" : "" }, nodes.join(" – ")));
}

export function showNetwork(network) {
  show(byId("network"), network, () => {
    if (!network) return [];
    const named = (role) =>
      network.routers.filter((each) => each.role === role).map(({ name, host }) => `${name} on ${host}`);
    const rows = network.links.map((link, at) => {
      const key = html("i", { class: "key-path" });
      key.style.borderColor = colourOf(at);
      const reserved = html("td", { class: `figure ${link.reserved[1]}` }, link.reserved[0]);
      return html("tbody", {}, html("tr", {}, html("td", {}, key, link.name), reserved, html("td", {}, wayOf(link))));
    });
    const head = [html("th", {}, "Virtual link"), html("th", { class: "figure" }, "Reserved, Mbit/s"), html("th", {}, "Paths")];
    return [
      html("table", {}, html("thead", {}, html("tr", {}, head)), rows),
      table(network.endpoints, "endpoint"),
      html("p", { class: "faint" }, `Standbys: ${named("standby").join(", ") || "none"}`),
      named("down").length ? html("p", { class: "bad" }, `Routers down: ${named("down").join(", ")}`) : [],
    ];
  });
}

// A bar for each incident, as high as its outage, and a tick for the end of each fault.
// The axis moves in steps, to spare repaints.
function timeline([bars, marks, end_s]) {
  const start_s = Math.max(0, end_s - 600);
  const across = ({ at_s }) => `${(99 * (at_s - start_s)) / (end_s - start_s)}%`;
  const recent = bars.filter((each) => each.at_s >= start_s);
  const tallest = recent.reduce((a, b) => (b.outage_ms > a.outage_ms ? b : a), { outage_ms: 0 });
  const rects = recent.map((each) => {
    const height = 3 + 24 * (each.outage_ms === null ? 1 : each.outage_ms / (tallest.outage_ms || 1));
    const title = svg("title", {}, `incident ${each.id} ${each.outage}`);
    return svg("rect", { x: across(each), y: 41 - height, width: 4, height, class: each.tone }, title);
  });
  const ends = marks.filter((each) => each.kind === "repair" && each.at_s >= start_s).map((each) =>
    svg("line", { class: "mark repair", x1: across(each), x2: across(each), y1: 28, y2: 45 }, svg("title", {}, each.text)));
  return [
    svg("line", { class: "axis", x1: 0, x2: "100%", y1: 41, y2: 41 }),
    svg("text", { x: 0, y: 10 }, tallest.outage_ms ? `outages that ended, up to ${tallest.outage}` : ""),
    svg("text", { x: 0, y: 54 }, clock(start_s)),
    svg("text", { x: "100%", y: 54, "text-anchor": "end" }, clock(end_s)),
    ends,
    rects,
  ];
}

export function showHistory({ alerts, in_force, tables, bars, marks, now_s }) {
  show(byId("alerts"), alerts, () => alerts.map(([text, tone]) => html("p", { class: tone }, text)));
  show(byId("in-force"), in_force, () =>
    in_force ? span("bad", `Faults in force: ${in_force}`) : span("faint", "No fault is in force."));
  show(byId("timeline"), [bars, marks, 30 * (1 + Math.floor(now_s / 30))], timeline);
  for (const kind of ["incident", "check", "blackout", "fault", "repair", "stage"]) {
    const rows = tables[`${kind}s`] ?? { rows: [] };
    show(byId(`${kind}s`), rows, () => table(rows, kind));
  }
}
