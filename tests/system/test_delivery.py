"""Datagrams come out whole, once and in order, and the mixing is real."""
import contextlib
import itertools
import re
import subprocess
import time

import pytest

from harness import PATIENCE, needs_program, run, wait_for
from network import start_process, udp_socket
from traffic import Stream, Traffic
from wire import Wire

SIZES = [0, 1, 1316, 1470, 1472, 8972, 65507]


def each_size():
    sizes = itertools.cycle(SIZES)
    return lambda rng: next(sizes)


def is_bound(port):
    return f":{port} " in run("ss", "-Huln").stdout


@pytest.mark.parametrize("share_of_b", [1, 0.1, 0])
def test_100000_datagrams_of_mixed_sizes_cross_the_butterfly(make_network, share_of_b):
    network = make_network("butterfly").start().wait()
    with Traffic(Stream(network, "a"), Stream(network, "b", weight=share_of_b)) as traffic:
        traffic.run(100_000)
    for terminal in ("t1", "t2"):
        assert [(sink["datagrams"], sink["lost"]) for sink in network[terminal].status()["sinks"]
                ] == [(100_000, 0), (100_000 * share_of_b, 0)]


@pytest.mark.parametrize("offload", ["yes", "no"])
def test_every_size_arrives_with_or_without_offload(make_network, offload):
    network = make_network("butterfly")
    for daemon in network.daemons.values():
        daemon.set("node", offload=offload)
    network.start().wait()
    with Traffic(Stream(network, "a", each_size()), Stream(network, "b", each_size())) as traffic:
        traffic.run(30 * len(SIZES))
    port = network["r1"].status()["port"]
    assert [port["gso"], port["gro"]] == [offload == "yes"] * 2


def test_no_size_is_fragmented_on_a_link(namespace, make_network):
    network = make_network("line")
    for daemon in network.daemons.values():
        daemon.set("node", listen=f"127.0.1.1:{daemon.address[1]}")
    for name, other in ("sr", "rs", "rt", "tr"):
        network[name].set(f"neighbor {other}", address=f"127.0.1.1:{network[other].address[1]}")
    namespace.run(*"ip route add local 127.0.1.1 dev lo table local mtu lock 1500".split())
    with Traffic.of(network.start().wait(), each_size()) as traffic:
        traffic.run(10 * len(SIZES))
    assert namespace.snmp("Ip", "FragCreates") == 0
    with udp_socket("127.0.1.1", namespace) as probe:
        probe.sendto(bytes(1473), ("127.0.1.1", 9))
    assert namespace.snmp("Ip", "FragCreates") == 2


def test_a_sink_with_no_listener_harms_nothing(make_network):
    network = make_network("butterfly").start().wait()
    with Traffic(Stream(network, "a", sinks={"t1": network.sinks("a")["t1"]})) as traffic:
        traffic.run(1000)
    wait_for(lambda: network["t2"].status()["sinks"][0]["datagrams"] == 1000, "t2 to deliver")
    with Traffic.of(network) as traffic:
        traffic.run(100)


def test_the_first_datagram_after_a_long_silence_arrives(make_network):
    network = make_network("butterfly", timeout="600ms", latency="120ms").start().wait()
    with Traffic.of(network) as traffic:
        traffic.run(1)
        time.sleep(3)
        network.wait()
        traffic.run(2)


@needs_program("nft")
@pytest.mark.parametrize("delay", [0, 0.02])
def test_the_shared_link_carries_two_flows_in_the_bytes_of_one(namespace, make_network, delay):
    network = make_network("butterfly")
    with Wire(network["s1"], network["r1"], delay) if delay else contextlib.nullcontext():
        network.start().wait()
        namespace.split_batches()
        namespace.set_rules("input", f"udp sport {network['r1'].address[1]} "
                                     f"udp dport {network['r2'].address[1]} counter")
        with Traffic.of(network, lambda rng: 1200) as traffic, traffic.flowing():
            traffic.progress(2000)
    one_flow = min(stream.sent_bytes for stream in traffic.streams)
    assert 1 < namespace.counters("input")[0]["bytes"] / one_flow <= 1.25


@needs_program("iperf", "ss")
def test_iperf_works_through_it(make_network):
    network = make_network("butterfly").start().wait()
    port = network.sinks("a")["t2"][1]
    with start_process("iperf", "-usB", "127.0.0.1", "-p", port, "-w", "2M", "-t", PATIENCE,
                       stdout=subprocess.PIPE, text=True) as server:
        try:
            wait_for(lambda: is_bound(port), "iperf to listen")
            run("iperf", "-uc", "127.0.0.1", "-p", network.source("a")[1], "-b", "10M",
                "-n", "700K", "--no-udp-fin")
            # With no way back for its handshake, the client's end mark is the server's cue.
            report = next(line for line in server.stdout if "%)" in line)
        finally:
            server.kill()
    lost, total = map(int, re.search(r"(\d+)/ *(\d+) +\(", report).groups())
    assert lost == 0 and total >= 480, report


@needs_program("socat", "ss")
def test_socat_works_through_it(make_network, tmp_path):
    network = make_network("butterfly").start().wait()
    port = network.sinks("b")["t1"][1]
    sent, received = tmp_path / "sent", tmp_path / "received"
    sent.write_text("".join(f"{number}\n" for number in range(15000)))
    with start_process("socat", "-u", f"UDP-RECV:{port},bind=127.0.0.1,rcvbuf=1000000",
                       f"CREATE:{received}") as server:
        try:
            wait_for(lambda: is_bound(port) and received.exists(), "socat to listen")
            run("socat", "-u", f"OPEN:{sent}", f"UDP:127.0.0.1:{network.source('b')[1]}")
            wait_for(lambda: received.stat().st_size >= sent.stat().st_size, "the file to arrive")
        finally:
            server.kill()
    assert received.read_bytes() == sent.read_bytes()
