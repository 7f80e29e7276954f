// The network as a whole: the headline, the flows, and what stands in the way.

import { html } from "./dom.js";
import { swatch } from "./drawing.js";
import { isDown } from "./model.js";
import * as words from "./words.js";

const MOST_HINTS = 8;
const searchStates = { joining: "Forming", searching: "Searching", settled: "At rest", refused: "Refused" };

export function headline({ title, search, nodes, unserved }) {
  const running = nodes.filter((node) => !isDown(node)).length;
  const item = (text, kind) => html("span", { class: kind }, text);

  return [
    item(title, "soft"),
    html("strong", { id: "search" }, search ? searchStates[search.state] : "No daemon answers"),
    search && html("span", { id: "cost" }, search.cost === null ? "no plan yet" : `cost ${words.number(search.cost)}`),
    search && item(`${search.scheme}, ${search.algorithm}`, "soft"),
    running < nodes.length
      ? item(`${running} of ${nodes.length} nodes run`, "bad")
      : item(words.counted(running, "node")),
    unserved.length > 0 && item(`${words.counted(unserved.length, "demand")} not served`, "bad"),
  ];
}

const choice = (selection, ...children) =>
  html("button", { type: "button", class: "bare", "data-select": selection }, children);

function endRows(end, word, standing) {
  const why = standing.why || end.detail;

  return [
    html("tr", {},
      html("td", {}, choice(`node ${end.node.name}`, `${word} ${end.node.name}`)),
      html("td", { class: standing.bad ? "bad" : "soft" }, standing.word),
      html("td", { class: "number" }, words.rate(end.rate_bps)),
      html("td", { class: "number" }, words.number(end.lost))),
    why && html("tr", {}, html("td", { colspan: 4, class: "soft" }, why)),
  ];
}

function flowRows(model, flow, selected) {
  const selection = `flow ${flow.name}`;

  return html("tbody", {},
    html("tr", {}, html("td", { colspan: 4 }, choice(selection === selected ? "" : selection,
      swatch(flow.colour), html("strong", {}, flow.name),
      selection === selected && html("span", { class: "soft" }, " (shown alone)")))),
    flow.sources.map((source) => endRows(source, "from", isDown(source.node) ? { word: "down", bad: true } : {})),
    flow.sinks.map((sink) => endRows(sink, "to", model.standing(sink.node.name, flow.name))));
}

export function flows(model, selected) {
  return model.flows.size > 0 && html("table", {},
    html("thead", {}, html("tr", {}, html("th", { colspan: 2 }, html("h2", {}, "Flows")),
      html("th", { class: "number" }, "rate"), html("th", { class: "number" }, "lost"))),
    [...model.flows.values()].map((flow) => flowRows(model, flow, selected)));
}

export function hints(lines) {
  return lines.length > 0 && [
    html("h2", {}, "Trouble"),
    lines.slice(0, MOST_HINTS).map((line) => html("p", {}, line)),
    lines.length > MOST_HINTS && html("p", { class: "soft" }, `And ${lines.length - MOST_HINTS} more.`),
  ];
}
