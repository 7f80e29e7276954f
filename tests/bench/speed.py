#!/usr/bin/python3
"""Measures ncmix beside a bare encrypting relay, SRT, socat and ISA-L, and prints the ratios.

Encryption and loss repair are on. Run it on a quiet machine. Only `rate` needs root.
"""
import json
import os
import re
from pathlib import Path
from statistics import median
from typing import Callable

from figures import Targets, heading, make_parser, require_root, row
from harness import CONF, run
from speed_cost import Cost, bare_cpu_us, early_and_late, relay_cost
from speed_link import hop_us, top_rates
from speed_paths import PROGRAMS, line, star

ROUNDS = 5  # of ncmix and its peer in turn; the medians count
MOST_RELAY_MB = 32


def at_least(targets: Targets, ratio: float, limit: float) -> str:
    return targets.cell(f"{ratio:.2f}", f"≥ {limit:.2f}", ratio >= limit)


def at_most(targets: Targets, ratio: float, limit: float) -> str:
    return targets.at_most(ratio, limit, "{:.2f}")


def beside_bare(targets: Targets, title: str, text: str, limit: float, seconds: float) -> None:
    rounds = [(*relay_cost(text, seconds), bare_cpu_us(seconds)) for _ in range(ROUNDS)]
    ours, mixed, floor = map(median, zip(*((cost.cpu_us, *rest) for cost, *rest in rounds)))
    row(title.format(mixed), f"{ours:.2f} µs", f"bare relay: {floor:.2f} µs",
        at_most(targets, ours / floor, limit))


def relay(targets: Targets, seconds: float) -> None:
    beside_bare(targets, "Saturated relay, CPU a packet", line(3), 2, seconds)


def mixing(targets: Targets, seconds: float) -> None:
    beside_bare(targets, "Mixing node, CPU an input packet ({:.0%} were mixed)",
                (CONF / "butterfly.ini").read_text(), 2.5, seconds)


def rate(targets: Targets, seconds: float) -> None:
    ours, srt = map(median, zip(*(top_rates(seconds) for _ in range(ROUNDS))))
    row("Top rate over one link, under 0.1% lost", f"{round(ours, -2):,}/s",
        f"SRT: {round(srt, -2):,}/s", at_least(targets, ours / srt, 4))


def delay(targets: Targets, seconds: float) -> None:
    ours, socat = map(median, zip(*((hop_us(False, seconds / 2), hop_us(True, seconds / 2))
                                    for _ in range(ROUNDS))))
    row("Median delay added a hop, light load", f"{ours:.1f} µs", f"socat: {socat:.1f} µs",
        at_most(targets, ours / socat, 1))


def field(targets: Targets, seconds: float) -> None:
    report = json.loads(run(PROGRAMS / "bench_gf", "--json").stdout)
    peer, key, limit = (("best", "over_isal_best", 1.5) if "gfni" in report["chosen"]
                        else ("AVX2", "over_isal_avx2", 1))
    for result in report["results"]:
        if result["kernel"] == "ncm_gf_dot":
            speed, ratio = result["gbytes_per_s"], result[key] or result["over_isal_best"]
            row(f"Dot product of {result['symbols']} symbols, `{report['chosen']}`",
                f"{speed:.1f} GB/s", f"ISA-L, {peer}: {speed / ratio:.1f} GB/s",
                at_least(targets, ratio, limit))


def tenfold(targets: Targets, what: str, small: Cost, large: Cost, growth: float) -> None:
    row(f"Ten times the {what}: CPU a packet", f"{large.cpu_us:.2f} µs",
        f"a tenth: {small.cpu_us:.2f} µs", at_most(targets, large.cpu_us / small.cpu_us, 1.5))
    row(f"Ten times the {what}: peak memory",
        targets.at_most(large.peak_mb, MOST_RELAY_MB, "{:.1f} MB"),
        f"a tenth: {small.peak_mb:.1f} MB", at_most(targets, large.peak_mb / small.peak_mb, growth))


def scaling(targets: Targets, seconds: float) -> None:
    # With mixing allowed, flows that share a link could share its packets too.
    rounds = [[relay_cost(star(*shape), seconds, scheme="routing")[0]
               for shape in ((1, 1), (1, 10), (10, 1))] for _ in range(ROUNDS)]
    one, flows, neighbours = (Cost(median(cost.cpu_us for cost in costs),
                                   max(cost.peak_mb for cost in costs)) for costs in zip(*rounds))
    tenfold(targets, "flows", one, flows, 10)
    tenfold(targets, "neighbours", one, neighbours, 10)
    tenfold(targets, "run time", *early_and_late(seconds), 1.25)


ROWS: dict[str, Callable[[Targets, float], None]] = {
    measure.__name__: measure for measure in (relay, mixing, rate, delay, field, scaling)}


def main() -> None:
    parser = make_parser(__doc__, ROWS)
    parser.add_argument("--seconds", type=float, default=2, help="of each stream (default 2)")
    options = parser.parse_args()
    if "rate" in options.cases:
        require_root()
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    print(f"{len(os.sched_getaffinity(0))} cores of {model[1] if model else os.uname().machine}, "
          f"Linux {os.uname().release.split('-')[0]}.")
    targets = Targets()
    heading("Measure", "ncmix", "Beside", "Ratio (target)")
    for name in options.cases:
        ROWS[name](targets, options.seconds)
    targets.exit()


if __name__ == "__main__":
    main()
