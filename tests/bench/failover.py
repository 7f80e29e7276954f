#!/usr/bin/python3
"""Measures how long a flow stops when its path fails or is moved, and what another flow loses.

The daemons have default settings, and each flow sends 1,000 datagrams a second. Needs root.
"""
import statistics
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Callable

from bed import Bed
from figures import Targets, heading, make_parser, require_root, row
from harness import wait_for
from namespace import Namespace
from network import Network
from probes import Probe, probing

# Two flows have the same ends. One goes by `other`, and one by `near` until it must take `far`.
# The links of `spare` carry nothing, as most links of a real network do.
NETWORK = """
[flow a]
source = s
[flow b]
source = s
[terminal t]
demands = a, b
[link s near]
[link near t]
[link s far]
cost = 3
[link far t]
cost = 3
[link s other]
[link other t]
[link near spare]
[link spare t]
cost = 9
"""
PER_SECOND = 1000
LONGEST_OUTAGE_S = 1
RING, RING_DELAY, RING_OUTAGE_S = 6, "40ms", 2.2
STEADY_S = 1  # of traffic before the event, and after it


def cut(network: Network, *ways: tuple[str, str]) -> None:
    assert network.namespace
    network.namespace.set_rules("input", *(
        f"udp sport {network[tail].address[1]} udp dport {network[head].address[1]} drop"
        for tail, head in ways))


def set_cost(network: Network, tail: str, head: str, cost: float) -> None:
    network[tail].set(f"neighbor {head}", cost=cost)
    network[tail].reload()


def remove_link(network: Network) -> None:
    network["s"].remove("neighbor near")
    network["s"].reload()


@dataclass
class Case:
    title: str
    act: Callable[[Network], None]
    planned: bool = False  # nothing may be lost
    root: str = "spare"


CASES = {
    "cut": Case("link cut", lambda network: cut(network, ("near", "t"), ("t", "near"))),
    "cut-forward": Case("link cut, the payload's way", lambda network: cut(network, ("near", "t"))),
    "cut-back": Case("link cut, the other way", lambda network: cut(network, ("t", "near"))),
    "relay": Case("relay killed", lambda network: network["near"].kill()),
    "root": Case("relay killed that is the root", lambda network: network["near"].kill(),
                 root="near"),
    "cost": Case("reload, with a higher cost", lambda network: set_cost(network, "s", "near", 20),
                 planned=True),
    "removal": Case("reload, without the link", remove_link, planned=True),
    "sigterm": Case("SIGTERM to the relay", lambda network: network["near"].stop(), planned=True),
}


def relays(network: Network) -> dict[str, str]:
    """By flow."""
    return {edge["x"][0]: edge["to"] for edge in network["s"].status()["plan"]["edges"]
            if edge["from"] == "s"}


def becomes_root(network: Network, name: str) -> bool:
    """The node that last saw a change is the root. This one is too small to move a flow."""
    set_cost(network, name, "t", float(network[name].get("neighbor t", "cost")) + 0.01)
    time.sleep(0.1)
    return bool(network.wait()["s"].status()["search"]["root"] == name)


def run_once(case: Case, folder: Path) -> tuple[Probe, Probe]:
    """The flow that used `near`, and the one that did not."""
    with Namespace() as host, Network(NETWORK, folder, host) as network:
        network.start().wait(settled=False)
        wait_for(lambda: becomes_root(network, case.root), f"{case.root} to be the root")
        before = relays(network)
        assert sorted(before.values()) == ["near", "other"], before
        with probing(network, PER_SECOND, lambda _: 1200) as probes:
            time.sleep(STEADY_S)
            case.act(network)
            wait_for(lambda: "near" not in relays(network).values(), "traffic to move")
            time.sleep(STEADY_S)
    moved, other = sorted(probes.values(), key=lambda probe: before[probe.flow] != "near")
    return moved, other


def run_on_ring(hops: int, tail: int, folder: Path) -> float:
    """The outage when the link after node `tail` is cut, on a path of so many hops."""
    text = "".join(f"[link n{i} n{(i + 1) % RING}]\nduplex = yes\ndelay = {RING_DELAY}\n"
                   f"cost = {1.5 if i == RING - 1 else 1}\n" for i in range(RING))
    with Bed(f"{text}[flow a]\nsource = n0\n[terminal n{hops}]\ndemands = a\n", folder) as bed:
        bed.start().wait(settled=False)
        first = bed["n0"].status()["search"]["epoch"]
        with probing(bed, PER_SECOND, lambda _: 1200) as probes:
            time.sleep(2 * STEADY_S)
            bed.wires[f"n{tail}", f"n{tail + 1}"].change(loss="100%")
            wait_for(lambda: bed["n0"].status()["search"]["epoch"] > first, "a new epoch")
            bed.wait(settled=False)
            time.sleep(STEADY_S)
    return probes["a"].outage_s


def measure_ring(scratch: Path, targets: Targets) -> None:
    heading(f"Hops of the path, on a ring of {RING} with {RING_DELAY} a link",
            "Outage for each link cut, s")
    for hops in range(1, RING // 2 + 1):
        row(hops, ", ".join(
            targets.at_most(run_on_ring(hops, tail, scratch / f"ring{hops}-{tail}"), RING_OUTAGE_S,
                            "{:.2f}") for tail in range(hops)))


def main() -> None:
    parser = make_parser(__doc__, [*CASES, "ring"])
    parser.add_argument("--runs", type=int, default=3, help="of each case (default 3)")
    options = parser.parse_args()
    require_root()
    targets = Targets()
    heading("Event", "Outage, median, s", "Longest, s", "Most lost", "Most lost by the other flow")
    with tempfile.TemporaryDirectory() as scratch:
        for name in (name for name in options.cases if name in CASES):
            case = CASES[name]
            runs = [run_once(case, Path(scratch, f"{name}{run}")) for run in range(options.runs)]
            outages = [moved.outage_s for moved, _ in runs]
            row(case.title, f"{statistics.median(outages):.2f}",
                targets.at_most(max(outages), None if case.planned else LONGEST_OUTAGE_S, "{:.2f}"),
                targets.at_most(max(moved.lost for moved, _ in runs), 0 if case.planned else None),
                targets.at_most(max(other.lost for _, other in runs), 0))
        if "ring" in options.cases:
            measure_ring(Path(scratch), targets)
    targets.exit()


if __name__ == "__main__":
    main()
