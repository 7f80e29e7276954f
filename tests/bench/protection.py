#!/usr/bin/python3
"""Measures what protected flows lose when a relay or a link dies, and what their spare costs.

The daemons have default settings. Needs root.
"""
import argparse
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Callable

from bed import Bed, WireSettings
from figures import Targets, heading, make_parser, require_root, row
from harness import CONF, wait_for
from rist import rist_tunnel
from streams import Delivery, carry, listening

STEADY_S = 3  # of traffic before a failure, after it, and after the return
LONGEST_STREAM_S = 120
SIZES = (1200, 1316)  # the second is seven packets of a transport stream
SPARE = "the spare's"  # Each plan chooses anew, so failing each in turn may miss it.

RELAYS = ("r1", "r2", "r3")
RELAYED_BPS, LONGER_MS, MOST_FLOWS = 4e6, 17, 1.3

UPLINKS = ("dsl", "cable", "lte", "sat")
UPLINK = {"rate": "4mbit", "delay": "5ms"}
POOR_UPLINK, POOR_LOSS = "lte", 0.02
POOR = UPLINK | {"delay": "30ms", "loss": f"{POOR_LOSS:.0%}"}
UNIT_RATE, BONDED_BPS = "3mbit", 8.5e6
# Each of RIST's paths must carry the whole stream. It is given good links, so it repeats nothing.
RIST_LINKS, RIST_LINK_RATE, MOST_OF_RIST = ("dsl", "cable"), "12mbit", 0.75


@dataclass
class Run:
    carried: str  # by what failed
    deliveries: list[Delivery]
    busiest: float = 0  # link, in flows


def carried_by(bed: Bed, **fields: str) -> str:
    """The flows on the edge from `s` that has these fields; nothing if there is none."""
    return "".join("+".join(edge["x"]) for edge in bed["s"].status()["plan"]["edges"]
                   if edge["from"] == "s" and fields.items() <= edge.items())


def spare_edge(bed: Bed) -> Any:
    return max(bed["s"].status()["plan"]["edges"], key=lambda edge: len(edge["x"]))


def await_spares(bed: Bed) -> None:
    """Both networks need all of their links to be protected."""
    wait_for(lambda: len(bed["s"].status()["plan"]["edges"]) == len(bed["s"].status()["neighbors"]),
             "a plan with a spare")
    bed.wait()


def stream_through(bed: Bed, rate_bps: float, size: int, *events: Callable[[], object],
                   pause: Callable[[], object] = lambda: time.sleep(STEADY_S)) -> list[Delivery]:
    """Sends every flow from a process of its own, with a pause before and after each event."""
    with listening(bed) as streams:
        streams.send("--rate", rate_bps, "--size", size, "--duration", LONGEST_STREAM_S)
        for event in events:
            pause()
            event()
        pause()
        streams.interrupt()
        return streams.finish()


def busiest_link(bed: Bed) -> float:
    """Watches for a while. IP bytes in one direction, for each payload byte of one flow."""
    def read() -> list[tuple[int, float]]:
        return [(bed.count(*port).ip_bytes, time.monotonic()) for port in bed.ports]

    before = read()
    time.sleep(STEADY_S)
    return max(8 * (end[0] - start[0]) / (end[1] - start[1]) / RELAYED_BPS
               for start, end in zip(before, read()))


def kill_relay(bed: Bed, relay: str, size: int) -> Run:
    def restart() -> None:
        assert not carried_by(bed, to=relay), f"the plan still uses {relay}"
        bed.start()
        await_spares(bed)

    carried, loads = carried_by(bed, to=relay), []
    deliveries = stream_through(bed, RELAYED_BPS, size, bed[relay].kill, restart,
                                pause=lambda: loads.append(busiest_link(bed)))
    return Run(carried, deliveries, max(loads))


def loss_cells(bed: Bed, runs: list[Run], targets: Targets) -> list[str]:
    deliveries = [got for run in runs for got in run.deliveries]
    return [", ".join(sorted({run.carried for run in runs})),
            f"{sum(got.sent for got in deliveries):,}",
            targets.at_most(sum(got.lost for got in deliveries), 0),
            targets.at_most(max(got.longest_gap_ms for got in deliveries),
                            bed.layout["latency_ms"], "{:.0f}"),
            f"{max(got.delay_ms['p50'] for got in deliveries):.1f}"]


def measure_relays(folder: Path, options: argparse.Namespace, targets: Targets) -> None:
    text = (CONF / "three-relays.ini").read_text().replace(
        "[link r2 t]\n", f"[link r2 t]\ndelay = {LONGER_MS}ms\n")
    runs: dict[str, list[Run]] = {relay: [] for relay in (*RELAYS, SPARE)}
    with Bed(text, folder) as bed:
        bed.impair(0)
        await_spares(bed.start().wait())
        assert bed["t"].neighbor("r2")["rtt_us"] >= 2000 * LONGER_MS, "no delay is in force"
        for number in range(options.runs):
            for title, its in runs.items():
                relay = spare_edge(bed)["to"] if title == SPARE else title
                its.append(kill_relay(bed, relay, SIZES[number % len(SIZES)]))
    heading("Relay killed", "It carried", "Datagrams", "Lost", "Longest gap, ms",
            "Median delay, ms", "Busiest link, flows")
    for relay, its in runs.items():
        row(relay, *loss_cells(bed, its, targets),
            targets.at_most(max(run.busiest for run in its), MOST_FLOWS, "{:.2f}"))


