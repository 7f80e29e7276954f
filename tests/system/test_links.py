"""Links come up over any kind of address, and one that cannot says why."""
import ctypes
import errno
import platform
import random
import re
import socket
import struct

import pytest

from harness import NCMIXD, PATIENCE, free_ports, ncmix, wait_for
from namespace import Namespace
from network import udp_socket
from traffic import Stream, Traffic
from wire import Wire


def fault_of(daemon, neighbor, fault):
    """Waits for a fault to show in the status and the log, and returns its sentence."""
    def detail():
        link = daemon.neighbor(neighbor)
        return link["fault"] == fault and link["detail"] in daemon.log() and link["detail"]
    return wait_for(detail, f"{daemon.name} to report {fault}")


def carry(network, **ends):
    with Traffic(Stream(network.wait(), "a", **ends)) as traffic:
        traffic.run(300)


def place(network, name, listen, called):
    """Has one of a pair listen on one host, and the other call it at another."""
    port = network[name].address[1]
    network[name].set("node", listen=f"{listen}:{port}")
    network["t" if name == "s" else "s"].set(f"neighbor {name}", address=f"{called}:{port}")


@pytest.fixture
def hosts(namespace, tmp_path):
    """The namespace's /etc/hosts, which is its only source of names."""
    for name, text in (("nsswitch.conf", "hosts: files\n"), ("host.conf", "multi on\n"),
                       ("hosts", "")):
        (tmp_path / name).write_text(text)
        namespace.replace_file(f"/etc/{name}", tmp_path / name)
    return tmp_path / "hosts"


def test_a_wrong_key_is_named_at_both_ends_until_it_is_put_right(make_network, tmp_path):
    network = make_network("pair")
    key = tmp_path / "other.key"
    key.touch(0o600)
    key.write_text(ncmix("keygen").stdout)
    network["t"].start("--key-file", key)
    network.start()
    assert "key" in fault_of(network["t"], "s", "wrong_key")
    hint = fault_of(network["s"], "t", "wrong_key")
    assert hint in ncmix("wait", network.folder, "--timeout", 0, status=3).stderr
    assert hint in ncmix("status", network["s"].file).stdout
    key.write_text((network.folder / "network.key").read_text())
    network["t"].reload()
    carry(network)


def test_a_wrong_neighbour_name_is_named(make_network):
    network = make_network("pair")
    file = network["s"].file
    file.write_text(file.read_text().replace("[neighbor t]", "[neighbor x]"))
    network.start()
    assert "called t" in fault_of(network["s"], "x", "wrong_name")
    # Which of two true things t says depends on who called last.
    detail = fault_of(network["t"], "s", "wrong_name")
    assert "[neighbor t]" in detail or "calls this node x" in detail


@pytest.mark.parametrize("section, key, value", [
    ("neighbor s", "direction", "out"),
    ("neighbor s", "capacity", 2),
    ("network", "rate", "3mbit"),
    ("network", "scheme", "routing"),
])
def test_ends_that_disagree_say_on_what_until_they_agree(make_network, section, key, value):
    network = make_network("pair")
    agreed = network["t"].file.read_text()
    network["t"].set(section, **{key: value})
    network.start()
    assert key in fault_of(network["t"], "s", "mismatch")
    assert key in fault_of(network["s"], "t", "mismatch")
    assert key in ncmix("wait", network.folder, "--timeout", 0, status=3).stderr
    network["t"].file.write_text(agreed)
    network["t"].reload()
    carry(network)


def test_malformed_forged_and_replayed_packets_are_counted_and_change_nothing(make_network):
    network = make_network("pair")
    target, rng = network["t"], random.Random(1)

    def counted(reason, packets):
        before = target.status()["drops"][reason]
        for packet in packets:
            wire.inject(target, packet)
        wait_for(lambda: target.status()["drops"][reason] >= before + len(packets), reason)

    with Wire(network["s"], target) as wire, Traffic.of(network, lambda _: 1000) as traffic:
        network.start().wait()
        traffic.run(40)
        seen = list(wire.seen["s"])
        payload = [packet for packet in seen if len(packet) > 1000][-20:]
        counted("malformed", [b"", b"\x04", b"\xff" * 100, bytes(9000)])
        counted("replayed", payload)
        counted("forged", [packet[:4] + bytes([packet[4], packet[5] ^ 0x40]) + packet[6:]
                           for packet in payload])
        for packet in seen:  # The handshake too.
            wire.inject(target, packet)
            wire.inject(target, packet[:rng.randrange(len(packet))])
        traffic.run(80)
    assert target.neighbor("s")["downs"] == 0


