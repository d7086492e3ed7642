// The lists beside the map.

import { amount, byId, clock, colourOf, html, percent, show, svg } from "./dom.js";

const TONES = { restored: "good", partial: "warn", unrestored: "bad", harmless: "faint" };

const span = (tone, text) => html("span", { class: tone }, text);
const figure = (...content) => html("td", { class: "figure" }, ...content);

// A heading that starts with ">" stands over figures.
function table(headings, rows) {
  const cells = headings.map((text) =>
    html("th", { class: text[0] === ">" ? "figure" : "" }, text.replace(">", "")));
  return html("table", {}, html("tr", {}, cells), rows);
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

function endpointRow({ name, router, addresses, ended }) {
  return html(
    "tr",
    { "data-endpoint": name },
    html("td", {}, name, ended ? html("small", { class: "warn" }, ended) : []),
    html("td", {}, router),
    html("td", {}, addresses.join(", ")),
  );
}

export function showNetwork(network) {
  show(byId("network"), network, () => {
    if (!network) return [];
    const named = (role) =>
      network.routers.filter((each) => each.role === role).map(({ name, host }) => `${name} on ${host}`);
    const rows = network.links.map((link, at) => {
      const key = html("i", { class: "key-path" });
      key.style.borderColor = colourOf(at);
      const tone = link.reserved_mbps < link.requested_mbps ? "bad" : "";
      const reserved = span(tone, `${amount(link.reserved_mbps)} of ${amount(link.requested_mbps)}`);
      return html("tr", {}, html("td", {}, key, link.name), figure(reserved), html("td", {}, wayOf(link)));
    });
    return [
      table(["Virtual link", ">Reserved, Mbit/s", "Paths"], rows),
      network.endpoints.length ? table(["Endpoint", "Router", "Addresses"], network.endpoints.map(endpointRow)) : [],
      html("p", { class: "faint" }, `Standbys: ${named("standby").join(", ") || "none"}`),
      named("down").length ? html("p", { class: "bad" }, `Routers down: ${named("down").join(", ")}`) : [],
    ];
  });
}

export function showFaults(faults, more, broken) {
  const text = `Faults in force: ${faults.join("; ")}${more ? `; and ${more} more` : ""}`;
  show(byId("faults"), [text, broken], () => [
    broken ? html("p", { class: "bad", role: "alert" }, `Trust no figure: ${broken}.`) : [],
    html("p", {}, faults.length ? span("bad", text) : span("faint", "No fault is in force.")),
  ]);
}

const length = (ms) => (ms < 10000 ? `${ms.toFixed(1)} ms` : `${(ms / 1000).toFixed(1)} s`);

function incidentRow(incident) {
  const measured = (name, text) =>
    figure(name in incident ? text(incident[name]) : span("faint", incident.complete ? "–" : "…"));
  const restored = `${incident.restored_links} of ${incident.affected_links}`;
  const notes = [
    html("small", { class: "faint" }, incident.strategies.join(", ")),
    ...(incident.flows ? [html("small", {}, incident.flows)] : []),
    ...incident.warnings.map((text) => html("small", { class: "warn" }, text)),
  ];
  return html(
    "tr",
    { "data-incident": incident.id },
    figure(clock(incident.at_s)),
    html("td", {}, incident.failed, notes),
    figure(span(TONES[incident.outcome], incident.affected_links ? restored : "none hit")),
    measured("outage_ms", length),
    incident.affected_links
      ? measured("measured_mbps", (mbps) => `${amount(mbps)} of ${amount(incident.affected_mbps)}`)
      : figure(),
  );
}

function blackoutRow({ at_s, place, duration_ms, ended, incident }) {
  return html(
    "tr",
    { "data-blackout": place },
    figure(clock(Math.max(0, at_s))),
    html("td", {}, place),
    figure(ended ? length(duration_ms) : span("bad", `${length(duration_ms)} and more`)),
    figure(incident ? String(incident) : span("bad", "none")),
  );
}

// A bar for each incident, as high as its outage. The axis moves in steps, to spare repaints.
function timeline([incidents, end_s]) {
  const start_s = Math.max(0, end_s - 600);
  const recent = incidents.filter((each) => each.at_s >= start_s);
  const longest = Math.max(0, ...recent.map((each) => each.outage_ms ?? 0));
  const bars = recent.map((each) => {
    const height = 3 + (24 * (each.outage_ms ?? 0)) / (longest || 1);
    const x = `${(99 * (each.at_s - start_s)) / (end_s - start_s)}%`;
    const title = svg("title", {}, `${clock(each.at_s)} ${each.failed}`);
    return svg("rect", { x, y: 41 - height, width: 4, height, class: TONES[each.outcome] }, title);
  });
  return [
    svg("line", { x1: 0, x2: "100%", y1: 41, y2: 41 }),
    svg("text", { x: 0, y: 10 }, longest ? `outage, up to ${longest.toFixed(1)} ms` : ""),
    svg("text", { x: 0, y: 54 }, clock(start_s)),
    svg("text", { x: "100%", y: 54, "text-anchor": "end" }, clock(end_s)),
    bars,
  ];
}

export function showIncidents(incidents, blackouts, now_s) {
  // An incident's own outages are in its row already.
  const told = new Map(incidents.map((each) => [each.id, each.complete ? (each.outage_ms ?? 0) : Infinity]));
  const others = blackouts.filter((each) => !each.ended || each.duration_ms > (told.get(each.incident) ?? 0));
  show(byId("blackouts"), others, () =>
    others.length ? table([">At", "Dark", ">For", ">Incident"], others.slice(0, 8).map(blackoutRow)) : []);
  show(byId("timeline"), [incidents, 30 * (1 + Math.floor(now_s / 30))], timeline);
  const headings = [">At", "Failed", ">Restored", ">Outage", ">Goodput, Mbit/s"];
  show(byId("incidents"), incidents, () =>
    incidents.length
      ? table(headings, incidents.map(incidentRow).reverse())
      : html("p", { class: "faint" }, "None so far."));
}
