"""`ncmix solve` and `ncmix compare`, as a user runs them."""
import json
import os
import random
import runpy
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import harness
from harness import CONF, ncmix, ncmix_json

SCHEMES = ["mixing", "expand", "two-step", "routing"]
METHODS = ["paths", "integer"]


def write_network(folder, flows, terminals, links):
    """flows: {name: source, or (source, units)}; links: (from, to[, cost[, capacity]])."""
    lines = []
    for name, source in flows.items():
        source, units = source if isinstance(source, tuple) else (source, 1)
        lines += [f"[flow {name}]", f"source = {source}", f"units = {units}"]
    for name, demands in terminals.items():
        lines += [f"[terminal {name}]", f"demands = {', '.join(demands)}"]
    for tail, head, *values in links:
        lines += [f"[link {tail} {head}]"]
        lines += [f"{key} = {value}" for key, value in zip(["cost", "capacity"], values)]
    path = folder / "network.ini"
    path.write_text("\n".join(lines) + "\n")
    return path


def butterfly(folder, terminals, units=1, capacity=1, costs=(1,) * 7):
    pairs = ["s1 r1", "s2 r1", "r1 r2", "r2 t1", "r2 t2", "s1 t1", "s2 t2"]
    return write_network(folder, {"a": ("s1", units), "b": ("s2", units)}, terminals,
                         [(*pair.split(), cost, capacity) for pair, cost in zip(pairs, costs)])


@pytest.fixture
def hard(tmp_path):
    """A grid with many flows: a plan is found at once, and a proof takes hours."""
    rng = random.Random(1)
    nodes = [f"n{row}-{column}" for row in range(9) for column in range(9)]
    links = [(nodes[i], nodes[j], rng.randint(1, 9), 12)
             for i in range(81) for j in range(81)
             if abs(i // 9 - j // 9) + abs(i % 9 - j % 9) == 1]
    rng.shuffle(nodes)
    flows = {f"f{i}": nodes.pop() for i in range(12)}
    return write_network(tmp_path, flows,
                         {nodes.pop(): rng.sample(list(flows), 4) for _ in range(12)}, links)


def costs(network, *arguments, **options):
    schemes = ncmix_json("compare", network, *arguments, **options)["schemes"]
    assert all(result["status"] in ("optimal", "infeasible") for result in schemes.values())
    return [schemes[scheme]["cost"] for scheme in SCHEMES]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name, expected", [
    ("three-terminals", [11, 11, None, None]),
    ("butterfly-unicast", [None, 7, None, None]),
    ("butterfly-wide", [11, 11, 11, None]),
    ("sprint", [28, 10, 28, 28]),
    ("exchange", [14, 14, None, None]),
])
def test_each_method_finds_the_papers_optima(name, expected, method):
    assert costs(CONF / f"{name}.ini", "--method", method) == expected


def test_the_plan_is_printed_in_three_forms():
    network = CONF / "butterfly.ini"
    done = ncmix("solve", network, "--json", "--method", "integer")
    plan = json.loads(done.stdout)
    assert done.stderr == "" or "method integer" in done.stderr
    assert (plan["status"], plan["cost"], plan["bound"]) == ("optimal", 7, 7)
    assert plan["method"] == "integer"
    assert [edge["x"] for edge in plan["edges"] if edge["from"] == "r1"] == [["a", "b"]]
    assert "Proven optimal" in ncmix("solve", network).stdout
    assert ncmix("solve", network, "--dot").stdout.startswith("digraph")


def test_the_scheme_is_the_files_unless_given(tmp_path):
    network = tmp_path / "network.ini"
    network.write_text("[network]\nscheme = expand\n" + (CONF / "sprint.ini").read_text())
    assert ncmix_json("solve", network)["cost"] == 10
    assert ncmix_json("solve", network, "--scheme", "routing")["cost"] == 28


def test_infeasibility_exits_3_with_its_cause(tmp_path):
    result = ncmix_json("solve", CONF / "cut-too-small.ini", status=3)
    assert (result["status"], result["cost"], result["edges"]) == ("infeasible", None, [])
    assert "t1 demands 2 units across a cut of capacity 1" in result["reason"]
    done = ncmix("solve", CONF / "butterfly.ini", "--scheme", "routing", status=3)
    assert done.stdout == "" and "infeasible under routing" in done.stderr
    backwards = write_network(tmp_path, {"a": "s"}, {"t": "a"}, [("t", "s")])
    assert "no path leads from s" in ncmix("solve", backwards, status=3).stderr


