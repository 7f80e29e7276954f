"""What benchmarks share: their command line, their tables, and the known optima."""
import argparse
import csv
import os
import sys
from pathlib import Path
from typing import Collection, Optional


def make_parser(description: Optional[str], cases: Collection[str]) -> argparse.ArgumentParser:
    """A parser whose `cases` are those named on the command line, or else all."""
    def case(name: str) -> str:
        if name not in cases:
            raise argparse.ArgumentTypeError(f"choose from {', '.join(cases)}")
        return name

    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("cases", nargs="*", type=case, default=list(cases), metavar="CASE",
                        help=f"{', '.join(cases)} (default: all)")
    return parser


def require_root() -> None:
    if os.geteuid() != 0:
        sys.exit("this benchmark needs root, to make network namespaces")


def require_test_data() -> None:
    if not Path(os.environ.get("NCMIX_TESTDATA", ""), "tools/referee").exists():
        sys.exit("set NCMIX_TESTDATA to the folder with networks/ and tools/referee")


def optima(folder: Path, scheme: str) -> dict[Path, float]:
    """By network file, for those that have a plan of proven cost."""
    with open(folder / "optima.tsv", encoding="utf-8") as file:
        return {folder / f"{line['network']}.ini": float(line[scheme])
                for line in csv.DictReader(file, delimiter="\t") if line[scheme][0].isdigit()}


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(*titles: str) -> None:
    """Starts a Markdown table."""
    print()
    row(*titles)
    row(*["---"] * len(titles))


class Targets:
    """Sets figures beside their targets, and remembers whether any was missed."""

    def __init__(self) -> None:
        self.missed = 0

    def cell(self, figure: object, target: object, met: bool) -> str:
        self.missed += not met
        return f"{figure} ({target})" if met else f"**{figure} (missed: {target})**"

    def at_most(self, figure: float, limit: Optional[float], form: str = "{:g}") -> str:
        """With no limit, just the figure."""
        if limit is None:
            return form.format(figure)
        return self.cell(form.format(figure), f"≤ {form.format(limit)}" if limit else 0,
                         figure <= limit)

    def at_least(self, figure: float, limit: Optional[float], form: str = "{:g}") -> str:
        """With no limit, just the figure."""
        if limit is None:
            return form.format(figure)
        return self.cell(form.format(figure), f"≥ {form.format(limit)}", figure >= limit)

    def exit(self) -> None:
        sys.exit(f"\nTargets missed: {self.missed}" if self.missed else 0)
