#!/usr/bin/python3
"""Measures the distributed searches with `ncmix simulate`, against known optima.

Every search has default settings. The referee checks every plan. It and the networks are found
through NCMIX_TESTDATA. Seconds are those of the processor, with a simulation on each core.
"""
import argparse
import json
import os
import statistics
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Optional

import harness
import random_networks
from figures import Targets, heading, make_parser, optima, require_test_data, row

# By folder: the least share of optimal runs, and the most hops to a first plan and to rest.
GUIDED: dict[str, tuple[Optional[float], Optional[int], Optional[int]]] = {
    "gain": (0.98, 170, 5000), "zoo": (0.98, 170, 5000), "steinlib": (0.95, None, None),
    "large": (None, None, None), "protect": (0.9, None, None)}
MOST_EXCESS = {"protect": 0.01}  # on average
STEINER_LINKS = [625, 1000, 2500]
# Nodes, flows, terminals, demands of each, and lanes.
SIZES = [(1000, 32, 128, 4, 6), (4000, 32, 128, 4, 6), (150, 200, 50, 4, 10),
         (1100, 1024, 1024, 2, 32)]
CASES = ["edge", *GUIDED, "expand", "steiner", "size", "hops"]


@dataclass
class Run:
    result: Any
    seconds: float
    excess: float = 0

    @property
    def optimal(self) -> bool:
        return self.result["complete"] and self.excess < 1e-9


def simulate(network: Path, seed: int, *options: object) -> Run:
    command = [harness.NCMIX, "simulate", network, "--json", "--seed", seed, *options]
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE,
                          stderr=subprocess.DEVNULL) as process:
        assert process.stdout
        result = json.load(process.stdout)
        usage = os.wait4(process.pid, 0)[2]
    if result["complete"]:
        harness.referee_check(network, result,
                              "protection" if network.parent.name == "protect" else "referee")
    return Run(result, usage.ru_utime + usage.ru_stime)


def median_hops(runs: list[Run], to: str) -> float:
    return float(statistics.median(run.result[to]["hops"] for run in runs if run.result[to]))


