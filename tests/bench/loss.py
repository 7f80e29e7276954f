#!/usr/bin/python3
"""Measures loss, bytes on the wire and delay on lossy links, beside SRT, and what mixing saves.

Each node has a network namespace. The kernel drops the packets and counts the bytes. Needs root.
"""
import argparse
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Optional

from bed import Bed, Count
from figures import Targets, heading, make_parser, require_root, row
from harness import CONF
from srt import srt_tunnel
from streams import Delivery, carry

PAIR = "[flow a]\nsource = s\n[terminal t]\ndemands = a\n[link s t]\ndelay = {}ms\n"
LATENCY_MS = 120
# These networks have one plan each, and a long search for a better would only add to the wait.
SETTINGS = {"latency": f"{LATENCY_MS}ms", "patience": 5}
BURST_S = 0.01


@dataclass
class Link:
    """One link's conditions, and the most that ncmix may lose, send and delay on it."""

    title: str
    percent: int
    lost: float
    wire: float
    median_ms: Optional[float] = None
    p99_ms: Optional[float] = None
    round_trip_ms: int = 0
    share_of_srt: Optional[float] = None
    batches: bool = False


@dataclass
class Butterfly:
    title: str
    size: str
    shared: float = 1.25  # forwarding both flows would take over 2
    percent: int = 0
    lost: float = 0
    longer_ms: int = 0


LINKS = {
    "clean": Link("clean", 0, 0, 1.10, median_ms=0.5),
    "5": Link("5% drop", 5, 0, 1.18, p99_ms=10),
    "20": Link("20% drop", 20, 1e-4, 1.45, p99_ms=20),
    "20-far": Link("20% drop, 50 ms round trip", 20, 1e-3, 1.6, p99_ms=LATENCY_MS,
                   round_trip_ms=50, share_of_srt=0.1),
    "5-batches": Link("5% of batches", 5, 0, 1.18, p99_ms=10, batches=True),
    "20-batches": Link("20% of batches", 20, 1e-4, 1.45, p99_ms=20, batches=True),
}
SIZES = ["1200", "1470", "40-1472"]
BUTTERFLIES = {
    "mixing": [Butterfly("equal paths", size) for size in SIZES],
    "mixing-skew": [Butterfly("one path 20 ms longer", size, longer_ms=20) for size in SIZES],
    # Repair must add a ninth to what the shared link carries without loss.
    "butterfly-10": [Butterfly("10% drop on every link", "1200", 1.25 / 0.9, 10, 1e-4)],
}


def drop_cell(count: Count, percent: int) -> str:
    """The share that was really dropped, which must be within five deviations of that asked."""
    share, asked = count.dropped / count.batches, percent / 100
    assert (share - asked) ** 2 <= 25 * asked * (1 - asked) / count.batches, (
        f"the links dropped {share:.2%}, not {percent}%")
    return f"{share:.1%}"


def lost_cell(targets: Targets, got: Delivery, most: Optional[float]) -> str:
    return targets.at_most(got.lost, None if most is None else int(most * got.sent), "{:,}")


def cross(bed: Bed, link: Link, options: argparse.Namespace) -> tuple[Delivery, Count]:
    bed.impair(link.percent, link.batches)
    [got] = carry(bed, "--rate", options.rate, "--size", 1200, "--duration", options.seconds,
                  burst_s=BURST_S * link.batches)
    assert got.delay_ms["min"] >= 0.99 * link.round_trip_ms / 2, "the link's delay is not in force"
    count = bed.total()
    bed.impair(0, link.batches)
    return got, count


def measure_link(link: Link, folder: Path, options: argparse.Namespace, targets: Targets) -> None:
    with Bed(PAIR.format(link.round_trip_ms / 2), folder, **SETTINGS) as bed:
        bed.start().wait()
        got, count = cross(bed, link, options)
        bed.stop()
        srt = None
        if not link.batches and not options.alone:
            with srt_tunnel(bed):
                srt = cross(bed, link, options)
    most = link.lost
    if srt and link.share_of_srt:
        most = min(most, link.share_of_srt * srt[0].lost / srt[0].sent)
    row(link.title + f" of {count.packets / count.batches:.1f} packets" * link.batches, "ncmix",
        drop_cell(count, link.percent), f"{got.sent:,}", lost_cell(targets, got, most),
        targets.at_most(count.ip_bytes / got.sent_bytes, link.wire, "{:.3f}"),
        targets.at_most(got.delay_ms["p50"], link.median_ms, "{:.2f}"),
        targets.at_most(got.delay_ms["p99"], link.p99_ms, "{:.1f}"), f"{got.delay_ms['max']:.1f}")
    if srt:
        got, count = srt
        row("", "SRT", drop_cell(count, link.percent), f"{got.sent:,}", f"{got.lost:,}",
            f"{count.ip_bytes / got.sent_bytes:.3f}",
            *(f"{got.delay_ms[point]:.1f}" for point in ("p50", "p99", "max")))


def measure_butterfly(case: Butterfly, folder: Path, options: argparse.Namespace,
                      targets: Targets) -> None:
    text = (CONF / "butterfly.ini").read_text().replace(
        "[link s1 r1]\n", f"[link s1 r1]\ndelay = {case.longer_ms}ms\n")
    with Bed(text, folder, **SETTINGS) as bed:
        bed.start().wait()
        bed.impair(case.percent)
        deliveries = carry(bed, "--rate", options.rate, "--size", case.size,
                           "--duration", options.seconds / (1 if case.percent else 2))
        shared, total = bed.count("r1", "r2"), bed.total()
        assert bed["r1"].neighbor("s1")["rtt_us"] >= 2000 * case.longer_ms, "no delay is in force"
    worst = max(deliveries, key=lambda got: got.lost)
    row(case.title, case.size, drop_cell(total, case.percent), f"{worst.sent:,}",
        lost_cell(targets, worst, case.lost),
        targets.at_most(shared.ip_bytes / worst.sent_bytes, case.shared, "{:.3f}"),
        *(f"{max(got.delay_ms[point] for got in deliveries):.1f}" for point in ("p50", "p99")))


def main() -> None:
    parser = make_parser(__doc__, [*LINKS, *BUTTERFLIES])
    parser.add_argument("--seconds", type=float, default=10,
                        help="of each stream; half that on a clean butterfly (default 10)")
    parser.add_argument("--rate", default="20mbit", help="of each flow (default 20mbit)")
    parser.add_argument("--alone", action="store_true", help="leave out SRT")
    options = parser.parse_args()
    require_root()
    targets = Targets()
    links = [link for name, link in LINKS.items() if name in options.cases]
    butterflies = [case for name, cases in BUTTERFLIES.items() if name in options.cases
                   for case in cases]
    with tempfile.TemporaryDirectory() as scratch:
        if links:
            heading("Link", "Tunnel", "Dropped", "Datagrams", "Lost", "Wire", "Median, ms",
                    "p99, ms", "Longest, ms")
        for number, link in enumerate(links):
            measure_link(link, Path(scratch, f"link{number}"), options, targets)
        if butterflies:
            heading("Butterfly", "Bytes", "Dropped", "Datagrams", "Lost", "r1 to r2", "Median, ms",
                    "p99, ms")
        for number, case in enumerate(butterflies):
            measure_butterfly(case, Path(scratch, f"butterfly{number}"), options, targets)
    targets.exit()


if __name__ == "__main__":
    main()