def test_ipv6_serves_links_sources_and_sinks(namespace, make_network):
    network = make_network("pair")
    place(network, "s", "[::1]", "[::1]")
    place(network, "t", "[::]", "[::1]")
    source, sink = ("::1", free_ports()), ("::1", free_ports())
    network["s"].set("source a", listen=f"[::1]:{source[1]}")
    network["t"].set("sink a", deliver=f"[::1]:{sink[1]}")
    carry(network.start(), source=source, sinks={"t": sink})
    assert network["t"].neighbor("s")["endpoint"].startswith("[::1]:")


def without_ipv6():
    """As on a kernel that lacks it, by seccomp. The sysctl would still give IPv6 sockets."""
    load, skip_unless, give = 0x20, 0x15, 0x06
    socket_call = {"x86_64": 41, "aarch64": 198}[platform.machine()]
    rules = [(load, 0, 0, 0), (skip_unless, 0, 3, socket_call),
             (load, 0, 0, 16), (skip_unless, 0, 1, socket.AF_INET6),
             (give, 0, 0, 0x50000 | errno.EAFNOSUPPORT), (give, 0, 0, 0x7fff0000)]
    code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *rule) for rule in rules))
    program = struct.pack("HP", len(rules), ctypes.addressof(code))
    set_no_new_privs, set_seccomp, filter_mode, prctl = 38, 22, 2, ctypes.CDLL(None).prctl
    assert prctl(set_no_new_privs, 1, 0, 0, 0) == prctl(set_seccomp, filter_mode, program) == 0


def test_a_host_without_ipv6_serves_the_wildcard_over_ipv4(namespace, make_network):
    network = make_network("pair")
    place(network, "t", "[::]", "127.0.0.1")
    network["t"].start(preexec_fn=without_ipv6)
    carry(network.start())
    assert f"0.0.0.0:{network['t'].address[1]} " in namespace.run("ss", "-4uln").stdout


@pytest.mark.parametrize("listen", ["[::]", None], ids=["wildcard", "on the wire"])
def test_a_live_link_moves_to_a_new_address_and_loses_nothing(namespace, make_network, listen):
    network, sink = make_network("pair"), ("10.0.3.1", free_ports())

    def use_wire(number):
        for name, host in (("s", f"10.0.{number}.1"), ("t", f"10.0.{number}.2")):
            place(network, name, listen or host, host)

    def endpoints():
        return [network[one].neighbor(other)["endpoint"].split(":")[0]
                for one, other in ("ts", "st")]
    with Namespace() as far:
        for wire in (1, 2, 3):
            namespace.connect(far, f"wire{wire}", f"10.0.{wire}.1/24", f"10.0.{wire}.2/24")
        network["t"].namespace = far
        network["t"].set("sink a", deliver=f"{sink[0]}:{sink[1]}")
        use_wire(1)
        network.start().wait()
        with Traffic(Stream(network, "a", sinks={"t": sink})) as traffic, traffic.flowing():
            traffic.progress()
            use_wire(2)
            ncmix("reload", network.folder)
            wait_for(lambda: endpoints() == ["10.0.2.1", "10.0.2.2"], "the link to move")
            namespace.run("ip", "link", "delete", "wire1")
            traffic.progress(500)
        assert network["s"].neighbor("t")["downs"] == 0


@pytest.mark.parametrize("fault", ["idle", "down"])
def test_a_faulty_link_that_no_demand_needs_is_only_a_warning(make_network, fault):
    network = make_network("[flow a]\nsource = s\n[terminal t]\ndemands = a\n"
                           "[link s t]\ncost = 5\n[link s leaf]\n")
    if fault == "idle":
        network["leaf"].set("neighbor s", capacity=2)
    else:
        network["leaf"].remove("neighbor s")
        network["leaf"].set("neighbor other", address="127.0.0.1:9")
    network.start()
    fault_of(network["s"], "leaf", "mismatch" if fault == "idle" else "wrong_name")
    done = ncmix("wait", network.folder, "--settled", "--timeout", PATIENCE / 2)
    assert "at cost 5;" in done.stdout
    assert f"warning: s: the link to leaf is {fault}" in done.stderr