@pytest.mark.parametrize("method", METHODS)
def test_a_cycle_of_beta_is_no_plan(tmp_path, method):
    """Each flow goes three quarters round a ring, so each would have to wait for the other."""
    ring = [pair.split() for pair in ["r1 r2", "r2 r3", "r3 r4", "r4 r1", "s1 r1", "s2 r3",
                                      "r4 t1", "s2 t1", "r2 t2", "s1 t2"]]
    demands = {"a": "s1", "b": "s2"}, {"t1": "ab", "t2": "ab"}
    network = write_network(tmp_path, *demands, ring)
    assert costs(network, "--method", method, status=3) == [None] * 4
    # With a second lane on r3 -> r4, one shared edge is left, and no cycle.
    ring[2] = ("r3", "r4", 1, 2)
    assert costs(write_network(tmp_path, *demands, ring), "--method", method) == [11, 11, 11, None]


def test_many_units_and_lanes_are_no_harder_than_one(tmp_path):
    assert costs(butterfly(tmp_path, {"t1": "ab", "t2": "ab"}, 16, 20)) == [112, 112, 112, None]
    # 32 units cross 20 lanes, so each terminal decodes just 12 units that it did not demand.
    assert costs(butterfly(tmp_path, {"t1": "b", "t2": "a"}, 16, 20)) == [None, 108, None, None]


@pytest.mark.parametrize("method", METHODS)
def test_costs_may_be_zero_tiny_or_huge(tmp_path, method):
    both = {"t1": "ab", "t2": "ab"}
    assert costs(butterfly(tmp_path, both, 1, 2, [0] * 7), "--method", method) == [0] * 4
    network = butterfly(tmp_path, both, 1, 2, [0, 1000, 0.000001, 0.25, 0.5, 0.1, 0.2])
    assert costs(network, "--method", method) == pytest.approx([1001.050001] * 3 + [1001.050002],
                                                               abs=1e-8)


@pytest.mark.parametrize("method", METHODS)
def test_a_terminal_needs_no_path_for_its_own_flow(tmp_path, method):
    flows, links = {"a": "p", "b": "q"}, [("p", "q", 2)]
    network = write_network(tmp_path, flows, {"p": "a", "q": "ab"}, links)
    assert costs(network, "--method", method) == [2] * 4
    plan = ncmix_json("solve", write_network(tmp_path, flows, {"p": "a", "q": "b"}, links),
                      "--method", method)
    assert (plan["status"], plan["cost"], plan["edges"]) == ("optimal", 0, [])


def test_two_step_mixes_own_flows_that_both_sites_demand(tmp_path):
    network = tmp_path / "network.ini"
    network.write_text((CONF / "exchange.ini").read_text().replace("demands = a", "demands = b, a")
                       .replace("demands = b\n", "demands = a, b\n"))
    assert costs(network) == [14, 14, 14, None]


def random_exchange(folder, rng):
    """Three sites that each source a flow, and want others' across a hub and some side links."""
    sites = {"a": "p", "b": "q", "c": "r"}
    pairs = {("up", "down"), *((site, "up") for site in "pqr"), *(("down", site) for site in "pqr"),
             *(tuple(rng.sample("pqr", 2)) for _ in range(rng.randrange(3)))}
    return write_network(
        folder, {flow: (site, rng.choice([1, 1, 1, 2])) for flow, site in sites.items()},
        {site: rng.sample(sorted(sites.keys() - {flow}), rng.choice([1, 1, 2]))
         for flow, site in sites.items()},
        [(*pair, rng.randint(1, 9), rng.choice([1, 2, 2, 3])) for pair in sorted(pairs)])


def test_terminals_that_are_sources_get_the_referees_optimum(tmp_path):
    referee, gains = runpy.run_path(harness.data_path("tools/referee")), 0
    for seed in range(30 * int(os.environ.get("NCMIX_TEST_SCALE", 1))):
        path = random_exchange(tmp_path, random.Random(seed))
        network, optima = referee["Network"](path), {}
        for scheme in SCHEMES:
            best = referee["optimum"](network, scheme, harness.PATIENCE)
            optima[scheme] = best and best["cost"]
            for method in METHODS:
                plan = ncmix_json("solve", path, "--scheme", scheme, "--method", method,
                                  status=0 if best else 3)
                assert (best and referee["check"](network, plan)) == optima[scheme], seed
        gains += optima["mixing"] != optima["routing"]
    assert gains >= 3


