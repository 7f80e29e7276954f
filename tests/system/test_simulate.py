"""`ncmix simulate`, and through it the three searches."""
import csv
import statistics

import pytest

from harness import CONF, data_path, ncmix, ncmix_json, referee_check


def simulate(network, *options, **keywords):
    return ncmix_json("simulate", network, *options, **keywords)


def write(tmp_path, lines):
    path = tmp_path / "network.ini"
    path.write_text("\n".join(lines) + "\n")
    return path


def grid(width, height):
    lines = [f"[link n{x}-{y} n{x + dx}-{y + dy}]\nduplex = yes"
             for x in range(width) for y in range(height) for dx, dy in ((1, 0), (0, 1))
             if x + dx < width and y + dy < height]
    return lines + ["[flow a]\nsource = n0-0", f"[terminal n{width - 1}-{height - 1}]\ndemands = a"]


@pytest.mark.parametrize("name, scheme, cost", [
    ("butterfly", "mixing", 7), ("three-terminals", "mixing", 11), ("sprint", "mixing", 28),
    ("sprint", "expand", 10), ("butterfly-unicast", "expand", 7), ("sprint-relaying", "expand", 13),
    ("butterfly-wide", "two-step", 11), ("sprint-multicast", "routing", 29)])
def test_guided_finds_the_optimum(name, scheme, cost):
    plan = simulate(CONF / f"{name}.ini", "--scheme", scheme)
    assert (plan["cost"], plan["scheme"], plan["complete"]) == (cost, scheme, True)
    assert referee_check(CONF / f"{name}.ini", plan) == cost
    if scheme == "routing":
        assert all(len(edge["x"]) == 1 for edge in plan["edges"])


@pytest.mark.parametrize("algorithm", ["edge", "path"])
def test_the_papers_algorithms_expand_demands_too(algorithm):
    plan = simulate(CONF / "butterfly-unicast.ini", "--scheme", "expand", "--algorithm", algorithm,
                    "--first")
    assert plan["cost"] == 7 and plan["complete"]


@pytest.mark.parametrize("folder", ["gain", "zoo", "steinlib"])
def test_first_plans_on_real_topologies_are_valid(folder):
    for network in sorted(data_path(f"networks/{folder}").glob("*.ini"))[::6]:
        plan = simulate(network, "--first")
        assert referee_check(network, plan) == pytest.approx(plan["cost"])


def test_a_seed_replays_its_run_and_another_does_not():
    runs = [simulate(CONF / "sprint.ini", "--seed", seed, "--iterations", 40) for seed in (5, 5, 6)]
    assert runs[0] == runs[1]
    assert runs[0]["total"] != runs[2]["total"]


@pytest.mark.parametrize("algorithm, count", [("guided", 50), ("path", 50), ("edge", 5000)])
def test_the_trace_agrees_with_the_summary(tmp_path, algorithm, count):
    result = simulate(CONF / "butterfly.ini", "--algorithm", algorithm, "--iterations", count,
                      "--trace", tmp_path / "trace.csv")
    with open(tmp_path / "trace.csv") as file:
        rows = list(csv.DictReader(file))
    assert [int(row["iteration"]) for row in rows] == list(range(1, count + 1))
    first = next(row for row in rows if row["cost"])
    assert first["unsatisfied"] == "0"
    assert result["first"] == {"iterations": int(first["iteration"]), "hops": int(first["hops"]),
                               "messages": int(first["messages"])}
    assert float(rows[-1]["best_cost"]) == result["cost"] == 7
    assert result["total"]["iterations"] == count


def test_pruning_shortens_the_edge_search():
    def iterations(*options):
        return sum(simulate(CONF / "butterfly.ini", "--algorithm", "edge", "--first", "--b", 0.01,
                            "--seed", seed, *options)["first"]["iterations"] for seed in range(5))
    assert 2 * iterations() < iterations("--no-prune")


@pytest.mark.parametrize("algorithm", ["guided", "edge", "path"])
def test_what_cannot_be_served_is_named_and_the_rest_is_served(algorithm):
    result = simulate(CONF / "cut-too-small.ini", "--algorithm", algorithm, status=3)
    assert (result["cost"], result["complete"], result["first"]) == (2, False, None)
    assert [(entry["terminal"], entry["state"]) for entry in result["unserved"]] == [
        ("t1", "no_plan")]


def test_a_network_in_pieces_is_planned_piece_by_piece(tmp_path):
    network = write(tmp_path, ["[flow a]\nsource = s1", "[flow b]\nsource = s2", "[link s1 t1]",
                               "[link s2 t2]", "[terminal t1]\ndemands = a, b",
                               "[terminal t2]\ndemands = b"])
    result = simulate(network, status=3)
    assert [(edge["to"], edge["x"]) for edge in result["edges"]] == [("t1", ["a"]), ("t2", ["b"])]
    assert result["unserved"] == [{"terminal": "t1", "flow": "b", "state": "source_unreachable"}]


def test_free_edges_make_no_detours_or_loops(tmp_path):
    network = write(tmp_path, [line.replace("duplex", "cost = 0\nduplex") for line in grid(4, 4)])
    plan = simulate(network)
    assert plan["cost"] == 0 and len(plan["edges"]) == 6


