// Each flow's rate and delay over the last minute, under the map.

import { amount, byId, clock, html, show, svg } from "./dom.js";

const SPAN_S = 60;

// The plot is a unit square that the browser stretches. A null leaves a gap in the line.
function line(values, { at_s, step_s }, across, top) {
  return values.map((value, at) => {
    if (value === null) return "";
    const [from, to] = [at, at + 1].map((step) => across(at_s + step * step_s).toFixed(4));
    const pen = at && values[at - 1] !== null ? "L" : "M";
    return `${pen}${from} ${(1 - value / top).toFixed(3)}H${to}`;
  }).join("");
}

function plot(figure, label, unit, trace, marks, [start_s, end_s]) {
  const values = trace[figure];
  const most = Math.max(0, ...values);
  const across = (at_s) => (at_s - start_s) / (end_s - start_s);
  const rules = marks.map(({ at_s, kind, text }) =>
    svg("path", { class: `mark ${kind}`, d: `M${across(at_s).toFixed(4)} 0V1` }, svg("title", {}, `${clock(at_s)} ${text}`)));
  const scale = most ? `${label}, up to ${amount(most)} ${unit}` : `${label}: nothing ${values.length ? "arrived" : "yet"}`;
  return html(
    "figure",
    { "data-figure": figure },
    html("figcaption", {}, html("span", {}, scale), html("span", {}, `${clock(start_s)} – ${clock(end_s)}`)),
    svg(
      "svg",
      { viewBox: "0 0 1 1.04", preserveAspectRatio: "none", role: "img", "aria-label": scale },
      rules,
      svg("path", { class: "trace", d: line(values, trace, across, 1.1 * most || 1) }),
    ),
  );
}

function row(flow, marks, span) {
  const figures = flow.figures.map(([text, tone], at) => html("span", { class: tone }, at ? `, ${text}` : text));
  return html(
    "div",
    { class: "flow", "data-flow": flow.name },
    html(
      "div",
      {},
      html("b", {}, flow.name),
      html("span", { class: "faint" }, ` ${flow.is}`),
      html("small", {}, "Over its life: ", figures),
      flow.notes.map(([text, tone]) => html("small", { class: tone }, text)),
    ),
    plot("rate_mbps", "rate", "Mbit/s", flow.trace, marks, span),
    plot("delay_ms", "delay", "ms", flow.trace, marks, span),
  );
}

export function showFlows({ flows, more_flows, marks, now_s }) {
  byId("traffic").hidden = !flows.length;
  const start_s = Math.max(0, now_s - SPAN_S);
  const span = [start_s, Math.max(now_s, 10)];
  const recent = marks.filter((each) => each.at_s >= start_s);
  show(byId("flows"), flows.length && [flows, more_flows, recent, span], () => [
    flows.map((flow) => row(flow, recent, span)),
    more_flows ? html("p", { class: "faint" }, `And ${more_flows} more; the chosen network's come first.`) : [],
  ]);
}
