#!/usr/bin/python3
"""Measures TCP, UDP and ping in an IP tunnel, beside plain IP, wireguard-go and kcptun.

Daemons have their default settings, `ncmix wire` makes the links, and TCP is CUBIC. Every run has
new namespaces. Goodput is the receiver's, and is the median of the runs. Needs root.
"""
import functools
import statistics
import time
from dataclasses import dataclass
from typing import Any, Optional

from bed import Bed
from figures import heading, make_parser, require_root, row
from harness import PATIENCE, ncmix
from ip_carriers import ENDS
from ip_traffic import IPERF_PORT, Path, Pings, iperf, ping, pinging
from tunnel_setups import (KCPTUNS, LONG_BPS, NCMIX, PLAIN, WIREGUARD, Bench, Setup, exchange,
                           long_link, relays)

IDLE_S, PING_INTERVAL_S = 2, 0.05
NO_PINGS = Pings(0, [])
TCP_COLUMNS = ("Carrier", "Mbit/s", "Least to most", "Of the link", "Retransmits", "ECN marks",
               "Idle ping, median / p95, ms", "Loaded", "Gain, median, ms", "Pings lost")
SHARED_BPS = 10_000_000
UDP_SIZE, UDP_RATES_BPS, MOST_SHARED = 1200, (2_000_000, 16_000_000), 1.25
RELAY_DELAYS_MS = ((10, 10, 10), (10, 27, 18), (50, 10, 18))
PROTECTED_BPS, PROTECTED_INTERVAL_S = 5_000_000, 0.01


@dataclass
class Transfer:
    goodput_bps: float  # both ways together, if it ran both ways
    retransmits: int
    marks: int
    idle: Pings
    loaded: Pings


def transfer(bed: Bed, path: Path, seconds: int, both_ways: bool, ecn: bool) -> Transfer:
    """Bulk TCP, with ping beside it unless the path is only a TCP port."""
    for end in ENDS:
        bed.hosts[end].run("sysctl", f"net.ipv4.tcp_ecn={int(ecn)}")
    has_ping = path.port == IPERF_PORT
    idle = ping(path, IDLE_S, PING_INTERVAL_S) if has_ping else NO_PINGS
    with iperf(path, seconds, *["--bidir"] * both_ways) as finish:
        loaded = ping(path, seconds, PING_INTERVAL_S) if has_ping else NO_PINGS
        report = finish()
    ways = ["", "_bidir_reverse"][:1 + both_ways]
    return Transfer(sum(report[f"sum_received{way}"]["bits_per_second"] for way in ways),
                    sum(report[f"sum_sent{way}"].get("retransmits", 0) for way in ways),
                    sum(tunnel["marked"] for end in ENDS if bed[end].process
                        for tunnel in bed[end].status()["tunnels"]), idle, loaded)


def ping_cells(bench: Bench, runs: list[Transfer], most_gain_ms: Optional[float]) -> list[str]:
    idle = sum((run.idle for run in runs), NO_PINGS)
    loaded = sum((run.loaded for run in runs), NO_PINGS)
    if not (idle.rtts_ms and loaded.rtts_ms):
        return ["", "", "", bench.targets.cell("all", "some", False) if loaded.sent else ""]
    return [*(f"{pings.percentile_ms(50):.1f} / {pings.percentile_ms(95):.1f}"
              for pings in (idle, loaded)),
            bench.targets.at_most(loaded.percentile_ms(50) - idle.percentile_ms(50), most_gain_ms,
                                  "{:.1f}"),
            f"{loaded.lost} of {loaded.sent}"]


