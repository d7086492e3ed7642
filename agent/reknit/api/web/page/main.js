// Keeps asking the agent for its state, which answers as soon as something happens.

import { byId } from "./dom.js";
import { showFlows } from "./flows.js";
import { SubstrateMap } from "./map.js";
import { showHistory, showNetwork, showNetworks } from "./panels.js";

const NOTHING = { links: [], down: [], impaired: [], in_force: "", networks: [], placements: [], tables: {}, bars: [], flows: [], marks: [], now_s: 0 };

const map = new SubstrateMap(byId("map"), byId("fit"));
const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

let chosen = new URLSearchParams(location.hash.slice(1)).get("network");
let testbed = null;
let event = null;
let known = 0;
let asking = new AbortController();

async function ask(what, query = {}) {
  const signal = AbortSignal.any([asking.signal, AbortSignal.timeout(10000)]);
  const response = await fetch(`/live/${what}?${new URLSearchParams(query)}`, { signal });
  if (!response.ok) throw new Error(`the agent answered ${response.status}`);
  return response.json();
}

function choose(name) {
  chosen = name;
  byId("follow").checked = false;
  history.replaceState(null, "", `#${new URLSearchParams({ network: name })}`);
  asking.abort();
}

async function rebuild() {
  const substrate = { nodes: [], links: [], ...(await ask("substrate")) };
  const { backend, nodes, links } = substrate;
  [testbed, known] = [substrate.testbed, 0];
  map.build(substrate);
  const on = backend === "sim" ? "simulated, so nothing is measured" : `on ${backend}`;
  byId("testbed").textContent = testbed ? `${nodes.length} nodes and ${links.length} links, ${on}` : "";
  byId("empty").hidden = Boolean(testbed);
  byId("key-load").hidden = backend === "sim";
}

// The network to show: the user's, or else one that the newest incident has hit.
function wanted(state, newest) {
  const exists = (name) => state.networks.some((network) => network.name === name);
  const hit = byId("follow").checked ? (newest?.networks ?? []).filter(exists) : [];
  if (hit.length && !hit.includes(chosen)) return hit[0];
  return exists(chosen) ? chosen : (state.networks[0]?.name ?? chosen);
}

async function step() {
  const query = { network: chosen ?? "", ...(event === null ? {} : { event }) };
  const state = { ...NOTHING, ...(await ask("state", query)) };
  event = null;
  if (state.testbed !== testbed) return rebuild();
  const newest = state.bars.findLast((each) => each.id > known && each.networks.length);
  const next = wanted(state, newest);
  known = newest?.id ?? known;
  const placement = state.placements.find((each) => each.name === next) ?? null;
  const isLacking = next !== chosen && !placement;
  chosen = next;
  if (isLacking) return;
  map.update({ ...state, chosen: placement });
  showNetworks(state.networks, chosen, choose);
  showNetwork(placement);
  showHistory(state);
  showFlows(state);
  event = state.event;
}

byId("follow").checked = chosen === null;
for (;;) {
  try {
    await step();
    document.body.classList.remove("stale");
    if (byId("status").textContent !== "live") byId("status").textContent = "live";
    while (document.hidden) await sleep(250);
  } catch (error) {
    event = null;
    if (asking.signal.aborted) {
      asking = new AbortController();
      continue;
    }
    console.warn(error);
    document.body.classList.add("stale");
    byId("status").textContent = "the agent does not answer; this is its last state";
    await sleep(1000);
  }
}