def uplinks_bed(folder: Path) -> Bed:
    wires: WireSettings = {("s", "t", name): dict(POOR if name == POOR_UPLINK else UPLINK)
                           for name in UPLINKS}
    return Bed((CONF / "four-uplinks.ini").read_text(), folder, wires, rate=UNIT_RATE)


def check_wires(bed: Bed) -> None:
    poor = bed.wires["s", "t", POOR_UPLINK].counters().there["udp"]
    share = 1 - poor["passed_packets"] / poor["offered_packets"]
    assert share > POOR_LOSS / 2, f"the poor link lost only {share:.2%}"
    assert not any(wire.missed() for wire in bed.wires.values()), "the machine is too busy"


def cut_uplink(bed: Bed, name: str, size: int) -> Run:
    def mend() -> None:
        assert not carried_by(bed, link=name), f"the plan still uses {name}"
        wire.change(loss=POOR["loss"] if name == POOR_UPLINK else "0%")
        await_spares(bed)

    wire, carried = bed.wires["s", "t", name], carried_by(bed, link=name)
    deliveries = stream_through(bed, BONDED_BPS, size, lambda: wire.change(loss="100%"), mend)
    return Run(carried, deliveries)


def measure_uplinks(folder: Path, options: argparse.Namespace, targets: Targets) -> None:
    runs: dict[str, list[Run]] = {name: [] for name in (*UPLINKS, SPARE)}
    with uplinks_bed(folder) as bed:
        await_spares(bed.start().wait())
        for number in range(options.runs):
            for title, its in runs.items():
                name = spare_edge(bed)["link"] if title == SPARE else title
                its.append(cut_uplink(bed, name, SIZES[number % len(SIZES)]))
        check_wires(bed)
    heading("Link cut", "It carried", "Datagrams", "Lost", "Longest gap, ms", "Median delay, ms")
    for name, its in runs.items():
        row(name, *loss_cells(bed, its, targets))


def cross(bed: Bed, size: int, seconds: float) -> tuple[Delivery, list[float]]:
    """With each link's IP bytes, both ways, for each payload byte."""
    def read() -> list[int]:
        readings = [wire.counters() for wire in bed.wires.values()]
        return [sum(way["udp"]["offered_bytes"] for way in (now.there, now.back))
                for now in readings]

    before = read()
    [got] = carry(bed, "--rate", BONDED_BPS, "--size", size, "--duration", seconds)
    return got, [(end - start) / got.sent_bytes for start, end in zip(before, read())]


def measure_bytes(folder: Path, options: argparse.Namespace, targets: Targets) -> None:
    with uplinks_bed(folder) as bed:
        await_spares(bed.start().wait())
        ours = [cross(bed, size, options.seconds) for size in SIZES]
        check_wires(bed)
        bed.stop()
        for name in RIST_LINKS:
            bed.wires["s", "t", name].change(rate=RIST_LINK_RATE)
        with rist_tunnel(bed, "a", RIST_LINKS):
            theirs = [cross(bed, size, options.seconds) for size in SIZES]
    heading("Bytes", "Tunnel", "Datagrams", "Lost", "Median delay, ms", "Wire", "Share of RIST's")
    for size, (got, wire), (rist_got, rist_wire) in zip(SIZES, ours, theirs):
        assert sum(share > 1 for share in rist_wire) == len(RIST_LINKS), "RIST did not duplicate"
        row(size, "ncmix", f"{got.sent:,}", targets.at_most(got.lost, 0),
            f"{got.delay_ms['p50']:.1f}", f"{sum(wire):.3f}",
            targets.at_most(sum(wire) / sum(rist_wire), MOST_OF_RIST, "{:.3f}"))
        row("", "RIST", f"{rist_got.sent:,}", rist_got.lost, f"{rist_got.delay_ms['p50']:.1f}",
            f"{sum(rist_wire):.3f}", "")


CASES = {"relays": measure_relays, "uplinks": measure_uplinks, "bytes": measure_bytes}


def main() -> None:
    parser = make_parser(__doc__, CASES)
    parser.add_argument("--runs", type=int, default=2, help="of each failure (default 2)")
    parser.add_argument("--seconds", type=float, default=20,
                        help="of each stream whose bytes are counted (default 20)")
    options = parser.parse_args()
    require_root()
    targets = Targets()
    with tempfile.TemporaryDirectory() as scratch:
        for name in options.cases:
            CASES[name](Path(scratch, name), options, targets)
    targets.exit()


if __name__ == "__main__":
    main()
