// Draws the network. Nothing is told by colour alone: a strand has its flows' names beside it, a
// mixed one is wide and outlined, a spare is dashed, and what is down is crossed out.
//
// A strand stands for all the edges of one way that carry the same flows.

import { classes, html, svg } from "./dom.js";
import { beside, last, lengthOf, overlap, upTo } from "./geometry.js";
import { flowOf, isDown, isMixed, isSpare } from "./model.js";
import * as words from "./words.js";

const BOX_HEIGHT = 26; // as in layout.c
const TAG_GAP = 24; // from the middle of a box to that of the line above or below
const MOST_STRANDS = 4; // on one way
const MOST_STRIPES = 6;
const STRIPE = 9;
const DASH = 10;
const LINE = 15; // of text
const LETTER = 6.2; // about as wide as one
const BOLD_LETTER = 9;
const RATE_WIDTH = 72; // the widest, so that a caption stays put while its rate changes
const SHARES = [0.5, 0.4, 0.6, 0.3, 0.7]; // of a link's length, where its caption may go
const LEAST_LOSS = 0.005;

const pathOf = (points) => `M${points.map(([x, y]) => `${x.toFixed(1)} ${y.toFixed(1)}`).join("L")}`;

// Parts a polyline into a shaft, and a head of this length.
function arrow(points, size, fill) {
  const shaft = upTo(points, Math.max(lengthOf(points) - size, 0));
  const neck = [last(shaft), last(points)];
  const corners = [beside(neck, size / 2)[0], last(points), beside(neck, -size / 2)[0]];

  return [pathOf(shaft), svg("polygon", { class: "head", points: corners.flat().map(Math.round).join(" "), fill })];
}

function strandsOf(way) {
  const strands = new Map();

  for (const edge of way.edges) {
    const flows = [...new Set(edge.x.map(flowOf))];
    const mixed = isMixed(edge);
    const spare = isSpare(edge);
    const content = mixed && flows.length === 1 ? `mix of ${flows[0]}` : words.some(flows, 3, "+");
    const name = spare ? `spare ${content}` : content;
    const kind = `${spare} ${mixed} ${flows}`;

    if (!strands.has(kind)) strands.set(kind, { flows, mixed, spare, name, lanes: 0 });
    strands.get(kind).lanes++;
  }
  return [...strands.values()];
}

// Its colours take turns along it. A spare leaves a gap after each.
function strandLines(d, colours, mixed, spare) {
  const stripe = spare ? DASH : STRIPE;
  const turn = spare ? 1.7 * DASH : STRIPE;
  const plain = colours.length === 1 && !spare;

  return [
    mixed && svg("path", { class: "casing", d, "stroke-dasharray": spare ? `${stripe} ${turn - stripe}` : undefined }),
    colours.map((stroke, index) => svg("path", {
      class: classes({ strand: true, mixed, spare }),
      d,
      stroke,
      "stroke-dasharray": plain ? undefined : `${stripe} ${turn * colours.length - stripe}`,
      "stroke-dashoffset": -turn * index,
    })),
  ];
}

const widthOf = (strand) => (strand.mixed ? 11 : 5);

// `start` is how far to the side its first strand begins.
function drawWay(model, strands, points, start, focus) {
  let offset = start;

  return strands.map((strand) => {
    const colours = strand.flows.slice(0, MOST_STRIPES).map((flow) => model.colour(flow));
    const [d, head] = arrow(beside(points, offset + widthOf(strand) / 2), strand.mixed ? 17 : 11,
      strand.mixed ? "var(--ink)" : colours[0]);

    offset += widthOf(strand);
    return svg("g", { class: classes({ faded: focus && !strand.flows.includes(focus) }) },
      strandLines(d, colours, strand.mixed, strand.spare), head);
  });
}

