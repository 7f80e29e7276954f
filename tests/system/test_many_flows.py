"""Daemons with as many flows as a network may have."""
import contextlib
import resource
import socket

import pytest

from harness import NCMIXD, PATIENCE, ncmix, run, wait_for
from network import read_ini, udp_socket, write_ini

MOST_FLOWS = 1024
LANES = 32
BASE_PORT = 10000
USUAL_FILES = 1024
AT_ONCE = 64


def fan(flows, terminal="t"):
    """A network file in which s sends every flow, over as many relays as their lanes take."""
    names = [f"f{number}" for number in range(flows)]
    return "".join([
        *(f"[flow {name}]\nsource = s\n" for name in names),
        f"[terminal {terminal}]\ndemands = {', '.join(names)}\n",
        *(f"[link s r{relay}]\ncapacity = {LANES}\n[link r{relay} t]\ncapacity = {LANES}\n"
          for relay in range(flows // LANES if terminal == "t" else 1))])


def file_limits(soft, hard=None):
    """For `preexec_fn`."""
    limits = (soft, hard or resource.getrlimit(resource.RLIMIT_NOFILE)[1])
    return lambda: resource.setrlimit(resource.RLIMIT_NOFILE, limits)


def carry(network, rounds=3):
    """Sends datagrams on every flow, a few flows at a time, and checks each at its sink."""
    flows = [source["flow"] for source in network.layout["sources"]]
    for first in range(0, len(flows), AT_ONCE):
        with contextlib.ExitStack() as stack:
            sender = stack.enter_context(udp_socket("127.0.0.1", network.namespace))
            expected = []
            for flow in flows[first:first + AT_ONCE]:
                receiver = stack.enter_context(udp_socket("127.0.0.1", network.namespace))
                receiver.settimeout(PATIENCE)
                receiver.bind(*network.sinks(flow).values())
                for number in range(rounds):
                    expected.append((receiver, f"{flow}:{number} ".encode() * 100 * number))
                    sender.sendto(expected[-1][1], network.source(flow))
            for receiver, datagram in expected:
                assert receiver.recv(65536) == datagram


def change_all(daemon, kind, key, change):
    ini = read_ini(daemon.file.read_text())
    for section in ini.values():
        if section.name.startswith(kind + " "):
            section[key] = change(section)
    write_ini(ini, daemon.file)
    return ini


@pytest.fixture
def lone(make_network, namespace):
    """A network whose node s has a source and a sink of every flow, and so needs no plan."""
    return make_network(fan(MOST_FLOWS, "s"), base_port=BASE_PORT)


@pytest.mark.parametrize("flows", [256, MOST_FLOWS])
def test_every_flow_crosses_the_network(make_network, namespace, flows):
    network = make_network(fan(flows), base_port=BASE_PORT)
    network["s"].start(preexec_fn=file_limits(USUAL_FILES))
    network.start().wait(settled=False)
    carry(network)
    status = network["t"].status()
    assert [(sink["datagrams"], sink["lost"]) for sink in status["sinks"]] == [(3, 0)] * flows
    assert [demand["state"] for demand in status["demands"]] == ["served"] * flows
    assert f"f{flows - 1} " in ncmix("status", network["t"].file).stdout


def test_a_daemon_raises_its_file_limit_as_far_as_its_sources_need(lone):
    daemon = lone["s"]
    daemon.start(preexec_fn=file_limits(USUAL_FILES))
    daemon.status()
    carry(lone)
    assert 2 * MOST_FLOWS < resource.prlimit(daemon.pid, resource.RLIMIT_NOFILE)[0] < 3 * MOST_FLOWS

    change_all(daemon, "source", "listen", lambda source: source["listen"].replace(".1:", ".2:"))
    daemon.reload()
    assert all(source["listen"].startswith("127.0.0.2:") for source in daemon.status()["sources"])
    assert resource.prlimit(daemon.pid, resource.RLIMIT_NOFILE)[0] <= 4096  # as the unit has it


def test_a_hard_limit_that_is_too_low_is_named_with_the_remedy(lone):
    error = run(*lone.namespace.prefix, NCMIXD, "-c", lone["s"].file, status=1,
                preexec_fn=file_limits(USUAL_FILES, USUAL_FILES)).stderr
    assert "1024 sources need more open files" in error and "ulimit -n" in error


def test_sinks_that_share_a_host_name_each_keep_their_port(lone):
    daemon = lone["s"]
    change_all(daemon, "sink", "deliver",
               lambda sink: sink["deliver"].replace("127.0.0.1", "localhost"))
    daemon.start()
    wait_for(lambda: all(sink["endpoint"] for sink in daemon.status()["sinks"]), "the name")
    carry(lone)


def test_the_metrics_list_every_source_and_sink(lone):
    daemon = lone["s"]
    address = ("127.0.0.1", BASE_PORT - 1)
    daemon.set("node", metrics="%s:%d" % address)
    daemon.start()
    daemon.status()
    with lone.namespace.socket(socket.AF_INET, socket.SOCK_STREAM) as client:
        client.settimeout(PATIENCE)
        client.connect(address)
        client.sendall(b"GET /metrics HTTP/1.0\r\n\r\n")
        with client.makefile() as reply:
            text = reply.read()
    for metric in ("source_bytes_total", "sink_bytes_total"):
        assert text.count(f"\nncmix_{metric}{{") == MOST_FLOWS


def test_a_thousand_loops_are_all_held_back_without_flooding_the_log(make_network, namespace):
    network = make_network(fan(MOST_FLOWS), base_port=BASE_PORT)
    source, sink = network["s"], network["t"]
    change_all(sink, "sink", "deliver",
               lambda section: "%s:%d" % network.source(section.name.split()[1]))
    source.start()
    source.status()
    sink.start()
    assert all("loop" in item["detail"] for item in sink.status()["sinks"])
    assert 0 < wait_for(lambda: sink.log().count("would loop"), "the log") < 64
