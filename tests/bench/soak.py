#!/usr/bin/python3
"""Overloads a lossy network while its nodes and links fail and return, and watches the daemons.

A terminal is protected, and so is a tunnel that carries TCP both ways. Each node has a network
namespace. Needs root.
"""
import argparse
import collections
import io
import random
import signal
import statistics
import tempfile
import time
from pathlib import Path

from bed import Bed
from figures import Targets, heading, require_root, row
from harness import CONF
from ip_traffic import Path as IpPath, iperf, ping
from network import read_ini
from streams import carry, listening

# A second middle for the butterfly, so that most faults move traffic rather than stop it.
DETOUR = "".join(f"[link {ends}]\n" for ends in ("s1 q1", "s2 q1", "q2 t1", "q2 t2"))
DETOUR += "[link q1 q2]\ncost = 3\n"
TUNNEL = """
[node s1]
ip = 10.77.0.1/24
[node t1]
ip = 10.77.0.2/24
[tunnel s1 t1]
protect = yes
"""
# The tunnel has a lane of its own, each way, on two paths.
TUNNEL_LINKS = ["s1 t1", "s1 r1", "r1 r2", "r2 t1"]
# A source, two relays and a terminal are never restarted, so that a leak would add up.
MORTAL = ["s2", "r2", "q1", "t2"]
DROP_PERCENT = 2
OVERLOAD = 3
SIZES = "40-3000"
# Buffers grow by need, up to their bounds. A rise within this is a deeper queue, and no trend.
RISE_MB = 2
# A daemon gives its buffers back ten seconds after the last payload.
COOLING_S = 15


def network_text() -> str:
    ini, text = read_ini((CONF / "butterfly.ini").read_text() + DETOUR + TUNNEL), io.StringIO()
    ini["terminal t1"]["protect"] = "yes"
    for ends in TUNNEL_LINKS:
        ini[f"link {ends}"].update(duplex="yes", capacity="2")
    ini.write(text)
    return text.getvalue()


class Soak:
    def __init__(self, bed: Bed, seed: int) -> None:
        self.bed, self.rng = bed, random.Random(seed)
        self.events: collections.Counter[str] = collections.Counter()
        self.sizes_mb: dict[str, list[float]] = {name: [] for name in bed.daemons}
        self.slowest_answer_s = self.slowest_recovery_s = 0.0

    def size_mb(self, name: str) -> float:
        return self.bed[name].proc_status("VmRSS") * 1024 / 1e6

    def linger(self) -> None:
        """Some faults are too short to be noticed, and some take links down."""
        time.sleep(self.rng.uniform(0, 1.5))

    def kill(self) -> None:
        self.bed[self.rng.choice(MORTAL)].kill()
        self.linger()
        self.bed.start()

    def restart(self) -> None:
        self.bed[self.rng.choice(MORTAL)].stop()
        self.linger()
        self.bed.start()

    def pause(self) -> None:
        daemon = self.bed[self.rng.choice(list(self.bed.daemons))]
        daemon.signal(signal.SIGSTOP)
        try:
            self.linger()
        finally:
            daemon.signal(signal.SIGCONT)

    def reload(self) -> None:
        self.bed["r1"].set("neighbor r2", cost=self.rng.choice([1, 2, 4, 5]))
        self.bed["r1"].reload()

    def cut(self) -> None:
        """One way."""
        near, far = self.rng.choice(self.bed.ports)
        self.bed.hosts[near].set_rules("output", f'oifname "to-{far}" drop')
        self.linger()
        self.bed.hosts[near].set_rules("output")

    def step(self) -> None:
        """One fault, its end, and a look at every daemon once all demands are served again."""
        event = self.rng.choice([self.kill, self.restart, self.pause, self.reload, self.cut])
        self.events[event.__name__] += 1
        event()
        ended = time.monotonic()
        self.bed.wait(settled=False)
        self.slowest_recovery_s = max(self.slowest_recovery_s, time.monotonic() - ended)
        self.linger()
        for name, daemon in self.bed.daemons.items():
            asked = time.monotonic()
            daemon.status()
            self.slowest_answer_s = max(self.slowest_answer_s, time.monotonic() - asked)
            self.sizes_mb[name].append(self.size_mb(name))


