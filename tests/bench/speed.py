#!/usr/bin/python3
"""Measures ncmix beside a bare encrypting relay, SRT, socat, ISA-L, wireguard-go and Nebula.

Encryption, loss repair and congestion control are on. Run it on a quiet machine. Only `rate` and
`tunnel` need root.
"""
import functools
import json
import math
import os
import re
from pathlib import Path
from statistics import median
from typing import Any, Callable

from figures import Targets, heading, make_parser, require_root, row
from harness import CONF, run
from speed_cost import Cost, bare_cpu_us, early_and_late, end_costs, relay_cost
from speed_link import hop_us, tcp_bps, top_rates
from speed_paths import PROGRAMS, line, star
from tunnel_setups import NCMIX, NEBULA, WIREGUARD

ROUNDS = 5  # of ncmix and its peer in turn; the medians count
MOST_RELAY_MB = 32
SODIUM = "libsodium"


def at_least(targets: Targets, ratio: float, limit: float) -> str:
    return targets.cell(f"{ratio:.2f}", f"≥ {limit:.2f}", ratio >= limit)


def at_most(targets: Targets, ratio: float, limit: float) -> str:
    return targets.at_most(ratio, limit, "{:.2f}")


@functools.cache
def cipher_report() -> Any:
    return json.loads(run(PROGRAMS / "bench_cipher").stdout)


def ciphers(targets: Targets, seconds: float) -> None:
    times = cipher_report()["ns"]
    for library in [name for name in times if name != SODIUM]:
        for cipher, time_ns in times[library].items():
            sodium_ns = times[SODIUM][cipher]
            row(f"Seal and open 1,400 bytes, {cipher}", f"{library}: {time_ns:,.0f} ns",
                f"{SODIUM}: {sodium_ns:,.0f} ns", f"{time_ns / sodium_ns:.2f}")


def beside_bare(targets: Targets, title: str, text: str, limits: list[tuple[str, float]],
                seconds: float) -> None:
    """`limits` has a cipher library for the bare relay, and the most that ncmix may take of it."""
    rounds = [(*relay_cost(text, seconds), *(bare_cpu_us(seconds, name) for name, _ in limits))
              for _ in range(ROUNDS)]
    ours, mixed, *floors = map(median, zip(*((cost.cpu_us, *rest) for cost, *rest in rounds)))
    for (library, limit), floor in zip(limits, floors):
        row(title.format(mixed), f"{ours:.2f} µs", f"bare relay, {library}: {floor:.2f} µs",
            at_most(targets, ours / floor, limit))


def relay(targets: Targets, seconds: float) -> None:
    beside_bare(targets, "Saturated relay, CPU a packet", line(3),
                [(SODIUM, 1), (cipher_report()["chosen"], 1.5)], seconds)


def mixing(targets: Targets, seconds: float) -> None:
    beside_bare(targets, "Mixing node, CPU an input packet ({:.0%} were mixed)",
                (CONF / "butterfly.ini").read_text(), [(SODIUM, 1.3)], seconds)


def ends(targets: Targets, seconds: float) -> None:
    source, terminal = map(median, zip(*(end_costs(seconds) for _ in range(ROUNDS))))
    row("Saturated source, CPU a packet", f"{source:.2f} µs", "", "")
    row("Its terminal, CPU a packet", f"{terminal:.2f} µs", "", "")


def rate(targets: Targets, seconds: float) -> None:
    ours, srt = map(median, zip(*(top_rates(seconds) for _ in range(ROUNDS))))
    row("Top rate over one link, under 0.1% lost", f"{round(ours, -2):,}/s",
        f"SRT: {round(srt, -2):,}/s", at_least(targets, ours / srt, 6))


def tunnel(targets: Targets, seconds: float) -> None:
    carriers = (NCMIX, WIREGUARD, NEBULA)
    ours, *others = map(median, zip(*([tcp_bps(name, math.ceil(seconds)) for name in carriers]
                                      for _ in range(ROUNDS))))
    for name, theirs in zip(carriers[1:], others):
        row("One TCP transfer through a tunnel", f"{ours / 1e6:,.0f} Mbit/s",
            f"{name}: {theirs / 1e6:,.0f} Mbit/s", at_least(targets, ours / theirs, 2))


def delay(targets: Targets, seconds: float) -> None:
    ours, socat = map(median, zip(*((hop_us(False, seconds / 2), hop_us(True, seconds / 2))
                                    for _ in range(ROUNDS))))
    row("Median delay added a hop, light load", f"{ours:.1f} µs", f"socat: {socat:.1f} µs",
        at_most(targets, ours / socat, 0.8))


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


def grown(targets: Targets, title: str, small: Cost, large: Cost, growth: float) -> None:
    row(f"{title}: CPU a packet", f"{large.cpu_us:.2f} µs", f"before: {small.cpu_us:.2f} µs",
        at_most(targets, large.cpu_us / small.cpu_us, 1.3))
    row(f"{title}: peak memory", targets.at_most(large.peak_mb, MOST_RELAY_MB, "{:.1f} MB"),
        f"before: {small.peak_mb:.1f} MB", at_most(targets, large.peak_mb / small.peak_mb, growth))


def scaling(targets: Targets, seconds: float) -> None:
    # With mixing allowed, flows that share a link could share its packets too.
    rounds = [[relay_cost(star(*shape), seconds, scheme="routing")[0]
               for shape in ((1, 1), (1, 100), (10, 1))] for _ in range(ROUNDS)]
    one, flows, neighbours = (Cost(median(cost.cpu_us for cost in costs),
                                   max(cost.peak_mb for cost in costs)) for costs in zip(*rounds))
    grown(targets, "100 times the flows", one, flows, 10)
    grown(targets, "10 times the neighbours", one, neighbours, 10)
    grown(targets, "10 times the run time", *early_and_late(seconds), 1.25)


ROWS: dict[str, Callable[[Targets, float], None]] = {
    measure.__name__: measure
    for measure in (relay, mixing, ends, rate, tunnel, delay, scaling, ciphers, field)}


def main() -> None:
    parser = make_parser(__doc__, ROWS)
    parser.add_argument("--seconds", type=float, default=2, help="of each stream (default 2)")
    options = parser.parse_args()
    if {"rate", "tunnel"} & set(options.cases):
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
