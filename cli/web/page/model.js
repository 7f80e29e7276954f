// The server's state (state.c), arranged for looking things up.
//
// A link has two ways, one from each end. A way has lanes, and a lane that the plan uses is an edge,
// with its x (the unit flows in it), f (which of them serves each terminal) and beta (its inputs).

const NAMED_COLOURS = 8; // in page.css
const GOLDEN_ANGLE = 137.5;

// The flow of a unit flow such as "a/1".
export const flowOf = (unit) => unit.split("/")[0];
export const isMixed = (edge) => edge.x.length > 1;
export const isSpare = (edge) => Object.keys(edge.f).length === 0 && Boolean(edge.spare);
export const isDown = (node) => node.state === "stopped" || node.state === "silent";

// No name holds a space.
const key = (...names) => names.map((name) => name || "").join(" ");

export class Model {
  constructor(state) {
    this.state = state;
    this.nodes = new Map(state.nodes.map((node) => [node.name, node]));
    this.ends = new Map();
    this.edges = new Map();
    this.flows = new Map();
    this.unserved = new Map(state.unserved.map((each) => [key(each.terminal, each.flow), each]));
    this.protected = new Map(state.protected.map((each) => [key(each.terminal, each.flow), each]));
    state.nodes.forEach((node) => this.addNode(node));
    this.flows = new Map([...this.flows].sort(([a], [b]) => a.localeCompare(b, "en", { numeric: true })));
    [...this.flows.values()].forEach((flow, index) => {
      flow.colour = index < NAMED_COLOURS
        ? `var(--flow-${index})`
        : `hsl(${(index * GOLDEN_ANGLE) % 360} 65% var(--flow-lightness))`;
    });
  }

  addFlow(name) {
    if (!this.flows.has(name)) this.flows.set(name, { name, sources: [], sinks: [] });
    return this.flows.get(name);
  }

  addNode(node) {
    for (const link of node.links) this.ends.set(key(node.name, link.to, link.link), link);
    for (const source of node.sources) this.addFlow(source.flow).sources.push({ node, ...source });
    for (const sink of node.sinks) this.addFlow(sink.flow).sinks.push({ node, ...sink });
    for (const edge of node.edges) {
      const way = key(edge.from, edge.to, edge.link);

      this.edges.set(way, [...this.edges.get(way) || [], edge]);
      edge.x.forEach((unit) => this.addFlow(flowOf(unit)));
    }
  }

  node(name) {
    return this.nodes.get(name) ||
      { name, state: "elsewhere", links: [], sources: [], sinks: [], edges: [] };
  }

  // Either end may be one that does not answer, or that the page does not watch.
  way(from, to, link) {
    const tail = this.ends.get(key(from, to, link)) || {};
    const head = this.ends.get(key(to, from, link)) || {};
    const broken = isDown(this.node(from)) || isDown(this.node(to));

    return {
      from,
      to,
      link,
      state: broken ? "down" : tail.state || head.state || "down",
      lanes: tail.lanes,
      bps: tail.state ? tail.tx_bps : head.rx_bps || 0,
      loss: tail.loss || 0,
      edges: this.edges.get(key(from, to, link)) || [],
    };
  }

  colour(flow) {
    return this.flows.get(flow).colour;
  }

  // Where a demand stands: a word, whether that is bad, and a reason or "".
  standing(terminal, flow) {
    const unserved = this.unserved.get(key(terminal, flow));
    const guarded = this.protected.get(key(terminal, flow));

    if (unserved) return { word: "not served", bad: true, why: unserved.detail };
    if (!guarded) return { word: "served", bad: false, why: "" };
    if (guarded.protection === "protected") return { word: "protected", bad: false, why: "" };
    return { word: "unprotected", bad: true, why: guarded.hangs_on ? `it hangs on ${guarded.hangs_on}` : "" };
  }
}
