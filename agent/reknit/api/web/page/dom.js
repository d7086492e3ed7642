// Names reach the page only as text nodes and attribute values, never as markup.

function fill(element, attributes, children) {
  set(element, attributes);
  element.append(...children.flat());
  return element;
}

export const html = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const span = (tone, text) => html("span", { class: tone }, text);

// It leaves alone what has not changed, so that the browser has nothing to paint.
export function set(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    if (element.getAttribute(name) !== String(value)) element.setAttribute(name, value);
  }
}

const shown = new WeakMap();

// Rebuilds an element's children only if the data behind them differs.
export function show(element, data, build) {
  const text = JSON.stringify(data);
  if (shown.get(element) !== text) element.replaceChildren(...[build(data)].flat(2));
  shown.set(element, text);
}

export const byId = (id) => document.getElementById(id);

export const amount = (value) =>
  Number(value.toPrecision(value < 1000 ? 3 : 6)).toLocaleString("en", { maximumFractionDigits: 6 });

export const clock = (s) => `${Math.floor(s)} s`;

// Rounds down, so that 100% means all.
export const percent = (share) => `${Math.floor(100 * share + 1e-9)}%`;

const COLOURS = ["#1f6feb", "#12a37f", "#9a5cf0", "#c79a00", "#0aa5c8", "#d45fb0", "#6f9a1f"];

export const colourOf = (position) => COLOURS[position % COLOURS.length];