@pytest.mark.parametrize("name", ["butterfly", "three-terminals", "sprint-relaying"])
def test_guided_needs_few_hops_to_a_first_plan_and_to_rest(name):
    result = simulate(CONF / f"{name}.ini")
    assert result["first"]["hops"] <= 170 and result["total"]["hops"] <= 5000


@pytest.mark.parametrize("folder", ["gain", "zoo", "steinlib"])
def test_guided_rests_on_the_optimum_of_real_topologies(folder):
    with open(data_path(f"networks/{folder}/optima.tsv")) as file:
        rows = list(csv.DictReader(file, delimiter="\t"))[::10]
    for row in rows:
        network = data_path(f"networks/{folder}/{row['network']}.ini")
        assert referee_check(network, simulate(network)) == pytest.approx(float(row["mixing"]))


@pytest.mark.parametrize("algorithm", ["guided", "edge", "path"])
@pytest.mark.parametrize("scheme", ["mixing", "expand"])
def test_terminals_cancel_their_own_flows(algorithm, scheme):
    plan = simulate(CONF / "exchange.ini", "--algorithm", algorithm, "--scheme", scheme)
    assert [edge["x"] for edge in plan["edges"] if edge["from"] == "up"] == [["a", "b"]]
    assert referee_check(CONF / "exchange.ini", plan) == 14


@pytest.mark.parametrize("scheme", ["two-step", "routing"])
def test_schemes_that_forbid_it_do_not_mix_an_exchange(scheme):
    assert len(simulate(CONF / "exchange.ini", "--scheme", scheme, status=3)["unserved"]) == 1


def test_flows_that_share_a_sketch_are_told_apart(tmp_path):
    """Flows 64 apart have one bit in the labels. Here all would be cheaper on the narrow link."""
    lines = ["[link s narrow]\ncapacity = 2", "[link narrow hub]\ncapacity = 2"]
    lines += [f"[link {a} {b}]\ncapacity = 32\ncost = 5" for k in range(5)
              for a, b in (("s", f"r{k}"), (f"r{k}", "hub"))]
    lines += [f"[link hub t{t}]\ncapacity = 13\n[terminal t{t}]\ndemands = " +
              ", ".join(f"f{p:03}" for p in range(t, 130, 10)) for t in range(10)]
    lines += [f"[flow f{p:03}]\nsource = s" for p in range(130)]
    network = write(tmp_path, lines)
    plan = simulate(network, "--iterations", 40)
    assert referee_check(network, plan) == 130 + 2 * 2 + 128 * 10


def test_a_thousand_nodes_find_a_plan(tmp_path):
    network = write(tmp_path, grid(40, 25))
    plan = simulate(network, "--first")
    assert referee_check(network, plan) == plan["cost"] >= 63


def test_too_many_paths_are_refused_with_advice(tmp_path):
    done = ncmix("simulate", write(tmp_path, grid(6, 6)), "--algorithm", "path", status=1)
    assert "2000 paths" in done.stderr and "guided" in done.stderr


@pytest.mark.parametrize("options, cause", [
    (["--algorithm", "best"], "--algorithm"), (["--iterations", "0"], "--iterations"),
    (["--a", "2"], "--a"), (["--seed", "1", "--seed", "2"], "twice"),
    (["--json", "--dot"], "not both")])
def test_bad_options_are_named(options, cause):
    assert cause in ncmix("simulate", CONF / "butterfly.ini", *options, status=2).stderr


def test_edge_does_not_rest_on_the_strength_of_a_few_restarts():
    result = simulate(CONF / "three-terminals.ini", "--algorithm", "edge", "--seed", 6, "--b", 0.01)
    assert result["cost"] == 11 and result["restarts"] > 20


@pytest.mark.parametrize("name, cost", [("sprint", 28), ("sprint-multicast", 10),
                                        ("sprint-relaying", 31)])
def test_edge_rests_on_the_optimum_of_the_sprint_network(name, cost):
    for seed in (1, 2):
        plan = simulate(CONF / f"{name}.ini", "--algorithm", "edge", "--seed", seed)
        assert (plan["cost"], plan["complete"]) == (cost, True)


def test_edge_as_printed_takes_as_long_as_lock_step_does():
    """The median is near 500. Judging an edge on its inputs' next values doubles it."""
    lengths = [simulate(CONF / "three-terminals.ini", "--algorithm", "edge", "--b", 0.01, "--first",
                        "--seed", seed)["first"]["iterations"] for seed in range(1, 62)]
    assert statistics.median(lengths) < 800


def test_a_given_b_stays_fixed_and_no_restart_is_cut_off(tmp_path):
    def run(network, *options):
        return simulate(network, "--algorithm", "edge", "--iterations", 2000, *options, status=None)

    text = (CONF / "sprint-relaying.ini").read_text()
    by_flag = run(CONF / "sprint-relaying.ini", "--b", 0.01)
    assert by_flag == run(write(tmp_path, ["[network]\nb = 0.01", text]))
    assert by_flag["restarts"] == 0 and run(CONF / "sprint-relaying.ini")["restarts"] > 10


@pytest.mark.parametrize("setting, written", [("", False), ("b = 0.01", True)])
def test_generate_fixes_b_only_if_the_network_file_does(tmp_path, setting, written):
    network = write(tmp_path, ["[network]\nalgorithm = edge", setting, "[link s t]"])
    ncmix("generate", network, "-o", tmp_path / "out")
    assert ("\nb = " in (tmp_path / "out/s.ini").read_text()) == written
