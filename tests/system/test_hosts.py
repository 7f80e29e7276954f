"""What `generate` writes for real hosts: NAT, clones, both IP versions, and late addresses."""
import time

import pytest

from conftest import SETTINGS
from flood import flood, forge, record_calls
from harness import ncmix, needs_program, needs_root, wait_for
from internet import Internet
from network import udp_socket
from traffic import Traffic

pytestmark = [needs_root, needs_program("nft", "ip")]

BOTH_WAYS = """
[flow up]
source = home
[flow down]
source = vps
[terminal vps]
demands = up
[terminal home]
demands = down
[link home vps]
duplex = yes
[node vps]
address = vps.test:7400
"""
A, AAAA = "192.0.1.2 vps.test\n", "2001:db8:1::2 vps.test\n"


def small(rng):
    return 200


@pytest.fixture
def world(tmp_path):
    """`home` is behind NAT."""
    with Internet(BOTH_WAYS, tmp_path / "world", ["vps"], A, node_keys=True, **SETTINGS) as made:
        yield made


def carries(world):
    with Traffic.of(world, small) as traffic:
        traffic.run(100)


def test_a_node_behind_nat_calls_and_keeps_its_mapping_open(world):
    world.set_mapping_life("home", 3)
    world.start().wait()
    before = world["vps"].neighbor("home")
    assert before["address"] is None and before["endpoint"].startswith("192.0.2.2:")
    time.sleep(7)
    carries(world)
    after = world["vps"].neighbor("home")
    assert (after["endpoint"], after["downs"]) == (before["endpoint"], 0)


def test_a_node_is_followed_when_its_nat_or_its_own_address_changes(world):
    with Traffic.of(world.start().wait(), small) as traffic, traffic.flowing(300):
        address = world.renumber("home", 9)
        traffic.progress()
        before = world["vps"].neighbor("home")["endpoint"]
        assert before.startswith(address + ":")
        world.hosts["home"].sh("ip address flush dev lan; ip address add 10.0.0.7/24 dev lan\n"
                               "ip route add default via 10.0.0.1")
        traffic.progress()
    after = world["vps"].neighbor("home")
    assert after["endpoint"] != before and after["downs"] == 0


def test_a_server_that_restarts_is_called_again_long_before_the_timeout(tmp_path):
    settings = SETTINGS | {"timeout": "2min"}
    with Internet(BOTH_WAYS, tmp_path / "world", ["vps"], A, **settings) as world:
        with Traffic.of(world.start().wait(), small) as traffic:
            traffic.run(10)
        world["vps"].kill()
        world.start()
        wait_for(lambda: world["vps"].neighbor("home")["state"] == "up", "the link")
        carries(world.wait())


def test_a_clone_is_refused_and_all_three_say_why(world):
    with Traffic.of(world.start().wait(), small) as traffic, traffic.flowing(300):
        with world.cloned("home") as clone:
            wait_for(lambda: clone.neighbor("vps")["fault"] == "name_in_use", "the refusal")
            wait_for(lambda: world["home"].neighbor("vps")["contested"], "the original to hear")
            link = world["vps"].neighbor("home")
            assert link["contested"] and "192.0.2.2" in link["warning"].split("keeps")[0]
            assert "192.0.3.2" in link["warning"].split("keeps")[1]
            for daemon in (clone, world["home"], world["vps"]):
                assert "two hosts claim" in ncmix("status", daemon.file, status=None).stdout
                wait_for(lambda: "two hosts claim" in daemon.log(), "the log to say so")
    assert world["vps"].neighbor("home")["downs"] == 0


def test_a_clone_does_not_get_a_link_that_the_original_lacks(tmp_path):
    text = BOTH_WAYS + "[link home vps lte]\nfrom_interface = wwan0\n"
    with Internet(text, tmp_path / "world", ["vps"], A, **SETTINGS) as world:
        world.start().wait()
        with world.cloned("home") as clone:
            clone.remove("neighbor vps lte", "interface")
            clone.reload()
            wait_for(lambda: {link["fault"] for link in clone.status()["neighbors"]}
                     == {"name_in_use"}, "both links to be refused")
            assert [(link["state"], link["downs"]) for link in
                    world["vps"].status()["neighbors"]] == [("up", 0), ("down", 0)]
            carries(world)


def test_a_node_that_has_really_moved_is_taken(world):
    world.start().wait()["home"].kill()
    with world.cloned("home"):
        wait_for(lambda: world["vps"].neighbor("home")["endpoint"].startswith("192.0.3.2:"),
                 "the new host")
        assert "two hosts" not in world["vps"].log()
        assert "stopped answering" not in world["vps"].log()


MANY_A = "".join(f"192.0.9.{last} vps.test\n" for last in range(1, 12))