def report_memory(soak: Soak, fresh_mb: dict[str, float], targets: Targets) -> None:
    heading("Daemon", "Fresh, MB", "Median of each third", "Rise in the last", "Peak", "Idle again")
    for name, sizes in soak.sizes_mb.items():
        thirds = [statistics.median(sizes[len(sizes) * part // 3:len(sizes) * (part + 1) // 3])
                  for part in range(3)]
        row(name + " (restarted)" * (name in MORTAL), f"{fresh_mb[name]:.1f}",
            ", ".join(f"{size:.1f}" for size in thirds),
            targets.at_most(thirds[2] - max(thirds[:2]), RISE_MB, "{:.1f}"), f"{max(sizes):.1f}",
            targets.at_most(soak.size_mb(name), 10, "{:.1f}"))


def run(bed: Bed, options: argparse.Namespace, targets: Targets) -> None:
    soak = Soak(bed.start(), options.seed)
    bed.wait().impair(DROP_PERCENT, whole_batches=True)
    fresh_mb = {name: soak.size_mb(name) for name in bed.daemons}
    end = time.monotonic() + 60 * options.minutes
    tunnel = IpPath(bed.hosts["s1"], bed.hosts["t1"], "10.77.0.2")
    with listening(bed) as streams, iperf(tunnel, round(60 * options.minutes), "--bidir") as tcp:
        streams.send("--size", SIZES, "--rate",
                     "max" if options.unpaced else f"{OVERLOAD * options.mbit}mbit")
        while time.monotonic() < end or soak.events.total() < 3:
            soak.step()
        streams.interrupt()
        loaded = streams.finish()
        transfers = tcp()["streams"]
    bed.wait()
    pings = ping(tunnel, 3, 0.01)
    after = carry(bed, "--size", SIZES, "--rate", f"{options.mbit / 2}mbit", "--duration", 3)
    time.sleep(COOLING_S)

    sent = sum(got.sent for got in loaded)
    arrived = sent - sum(got.lost for got in loaded)
    heading("Figure", "Measured")
    row("Faults", ", ".join(f"{count} {name}" for name, count in sorted(soak.events.items())))
    row("Datagrams that arrived, all intact and in order", f"{arrived:,} of {sent:,}")
    row("TCP through the tunnel, each way, MB",
        ", ".join(f"{transfer['receiver']['bytes'] / 1e6:.0f}" for transfer in transfers))
    row("Slowest status, s", targets.at_most(soak.slowest_answer_s, 1, "{:.2f}"))
    # A link that has failed often is held down for up to 8 s.
    row("Longest from the end of a fault until all is served, s",
        targets.at_most(soak.slowest_recovery_s, 10, "{:.2f}"))
    row(f"Lost afterwards, of {sum(got.sent for got in after):,}",
        targets.at_most(sum(got.lost for got in after), 0))
    row(f"Pings lost afterwards, of {pings.sent}", targets.at_most(pings.lost, 0))
    report_memory(soak, fresh_mb, targets)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=10, help="(default 10)")
    parser.add_argument("--mbit", type=float, default=10,
                        help=f"the network's rate; senders offer {OVERLOAD} times it (default 10)")
    parser.add_argument("--unpaced", action="store_true",
                        help="set no rate, and send as fast as the machine can")
    parser.add_argument("--seed", type=int, default=1, help="of the faults (default 1)")
    options = parser.parse_args()
    require_root()
    targets = Targets()
    settings = {} if options.unpaced else {"rate": f"{options.mbit}mbit"}
    with tempfile.TemporaryDirectory() as scratch:
        with Bed(network_text(), Path(scratch, "soak"), **settings) as bed:
            run(bed, options, targets)
    targets.exit()


if __name__ == "__main__":
    main()
