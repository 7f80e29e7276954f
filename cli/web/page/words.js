// Numbers and names as the page writes them.

export function rate(bps) {
  const units = ["bit/s", "kbit/s", "Mbit/s", "Gbit/s"];
  const rounded = Number(bps.toPrecision(3));
  const power = Math.min(Math.floor(Math.log10(Math.max(rounded, 1)) / 3), units.length - 1);

  return `${Number((rounded / 1000 ** power).toPrecision(3))} ${units[power]}`;
}

export const number = (value) => value.toLocaleString("en", { maximumSignificantDigits: 10 });
export const percent = (share) => `${(100 * share).toFixed(1)}%`;
export const milliseconds = (us) => `${(us / 1000).toFixed(us < 10000 ? 2 : 0)} ms`;
export const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;

export function duration(seconds) {
  if (seconds < 120) return `${Math.round(seconds)} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${Math.round(seconds / 3600)} h`;
}

// The first few of a list, and a count of the rest.
export function some(items, most, separator) {
  const more = items.length > most ? ` and ${items.length - most} more` : "";

  return items.slice(0, most).join(separator) + more;
}

// "r1", "vps (lte)" or "r1#2".
export function end(node, link, lane = 0) {
  return node + (link ? ` (${link})` : "") + (lane ? `#${lane}` : "");
}

export const nodeStates = {
  running: "running",
  leaving: "leaving",
  stopped: "stopped",
  silent: "not answering",
  elsewhere: "not watched by this page",
};
