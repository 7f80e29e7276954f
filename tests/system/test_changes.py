"""Reloading, leaving, dying and coming back, with traffic running."""
import signal
import socket

import pytest

from harness import free_ports, ncmix, ncmix_json, needs_program, wait_for
from traffic import Stream, Traffic


def relay_in_use(network):
    """Of the diamond, as its source sees it."""
    plan = network["s"].status()["plan"]
    return plan and plan["edges"] and plan["edges"][0]["to"]


def wait_for_relay(network, name):
    wait_for(lambda: relay_in_use(network) == name, f"traffic to move to {name}")


def identity(daemon):
    """What a reload that changes nothing of substance must keep."""
    status = daemon.status()
    return (status["search"]["epoch"], status["plan"]["number"],
            [(link["state"], link["downs"]) for link in status["neighbors"]])


def test_a_new_cost_moves_traffic_and_loses_nothing(make_network):
    network = make_network("diamond").start().wait()
    with Traffic.of(network) as traffic, traffic.flowing():
        for cost, relay in ((9, "far"), (1, "near")):
            network["s"].set("neighbor near", cost=cost)
            network["s"].signal(signal.SIGHUP)
            wait_for_relay(network, relay)
            traffic.progress()


def test_removing_and_adding_a_neighbour_loses_nothing(make_network):
    network = make_network("diamond").start().wait()
    whole = network["s"].file.read_text()
    with Traffic.of(network) as traffic, traffic.flowing():
        network["s"].remove("neighbor near")
        network["s"].reload()
        wait_for_relay(network, "far")
        traffic.progress()
        network["s"].file.write_text(whole)
        network["s"].reload()
        wait_for_relay(network, "near")


def test_a_relay_that_is_told_to_stop_loses_nothing(make_network):
    network = make_network("diamond").start().wait()
    with Traffic.of(network) as traffic, traffic.flowing():
        network["near"].stop()
        assert relay_in_use(network) == "far"
        assert not network["near"].control.exists()
        traffic.progress()
        network.start()
        wait_for_relay(network, "near")


def test_sources_and_sinks_come_and_go_beside_a_running_flow(make_network):
    network = make_network("[flow b]\nsource = s\n[terminal t]\ndemands = b\n"
                           "[link s t]\ncapacity = 2\n").start().wait()
    source, sink = ("127.0.0.1", free_ports()), ("127.0.0.1", free_ports())
    texts = {name: daemon.file.read_text() for name, daemon in network.daemons.items()}
    # Put first, the new ones renumber those that stay.
    network["s"].file.write_text(f"[source a]\nlisten = {source[1]}\n" + texts["s"])
    network["t"].file.write_text(f"[sink a]\ndeliver = {sink[1]}\n" + texts["t"])
    with Traffic.of(network) as traffic, traffic.flowing():
        ncmix("reload", network.folder)
        with Traffic(Stream(network.wait(), "a", source=source, sinks={"t": sink})) as added:
            added.run(200)
        for name, text in texts.items():
            network[name].file.write_text(text)
        ncmix("reload", network.folder)
        wait_for(lambda: network["t"].status()["plan"]["cost"] == 1, "the flow to go")
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(source)


def test_changing_one_key_changes_nothing_else(make_network):
    network = make_network("line").start().wait()
    before = [identity(daemon) for daemon in network.daemons.values()]
    sink = ("127.0.0.1", free_ports())
    with Traffic.of(network) as traffic, traffic.flowing():
        assert ncmix_json("reload", network.folder)["nodes"][0] == {
            "name": "r", "reloaded": True, "error": None}
        network["r"].set("node", offload="no")
        network["r"].reload()
    network["t"].set("sink a", deliver=sink[1])
    network["t"].reload()
    with Traffic(Stream(network, "a", sinks={"t": sink})) as moved:
        moved.run(100)
    assert [identity(daemon) for daemon in network.daemons.values()] == before
    assert network["t"].status()["sinks"][0]["datagrams"] == traffic.streams[0].sent + 100


