// All that is known of the node or link that was clicked. `statuses` has, by name, the whole status
// of each node concerned that answers.

import { html } from "./dom.js";
import { isDown, isMixed, isSpare } from "./model.js";
import * as words from "./words.js";

// The nodes whose statuses a selection needs.
export function nodesOf(selected) {
  const [kind, first, second] = selected.split(" ");

  return { node: [first], link: [first, second] }[kind] || [];
}

// Rows are [name, value]; a row or a value that is false or empty is left out.
function facts(...rows) {
  return html("table", { class: "facts" }, rows.filter((row) => row && row[1]).map(([name, value]) =>
    html("tr", {}, html("th", { scope: "row" }, name), html("td", {}, value))));
}

function describeEdge(edge) {
  const pairs = (object) => Object.entries(object || {}).map(([terminal, units]) => `${units} to ${terminal}`);
  const inputs = edge.beta.map((input) => words.end(input.from, input.link, input.lane));
  const kinds = [isMixed(edge) && "mixed", isSpare(edge) && "spare"].filter(Boolean).join(" ");

  return [
    html("h3", {}, `Edge ${edge.from} \u2192 ${words.end(edge.to, edge.link, edge.lane)}`,
      html("span", { class: "soft" }, `${kinds && `, ${kinds}`}, cost ${words.number(edge.cost)}`)),
    facts(
      ["x (flows in it)", edge.x.join(" + ")],
      ["f (paths on it)", pairs(edge.f).join(", ") || "none"],
      ["spare paths", pairs(edge.spare).join(", ")],
      ["\u03b2 (its inputs)", inputs.length ? `from ${inputs.join(", ")}` : `none: ${edge.from} is the source`]),
  ];
}

function describeWay(way, status) {
  const link = status && status.neighbors.find((each) => each.name === way.to && (each.link || "") === way.link);

  return [
    way.edges.map(describeEdge),
    link && html("h3", {}, `Counters at ${way.from}`),
    link && facts(
      ["state", link.detail ? `${link.state}: ${link.detail}` : link.state],
      ["warning", link.warning],
      ["lanes used", way.lanes ? `${way.edges.length} of ${way.lanes}` : "none go this way"],
      ["sending", words.rate(link.tx_bps) + (link.bandwidth_bps ? ` of ${words.rate(link.bandwidth_bps)}` : "")],
      ["held back by", link.limit !== "none" && link.limit],
      ["loss", words.percent(link.loss)],
      ["round trip", words.milliseconds(link.rtt_us)],
      ["queue delay", words.milliseconds(link.queue_delay_us)],
      ["MTU", link.mtu && words.number(link.mtu)],
      ["packets sent", `${words.number(link.tx_packets)}, ${words.number(link.tx_repair_packets)} for repair`],
      ["packets received", `${words.number(link.rx_packets)}, ${words.number(link.recovered_packets)} rebuilt`],
      ["went down", words.counted(link.downs, "time")]),
  ];
}

function describeLink(model, statuses, [from, to, link]) {
  const ways = [model.way(from, to, link), model.way(to, from, link)];

  ways.sort((a, b) => b.edges.length - a.edges.length);
  return [
    html("h2", {}, `Link ${from} \u2013 ${words.end(to, link)}`),
    !ways[0].edges.length && html("p", { class: "soft" }, "The plan does not use it."),
    ways.map((way) => describeWay(way, statuses.get(way.from))),
  ];
}

function describeCounters(status) {
  const drops = Object.entries(status.drops).filter(([, count]) => count > 0);
  const traffic = (end, count, verb) =>
    `${words.rate(end.rate_bps)}, ${words.counted(end.datagrams, "datagram")}, ${words.number(count)} ${verb}`;

  return facts(
    ["up for", words.duration(status.uptime_ms / 1000)],
    ["search", `${status.search.state}, led by ${status.search.root}`],
    ["packets sent", `${words.number(status.mixed_packets)} mixed, ${words.number(status.plain_packets)} plain`],
    ...status.sources.map((each) =>
      [`source ${each.flow}`, `at ${each.listen}: ${traffic(each, each.dropped, "dropped")}`]),
    ...status.sinks.map((each) => [`sink ${each.flow}`, `to ${each.deliver}: ${traffic(each, each.lost, "lost")}`]),
    ...status.tunnels.map((each) =>
      [`tunnel ${each.peer}`, `${words.rate(each.tx_bps)} out, ${words.rate(each.rx_bps)} in`]),
    ...drops.map(([reason, count]) => ["dropped", `${words.number(count)}: ${reason}`]));
}

function actionsOf(node) {
  const button = (action, text, title) =>
    html("button", { type: "button", "data-action": `${action}/${node.name}`, title }, text);

  return html("p", { class: "actions" }, node.state === "stopped" ? button("start", "Start") : [
    button("stop", "Stop", "It first moves traffic away, as on SIGTERM"),
    button("kill", "Kill", "It ends with no warning, as in a crash"),
  ]);
}

function describeNode(model, statuses, name) {
  const node = model.node(name);
  const status = statuses.get(name);

  return [
    html("h2", {}, `Node ${name}`,
      html("span", { class: isDown(node) ? "bad" : "soft" }, `, ${words.nodeStates[node.state]}`)),
    model.state.controls && node.state !== "elsewhere" && actionsOf(node),
    node.detail && html("p", {}, node.detail),
    status && describeCounters(status),
    node.edges.map(describeEdge),
    status && !node.edges.length && html("p", { class: "soft" }, "No edge of the plan leaves it."),
  ];
}

export function describe(model, statuses, selected) {
  const [kind, ...names] = selected.split(" ");

  if (kind !== "node" && kind !== "link") {
    return html("p", { class: "soft" }, "Click a node or a link to see its part in the plan",
      model.state.controls ? ", or to stop a node." : ".");
  }
  return [
    html("button", { type: "button", class: "close", "data-select": "", "aria-label": "Close" }, "\u00d7"),
    kind === "node" ? describeNode(model, statuses, names[0]) : describeLink(model, statuses, names),
  ];
}
