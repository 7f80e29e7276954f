#!/usr/bin/python3
"""Measures ncmix, beside SRT, on links that are narrow, shared or long, or have a small MTU.

Daemons have their default settings, and `ncmix wire` makes the links. "Sends" is the IP bytes
offered to a link and "delivers" the payload bytes received, each as a share of what the link could
carry while the streams were sent. Needs root.
"""
import argparse
import contextlib
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Callable, Optional

from bed import Bed, WireSettings
from cubic import Cubic
from figures import Targets, heading, make_parser, require_root, row
from harness import CONF
from network import Network
from srt import srt_tunnel
from streams import Delivery
from trial import Load, Trial, run_trial

PAIR = "[flow a]\nsource = s\n[terminal t]\ndemands = a\n[link s t]\n"
TWO_FLOWS = ("[flow heavy]\nsource = s\n[flow light]\nsource = s\n"
             "[terminal t]\ndemands = heavy, light\n[link s t]\ncapacity = 2\n")
BUTTERFLY = (CONF / "butterfly.ini").read_text()
BUTTERFLY_LINKS = [("r1", "r2"), ("s1", "r1"), ("s2", "r1"), ("r2", "t1"), ("r2", "t2"),
                   ("s1", "t1"), ("s2", "t2")]
# These networks have one plan each, and a long search for a better would only add to the wait.
SETTINGS = {"patience": 5}
NARROW = {"rate": "12mbit", "delay": "15ms", "queue": "60ms"}
TOO_MUCH = Load({"a": 24e6})
COLUMNS = ("Case", "Link", "Carrier", "Sends", "Delivers", "Lost", "Median, ms", "p99, ms")
FAILURES = (AssertionError, OSError, ValueError, subprocess.SubprocessError)


@dataclass
class Goal:
    """The least that must be delivered, and the most of all else."""

    sends: Optional[float] = None
    delivers: Optional[float] = None
    lost: Optional[float] = None
    median_ms: Optional[float] = None


@dataclass
class Case:
    """Shares are of the first wire. `goals` has the rows: a flow, or all flows at a terminal."""

    title: str
    wires: WireSettings
    load: Load
    goals: dict[str, Goal]
    network: str = PAIR
    cubic: Optional[Goal] = None  # for a TCP transfer on the same link
    twin: Optional[Goal] = None  # for a second pair of daemons on it
    srt: bool = True


def link(**settings: object) -> WireSettings:
    return {("s", "t"): {**NARROW, **settings}}


CASES = {
    # A check of the measuring: headers leave TCP 0.965 of a link.
    "cubic-alone": Case("12 Mbit/s, 30 ms round trip, 60 ms of queue", link(), Load({}), {},
                        cubic=Goal(sends=1.05, delivers=0.9), srt=False),
    "narrow": Case("12 Mbit/s, 30 ms round trip, 60 ms of queue; 24 offered", link(), TOO_MUCH,
                   {"a": Goal(sends=1.15, delivers=0.85, median_ms=150)}),
    "cubic": Case("narrow, beside CUBIC", link(), TOO_MUCH, {"a": Goal(delivers=0.3)},
                  cubic=Goal(delivers=0.3)),
    "twin": Case("narrow, beside a second ncmix", link(), TOO_MUCH, {"a": Goal(delivers=0.3)},
                 twin=Goal(delivers=0.3), srt=False),
    "shallow": Case("narrow, with 5 ms of queue", link(queue="5ms"), TOO_MUCH,
                    {"a": Goal(sends=1.25, delivers=0.75)}),
    "changing": Case("narrow, and 6 Mbit/s for the middle third", link(),
                     Load({"a": 24e6}, changes=({"rate": "6mbit"}, {"rate": "12mbit"})),
                     {"a": Goal(sends=1.25, delivers=0.75)}),
    "policer": Case("narrow, policed with a bucket of 15 kB", link(burst=15000), TOO_MUCH,
                    {"a": Goal(sends=1.25, delivers=0.75)}),
    "two-flows": Case("12 Mbit/s, 20 ms round trip; 30 and 0.5 offered", link(delay="10ms"),
                      Load({"heavy": 30e6, "light": 0.5e6}),
                      {"heavy": Goal(), "light": Goal(lost=0.01, median_ms=45)}, TWO_FLOWS),
    "lossy": Case("40 Mbit/s, 90 ms round trip, 15% loss; 20 offered",
                  link(rate="40mbit", delay="45ms", loss="15%"), Load({"a": 20e6}),
                  {"a": Goal(lost=0.001)}),
    "satellite": Case("10 Mbit/s, 760 ms round trip, 1% loss; 4 offered",
                      link(rate="10mbit", delay="380ms", queue="100ms", loss="1%"),
                      Load({"a": 4e6}), {"a": Goal(lost=0.001)}),
    "butterfly-mtu": Case("r1 to r2 has an MTU of 1,340; datagrams of 1,400",
                          {("r1", "r2"): {"mtu": 1340}}, Load({"a": 5e6, "b": 5e6}, size=1400),
                          {"t1": Goal(lost=0), "t2": Goal(lost=0)}, BUTTERFLY, srt=False),
    "butterfly-narrow": Case("every link 10 Mbit/s, 10 ms round trip; 20 offered a flow",
                             {ends: {**NARROW, "rate": "10mbit", "delay": "5ms"}
                              for ends in BUTTERFLY_LINKS}, Load({"a": 20e6, "b": 20e6}),
                             {"t1": Goal(delivers=1.6), "t2": Goal(delivers=1.6)}, BUTTERFLY,
                             srt=False),
}