function drawLink(model, ways, points, focus) {
  const routes = [points, [...points].reverse()];
  const strands = ways.map((way) => strandsOf(way).slice(0, MOST_STRANDS));
  const widths = strands.map((each) => each.reduce((sum, strand) => sum + widthOf(strand), 0));
  const used = widths[0] + widths[1] > 0;
  const down = ways[0].state !== "up";
  const open = ways.findIndex((way, index) => way.lanes > 0 && ways[1 - index].lanes === 0);
  const [d, head] = open >= 0 && !used && !down ? arrow(routes[open], 8, "var(--idle)") : [pathOf(points)];

  return [
    svg("path", { class: "target", d: pathOf(points) }),
    (!used || down) && [svg("path", { class: classes({ wire: true, down }), d }), head],
    !down && strands.map((each, index) =>
      drawWay(model, each, routes[index], (widths[1 - index] - widths[index]) / 2, focus)),
  ];
}

// The lines of text at a link's middle.
function captionsOf(ways, focus) {
  const lines = ways[0].link ? [["link-name", ways[0].link]] : [];

  if (ways[0].state !== "up") return [...lines, ["label bad", ways[0].state === "down" ? "\u00d7" : "idle"]];
  for (const way of ways) {
    const strands = strandsOf(way).filter((strand) => !focus || strand.flows.includes(focus));
    const names = strands.map(({ name, lanes }) => (lanes > 1 ? `${name} \u00d7${lanes}` : name));

    if (names.length) lines.push(["label", words.some(names, 3, ", ")], ["rate", words.rate(way.bps)]);
    if (way.loss >= LEAST_LOSS) lines.push(["rate bad", `${words.percent(way.loss)} loss`]);
  }
  return lines;
}

const textWidth = ([kind, text]) => text.length * (kind.startsWith("label") ? BOLD_LETTER : LETTER) + 4;

// Finds a place along the link that is clear of the boxes `taken`, if need be without the rates.
function placeCaptions(lines, points, far, taken) {
  const brief = lines.filter(([kind]) => kind !== "rate");
  const boxAt = (shown, share) => {
    const [x, y] = last(upTo(points, share * lengthOf(points))).map(Math.round);
    const widths = shown.map((line) => (line[0] === "rate" ? Math.max(textWidth(line), RATE_WIDTH) : textWidth(line)));

    return { x, y, width: Math.max(0, ...widths), height: shown.length * LINE, shown };
  };
  const choices = (far ? [brief] : [lines, brief]).flatMap((shown) => SHARES.map((share) => boxAt(shown, share)));

  return choices.find((box) => !taken.some((other) => overlap(box, other))) || boxAt(brief, 0.5);
}

// Each line has a plate behind it, so that it can be read over a strand.
function drawCaptions(lines, points, select, far, taken) {
  if (!lines.length) return svg("g");
  const box = placeCaptions(lines, points, far, taken);

  taken.push(box);
  return svg("g", { "data-select": select, transform: `translate(${box.x} ${box.y - box.height / 2})` },
    box.shown.map((line, index) => [
      svg("rect", { class: "plate", x: -textWidth(line) / 2, y: index * LINE, width: textWidth(line), height: LINE }),
      svg("text", { class: line[0], y: (index + 0.5) * LINE }, line[1]),
    ]));
}

function tagsOf(model, node) {
  const missing = node.sinks.filter((sink) => model.standing(node.name, sink.flow).word === "not served");
  const list = (ends) => words.some(ends.map((each) => each.flow), 3, ", ");
  const above = node.sources.length ? [["tag", `sends ${list(node.sources)}`]] : [];
  const below = [];

  if (node.state !== "running" && node.state !== "elsewhere") {
    return [above, [["tag bad", words.nodeStates[node.state]]]];
  }
  if (missing.length < node.sinks.length) {
    below.push(["tag", `gets ${list(node.sinks.filter((sink) => !missing.includes(sink)))}`]);
  }
  if (missing.length) below.push(["tag bad", `lacks ${list(missing)}`]);
  return [above, below];
}

