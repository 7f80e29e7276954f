"""Draws the results."""
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from runs import SCHEMES, Run, Search, Table, expected_best, mean_best

# Told apart with any kind of colour vision.
COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00"]
RESTARTS = 300  # as far as the paper reports

Results = dict[Search, list[Run]]


def start(panels: int, x: str, y: str, **sharing: Any) -> tuple[Figure, list[Any]]:
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    axes = list(figure.subplots(1, panels, squeeze=False, **sharing)[0])
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
        panel.set_xlabel(x)
    axes[0].set_ylabel(y)
    return figure, axes


def draw_table(ours: Table, paper: Table, path: Path) -> None:
    figure, (panel,) = start(1, "", "mean optimal cost")
    for i, scheme in enumerate(SCHEMES):
        places = [column + (i - 1.5) * 0.2 for column in range(len(ours))]
        panel.bar(places, [means[scheme] for means in ours.values()], 0.18, color=COLOURS[i],
                  label=scheme)
        dots = panel.scatter(places, [paper[case][scheme] for case in ours], 150, "black", "_",
                             zorder=3, label="the paper")
    panel.set_xticks(range(len(ours)), [f"T = {size}, q = {q}" for size, q in ours])
    panel.legend(handles=[*panel.containers, dots], frameon=False, loc="upper left")
    figure.savefig(path)


def draw_convergence(results: Results, path: Path) -> None:
    """Of each search, the run that took the median time to its first plan."""
    figure, axes = start(len(results), "iteration", "unsatisfied variables", sharey=True)
    for panel, colour, (search, runs) in zip(axes, COLOURS, results.items()):
        run = sorted(runs, key=lambda run: len(run.unsatisfied))[len(runs) // 2]
        length = len(run.unsatisfied)
        panel.plot(range(1, length + 1), run.unsatisfied, color=colour, clip_on=False,
                   linewidth=0.6 if length > 50 else 1.5, marker="" if length > 50 else "o")
        if length > 50:
            panel.set_xscale("log")
        else:
            panel.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        panel.yaxis.set_major_locator(MaxNLocator(integer=True))
        panel.set_title(f"{search.label}\n{'a plan at' if run.costs else 'no plan in'} {length:,}",
                        fontsize="medium")
    axes[0].set_ylim(bottom=0)
    figure.savefig(path)


def draw_one_run(results: Results, optimum: float, path: Path) -> None:
    """Of each search, the run with the most restarts."""
    figure, axes = start(len(results), "restart", "cost", sharey=True)
    for panel, colour, (search, runs) in zip(axes, COLOURS, results.items()):
        run = max(runs, key=lambda run: min(len(run.costs), RESTARTS))
        costs = run.costs[:RESTARTS]
        restarts = range(1, len(costs) + 1)
        panel.scatter(restarts, costs, 8, colour, label="each plan")
        panel.step(restarts, run.best()[:RESTARTS], "black", where="post", linewidth=1,
                   label="best so far")
        panel.axhline(optimum, color="grey", linestyle=":", label="optimum")
        panel.xaxis.set_major_locator(MaxNLocator(4, integer=True))
        panel.set_xlim(left=0)
        panel.set_title(search.label, fontsize="medium")
    axes[0].set_ylim(bottom=0)
    axes[0].legend(frameon=False, loc="upper left", fontsize="small")
    figure.savefig(path)


def draw_mean_best(results: Results, optimum: float, path: Path) -> None:
    figure, (panel,) = start(1, "restarts", "mean best cost")
    for colour, (search, runs) in zip(COLOURS, results.items()):
        means = mean_best(runs)[:RESTARTS]
        panel.plot(range(1, len(means) + 1), means, color=colour, linewidth=2,
                   label=f"{search.label}, {len(runs)} runs")
        if search.independent:
            means = expected_best(runs, RESTARTS)
            panel.plot(range(1, len(means) + 1), means, color=colour, linewidth=1, linestyle="--")
    panel.plot([], [], "k--", linewidth=1, label="expected, from the pooled restarts")
    panel.axhline(optimum, color="grey", linestyle=":", label="optimum")
    panel.set(xscale="log", xlim=(1, RESTARTS), xticks=[1, 3, 10, 30, 100, RESTARTS])
    panel.xaxis.set_major_formatter(ScalarFormatter())
    panel.legend(frameon=False)
    figure.savefig(path)