class Rows:
    """Prints the rows of one case, and names the case in the first."""

    def __init__(self, name: str, case: Case, targets: Targets) -> None:
        self._titles, self.targets = (name, case.title), targets

    def add(self, carrier: str, *cells: str) -> None:
        row(*self._titles, carrier, *cells, *[""] * (len(COLUMNS) - 3 - len(cells)))
        self._titles = ("", "")

    def shares(self, trial: Trial, goal: Goal, sent: Optional[int], received: int) -> list[str]:
        """Empty for a link with no rate."""
        if not trial.capacity_bytes:
            return ["", ""]
        return ["" if sent is None else
                self.targets.at_most(sent / trial.capacity_bytes, goal.sends, "{:.3f}"),
                self.targets.at_least(received / trial.capacity_bytes, goal.delivers, "{:.3f}")]

    def add_streams(self, carrier: str, trial: Trial, goal: Goal, sent: Optional[int],
                    streams: list[Delivery]) -> None:
        """The loss and delay are those of the worst stream."""
        lost = max(got.lost / got.sent for got in streams)
        median, p99 = (max(got.delay_ms[point] for got in streams) for point in ("p50", "p99"))
        received = sum(got.received_bytes for got in streams)
        self.add(carrier, *self.shares(trial, goal, sent, received),
                 "" if any(got.flow in trial.excessive for got in streams) else
                 self.targets.at_most(lost, goal.lost, "{:.3%}"),
                 self.targets.at_most(median, goal.median_ms, "{:.1f}"), f"{p99:.1f}")


def report(rows: Rows, case: Case, carrier: str, trial: Trial, networks: list[Network]) -> None:
    """Only ncmix is held to the goals. What a link was offered stands in its first row."""
    def aim(goal: Goal) -> Goal:
        return goal if carrier == "ncmix" else Goal()

    twin_bytes = trial.sent_from(networks[1]["s"].address[1]) if case.twin else 0
    sent: Optional[int] = trial.sent("udp") - twin_bytes
    for name, goal in case.goals.items():
        rows.add_streams(carrier + f", {name}" * (len(case.goals) > 1), trial, aim(goal), sent,
                         [got for got in trial.deliveries[0] if name in (got.flow, got.node)])
        sent = None
    if case.twin:
        rows.add_streams("the second ncmix", trial, case.twin, twin_bytes, trial.deliveries[1])
    if case.cubic:
        rows.add("CUBIC" + f", beside {carrier}" * bool(case.goals),
                 *rows.shares(trial, aim(case.cubic), trial.sent("tcp"), trial.tcp_bytes))


def start_ncmix(bed: Bed, case: Case, stack: contextlib.ExitStack) -> list[Network]:
    if not case.load.rates_bps:
        return []
    networks = [bed, stack.enter_context(bed.twin())] if case.twin else [bed]
    return [network.start().wait() for network in networks]


def start_srt(bed: Bed, case: Case, stack: contextlib.ExitStack) -> list[Network]:
    stack.enter_context(srt_tunnel(bed))
    return [bed]


CARRIERS: dict[str, Callable[[Bed, Case, contextlib.ExitStack], list[Network]]] = {
    "ncmix": start_ncmix, "SRT": start_srt}


def measure(rows: Rows, case: Case, carrier: str, seconds: float) -> None:
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()), "bed")
        bed = stack.enter_context(Bed(case.network, folder, case.wires, **SETTINGS))
        networks = CARRIERS[carrier](bed, case, stack)
        cubic = None
        if case.cubic:
            cubic = Cubic(bed.hosts["s"], bed.hosts["t"], bed.layout["links"][0]["to_address"])
        trial = run_trial(networks, bed.wires[next(iter(case.wires))], case.load, seconds, cubic)
        report(rows, case, carrier, trial, networks)


def measure_case(name: str, options: argparse.Namespace, targets: Targets) -> None:
    """A run that fails is a row like any other, and standard error has its details."""
    case = CASES[name]
    rows = Rows(name, case, targets)
    for carrier in ["ncmix", "SRT"] if case.srt and not options.alone else ["ncmix"]:
        try:
            measure(rows, case, carrier, options.seconds)
        except FAILURES as failure:
            print(f"{name}, {carrier}: {failure}", file=sys.stderr)
            rows.add(carrier, targets.cell("failed", "runs", False) if carrier == "ncmix"
                     else "failed")


def main() -> None:
    parser = make_parser(__doc__, CASES)
    parser.add_argument("--seconds", type=float, default=20, help="of each stream (default 20)")
    parser.add_argument("--alone", action="store_true", help="leave out SRT")
    options = parser.parse_args()
    if not options.seconds > 0:
        parser.error("--seconds must be above 0")
    require_root()
    targets = Targets()
    heading(*COLUMNS)
    for name in options.cases:
        measure_case(name, options, targets)
    targets.exit()


if __name__ == "__main__":
    main()
