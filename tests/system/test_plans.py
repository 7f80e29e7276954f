"""Daemons agree on the cheapest plan, under every algorithm and scheme, and it carries traffic."""
import json
import time

import pytest

from harness import PATIENCE, ncmix, ncmix_json, referee_check, wait_for
from traffic import Stream, Traffic, carry


def at_rest(network):
    def statuses():
        found = [daemon.status() for daemon in network.daemons.values()]
        whole = all(status["search"]["nodes"] == len(found) for status in found)
        return whole and all(status["search"]["state"] == "settled" for status in found) and found
    return wait_for(statuses, "the search to rest")


@pytest.mark.parametrize("name, algorithm, scheme, patience, cost", [
    ("butterfly", "guided", "mixing", 0, 7),
    ("butterfly-wide", "guided", "mixing", 0, 11),
    ("three-terminals", "guided", "mixing", 0, 11),
    ("butterfly-unicast", "guided", "expand", 100, 7),
    ("three-terminals", "path", "mixing", 300, 11),
])
def test_daemons_settle_on_the_optimum_and_deliver(make_network, name, algorithm, scheme, patience,
                                                   cost):
    network = make_network(name, algorithm=algorithm, scheme=scheme, patience=patience)
    plan = network.start().wait().plan()
    assert (plan["cost"], plan["scheme"]) == (cost, scheme)
    carry(network, 1000)
    assert referee_check(network.file, plan) == cost


@pytest.mark.parametrize("name, algorithm, cost", [("butterfly", "edge", 7),
                                                   ("sprint-multicast", "path", 10)])
def test_the_papers_searches_reach_the_optimum_and_deliver(make_network, name, algorithm, cost):
    """These take thousands of iterations more to rest, so traffic runs while they search."""
    network = make_network(name, algorithm=algorithm, patience=100_000).start()
    wait_for(lambda: ncmix_json("wait", network.folder, "-t", 1, status=None)["cost"] == cost,
             f"a plan of cost {cost}", 3 * PATIENCE)
    plan = network.wait(settled=False).plan()
    carry(network, 1000)
    assert referee_check(network.file, plan) == cost


def test_traffic_is_intact_from_the_first_plan_through_every_switch(make_network):
    network = make_network("sprint-relaying", scheme="expand").start().wait(settled=False)
    with Traffic.of(network) as traffic, traffic.flowing(200):
        network.wait()


@pytest.mark.parametrize("order", ["t2 t1 r2 r1 s2 s1", "s1 t2 s2 t1 r2 r1"])
def test_daemons_may_start_in_any_order(make_network, order):
    network = make_network("butterfly")
    for name in order.split():
        network.start([name])[name].status()
    assert network.wait().plan()["cost"] == 7
    carry(network, 200)


def test_a_cut_too_small_is_named_and_the_daemons_rest(make_network):
    network = make_network("cut-too-small", patience=0).start()
    before = at_rest(network)
    done = ncmix("wait", network.folder, "--timeout", 1, "--json", status=3)
    (unserved,) = json.loads(done.stdout)["unserved"]
    assert (unserved["terminal"], unserved["state"]) == ("t1", "no_plan")
    assert f"flow {unserved['flow']} to t1 is not served: {unserved['detail']}" in done.stderr
    for earlier, later in zip(before, at_rest(network)):
        assert later["search"]["iterations"] == earlier["search"]["iterations"]
    assert network.plan(status=3)["cost"] == 2
    with Traffic(Stream(network, "b" if unserved["flow"] == "a" else "a")) as traffic:
        traffic.run(200)


def test_other_demands_are_served_beside_a_mistyped_and_an_unreachable_one(make_network):
    network = make_network("[flow a]\nsource = s\n[terminal t]\ndemands = a\n"
                           "[terminal u]\ndemands = a\n[link s t]\n[link u s]\n")
    network["t"].set("sink aa", deliver=network.sinks("a")["u"][1])
    at_rest(network.start())
    unserved = ncmix_json("wait", network.folder, "--timeout", 0, status=3)["unserved"]
    assert {(item["terminal"], item["flow"], item["state"]) for item in unserved} == {
        ("t", "aa", "no_such_flow"), ("u", "a", "source_unreachable")}
    assert "flow aa to t is not served" in ncmix("status", network["s"].file).stdout
    with Traffic(Stream(network, "a", sinks={"t": network.sinks("a")["t"]})) as traffic:
        traffic.run(200)


def test_a_network_in_two_pieces_is_served_in_both(make_network):
    network = make_network("[flow a]\nsource = s\n[flow b]\nsource = u\n[terminal t]\ndemands = a\n"
                           "[terminal v]\ndemands = b\n[link s t]\n[link u v]\ncost = 2\n")
    assert network.start().wait().plan()["cost"] == 3
    carry(network, 200)


def test_a_network_past_a_limit_of_the_algorithm_is_refused_with_advice(make_network):
    terminals = "".join(f"[terminal t{i}]\ndemands = a\n[link r t{i}]\ncapacity = 8\n"
                        for i in range(6))
    network = make_network("[flow a]\nsource = s\nunits = 8\n[link s r]\ncapacity = 8\n"
                           + terminals, algorithm="edge")
    done = ncmix("wait", network.start().folder, "--timeout", 1000, status=3)
    assert "refuse" in done.stderr and "guided" in done.stderr


@pytest.mark.parametrize("units", [1, 2])
def test_a_source_is_held_to_its_units_times_the_rate(make_network, units):
    network = make_network(f"[flow a]\nsource = s\nunits = {units}\n[terminal t]\ndemands = a\n"
                           "[link s t]\ncapacity = 2\n", rate="2mbit").start().wait()
    assert len(network.plan()["edges"]) == units
    with Traffic.of(network, lambda rng: 1200) as traffic:
        start = time.monotonic()
        traffic.run(400 * units)
        rate = traffic.streams[0].sent_bytes * 8 / (time.monotonic() - start)
    assert rate < 1.3 * units * 2e6
