// Asks the server for news, keeps what the user has chosen, and redraws. page.c lists the requests.

import { html, update } from "./dom.js";
import { drawLegend, drawNetwork } from "./drawing.js";
import { describe, nodesOf } from "./inspector.js";
import { Model } from "./model.js";
import { plots } from "./plots.js";
import * as summary from "./summary.js";
import { Viewport } from "./viewport.js";

const POLL_MS = 100;
const RETRY_MS = 1000;
const PATIENCE_MS = 5000;
const REFUSAL_MS = 5000;
const ZOOM_STEP = 1.4;

const element = (id) => document.getElementById(id);
const page = {
  model: null,
  tag: "", // of the model's state
  layout: null,
  layoutVersion: null,
  mapped: true, // whether to show the map, if there is one
  selected: "", // "node NAME", "link FROM TO NAME" or "flow NAME"
  statuses: new Map(),
  offline: false,
  refusal: "",
};
const viewport = new Viewport(element("network"), render);

function view() {
  return (page.mapped && page.layout.map) || page.layout.graph;
}

function alertText() {
  if (page.offline) return "The server does not answer. This is the last that it said; trying again.";
  if (page.model && page.model.state.layout_failed) {
    return "Graphviz could not lay the network out. Check that its plugins are installed.";
  }
  return page.refusal;
}

function render() {
  const { model, selected } = page;

  document.body.classList.toggle("stale", page.offline);
  element("alert").textContent = alertText();
  element("alert").hidden = !alertText();
  if (!model) return;
  document.title = `ncmix: ${model.state.title}`;
  update(element("headline"), summary.headline(model.state));
  update(element("inspector"), describe(model, page.statuses, selected));
  update(element("plots"), plots(model.state));
  update(element("flows"), summary.flows(model, selected));
  update(element("hints"), summary.hints(model.state.hints));
  if (page.layout) update(element("network"), drawNetwork(model, view(), selected, viewport.far));
}

function showLayout() {
  element("view").hidden = !page.layout.map;
  element("view").textContent = page.mapped ? "Show as graph" : "Show as map";
  update(element("names"), view().nodes.map(({ name }) => html("option", { value: name })));
  viewport.show(view());
}

async function request(path, options = {}) {
  const response = await fetch(`api/${path}`, { ...options, signal: AbortSignal.timeout(PATIENCE_MS) });

  if (!response.ok && response.status !== 304) throw new Error(await response.text());
  return response;
}

async function fetchStatuses() {
  const { selected } = page;
  const statuses = new Map(await Promise.all(nodesOf(selected).map(async (name) =>
    [name, await (await request(`status/${encodeURIComponent(name)}`)).json()])));

  if (selected === page.selected) Object.assign(page, { statuses });
}

// Returns whether there was news.
async function fetchNews() {
  const response = await request("state", { headers: { "If-None-Match": page.tag } });

  if (response.status === 304) return false;
  const state = await response.json();
  const layout = state.layout && state.layout !== page.layoutVersion && await (await request("layout")).json();

  await fetchStatuses();
  Object.assign(page, { model: new Model(state), tag: response.headers.get("ETag") });
  if (layout) {
    Object.assign(page, { layout, layoutVersion: state.layout });
    showLayout();
  }
  return true;
}

async function poll() {
  const news = await fetchNews().catch(() => null);
  const changed = news || page.offline !== (news === null);

  page.offline = news === null;
  setTimeout(poll, page.offline ? RETRY_MS : POLL_MS);
  if (changed) render();
}

// If the statuses cannot be had, the next poll says so.
function select(selected) {
  page.selected = selected;
  element("inspector").scrollIntoView({ block: "nearest" });
  render();
  fetchStatuses().then(render, render);
}

function refuse(error) {
  page.refusal = error.message;
  render();
  setTimeout(() => Object.assign(page, { refusal: "" }), REFUSAL_MS);
}

function activate(target) {
  const chosen = target.closest("[data-select], [data-action]");

  if (chosen && chosen.dataset.action) {
    request(chosen.dataset.action, { method: "POST", headers: { "X-Ncmix": "1" } }).catch(refuse);
  } else if (chosen || target === element("network")) {
    select(chosen ? chosen.dataset.select : "");
  }
}

function setTheme(dark) {
  document.documentElement.dataset.theme = dark ? "dark" : "light";
  element("theme").textContent = dark ? "Light" : "Dark";
}

function find(text) {
  const place = page.layout && view().nodes.find(({ name }) => name.toLowerCase() === text.trim().toLowerCase());

  if (!place) return;
  viewport.centre(place);
  select(`node ${place.name}`);
}

function listen() {
  const system = matchMedia("(prefers-color-scheme: dark)");
  const onClick = (id, action) => element(id).addEventListener("click", action);

  setTheme(system.matches);
  system.addEventListener("change", () => setTheme(system.matches));
  onClick("theme", () => setTheme(document.documentElement.dataset.theme !== "dark"));
  onClick("zoom-in", () => viewport.zoom(ZOOM_STEP));
  onClick("zoom-out", () => viewport.zoom(1 / ZOOM_STEP));
  onClick("fit", () => viewport.fit());
  onClick("view", () => {
    page.mapped = !page.mapped;
    showLayout();
    render();
  });
  element("find").addEventListener("change", (event) => find(event.target.value));
  document.addEventListener("click", ({ target }) => {
    if (!viewport.dragged || !element("network").contains(target)) activate(target);
  });
  document.addEventListener("keydown", ({ key, target }) => {
    if (key === "Escape") select("");
    if ((key === "Enter" || key === " ") && element("network").contains(target)) activate(target);
  });
}

update(element("legend"), drawLegend());
listen();
poll();