def compare_tcp(bench: Bench, title: str, setup: Setup, *peers: str, link_bps: int = LONG_BPS,
                least_share: Optional[float] = None, most_gain_ms: Optional[float] = None,
                both_ways: bool = False, ecn: bool = False) -> dict[str, float]:
    """Prints a table, and gives each carrier's goodput. Only ncmix is held to the targets."""
    print(f"\n{title}")
    heading(*TCP_COLUMNS)
    measure = functools.partial(transfer, seconds=bench.seconds, both_ways=both_ways, ecn=ecn)
    goodputs = {}
    for carrier in bench.carriers(*peers):
        if not (runs := bench.repeat(setup, carrier, measure, carrier)):
            continue
        ours, rates = carrier == NCMIX, [run.goodput_bps for run in runs]
        goodputs[carrier] = goodput = statistics.median(rates)
        row(carrier, f"{goodput / 1e6:.2f}", f"{min(rates) / 1e6:.2f} to {max(rates) / 1e6:.2f}",
            bench.targets.at_least(goodput / link_bps, least_share if ours else None, "{:.3f}"),
            "" if carrier in KCPTUNS else statistics.median_high(run.retransmits for run in runs),
            statistics.median_high(run.marks for run in runs) if ours else "",
            *ping_cells(bench, runs, most_gain_ms if ours else None))
    return goodputs


def print_ratios(bench: Bench, goodputs: dict[str, float], least: dict[str, float]) -> None:
    """Of ncmix's goodput to that of others. kcptun is taken at its best."""
    peers = {peer: goodputs[peer] for peer in (PLAIN, WIREGUARD) if peer in goodputs}
    if kcptuns := [goodputs[name] for name in KCPTUNS if name in goodputs]:
        peers["kcptun"] = max(kcptuns)
    if NCMIX in goodputs and peers:
        heading("ncmix's goodput, as a multiple of", *peers)
        row("", *(bench.targets.at_least(goodputs[NCMIX] / max(goodput, 1), least.get(peer),
                                         "{:.2f}") for peer, goodput in peers.items()))


def measure_lossy(bench: Bench) -> None:
    goodputs = compare_tcp(bench, "40 Mbit/s, 90 ms round trip, 60 ms of queue, 4% loss each way",
                           long_link("4%"), PLAIN, WIREGUARD, *KCPTUNS, least_share=0.7)
    print_ratios(bench, goodputs, {WIREGUARD: 10, "kcptun": 1})


def measure_clean(bench: Bench) -> None:
    goodputs = compare_tcp(bench, "40 Mbit/s, 90 ms round trip, 60 ms of queue, no loss",
                           long_link("0%"), PLAIN, WIREGUARD, *KCPTUNS, most_gain_ms=30)
    print_ratios(bench, goodputs, {PLAIN: 0.85})


def measure_ecn(bench: Bench) -> None:
    for loss in ("0%", "4%"):
        compare_tcp(bench, f"TCP with ECN: 40 Mbit/s, 90 ms round trip, {loss} loss each way",
                    long_link(loss), PLAIN, WIREGUARD, ecn=True)


def measure_shared(bench: Bench) -> None:
    setup = exchange(rate=SHARED_BPS, delay="20ms", queue="60ms")
    for both_ways in (False, True):
        compare_tcp(bench, "The exchange, with a shared link of 10 Mbit/s and 20 ms: TCP "
                    + ("both ways, summed" if both_ways else "one way"), setup, PLAIN,
                    link_bps=SHARED_BPS, both_ways=both_ways)


def swap_udp(bed: Bed, path: Path, rate_bps: int, seconds: int) -> tuple[int, int, int]:
    """The shared link's IP bytes, and the datagrams that were sent and lost both ways."""
    def carried() -> int:
        return int(bed.wires["up", "down"].counters().there["offered_bytes"])

    before = carried()
    with iperf(path, seconds, "--udp", "--bidir", "--bitrate", rate_bps, "--length", UDP_SIZE,
               "--window", "2M") as finish:
        report = finish()
    ways = ("", "_bidir_reverse")
    return (carried() - before, sum(report[f"sum_received{way}"]["packets"] for way in ways),
            sum(report[f"sum_received{way}"]["lost_packets"] for way in ways))