def test_running_daemons_name_a_link_that_points_the_wrong_way(make_network):
    network = make_network("[flow a]\nsource = s\n[terminal t]\ndemands = a\n"
                           "[link s r]\n[link t r]\n").start()
    hint = wait_for(lambda: re.search("hint: .*wrong way.*", ncmix(
        "wait", network.folder, "--timeout", 0, status=3).stderr), "the hint")[0]
    assert "[link t r]" in hint and "duplex" in hint and "direction = both" in hint


def test_a_source_on_a_multicast_address_joins_the_group(namespace, make_network):
    network, group = make_network("pair"), ("239.1.2.3", free_ports())
    network["s"].set("source a", listen=f"{group[0]}:{group[1]}")
    assert "route" in namespace.run(NCMIXD, "-c", network["s"].file, status=1).stderr
    namespace.run("ip", "route", "add", "239.0.0.0/8", "dev", "lo", "src", "127.0.0.1")
    carry(network.start(), source=group)


def test_an_address_of_the_wrong_family_is_explained(make_network):
    network = make_network("pair")
    place(network, "t", "127.0.0.1", "[::1]")
    network.start(["s"])
    assert "listen on [::]" in fault_of(network["s"], "t", "no_address")


def test_host_names_serve_links_sources_and_sinks(make_network):
    network = make_network("pair")
    for daemon in network.daemons.values():
        daemon.file.write_text(daemon.file.read_text().replace("127.0.0.1", "localhost"))
    network.start()
    wait_for(lambda: network["t"].status()["sinks"][0]["endpoint"], "the sink to resolve")
    carry(network)


@pytest.mark.parametrize("wildcard", ["0.0.0.0", "[::]"])
def test_a_wildcard_listener_replies_from_the_address_reached(namespace, make_network, wildcard):
    network = make_network("pair")
    place(network, "t", wildcard, "127.0.0.7")
    network["t"].set("neighbor s", address="127.0.0.1:9")  # Only s can call.
    carry(network.start())
    assert network["s"].neighbor("t")["endpoint"].startswith("127.0.0.7:")


def test_a_name_that_resolves_late_and_then_moves_is_followed(namespace, hosts, make_network):
    network = make_network("pair")
    place(network, "t", "127.0.0.2", "t.test")
    network["t"].set("neighbor s", address="127.0.0.1:9")
    network["t"].set("sink a", deliver=f"sink.test:{network.sinks('a')['t'][1]}")
    network.start()
    assert 'cannot resolve "t.test"' in fault_of(network["s"], "t", "no_address")
    hosts.write_text("127.0.0.2 t.test\n127.0.0.1 sink.test\n")
    wait_for(lambda: network["t"].status()["sinks"][0]["endpoint"], "the sink to resolve")
    carry(network)

    network["t"].stop()
    network["t"].set("node", listen=f"127.0.0.4:{network['t'].address[1]}")
    hosts.write_text("127.0.0.3 t.test\n127.0.0.4 t.test\n127.0.0.1 sink.test\n")
    carry(network.start())
    assert network["s"].neighbor("t")["endpoint"].startswith("127.0.0.4:")


def test_a_silent_name_server_holds_up_nothing(namespace, make_network, tmp_path):
    for name, text in (("nsswitch.conf", "hosts: dns\n"),
                       ("resolv.conf", "nameserver 127.0.0.1\noptions timeout:30 attempts:5\n")):
        (tmp_path / name).write_text(text)
        namespace.replace_file(f"/etc/{name}", tmp_path / name)
    network = make_network("pair")
    network["s"].set("neighbor slow", address="slow.test:7400", direction="out")
    with udp_socket("127.0.0.1", namespace) as server:
        server.bind(("127.0.0.1", 53))
        server.settimeout(60)
        network.start()
        assert b"slow" in server.recv(512)
        carry(network)
        network["s"].reload()
        network.stop()
