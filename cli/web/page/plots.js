// Cost as a staircase: by iteration for the latest search, and by time for the plans that have run.
// A step is dashed where its plan leaves a demand unserved, which makes it look cheap.

import { classes, html, svg } from "./dom.js";
import * as words from "./words.js";

const [WIDTH, HEIGHT] = [350, 100];
const [LEFT, RIGHT, TOP, BOTTOM] = [46, 344, 8, 80];
const MOST_SECONDS = 600;

// `steps` are [x, cost or null, whether all is served], and the last lasts until `end`. `across`
// maps an x to a share of the width.
function staircase(id, steps, end, across, captions) {
  const costs = steps.map(([, cost]) => cost).filter((cost) => cost !== null);
  const [low, high] = [Math.min(...costs), Math.max(...costs)];
  const xOf = (x) => (LEFT + Math.max(across(x), 0) * (RIGHT - LEFT)).toFixed(1);
  const yOf = (cost) => (BOTTOM - 6 - (high > low ? (cost - low) / (high - low) : 0.5) * (BOTTOM - TOP - 6)).toFixed(1);
  const label = `Costs: ${costs.join(", ")}`;

  return svg("svg", { id, class: "plot", viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": label },
    [...new Set([low, high])].map((cost) => [
      svg("path", { class: "grid", d: `M${LEFT} ${yOf(cost)}H${RIGHT}` }),
      svg("text", { class: "finish", x: LEFT - 6, y: yOf(cost) },
        cost.toLocaleString("en", { notation: "compact", maximumSignificantDigits: 4 })),
    ]),
    steps.map(([x, cost, complete], index) => {
      const [nextX, nextCost] = steps[index + 1] || [end, null];

      return cost !== null && [
        svg("path", {
          class: classes({ step: true, partial: !complete }),
          d: `M${xOf(x)} ${yOf(cost)}H${xOf(nextX)}V${yOf(nextCost === null ? cost : nextCost)}`,
        }),
        svg("circle", { cx: xOf(x), cy: yOf(cost), r: 2.5 }, svg("title", {}, `cost ${words.number(cost)}`)),
      ];
    }),
    svg("text", { class: "start", x: LEFT, y: HEIGHT - 9 }, captions[0]),
    svg("text", { class: "finish", x: RIGHT, y: HEIGHT - 9 }, captions[1]));
}

// Most gains come early, so the iterations are on a logarithmic scale.
function bySearch({ improvements, iterations }) {
  const end = Math.max(iterations, ...improvements.map(([iteration]) => iteration), 2);

  return improvements.length > 0 && [
    html("h2", {}, "Best cost in this search"),
    staircase("by-search", improvements, end, (x) => Math.log(x) / Math.log(end),
      ["iteration 1, on a log scale", words.number(end)]),
  ];
}

function byTime(history, now) {
  const start = Math.max(now - MOST_SECONDS, 0);
  const steps = history.filter((_, index) => index + 1 === history.length || history[index + 1][0] > start);

  return steps.some(([, cost]) => cost !== null) && [
    html("h2", {}, "Cost of the running plan"),
    staircase("by-time", steps, now, (x) => (x - start) / (now - start || 1),
      [`${words.duration(now - start)} ago`, "now"]),
    steps.some(([, cost, complete]) => cost !== null && !complete) &&
      html("p", { class: "soft" }, "Dashed: some demand is not served."),
  ];
}

export function plots({ search, history, now }) {
  return [search && bySearch(search), byTime(history, now)];
}