def measure_exchange(bench: Bench) -> None:
    print(f"\nThe exchange, with UDP datagrams of {UDP_SIZE} bytes both ways")
    heading("Mbit/s each way", "Carrier", "Datagrams", "Lost",
            "IP bytes from `up` to `down`, for each payload byte delivered one way")
    for rate_bps in UDP_RATES_BPS:
        measure = functools.partial(swap_udp, rate_bps=rate_bps, seconds=bench.seconds)
        for carrier in bench.carriers(PLAIN):
            titles = (f"{rate_bps / 1e6:g}", carrier)
            if runs := bench.repeat(exchange(loss="0%"), carrier, measure, *titles):
                carried, sent, lost = map(sum, zip(*runs))
                row(*titles, f"{sent:,}", lost,
                    bench.targets.at_most(carried / max(1, (sent - lost) / 2 * UDP_SIZE),
                                          MOST_SHARED if carrier == NCMIX else None, "{:.3f}"))


def quickest_relay(bed: Bed) -> str:
    """Of those in the plan. Packets come by it first, be it the working path or the spare."""
    return str(min((edge["to"] for edge in bed["west"].status()["plan"]["edges"]),
                   key=lambda relay: int(bed["east"].neighbor(relay)["rtt_us"])))


def outlive_relay(bed: Bed, path: Path, seconds: int, kill: bool) -> tuple[str, Pings, Any]:
    """The quickest relay, which is killed half way, with the pings and iperf3's report."""
    ncmix("wait", bed.folder, "--settled", "--protected", "--timeout", PATIENCE,
          timeout=2 * PATIENCE)
    with iperf(path, seconds, "--bitrate", PROTECTED_BPS, "--length", "8K") as finish, \
            pinging(path, seconds, PROTECTED_INTERVAL_S) as finish_pings:
        time.sleep(seconds / 2)
        relay = quickest_relay(bed)
        if kill:
            bed[relay].kill()
        return relay, finish_pings(), finish()


def measure_protected(bench: Bench) -> None:
    print("\nA protected tunnel over three relays, with TCP at 5 Mbit/s and a ping every 10 ms")
    heading("Delays by r1, r2, r3, ms", "Quickest relay", "It was", "Pings", "Lost",
            "Median / longest, ms", "Mbit/s", "Retransmits")
    for delays_ms in RELAY_DELAYS_MS:
        for fate in ("left alone", "killed"):
            title, most = ", ".join(map(str, delays_ms)), 0 if fate == "killed" else None
            measure = functools.partial(outlive_relay, seconds=bench.seconds, kill=fate == "killed")
            if not (runs := bench.repeat(relays(delays_ms), NCMIX, measure, title, "", fate)):
                continue
            quickest, each, reports = zip(*runs)
            pings = sum(each, NO_PINGS)
            goodput = statistics.median(end["sum_received"]["bits_per_second"] for end in reports)
            row(title, ", ".join(quickest), fate, f"{pings.sent:,}",
                bench.targets.at_most(pings.lost, most),
                f"{pings.percentile_ms(50):.1f} / {pings.percentile_ms(100):.1f}",
                f"{goodput / 1e6:.2f}",
                bench.targets.at_most(sum(end["sum_sent"]["retransmits"] for end in reports), most))


CASES = {"lossy": measure_lossy, "clean": measure_clean, "exchange": measure_exchange,
         "protected": measure_protected, "shared": measure_shared, "ecn": measure_ecn}


def main() -> None:
    parser = make_parser(__doc__, CASES)
    parser.add_argument("--seconds", type=int, default=20, help="of each transfer (default 20)")
    parser.add_argument("--runs", type=int, default=1, help="of each row (default 1)")
    parser.add_argument("--alone", action="store_true", help="run only ncmix")
    options = parser.parse_args()
    if options.seconds < 1 or options.runs < 1:
        parser.error("--seconds and --runs must be at least 1")
    require_root()
    bench = Bench(options)
    for name in options.cases:
        CASES[name](bench)
    bench.targets.exit()


if __name__ == "__main__":
    main()