// The room that a node takes, with its tags.
function boxesOf(model, { name, x, y, width }) {
  const [above, below] = tagsOf(model, model.node(name));

  return [
    { x, y, width, height: BOX_HEIGHT },
    ...above.map((line) => ({ x, y: y - TAG_GAP, width: textWidth(line), height: LINE })),
    ...below.map((line, index) => ({ x, y: y + TAG_GAP + index * LINE, width: textWidth(line), height: LINE })),
  ];
}

function drawNode(model, { name, x, y, width }, selected) {
  const node = model.node(name);
  const [above, below] = tagsOf(model, node);
  const box = (kind, margin) => svg("rect", {
    class: kind,
    x: -width / 2 - margin,
    y: -BOX_HEIGHT / 2 - margin,
    width: width + 2 * margin,
    height: BOX_HEIGHT + 2 * margin,
    rx: node.sources.length ? 2 : BOX_HEIGHT / 2 + margin,
  });

  return svg("g", {
    class: classes({
      node: true,
      end: node.sources.length + node.sinks.length > 0,
      mixer: node.edges.some((edge) => isMixed(edge) && edge.beta.length !== 1),
      down: isDown(node),
      elsewhere: node.state === "elsewhere",
      selected: selected === `node ${name}`,
    }),
    transform: `translate(${x} ${y})`,
    "data-select": `node ${name}`,
    tabindex: 0,
    role: "button",
    "aria-label": `Node ${name}, ${words.nodeStates[node.state]}`,
  },
  box("halo", 6), box("box", 0), svg("text", { class: "name" }, name),
  above.map(([kind, text]) => svg("text", { class: kind, y: -TAG_GAP }, text)),
  below.map(([kind, text], index) => svg("text", { class: kind, y: TAG_GAP + index * LINE }, text)));
}

// `selected` is as a data-select attribute. From `far` off, rates would only clutter the drawing.
export function drawNetwork(model, view, selected, far) {
  const focus = selected.startsWith("flow ") && selected.slice(5);
  const taken = view.nodes.flatMap((place) => boxesOf(model, place));
  const links = view.links.map(({ from, to, link, points }) => ({
    ways: [model.way(from, to, link), model.way(to, from, link)],
    points,
    select: `link ${from} ${to} ${link || ""}`,
    label: `Link from ${from} to ${words.end(to, link)}`,
  }));

  return [
    svg("g", {}, links.map(({ ways, points, select, label }) => svg("g", {
      class: classes({ link: true, selected: select === selected }),
      "data-select": select,
      tabindex: 0,
      role: "button",
      "aria-label": label,
    }, drawLink(model, ways, points, focus)))),
    svg("g", {}, links.map(({ ways, points, select }) =>
      drawCaptions(captionsOf(ways, focus), points, select, far, taken))),
    svg("g", {}, view.nodes.map((place) => drawNode(model, place, selected))),
  ];
}

const sample = (...lines) => svg("svg", { class: "swatch", "aria-hidden": true }, lines);
const SAMPLE_PATH = "M0 6H34";

export const swatch = (colour) => sample(strandLines(SAMPLE_PATH, [colour], false, false));

export function drawLegend() {
  const [first, second] = ["var(--flow-0)", "var(--flow-1)"];

  return [
    [swatch(first), "one flow"],
    [sample(strandLines(SAMPLE_PATH, [first, second], true, false)), "mixed flows"],
    [sample(strandLines(SAMPLE_PATH, [first], false, true)), "spare"],
    [sample(svg("path", { class: "wire", d: SAMPLE_PATH })), "not used"],
    [sample(svg("path", { class: "wire down", d: SAMPLE_PATH })), "down"],
    [sample(svg("rect", { x: 4, width: 26, height: 12, rx: 6, fill: "var(--ink)" })), "a node that mixes"],
  ].map((item) => html("span", {}, item));
}