@pytest.mark.parametrize("name, verdict, best, words, status", [
    ("butterfly", "needed", "two-step", "routing cannot serve every demand", 0),
    ("sprint", "cheaper", "expand", "scheme = expand is cheaper", 0),
    ("cut-too-small", "infeasible", None, "No scheme serves every demand: t1", 3),
    (None, "no-gain", "routing", "Coding does not help", 0),
])
def test_compare_says_whether_coding_helps(tmp_path, name, verdict, best, words, status):
    network = CONF / f"{name}.ini" if name else write_network(tmp_path, {"a": "s"}, {"t": "a"},
                                                              [("s", "t")])
    result = ncmix_json("compare", network, status=status)
    assert (result["coding"], result["best"]) == (verdict, best)
    assert words in ncmix("compare", network, status=status).stdout


def test_the_time_limit_ends_the_work_without_a_proof(hard):
    """How far it gets in a second depends on the machine, so a plan is not required."""
    done = ncmix("solve", hard, "--scheme", "expand", "--time-limit", 1, "--json", status=None)
    result = json.loads(done.stdout)
    assert (result["status"], done.returncode) in [("unproven", 0), ("unknown", 1)]
    assert "time limit" in result["reason"] and "time limit" in done.stderr
    result = json.loads(ncmix("compare", hard, "--time-limit", 0.01, "--json", status=None).stdout)
    assert result["coding"] == "unknown"


def start_until_it_has_a_plan(network):
    """A running `solve`, and the process id of its worker."""
    solve = subprocess.Popen([harness.NCMIX, "solve", network, "--scheme", "expand", "--json",
                              "--time-limit", str(harness.PATIENCE)], text=True,
                             stdout=subprocess.PIPE, stderr=subprocess.PIPE, start_new_session=True)
    assert any("best" in line for line in solve.stderr)
    return solve, int(Path(f"/proc/{solve.pid}/task/{solve.pid}/children").read_text())


@pytest.mark.parametrize("reason, status", [("interrupted", -signal.SIGINT), ("died", 0)])
def test_the_best_plan_survives_ctrl_c_and_a_dead_worker(hard, reason, status):
    solve, worker = start_until_it_has_a_plan(hard)
    if reason == "died":
        os.kill(worker, signal.SIGKILL)
    else:
        os.killpg(solve.pid, signal.SIGINT)
    plan = json.loads(solve.communicate(timeout=harness.PATIENCE)[0])
    assert (plan["status"], solve.returncode) == ("unproven", status)
    assert reason in plan["reason"] and 0 < plan["bound"] < plan["cost"] and plan["edges"]
    assert not Path(f"/proc/{worker}").exists()


@pytest.mark.parametrize("arguments, words", [
    (["--scheme", "best"], "--scheme"),
    (["--method", "guess"], "--method"),
    (["--time-limit", "0"], "--time-limit"),
    (["--json", "--dot"], "not both"),
])
def test_bad_usage_exits_2(arguments, words):
    assert words in ncmix("solve", CONF / "butterfly.ini", *arguments, status=2).stderr


def test_the_daemon_does_not_link_the_solver():
    assert "libCbc" in harness.run("ldd", harness.NCMIX).stdout
    assert "libC" not in harness.run("ldd", harness.NCMIXD).stdout


def test_a_share_of_the_benchmark_matches_the_known_optima():
    harness.data_path("tools/referee")
    done = harness.run(sys.executable, harness.ROOT / "tests/bench/solver.py", "gain", "zoo",
                       "--every", 30, "--alone", timeout=4 * harness.PATIENCE)
    assert done.stdout.count("8 of 8") == 2


def test_the_exchanges_match_the_known_optima():
    harness.data_path("networks/exchange")
    done = harness.run(sys.executable, harness.ROOT / "tests/bench/solver.py", "exchange",
                       "--alone")
    assert "12 of 12" in done.stdout