def test_ports_and_the_control_socket_move_in_place(namespace, make_network):
    network = make_network("pair").start().wait()
    daemon, old_control = network["s"], network["s"].control
    daemon.set("node", listen=f"0.0.0.0:{daemon.address[1]}", control="moved.sock")
    daemon.set("source a", listen=f"0.0.0.0:{network.source('a')[1]}")
    ncmix("reload", old_control)
    assert daemon.status()["port"]["listen"].startswith("0.0.0.0:") and not old_control.exists()
    with Traffic.of(network) as traffic:
        traffic.run(100)


def test_a_reload_that_fails_says_why_and_changes_nothing(make_network):
    network = make_network("pair").start().wait()
    daemon, spare = network["s"], free_ports()
    good, before = daemon.file.read_text(), identity(daemon)
    with Traffic.of(network) as traffic, traffic.flowing():
        daemon.file.write_text("[node]\nname = s\nlisen = 1\n")
        assert "s.ini:3: " in ncmix("reload", daemon.file, status=2).stderr
        assert "s.ini:3: " in ncmix("reload", network.folder / "s.sock", status=2).stderr
        assert "s.ini:3: " in daemon.log()
        assert ncmix_json("status", daemon.file)["name"] == "s"

        daemon.file.write_text(good.replace("name = s", "name = z"))
        assert "restart" in ncmix("reload", daemon.file, status=2).stderr

        daemon.file.write_text(good)
        daemon.set("neighbor t", cost=5)
        daemon.set("source b", listen=spare)
        daemon.set("source c", listen=network.sinks("a")["t"][1])
        assert "source c: cannot listen" in ncmix("reload", daemon.file, status=1).stderr
    assert identity(daemon) == before and daemon.neighbor("t")["cost"] == 1
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", spare))


@pytest.mark.parametrize("victim", ["s1", "r2", "t2", "the root"])
def test_traffic_resumes_after_a_restart_with_nothing_old_mixed_in(make_network, victim):
    network = make_network("butterfly", timeout="600ms", latency="120ms").start().wait()
    daemon = network[network["t1"].status()["search"]["root"] if victim == "the root" else victim]
    with Traffic.of(network, lossy=True) as traffic, traffic.flowing():
        for _ in range(2):
            daemon.kill()
            daemon.start()
            traffic.progress(200)


def test_traffic_goes_round_a_dead_relay(make_network):
    network = make_network("diamond", timeout="600ms", latency="120ms").start().wait()
    with Traffic.of(network, lossy=True) as traffic, traffic.flowing():
        network["near"].kill()
        wait_for_relay(network, "far")
    wait_for(lambda: network["t"].status()["plan"]["cost"] == 4, "the terminal to follow")
    assert network.plan()["cost"] == 4
    assert "near: not running" in ncmix("status", network.folder, status=1).stdout


@needs_program("nft")
def test_traffic_goes_round_a_link_cut_one_way_and_comes_back(namespace, make_network):
    network = make_network("diamond", timeout="600ms", latency="120ms").start().wait()
    with Traffic.of(network, lossy=True) as traffic, traffic.flowing():
        namespace.set_rules("input", f"udp sport {network['near'].address[1]} "
                                     f"udp dport {network['t'].address[1]} drop")
        wait_for_relay(network, "far")
        traffic.progress()
        namespace.set_rules("input")
        wait_for_relay(network, "near")


@needs_program("nft")
@pytest.mark.parametrize("singly", [True, False], ids=["single packets", "whole batches"])
def test_loss_on_every_link_is_repaired(namespace, make_network, singly):
    network = make_network("butterfly").start().wait()
    ports = ", ".join(str(daemon.address[1]) for daemon in network.daemons.values())
    if singly:
        namespace.split_batches()
    namespace.set_rules("input", f"udp dport {{ {ports} }} numgen inc mod 17 == 0 counter drop")
    with Traffic.of(network) as traffic:
        traffic.run(2000)
    assert namespace.counters("input")[0]["packets"] > 10
