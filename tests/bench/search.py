#!/usr/bin/python3
"""Measures the distributed search with `ncmix simulate`, against known optima.

The referee checks every plan. It and the networks are found through NCMIX_TESTDATA.
"""
import argparse
import os
import statistics
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import harness
from figures import heading, make_parser, optima, require_test_data, row

QUALITY = {"gain": "95%, 0.1%", "zoo": "95%, 0.1%", "large": "1%", "steinlib": "1%"}
CASES = [*QUALITY, "expand", "hops"]


def simulate(network: Path, seed: int, *options: object) -> Any:
    result = harness.ncmix_json("simulate", network, "--seed", seed, *options, status=None,
                                timeout=3600)
    if result["complete"]:
        harness.referee_check(network, result)
    return result


def quality(pool: ThreadPoolExecutor, options: argparse.Namespace, name: str, scheme: str,
            target: str) -> None:
    known = optima(harness.data_path(f"networks/{name}"), scheme)
    runs = [(network, seed) for network in known for seed in range(1, options.runs + 1)]
    limit = ["--iterations", options.sweeps] if options.sweeps else []
    results = pool.map(lambda run: simulate(*run, "--scheme", scheme, *limit), runs)
    valid = [(result, result["cost"] / known[network] - 1)
             for (network, _), result in zip(runs, results) if result["complete"]]
    row(f"`{name}`", scheme, f"{len(valid)} of {len(runs)}",
        f"{sum(excess < 1e-9 for _, excess in valid) / len(runs):.1%}",
        f"{statistics.mean(excess for _, excess in valid):.3%}", target,
        *(f"{statistics.median(result[plan]['iterations'] for result, _ in valid):g}"
          for plan in ("first", "best")))


def hops(pool: ThreadPoolExecutor, name: str, runs: int) -> None:
    def median_hops(*options: object) -> float:
        results = pool.map(lambda seed: simulate(harness.CONF / f"{name}.ini", seed, "--first",
                                                 *options), range(1, runs + 1))
        return float(statistics.median(result["first"]["hops"] for result in results))

    printed = median_hops("--algorithm", "edge", "--no-prune", "--iterations", 10 ** 8)
    pruned = median_hops("--algorithm", "edge", "--iterations", 10 ** 8)
    guided = median_hops("--algorithm", "guided")
    row(f"`{name}`", *(f"{figure:,.0f}" for figure in (
        printed, pruned, median_hops("--algorithm", "path"), guided, printed / guided)), 100)


def main() -> None:
    parser = make_parser(__doc__, CASES)
    parser.add_argument("--runs", type=int, default=1, help="seeds for each network")
    parser.add_argument("--hop-runs", type=int, default=11, help="seeds for the hops")
    parser.add_argument("--sweeps", type=int, default=2000, help="0: until the search rests")
    options = parser.parse_args()
    require_test_data()

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        if set(options.cases) - {"hops"}:
            heading("Networks", "Scheme", "Valid plans", "Optimal", "Mean excess", "Target",
                    "Sweeps to the first", "to the best")
        for name in (name for name in QUALITY if name in options.cases):
            quality(pool, options, name, "mixing", QUALITY[name])
        if "expand" in options.cases:
            quality(pool, options, "paper", "expand", "100%")
            quality(pool, options, "gain", "expand", "0.5%")
        if "hops" in options.cases:
            heading("Network", "`edge`, unpruned", "`edge`", "`path`", "`guided`",
                    "Unpruned over `guided`", "Target")
            for name in ("three-terminals", "sprint-multicast"):
                hops(pool, name, options.hop_runs)


if __name__ == "__main__":
    main()
