"""Real daemons over links that are narrow, long or dark, or have a small MTU."""
import contextlib
import json
import re
import socket
import struct
import subprocess

import pytest

from harness import NCMIX, PATIENCE, free_ports, ncmix, wait_for
from namespace import Namespace
from network import start_process, udp_socket
from tap_wire import TapWire
from traffic import Stream, Traffic

FAMILIES = {"IPv4": ("10.0.1.1", "10.0.1.2", 24), "IPv6": ("fd00:1::1", "fd00:1::2", 64)}
SINK = "10.0.9.1"
STOCK_BUFFER = 212992


def bracket(host):
    return f"[{host}]" if ":" in host else host


def separate(network, namespace, far, here, there):
    """Puts t on the far host. It delivers back to this one, over a link of its own."""
    for name, other, host in (("s", "t", here), ("t", "s", there)):
        address = f"{bracket(host)}:{network[name].address[1]}"
        network[name].set("node", listen=address)
        network[other].set(f"neighbor {name}", address=address)
    namespace.connect(far, "back", f"{SINK}/24", "10.0.9.2/24")
    network["t"].namespace = far
    sink = (SINK, free_ports())
    network["t"].set("sink a", deliver=f"{sink[0]}:{sink[1]}")
    return {"t": sink}


@pytest.fixture
def wired(namespace, make_network):
    """Makes a pair with a wire between, and returns the network, the wire and the sinks."""
    with contextlib.ExitStack() as stack:
        def make(family="IPv4", settings=(), **faults):
            here, there, prefix = FAMILIES[family]
            network, far = make_network("pair", **dict(settings)), stack.enter_context(Namespace())
            wire = stack.enter_context(TapWire(namespace, far, **faults))
            wire.up(f"{here}/{prefix}", f"{there}/{prefix}")
            stack.callback(network.stop)
            return network, wire, separate(network, namespace, far, here, there)
        yield make


@contextlib.contextmanager
def overloading(network, rate="8mbit"):
    host, port = network.source("a")
    with start_process(*network.namespace.prefix, NCMIX, "send", f"{host}:{port}", "--rate", rate,
                       "--duration", 2 * PATIENCE, stdout=subprocess.DEVNULL) as sender:
        try:
            yield
        finally:
            sender.terminate()


def await_mtu(network, mtu):
    wait_for(lambda: network["s"].neighbor("t")["mtu"] == mtu, f"an MTU of {mtu}")


@pytest.mark.parametrize("family, first, then", [("IPv4", 1340, 576), ("IPv6", 1400, 1280)])
def test_a_silent_mtu_is_found_and_followed(wired, family, first, then):
    network, wire, sinks = wired(family, mtu=first)
    network.start().wait()
    with Traffic(Stream(network, "a", sinks=sinks)) as traffic, traffic.flowing(300):
        await_mtu(network, first)
        wire.change(mtu=then)
        await_mtu(network, then)
    wait_for(lambda: f"link to t has an MTU of {then} bytes" in network["s"].log(), "the log")
    assert wire.counters().there["too_long"] > 0
    assert re.search(rf"^s +t +{then} ", ncmix("status", network["s"].file).stdout, re.M)


@pytest.mark.usefixtures("kernel_icmp")
def test_a_router_that_answers_with_icmp_is_not_believed_for_ten_minutes(namespace, make_network):
    network = make_network("pair")
    with Namespace() as router, Namespace() as far:
        namespace.connect(router, "near", "10.0.1.1/24", "10.0.1.2/24")
        router.connect(far, "far", "10.0.2.1/24", "10.0.2.2/24")
        router.run("sysctl", "-w", "net.ipv4.ip_forward=1")
        router.run("ip", "link", "set", "far", "mtu", 1100)
        namespace.run("ip", "route", "add", "10.0.2.0/24", "via", "10.0.1.2")
        far.run("ip", "route", "add", "10.0.1.0/24", "via", "10.0.2.1")
        sinks = separate(network, namespace, far, "10.0.1.1", "10.0.2.2")
        network.start().wait()
        with Traffic(Stream(network, "a", sinks=sinks)) as traffic, traffic.flowing(300):
            await_mtu(network, 1100)
            # The kernel may hold an answer back. Every probe for a larger MTU draws another.
            wait_for(lambda: router.snmp("Icmp", "OutDestUnreachs") > 0, "the router's answer")
            router.run("ip", "link", "set", "far", "mtu", 1500)
            await_mtu(network, 1500)
        assert namespace.snmp("Ip", "FragCreates") == 0
        network.stop()


def test_an_interface_with_a_small_mtu_draws_no_warning(namespace, make_network):
    namespace.run("ip", "link", "set", "lo", "mtu", 1300)
    network = make_network("pair").start().wait()
    with Traffic(Stream(network, "a", lambda rng: rng.randrange(1200))) as traffic:
        traffic.run(2000)
    await_mtu(network, 1300)
    assert "cannot send" not in network["s"].log()


def test_a_round_trip_longer_than_the_timeout_comes_up_and_carries(wired):
    network, _, sinks = wired(settings={"timeout": "600ms", "patience": 1}, delay="380ms")
    network.start().wait()
    with Traffic(Stream(network, "a", sinks=sinks)) as traffic:
        traffic.run(200)
    assert network["s"].neighbor("t")["rtt_us"] >= 760_000


