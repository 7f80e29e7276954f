"""Reruns Section VI of the paper, prints its tables as Markdown, and draws its figures."""
import argparse
import os
import sys
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import median

import plots
import runs
from runs import SCHEMES, Search, Table

# Table I of Cui et al. 2017, in the order of SCHEMES.
PAPER: Table = {case: dict(zip(SCHEMES, costs)) for case, costs in {
    (2, 1.2): [7.49, 8.99, 8.99, 9.36],
    (2, 1.8): [12.70, 13.80, 13.80, 18.68],
    (3, 1.2): [12.82, 16.96, 17.24, 17.25],
    (3, 1.8): [20.79, 23.20, 24.94, 32.34],
}.items()}

# a and b are those of the paper's Figs. 8 and 11. With no b, edge varies its restarts.
SEARCHES = [
    Search("guided", "--algorithm guided", 300, 100, independent=False),
    Search("path", "--algorithm path --a 0.05 --b 0.009", 1500, 100, independent=True),
    Search("edge", "--algorithm edge --a 1 --b 0.01", 600_000, 8, independent=True),
    Search("edge, varied", "--algorithm edge", 40_000, 20, independent=True),
]
UNPRUNED = Search("edge, unpruned", SEARCHES[2].flags + " --no-prune", 400_000, 3, independent=True)


def print_rows(rows: list[list[str]]) -> None:
    for row in rows[0], ["---"] * len(rows[0]), *rows[1:]:
        print(f"| {' | '.join(row)} |")
    print(flush=True)


def print_table(ours: Table) -> None:
    print_rows([["Ours (the paper's)", *(f"T = {size}, q = {q}" for size, q in ours)]]
               + [[f"`{scheme}`", *(f"{ours[case][scheme]:.2f} ({PAPER[case][scheme]:.2f})"
                                    for case in ours)] for scheme in SCHEMES])


def print_searches(results: plots.Results, optimum: float) -> None:
    rows = [["Search", "Runs × iterations", "Plans", "Median iterations a plan", "Optimal plans",
             "Runs that reached the optimum"]]
    for search, made in results.items():
        lengths = [length for run in made for length in run.lengths]
        rows.append([search.label, f"{len(made)} × {search.iterations:,}", f"{len(lengths):,}",
                     f"{median(lengths):,.0f}" if lengths else "-",
                     f"{sum(run.costs.count(optimum) for run in made):,}",
                     str(sum(optimum in run.costs for run in made))])
    print_rows(rows)


def run_all(pool: Executor, output: Path, quick: bool) -> None:
    print("Solving every set of demands", file=sys.stderr)
    table = runs.table(pool, [2] if quick else [2, 3], [1.2, 1.8])
    print_table(table)
    plots.draw_table(table, PAPER, output / "table-i.png")

    optimum = runs.ncmix("solve", runs.MULTICAST)["cost"]
    results: plots.Results = {}
    for search in *SEARCHES, UNPRUNED:
        if quick:
            search = replace(search, runs=2, iterations=max(search.iterations // 250, 50))
        print(f"Simulating {search.label}", file=sys.stderr)
        results[search] = list(pool.map(partial(runs.simulate, search), range(1, search.runs + 1)))
    print_searches(results, optimum)
    plots.draw_convergence(results, output / "convergence.png")
    results.popitem()  # unpruned, edge makes too few plans to draw
    plots.draw_one_run(results, optimum, output / "restarts-one-run.png")
    plots.draw_mean_best(results, optimum, output / "restarts-mean.png")
    print(f"The plots are in {output}", file=sys.stderr)


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/experiments", description=__doc__)
    parser.add_argument("-o", "--output", type=Path, default=runs.ROOT / "build/experiments",
                        metavar="DIR", help="where the plots go (default: build/experiments)")
    parser.add_argument("--quick", action="store_true", help="two terminals, and a few short runs")
    parser.add_argument("-j", "--jobs", type=int, default=len(os.sched_getaffinity(0)), metavar="N",
                        help="processes at a time (default: one a core)")
    options = parser.parse_args()
    if options.jobs < 1:
        parser.error("--jobs must be 1 or more")
    try:
        options.output.mkdir(parents=True, exist_ok=True)
        with ThreadPoolExecutor(options.jobs) as pool:
            run_all(pool, options.output, options.quick)
    except (OSError, RuntimeError) as error:
        sys.exit(f"experiments: {error}")
    except KeyboardInterrupt:
        sys.exit("experiments: interrupted")


if __name__ == "__main__":
    main()
