"""What `simulate`, `wait`, `status` and the metrics say about protection."""
import pytest

from harness import (CONF, NCMIXD, PATIENCE, data_path, free_ports, ncmix, ncmix_json,
                     referee_check, run, wait_for)
from network import fetch_metrics

ONE_FLOW = "[flow a]\nsource = s\n[terminal t]\ndemands = a\nprotect = yes\n"
DIAMOND = "[link s x]\n[link s y]\n[link x t]\n[link y t]\n"
BOW_TIE = "".join(f"[link {a} {b}]\n" for a, b in "sx sy xm ym mu mv ut vt".split())


@pytest.mark.parametrize("name, scheme, cost", [
    ("trap", "mixing", 10), ("four-uplinks", "mixing", 4), ("globenet", "mixing", 33),
    ("globenet", "routing", 51), ("gtspoland", "mixing", 33)])
def test_simulate_finds_a_cheapest_plan_that_survives_every_failure(name, scheme, cost):
    network = data_path(f"networks/protect/{name}.ini")
    plan = ncmix_json("simulate", network, "--scheme", scheme)
    assert plan["complete"] and plan["unprotected"] == []
    assert referee_check(network, plan, "protection") == cost


def test_simulate_serves_what_it_cannot_protect_and_exits_3():
    network = CONF / "three-relays.ini"
    plan = ncmix_json("simulate", network, "--scheme", "routing", status=3)
    assert (plan["complete"], plan["unserved"], plan["cost"]) == (False, [], 6)
    [lacking] = plan["unprotected"]
    relay = next(edge["from"] for edge in plan["edges"]
                 if edge["to"] == "t" and edge["x"] == [lacking["flow"]])
    assert (lacking["hangs_on"], lacking["cut"]) == (f"node {relay}", False)
    assert f"hangs on node {relay}" in ncmix("simulate", network, "--scheme", "routing",
                                             status=3).stderr


@pytest.mark.parametrize("option, name", [("--algorithm", "edge"), ("--algorithm", "path"),
                                          ("--scheme", "expand"), ("--scheme", "two-step")])
def test_simulate_refuses_by_name_what_has_no_spares(option, name):
    assert f'"{name}"' in ncmix("simulate", CONF / "three-relays.ini", option, name,
                                status=2).stderr


def test_a_cut_is_named_by_wait_status_and_metrics(make_network):
    network, port = make_network(ONE_FLOW + BOW_TIE), free_ports()
    network["t"].set("node", metrics=f"127.0.0.1:{port}")
    network.start().wait()
    assert "hangs on node m" in ncmix("wait", network.folder).stderr
    assert "hangs on node m" in ncmix("status", network.folder).stdout
    assert "the status of t names it" in ncmix("wait", network["s"].file).stderr
    outcome = ncmix_json("wait", network.folder, "--protected", "--timeout", 0, status=3)
    assert outcome["served"] and [item["hangs_on"] for item in outcome["unprotected"]] == ["node m"]
    text = fetch_metrics(port)
    assert 'ncmix_demand_protected{flow="a"} 0\n' in text
    assert 'ncmix_demand_hangs_on{flow="a",risk="node m"} 1\n' in text
    run("promtool", "check", "metrics", input=text)


def test_protection_goes_with_a_relay_and_comes_back_with_it(make_network):
    network, port = make_network(ONE_FLOW + DIAMOND), free_ports()
    network["t"].set("node", metrics=f"127.0.0.1:{port}")
    network.start().wait()
    assert "Protected demands: 1 of 1" in ncmix("wait", network.folder, "--protected").stdout
    network["x"].kill()
    wait_for(lambda: 'risk="link y t"' in fetch_metrics(port),
             "the terminal to name its last way in")
    network.start()
    ncmix("wait", network.folder, "--protected", "--timeout", PATIENCE, timeout=2 * PATIENCE)
    wait_for(lambda: 'ncmix_demand_protected{flow="a"} 1\n' in fetch_metrics(port), "the gauge")
    assert "ncmix_demand_hangs_on{" not in fetch_metrics(port)


def test_files_that_ask_protection_of_edge_are_refused_before_they_run(make_network, tmp_path):
    refusal = ncmix("generate", CONF / "three-relays.ini", "-o", tmp_path / "out", "--algorithm",
                    "edge", status=2).stderr
    assert '"edge"' in refusal and not (tmp_path / "out").exists()
    terminal = make_network(ONE_FLOW + DIAMOND)["t"]
    terminal.set("network", algorithm="edge")
    line = terminal.file.read_text().splitlines().index("protect = yes") + 1
    assert f't.ini:{line}: algorithm "edge"' in run(NCMIXD, "-c", terminal.file, "--check",
                                                    status=2).stderr
