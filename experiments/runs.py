"""Runs `ncmix`, and reduces what it prints to the quantities of the paper's Section VI."""
import configparser
import csv
import itertools
import json
import math
import os
import subprocess
import tempfile
from collections import Counter
from concurrent.futures import Executor
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from statistics import fmean
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
NCMIX = Path(os.environ.get("NCMIX_BIN", ROOT / "build/bin")) / "ncmix"
SPRINT = ROOT / "conf/sprint.ini"
MULTICAST = ROOT / "conf/sprint-multicast.ini"

SCHEMES = ["expand", "mixing", "two-step", "routing"]
CANDIDATES = ["n2", "n3", "n4", "n6", "n9"]
UNSERVED = 3  # an exit status

# By number of terminals and q: the mean optimum of each scheme, to two decimals.
Table = dict[tuple[int, float], dict[str, float]]


def ncmix(*arguments: object) -> Any:
    done = subprocess.run([NCMIX, *map(str, arguments), "--json"], capture_output=True, text=True)
    if done.returncode not in (0, UNSERVED):
        raise RuntimeError(f"ncmix {arguments[0]} failed: {done.stderr.strip()}")
    return json.loads(done.stdout)


def optima(demands: dict[str, str]) -> dict[str, float]:
    """Of each scheme on the Sprint network, when each of these terminals demands these flows."""
    network = configparser.ConfigParser(interpolation=None)
    network.read(SPRINT, encoding="utf-8")
    for section in network.sections():
        if section.startswith("terminal "):
            network.remove_section(section)
    for terminal, flows in demands.items():
        network[f"terminal {terminal}"] = {"demands": ", ".join(flows)}
    with tempfile.NamedTemporaryFile("w", suffix=".ini") as file:
        network.write(file)
        file.flush()
        schemes = ncmix("compare", file.name)["schemes"]
    if any(result["status"] != "optimal" for result in schemes.values()):
        raise RuntimeError(f"{SPRINT.name} has no optimum for the demands {demands}")
    return {scheme: result["cost"] for scheme, result in schemes.items()}


def table(pool: Executor, sizes: list[int], qs: list[float]) -> Table:
    """Exact means: every set of demands is solved once, and weighted by its probability."""
    means: Table = {}
    for size in sizes:
        cases = [dict(zip(terminals, flows))
                 for terminals in itertools.combinations(CANDIDATES, size)
                 for flows in itertools.product(["a", "b", "ab"], repeat=size)]
        costs = list(pool.map(optima, cases))
        for q in qs:
            both = Fraction(str(q)) - 1  # not a float: some means end in exactly half a hundredth
            weights = [math.prod(both if flows == "ab" else (1 - both) / 2
                                 for flows in case.values()) for case in cases]
            means[size, q] = {
                scheme: float(round(sum(weight * Fraction(cost[scheme])
                                        for weight, cost in zip(weights, costs)) / sum(weights), 2))
                for scheme in SCHEMES}
    return means


@dataclass(frozen=True)
class Search:
    label: str
    flags: str
    iterations: int  # of each run
    runs: int
    independent: bool  # a restart keeps nothing of the one before


@dataclass
class Run:
    unsatisfied: list[int] = field(default_factory=list)  # by iteration, up to the first plan
    costs: list[float] = field(default_factory=list)  # of each plan; a restart follows each
    lengths: list[int] = field(default_factory=list)  # the iterations that each plan took

    def best(self) -> list[float]:
        return list(itertools.accumulate(self.costs, min))


def simulate(search: Search, seed: int) -> Run:
    run, last = Run(), 0
    with tempfile.NamedTemporaryFile("r", suffix=".csv") as trace:
        ncmix("simulate", MULTICAST, *search.flags.split(), "--seed", seed,
              "--iterations", search.iterations, "--trace", trace.name)
        for row in csv.DictReader(trace):
            if not run.costs:
                run.unsatisfied.append(int(row["unsatisfied"]))
            if row["cost"]:
                run.costs.append(float(row["cost"]))
                run.lengths.append(int(row["iteration"]) - last)
                last = int(row["iteration"])
    return run


def mean_best(runs: list[Run]) -> list[float]:
    """The mean of the best cost after each restart, as far as every run went."""
    return [fmean(costs) for costs in zip(*(run.best() for run in runs))]


def expected_best(runs: list[Run], restarts: int) -> list[float]:
    """The same for independent restarts, drawn from all those that the runs made."""
    counts = Counter(cost for run in runs for cost in run.costs)
    means, total = [0.0] * restarts, counts.total()
    left, below = total, 0.0
    for cost, count in sorted(counts.items()):
        for i in range(restarts):
            means[i] += (cost - below) * (left / total) ** (i + 1)
        left, below = left - count, cost
    return means if counts else []