@pytest.mark.parametrize("names, blocked, endpoint", [
    (AAAA, None, "[2001:db8:1::2]:7400"),
    (A, None, "192.0.1.2:7400"),
    (A + AAAA, "ipv4", "[2001:db8:1::2]:7400"),
    (A + AAAA, "ipv6", "192.0.1.2:7400"),
    (MANY_A + AAAA, "ipv4", "[2001:db8:1::2]:7400")])
def test_a_name_works_whatever_its_records_and_the_path(tmp_path, names, blocked, endpoint):
    with Internet(BOTH_WAYS, tmp_path / "world", ["vps", "home"], names, **SETTINGS) as world:
        if blocked:
            world.hosts["vps"].set_rules("input", f'iifname "wan1" meta nfproto {blocked} drop')
        carries(world.start().wait())
        assert world["home"].neighbor("vps")["endpoint"] == endpoint


def test_a_link_changes_family_when_its_own_stops_working(tmp_path):
    with Internet(BOTH_WAYS, tmp_path / "world", ["vps", "home"], A + AAAA, **SETTINGS) as world:
        with Traffic.of(world.start().wait(), small) as traffic, traffic.flowing(300):
            for family in ("ipv4", "ipv6", "ipv4"):
                world.hosts["vps"].set_rules("input", f'iifname "wan1" meta nfproto {family} '
                                                      "meta l4proto udp drop")
                traffic.progress()
        assert world["home"].neighbor("vps")["downs"] == 0


def test_a_sink_passes_over_a_family_with_no_route(tmp_path):
    with Internet(BOTH_WAYS, tmp_path / "world", ["vps", "home"], A + AAAA, **SETTINGS) as world:
        world["home"].set("sink down", deliver="vps.test:6001")
        world.hosts["home"].run("ip", "-4", "route", "delete", "default")
        world.start().wait()
        assert world["home"].status()["sinks"][0]["endpoint"] == "[2001:db8:1::2]:6001"


def test_a_host_without_ipv6_takes_the_same_files(world):
    for host in world.hosts.values():
        host.sysctl("ipv6.conf.all.disable_ipv6=1")
    world.names.write_text(AAAA + A)
    carries(world.start().wait())


@pytest.mark.parametrize("listen", [None, "192.0.1.2:7400", "[2001:db8:1::2]:7400"])
def test_an_interface_may_come_late_go_and_return(tmp_path, listen):
    text = BOTH_WAYS + (f"listen = {listen}\n" if listen else "")
    with Internet(text, tmp_path / "world", ["vps", "home"], A + AAAA, patience=30,
                  latency="5s") as world:
        vps = world["vps"]
        world.unplug("vps")
        world.start()
        for _ in range(2):
            wait_for(lambda: all(world[near].neighbor(far)["state"] == "down" for near, far in
                                 (("vps", "home"), ("home", "vps"))), "no link")
            if listen:
                wait_for(lambda: listen in (vps.status()["port"]["detail"] or ""), "the reason")
                assert "until this host has that address" in vps.neighbor("home")["detail"]
            world.plug("vps")
            wait_for(lambda: vps.neighbor("home")["state"] == "up", "the link")
            carries(world.wait())
            wait_for(lambda: not vps.status()["port"]["detail"], "the reason to go")
            world.unplug("vps")


def test_a_source_and_the_metrics_wait_for_an_address_but_a_reload_does_not(namespace,
                                                                            make_network):
    network = make_network("pair")
    source = network["s"]
    source.set("source a", listen="192.0.2.1:5001")
    source.set("node", metrics="192.0.2.1:9740")
    network.layout["sources"][0]["listen"] = "192.0.2.1:5001"
    network.start().wait()
    assert source.status()["sources"][0]["state"] == "waiting"
    for what in ("source a", "metrics"):
        wait_for(lambda: f"{what}: cannot listen on 192.0.2.1" in source.log(), "a warning")
    namespace.run("ip", "address", "add", "192.0.2.1/32", "dev", "lo")
    carries(network)
    wait_for(lambda: source.status()["sources"][0]["state"] == "ok", "the source")
    source.set("node", listen="192.0.2.77:7400")
    assert "cannot listen on 192.0.2.77" in ncmix("reload", source.file, status=1).stderr


def test_forged_and_replayed_calls_leave_a_flow_alone(namespace, make_network):
    network = make_network("pair")
    recorded = record_calls(network["s"], "t", 5)
    with Traffic.of(network.start().wait(), small) as traffic, traffic.flowing(300):
        with udp_socket("127.0.0.1", namespace) as sender:
            flood(sender, network["t"].address, recorded * 20 + forge(recorded[0], 100), 10_000, 2)
    status = network["t"].status()
    assert status["drops"]["forged"] > 1000 and status["drops"]["replayed"] > 1000
    assert status["neighbors"][0]["downs"] == 0 and not status["neighbors"][0]["contested"]
    assert network["t"].log().count("refused") <= 3
