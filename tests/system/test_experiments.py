"""scripts/experiments, and the arithmetic behind its curves."""
import os
import runpy

import pytest

import harness

SCRIPT = harness.ROOT / "scripts/experiments"
runs = runpy.run_path(str(harness.ROOT / "experiments/runs.py"))


def test_a_quick_run_prints_the_tables_and_draws_every_plot(tmp_path):
    pytest.importorskip("matplotlib")
    done = harness.run(SCRIPT, "--quick", "--output", tmp_path / "plots",
                       env={**os.environ, "NCMIX_BIN": str(harness.BIN)},
                       timeout=4 * harness.PATIENCE)
    rows = {cells[0]: cells[1:] for line in done.stdout.splitlines()
            if (cells := line.strip("| ").split(" | "))}
    assert rows["`mixing`"] == ["9.26 (8.99)", "12.18 (13.80)"]
    assert rows["`routing`"] == ["9.56 (9.36)", "16.92 (18.68)"]
    assert int(rows["guided"][1]) > 0 and int(rows["path"][1]) > 0 and "edge" in rows
    assert int(rows["edge, varied"][1]) > 0
    plots = {path.name: path.read_bytes() for path in (tmp_path / "plots").iterdir()}
    assert all(data.startswith(b"\x89PNG") for data in plots.values())
    page = (harness.ROOT / "docs/measurements/experiments.md").read_text()
    assert len(plots) == 4 and all(f"img/{name}" in page for name in plots)


def test_the_best_cost_is_averaged_as_far_as_every_run_went():
    made = [runs["Run"](costs=[30, 40, 10]), runs["Run"](costs=[20, 10])]
    assert runs["mean_best"](made) == [25, 20]


def test_pooled_restarts_give_the_expected_least_of_as_many_draws():
    made = [runs["Run"](costs=[10, 20]), runs["Run"](costs=[20, 40])]
    # Of the sixteen pairs of draws, the lesser is 10 in seven, 20 in eight and 40 in one.
    assert runs["expected_best"](made, 2) == pytest.approx([22.5, 270 / 16])
    assert runs["expected_best"]([runs["Run"]()], 2) == []