@dataclass
class Bench:
    pool: ThreadPoolExecutor
    options: argparse.Namespace
    scratch: Path
    targets: Targets

    def run_all(self, known: dict[Path, float], seeds: int, *options: object) -> list[Run]:
        def run_one(job: tuple[Path, int]) -> Run:
            run = simulate(*job, *options)
            run.excess = run.result["cost"] / known[job[0]] - 1
            return run

        return list(self.pool.map(
            run_one, [(network, seed) for network in known for seed in range(1, seeds + 1)]))

    def optimal(self, runs: list[Run], least: Optional[float]) -> str:
        return self.targets.at_least(statistics.mean(run.optimal for run in runs), least, "{:.1%}")

    def incomplete(self, runs: list[Run]) -> str:
        return self.targets.at_most(sum(not run.result["complete"] for run in runs), 0)

    def edge(self) -> None:
        heading("Network", "Optimal", "Gave up a demand", "Median iterations to the best",
                "Longest run, s")
        for network, cost in optima(harness.data_path("networks/paper"), "mixing").items():
            runs = self.run_all({network: cost}, self.options.edge_runs, "--algorithm", "edge")
            row(f"`{network.stem}`", self.optimal(runs, 0.95), self.incomplete(runs),
                f"{statistics.median(run.result['best']['iterations'] for run in runs):,.0f}",
                self.targets.at_most(max(run.seconds for run in runs), 6, "{:.2f}"))

    def guided(self, name: str, scheme: str) -> None:
        share, first, rest = GUIDED[name] if scheme != "expand" else (None, None, None)
        runs = self.run_all(optima(harness.data_path(f"networks/{name}"), scheme),
                            self.options.runs, "--scheme", scheme)
        row(f"`{name}`", scheme, len(runs), self.incomplete(runs), self.optimal(runs, share),
            self.targets.at_most(statistics.mean(run.excess for run in runs),
                                 MOST_EXCESS.get(name), "{:.3%}"),
            self.targets.at_most(median_hops(runs, "first"), first, "{:,.0f}"),
            self.targets.at_most(median_hops(runs, "total"), rest, "{:,.0f}"))

    def write(self, name: str, text: str) -> Path:
        (self.scratch / name).write_text(text)
        return self.scratch / name

    def steiner(self) -> None:
        """Two problems of each size, with optima from the exact solver."""
        def solve(network: Path) -> float:
            plan = harness.ncmix_json("solve", network, "--time-limit", 600, timeout=900)
            assert plan["status"] == "optimal", plan["reason"]
            return float(plan["cost"])

        heading("Links, among 500 nodes with 80 terminals", "Runs", "Optimal", "Worst excess",
                "Longest run, s")
        for links in STEINER_LINKS:
            files = [self.write(f"steiner-{links}-{seed}.ini",
                                random_networks.steiner(seed, 500, links, 80)) for seed in (3, 4)]
            runs = self.run_all(dict(zip(files, self.pool.map(solve, files))), 2)
            row(f"{links:,}", len(runs), sum(run.optimal for run in runs),
                self.targets.at_most(max(run.excess for run in runs), 0.01, "{:.2%}"),
                self.targets.at_most(max(run.seconds for run in runs), 60, "{:.1f}"))

    def size(self) -> None:
        heading("Nodes", "Flows", "Terminals", "Demands of each", "Lanes", "Links",
                "Gave up a demand", "Sweeps to the first plan", "Hops", "Messages a node",
                "Seconds")
        jobs = [(size, shape) for size in SIZES for shape in ("random", "geometric")
                if size[1] < 1000 or shape == "random"]
        files = [self.write(f"size-{number}.ini", random_networks.many_flows(1, shape, *size))
                 for number, (size, shape) in enumerate(jobs)]
        for (size, shape), run in zip(jobs, self.pool.map(
                lambda file: simulate(file, 1, "--first"), files)):
            total = run.result["total"]
            row(*(f"{number:,}" for number in size), shape, self.incomplete([run]),
                total["iterations"], f"{total['hops']:,}", f"{total['messages'] // size[0]:,}",
                self.targets.at_most(run.seconds, 20 * max(1, size[0] // 1000), "{:.1f}"))

    def hops(self) -> None:
        endless = ["--algorithm", "edge", "--iterations", 10 ** 8]
        searches = {"`edge` as printed, unpruned": [*endless, "--b", 0.01, "--no-prune"],
                    "`edge` as printed": [*endless, "--b", 0.01], "`edge`": endless,
                    "`path`": ["--algorithm", "path"], "`guided`": []}
        heading("Network", *searches)
        for name in ("three-terminals", "sprint-multicast"):
            row(f"`{name}`", *(
                "{:,.0f}".format(median_hops(self.run_all(
                    {harness.CONF / f"{name}.ini": 1}, self.options.hop_runs, "--first", *options),
                    "first")) for options in searches.values()))

    def run(self, cases: list[str]) -> None:
        folders = [(name, "mixing") for name in GUIDED if name in cases]
        folders += [("protect", "routing")] * ("protect" in cases)
        folders += [(name, "expand") for name in ("paper", "gain") if "expand" in cases]
        if folders:
            heading("Networks", "Scheme", "Runs", "Gave up a demand", "Optimal", "Mean excess",
                    "Median hops to the first plan", "to rest")
        for folder in folders:
            self.guided(*folder)
        for measure in self.steiner, self.size, self.edge, self.hops:
            if measure.__name__ in cases:
                measure()


def main() -> None:
    parser = make_parser(__doc__, CASES)
    parser.add_argument("--runs", type=int, default=5, help="seeds for each network (default 5)")
    parser.add_argument("--edge-runs", type=int, default=20, help="for edge (default 20)")
    parser.add_argument("--hop-runs", type=int, default=11, help="for hops (default 11)")
    options = parser.parse_args()
    require_test_data()
    targets = Targets()
    with ThreadPoolExecutor(os.cpu_count()) as pool, tempfile.TemporaryDirectory() as scratch:
        Bench(pool, options, Path(scratch), targets).run(options.cases)
    targets.exit()


if __name__ == "__main__":
    main()
