#!/usr/bin/python3
"""Starts a daemon for each node of a network, and measures the search and what it costs to idle.

The referee checks every settled plan. It and the networks are found through NCMIX_TESTDATA.
"""
import argparse
import math
import statistics
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from figures import Targets, heading, make_parser, optima, require_test_data, row
from harness import CONF, data_path, referee_check, wait_for
from network import Network
from probes import probing

FIRST_PLAN_S = {"butterfly": 2, "three-terminals": 2, "geant2012": 2, "deltacom": 5}
SETTLED_S = {"deltacom": 20}
ZOO = ["geant2012", "deltacom"]
CASES = ["first-plan", *ZOO, "gain", "expand", "idle"]
GAIN_NETWORKS = 10
PER_SECOND = 200
LONGEST_SEARCH_S = 900
# For ten seconds after payload, links are watched closely and keep their buffers.
COOLING_S = 12
IDLE_S = 10


@dataclass
class Run:
    first_s: float
    settled_s: float
    cost: float
    switches: int
    datagrams: int
    lost: int


def time_first_plan(network: Network) -> tuple[float, float]:
    """When the last daemon was started, and how long after that `ncmix wait` returned."""
    network.start()
    started = time.monotonic()
    network.wait(settled=False)
    return started, time.monotonic() - started


def measure_first_plans(scratch: Path, runs: int, targets: Targets) -> None:
    heading("Network", "Algorithm", "First plan, median, s", "Longest, s")
    for name in ("butterfly", "three-terminals"):
        for algorithm in ("guided", "edge"):
            times = []
            for run in range(runs):
                with Network((CONF / f"{name}.ini").read_text(),
                             scratch / f"{name}-{algorithm}{run}", algorithm=algorithm) as network:
                    times.append(time_first_plan(network)[1])
            row(f"`{name}`", f"`{algorithm}`",
                targets.at_most(statistics.median(times), FIRST_PLAN_S[name], "{:.2f}"),
                f"{max(times):.2f}")


def wait_for_rest(network: Network) -> None:
    """Watches one daemon: asking them all again and again would slow their search."""
    witness = next(iter(network.daemons.values()))
    wait_for(lambda: witness.status()["search"]["state"] == "settled", "the search to rest",
             LONGEST_SEARCH_S)


def run_live(file: Path, scheme: str, folder: Path) -> Run:
    """Sends every flow from the first plan until the search rests."""
    with Network(file.read_text(), folder, scheme=scheme) as network:
        started, first_s = time_first_plan(network)
        witness = network[network.layout["sources"][0]["node"]]
        plans = witness.status()["search"]["plans"]
        with probing(network, PER_SECOND) as probes:
            wait_for_rest(network)
            settled_s = time.monotonic() - started
            network.wait()
        return Run(first_s, settled_s, referee_check(network.file, network.plan()),
                   witness.status()["search"]["plans"] - plans,
                   sum(sum(probe.next.values()) for probe in probes.values()),
                   sum(probe.lost for probe in probes.values()))


def measure_live(title: str, files: list[Path], scheme: str, scratch: Path,
                 targets: Targets) -> None:
    """One row, with a run for each file."""
    known = optima(files[0].parent, scheme)
    runs = [run_live(file, scheme, scratch / f"{file.stem}-{number}")
            for number, file in enumerate(files)]
    excess = max(run.cost / known[file] - 1 for run, file in zip(runs, files))
    row(title, len(runs),
        targets.at_most(max(run.first_s for run in runs), FIRST_PLAN_S.get(files[0].stem),
                        "{:.2f}"),
        targets.at_most(statistics.median(run.settled_s for run in runs),
                        SETTLED_S.get(files[0].stem), "{:.1f}"),
        sum(math.isclose(run.cost, known[file]) for run, file in zip(runs, files)),
        targets.at_most(excess, 0.01 if files[0].stem in ZOO else None, "{:.1%}"),
        sum(run.switches for run in runs), f"{sum(run.datagrams for run in runs):,}",
        targets.at_most(sum(run.lost for run in runs), 0))


def measure_idle(file: Path, scratch: Path, targets: Targets) -> None:
    with Network(file.read_text(), scratch / f"idle-{file.stem}") as network:
        wait_for_rest(network.start().wait(settled=False))
        daemons = network.wait().daemons.values()
        with probing(network, PER_SECOND):
            time.sleep(1)
        time.sleep(COOLING_S)
        before = [daemon.cpu_seconds() for daemon in daemons]
        time.sleep(IDLE_S)
        shares = [(daemon.cpu_seconds() - used) / IDLE_S for daemon, used in zip(daemons, before)]
        sizes = [daemon.proc_status("VmRSS") * 1024 / 1e6 for daemon in daemons]
    row(f"`{file.stem}`", len(sizes), f"{statistics.median(shares):.3%}",
        targets.at_most(max(shares), 0.005, "{:.3%}"), f"{statistics.median(sizes):.1f}",
        targets.at_most(max(sizes), 10, "{:.1f}"))


def measure(options: argparse.Namespace, scratch: Path, targets: Targets) -> None:
    if "first-plan" in options.cases:
        measure_first_plans(scratch, options.starts, targets)
    if set(options.cases) == {"first-plan"}:
        return
    require_test_data()
    networks = data_path("networks")
    live = {name: (f"`{name}`", [networks / f"zoo/{name}.ini"] * options.runs, "mixing")
            for name in ZOO}
    live["gain"] = (f"the first {GAIN_NETWORKS} of `gain`",
                    sorted(optima(networks / "gain", "mixing"))[:GAIN_NETWORKS], "mixing")
    live["expand"] = ("`butterfly-unicast`, `expand`",
                      [networks / "paper/butterfly-unicast.ini"] * options.runs, "expand")
    if live.keys() & options.cases:
        heading("Network", "Runs", "First plan, longest, s", "Settled, median, s", "Optimal",
                "Worst excess", "Switches under traffic", "Datagrams", "Lost")
    for name in (name for name in live if name in options.cases):
        measure_live(*live[name], scratch, targets)
    if "idle" in options.cases:
        heading("Network", "Daemons", "Share of a core, median", "Most", "Resident MB, median",
                "Most")
        for file in (CONF / "butterfly.ini", networks / "zoo/deltacom.ini"):
            measure_idle(file, scratch, targets)


def main() -> None:
    parser = make_parser(__doc__, CASES)
    parser.add_argument("--starts", type=int, default=20, help="for first-plan (default 20)")
    parser.add_argument("--runs", type=int, default=3,
                        help="of geant2012, deltacom and expand (default 3)")
    targets = Targets()
    with tempfile.TemporaryDirectory() as scratch:
        measure(parser.parse_args(), Path(scratch), targets)
    targets.exit()


if __name__ == "__main__":
    main()
