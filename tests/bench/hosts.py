#!/usr/bin/python3
"""Measures what a flow loses behind NAT, beside a clone of its host, and under a flood of calls.

The daemons have default settings and node keys. Needs root.
"""
import socket
import statistics
import tempfile
import time
from pathlib import Path

from figures import Targets, heading, make_parser, require_root, row
from flood import flood, forge, record_calls
from harness import ncmix, wait_for
from internet import MAPPING_S, Internet
from lan import shrink_buffers
from namespace import Namespace
from network import Network, udp_socket
from streams import carry, listening

NETWORK = "[flow a]\nsource = {0}\n[terminal {1}]\ndemands = a\n[link {0} {1}]\n"
SERVER = "[node vps]\naddress = 192.0.1.2:7400\n"
WAYS = {"sender": ("home", "vps"), "receiver": ("vps", "home")}
STREAM = ("--rate", "20mbit", "--size", 1200)
IDLE_S = MAPPING_S + 10
RESTARTS = 5
SERVED_AGAIN_S = 2
CLONE_S = 20
CALLS_A_SECOND = 100_000
FLOOD_S = 15
RECORDED = 50
# The buffers that a stall fills are bounded. A leak of one byte a call would be more than this.
RISE_MB = 1


def behind_nat(folder: Path, way: str) -> Internet:
    return Internet(NETWORK.format(*WAYS[way]) + SERVER, folder / way, ["vps"], node_keys=True)


def restart_server(world: Internet, away_s: float) -> float:
    """Returns how long it takes from the new start until the link is up and the demand served."""
    world["vps"].kill()
    time.sleep(away_s)
    started = time.monotonic()
    world.start()
    wait_for(lambda: all(demand["state"] == "served" for demand in world["vps"].status()["demands"])
             and world["vps"].neighbor("home")["state"] == "up", "the link")
    world.wait(settled=False)
    served_s = time.monotonic() - started
    assert not carry(world, *STREAM, "--count", 10)[0].lost
    return served_s


def nat(folder: Path, targets: Targets) -> None:
    heading("Behind NAT", f"Lost after {IDLE_S} s idle", "Lost as the NAT's address changes",
            "Served after the server restarts: median, s", "Longest, s")
    for way in WAYS:
        with behind_nat(folder, way) as world:
            world.start().wait()
            time.sleep(IDLE_S)
            after_idle = carry(world, *STREAM, "--duration", 3)[0]
            with listening(world) as streams:
                streams.send(*STREAM, "--duration", 3)
                time.sleep(1)
                world.renumber("home", 9)
                moved = streams.finish()[0]
            served_s = []
            for number in range(2 * RESTARTS):
                # The link falls idle, and its last failure is forgiven.
                time.sleep(15 + number / RESTARTS)
                served_s.append(restart_server(world, away_s=number % 2 * 6))
            row(way, f"{targets.at_most(after_idle.lost, 0)} of {after_idle.sent:,}",
                f"{moved.lost} of {moved.sent:,}", f"{statistics.median(served_s):.2f}",
                targets.at_most(max(served_s), SERVED_AGAIN_S, "{:.2f}"))


def clone(folder: Path, targets: Targets) -> None:
    heading(f"Cloned for {CLONE_S} s", "Lost", "Times its link went down", "The clone's fault")
    for way in WAYS:
        with behind_nat(folder, way) as world, listening(world.start().wait()) as streams:
            streams.send(*STREAM, "--duration", CLONE_S + 3)
            time.sleep(1)
            with world.cloned("home") as second:
                time.sleep(CLONE_S)
                fault = second.neighbor("vps")["fault"]
            got = streams.finish()[0]
            row(way, f"{targets.at_most(got.lost, 0)} of {got.sent:,}",
                targets.at_most(world["vps"].neighbor("home")["downs"], 0), fault)


def run_flood(network: Network, victim: str, calls: list[bytes], targets: Targets) -> list[object]:
    daemon = network[victim]
    with listening(network) as streams, udp_socket("127.0.0.1", network.namespace) as sender:
        streams.send(*STREAM, "--duration", FLOOD_S + 4)
        time.sleep(3)
        cpu_s, rates, sizes_kib = daemon.cpu_seconds(), [], [daemon.proc_status("VmRSS")]
        for _ in range(FLOOD_S):
            rates.append(flood(sender, daemon.address, calls, 1.02 * CALLS_A_SECOND, 1))
            sizes_kib.append(daemon.proc_status("VmRSS"))
        cpu_s = daemon.cpu_seconds() - cpu_s
        got = streams.finish()[0]
    first, last = (statistics.median(sizes_kib[1:][part])
                   for part in (slice(FLOOD_S // 3), slice(-(FLOOD_S // 3), None)))
    return [targets.at_least(round(statistics.mean(rates), -3), CALLS_A_SECOND, "{:,.0f}"),
            f"{targets.at_most(got.lost, 0)} of {got.sent:,}", f"{got.delay_ms['p99']:.1f}",
            f"{cpu_s / FLOOD_S:.0%}", f"{(max(sizes_kib) - sizes_kib[0]) * 1024 / 1e6:.2f}",
            targets.at_most((last - first) * 1024 / 1e6, RISE_MB, "{:.2f}")]


def floods(folder: Path, targets: Targets) -> None:
    heading("Calls", "At", "Socket buffer", "A second", "Lost", "p99, ms", "Of a core",
            "Most added, MB", "Last third over first")
    for number, (kind, victim, stock) in enumerate(
            (kind, victim, stock) for kind in ("forged", "replayed") for victim in "ts"
            for stock in (False, True)):
        with Namespace() as host, Network(NETWORK.format("s", "t"), folder / str(number), host,
                                          7400) as network:
            ncmix("generate", network.file, "-o", network.folder, "--node-keys")
            calls = record_calls(network["s" if victim == "t" else "t"], victim, RECORDED)
            network.start().wait()
            if stock:
                shrink_buffers(network[victim], socket.SO_RCVBUF)
            row(kind, {"s": "sender", "t": "receiver"}[victim], "stock" if stock else "8 MiB",
                *run_flood(network, victim, forge(calls[0], 100_000) if kind == "forged" else calls,
                           targets))


CASES = {"nat": nat, "clone": clone, "flood": floods}


def main() -> None:
    options = make_parser(__doc__, CASES).parse_args()
    require_root()
    targets = Targets()
    for name in options.cases:
        with tempfile.TemporaryDirectory() as scratch:
            CASES[name](Path(scratch), targets)
    targets.exit()


if __name__ == "__main__":
    main()