def test_a_link_that_goes_down_for_less_than_latency_loses_nothing(wired):
    network, wire, sinks = wired(settings={"timeout": "600ms", "latency": "30s"})
    network.start().wait()
    with Traffic(Stream(network, "a", sinks=sinks)) as traffic, traffic.flowing(300):
        wire.change(loss="100%")
        wait_for(lambda: network["s"].neighbor("t")["state"] == "down"
                 and network["t"].neighbor("s")["state"] == "down", "the link to go down")
        wire.change(loss=0)


def test_a_full_link_shows_in_the_status_the_metrics_and_the_log(wired, namespace):
    network, wire, _ = wired(settings={"latency": "300ms"}, rate="2mbit", delay="5ms",
                             queue="100ms")
    port = free_ports()
    network["s"].set("node", metrics=port)
    network.start().wait()
    with overloading(network):
        wait_for(lambda: "flow a is dropping datagrams: the link to t is full"
                 in network["s"].log(), "the warning")
        wait_for(lambda: 1.6e6 < network["s"].neighbor("t")["capacity_bps"] < 2.4e6
                 and network["s"].neighbor("t")["limit"] == "congestion", "the capacity")
        wait_for(lambda: re.search(r"^s +a +congestion +t ", ncmix(
            "status", network["s"].file).stdout, re.M), "the flow's limit")
        with namespace.socket(kind=socket.SOCK_STREAM) as client:
            client.connect(("127.0.0.1", port))
            client.sendall(b"GET /metrics HTTP/1.0\r\n\r\n")
            metrics = client.makefile().read()
    assert 'ncmix_link_mtu_bytes{neighbor="t"} 1500\n' in metrics
    assert 'ncmix_source_limit{flow="a",limit="rate"} 0\n' in metrics
    there = wire.counters().there
    assert there["offered_bytes"] < 1.3 * there["passed_bytes"]


def test_bandwidth_takes_effect_on_a_reload(namespace, make_network):
    network = make_network("pair", latency="300ms").start().wait()
    with overloading(network, "2mbit"):
        network["s"].set("neighbor t", bandwidth="500kbit")
        network["s"].reload()
        wait_for(lambda: network["s"].status()["sources"][0]["limit"] == "bandwidth", "the limit")
        wait_for(lambda: 0 < network["s"].neighbor("t")["tx_bps"] <= 500_000, "the rate")


def test_ends_may_differ_in_congestion_which_also_sets_ecn(namespace, make_network):
    network = make_network("pair")
    network["t"].set("network", congestion="no")
    namespace.set_rules("input", *(
        f"udp sport {network[name].address[1]} ip ecn ect0 counter" for name in "st"))
    with Traffic.of(network.start().wait()) as traffic:
        traffic.run(100)
    assert [bool(count["packets"]) for count in namespace.counters("input")] == [True, False]


@pytest.mark.parametrize("family", FAMILIES)
def test_a_mark_counts_as_congestion(wired, family):
    network, wire, _ = wired(family, settings={"latency": "300ms"})
    network.start().wait()
    wire.change(mark=("100%", 0))
    with overloading(network):
        wait_for(lambda: wire.counters().there["marked"], "a mark")
        wait_for(lambda: network["s"].status()["sources"][0]["limit"] == "congestion", "the limit")
    assert network["s"].neighbor("t")["loss"] < 0.01


def test_a_slow_link_takes_little_of_the_socket_buffer_that_all_links_share(namespace,
                                                                            make_network):
    network = make_network("pair", latency="300ms")
    with Namespace() as far:
        namespace.connect(far, "slow", "10.0.1.1/24", "10.0.1.2/24")
        separate(network, namespace, far, "10.0.1.1", "10.0.1.2")
        namespace.split_batches("slow")
        namespace.shape("slow", "256kbit", 1600, 10_000_000)
        network.start().wait()
        queued = []

        def overloaded():
            queued.append(json.loads(namespace.run(
                "tc", "-s", "-j", "qdisc", "show", "dev", "slow").stdout)[0]["backlog"])
            return network["s"].status()["sources"][0]["dropped"] > 2000
        with overloading(network):
            wait_for(overloaded, "the source to drop")
        network.stop()
    # The kernel charges a packet about twice its length.
    assert 0 < max(queued) < STOCK_BUFFER / 3


def test_a_neighbour_of_the_first_wire_version_is_named_and_told(make_network):
    network = make_network("pair")
    with udp_socket("127.0.0.1") as old:
        old.bind(network["t"].address)
        old.settimeout(PATIENCE)
        network.start(["s"])
        call = struct.pack("B3sBB32s32s48x", 1, b"abc", 1, 0, b"t", b"s")

        def refusal():
            old.sendto(call, network["s"].address)
            reply = old.recv(2000)
            return reply[0] == 3 and reply
        assert wait_for(refusal, "a refusal")[1:6] == b"abc\x06\x01"
        link = network["s"].neighbor("t")
    assert link["fault"] == "wrong_version"
    assert "wire version 1, and this node version 6" in link["detail"]
