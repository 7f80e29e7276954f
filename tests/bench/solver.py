#!/usr/bin/python3
"""Runs `ncmix solve` beside the referee's integer programme (HiGHS), and compares CPU time.

Each result must match optima.tsv, and the referee must accept each plan. The networks and the
referee are found through NCMIX_TESTDATA. The set `protect` has a referee of its own, and only two
schemes.
"""
import argparse
import csv
import json
import math
import os
import resource
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from figures import heading, require_test_data, row

ROOT = Path(__file__).resolve().parents[2]
NCMIX = Path(os.environ.get("NCMIX_BIN", ROOT / "build/bin")) / "ncmix"
SCHEMES = ["mixing", "expand", "two-step", "routing"]


@dataclass
class Case:
    network: Path
    scheme: str
    optimum: float  # infinite: there is no plan


def timed(*command: str | Path) -> tuple["subprocess.CompletedProcess[str]", float]:
    """A finished command, and the CPU seconds that it and its children took."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run(command, capture_output=True, text=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return done, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def known_cases(folder: Path, every: int) -> list[Case]:
    with open(folder / "optima.tsv", encoding="utf-8") as file:
        lines = list(csv.DictReader(file, delimiter="\t"))[every // 2::every]
    return [Case(folder / f"{line['network']}.ini", scheme,
                 math.inf if line[scheme] == "infeasible" else float(line[scheme]))
            for line in lines for scheme in SCHEMES
            if line.get(scheme, "unknown") != "unknown"]


def fault(case: Case, done: "subprocess.CompletedProcess[str]", referee: Path) -> str:
    """What is wrong with an answer of `ncmix solve`, or nothing."""
    if done.returncode != (3 if math.isinf(case.optimum) else 0):
        return f"exit status {done.returncode}: {done.stderr.strip()}"
    if math.isinf(case.optimum):
        return ""
    plan = json.loads(done.stdout)
    if plan["status"] != "optimal" or not math.isclose(plan["cost"], case.optimum):
        return f"{plan['status']} at {plan['cost']}, but the optimum is {case.optimum:g}"
    verdict = subprocess.run([referee, "check", case.network], input=done.stdout,
                             capture_output=True, text=True)
    return f"rejected: {verdict.stderr}" if verdict.returncode else ""


def measure(name: str, cases: list[Case], referee: Path, options: argparse.Namespace) -> int:
    """Prints a row of the table, and returns the number of wrong answers."""
    ours, theirs, wrong = [], [], 0
    for case in cases:
        done, seconds = timed(NCMIX, "solve", case.network, "--scheme", case.scheme, "--json",
                              "--time-limit", options.time_limit)
        ours.append(seconds)
        theirs.append(math.nan if options.alone else timed(
            referee, "optimum", case.network, "--scheme", case.scheme,
            "--seconds", options.time_limit)[1])
        problem = fault(case, done, referee)
        wrong += bool(problem)
        if problem or options.verbose:
            print(f"{case.network.stem} {case.scheme} {ours[-1]:.3f} {theirs[-1]:.3f} {problem}",
                  file=sys.stderr)
    slower = sum(a > b for a, b in zip(ours, theirs))
    row(f"`{name}`", f"{len(cases) - wrong} of {len(cases)}", f"{sum(ours):.1f}",
        f"{max(ours):.2f}", f"{sum(theirs):.1f}", f"{max(theirs):.2f}",
        f"{sum(ours) / sum(theirs):.3f}", slower)
    return wrong


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", default=["paper", "gain", "zoo", "protect"])
    parser.add_argument("--every", type=int, default=1, metavar="N", help="take each Nth network")
    parser.add_argument("--alone", action="store_true", help="leave out the referee's solver")
    parser.add_argument("--time-limit", default="600", metavar="SECONDS", help="for each case")
    parser.add_argument("--verbose", action="store_true", help="show each case's seconds")
    options = parser.parse_args()
    require_test_data()
    data = Path(os.environ["NCMIX_TESTDATA"])
    heading("Networks", "Right", "CPU seconds", "Longest", "HiGHS", "Longest", "Ratio",
            "Cases slower")
    wrong = sum(measure(name, known_cases(data / "networks" / name, options.every),
                        data / "tools" / ("protection" if name == "protect" else "referee"),
                        options) for name in options.sets)
    sys.exit(1 if wrong else 0)


if __name__ == "__main__":
    main()
