"""Sinks on a LAN: where their datagrams go, how they are marked, and what the status admits."""
import resource
import select
import socket
import time

import pytest

from harness import ncmix, needs_program, wait_for
from lan import (V4, V6, at, await_state, both_families, end_of, flow, shrink_buffers, take,
                 take_marked)
from lan import site_fixture  # noqa: F401

EF, AF41, ECT0 = 46, 34, 2


def numbered(count, size=1200):
    return [number.to_bytes(4, "big") * (size // 4) for number in range(count)]


def feed_in_step(site, ports, player, count):
    """Feeds all the ports alike, and checks that the last one's datagrams all reach the player."""
    datagrams = numbered(count)
    for first in range(0, count, 20):
        for port in ports:
            site.feed(port, *datagrams[first:first + 20])
        for datagram in datagrams[first:first + 20]:
            assert player.recv(2000) == datagram


def settled(daemon, total, name="a"):
    """A sink's status, once it knows what became of so many datagrams."""
    def known():
        sink = end_of(daemon, "sink", name)
        return sink["datagrams"] + sink["dropped"] == total and sink
    return wait_for(known, f"sink {name} to account for {total}")


def metrics_of(site):
    with site.here.socket(socket.AF_INET, socket.SOCK_STREAM) as client:
        client.connect(("127.0.0.1", 9740))
        client.sendall(b"GET /metrics HTTP/1.0\r\n\r\n")
        with client.makefile() as reply:
            return set(reply.read().splitlines())


@both_families
@pytest.mark.usefixtures("kernel_icmp")
def test_sinks_whose_hosts_are_off_harm_no_other_and_say_so(site, ip):
    dead = {"x": "", "y": "interface = lan2", "z": "ttl = 9"}
    daemon = site.start("metrics = 9740\n" + flow("a", 5009, at(ip.host(2, 2), 6001)) + "".join(
        flow(name, 5001 + number, at(ip.host(2, 7 + number), 6001), sink=keys)
        for number, (name, keys) in enumerate(dead.items())))
    shrink_buffers(daemon)
    feed_in_step(site, [5001, 5002, 5003, 5009], site.player((ip.host(2, 2), 6001), site.far[2]),
                 1000)
    for name in dead:
        await_state(daemon, "sink", "no_answer", "does not answer", name)
        assert settled(daemon, 1000, name)["datagrams"] == 0
    healthy = settled(daemon, 1000)
    assert (healthy["dropped"], healthy["state"], healthy["detail"]) == (0, "ok", None)
    assert {'ncmix_sink_dropped_datagrams_total{flow="x"} 1000',
            'ncmix_sink_datagrams_total{flow="x"} 0',
            'ncmix_sink_state{flow="x",state="no_answer"} 1'} <= metrics_of(site)
    drops = daemon.status()["drops"]
    assert drops["sink_no_answer"] + drops["sink_send_failed"] == 3000
    assert ncmix("status", daemon.file).stdout.count("does not answer") == 3

    site.far[2].run("ip", "address", "add", f"{ip.host(2, 7)}/{ip.prefix}", "dev", "lan2")
    feed_in_step(site, [5001], site.player((ip.host(2, 7), 6001), site.far[2]), 100)
    assert settled(daemon, 1100, "x")["datagrams"] == 100
    await_state(daemon, "sink", "ok", name="x")


@needs_program("tc")
def test_a_discarded_datagram_does_not_pass_for_sent_while_its_error_is_on_the_way(site):
    """The kernel sends itself that error through loopback, which is held up here."""
    off = V6.host(2, 7)
    site.here.run("sysctl", "-w", "net.ipv6.neigh.lan2.retrans_time_ms=100")
    daemon = site.start(flow("a", at(V6.host(1, 1), 5001), at(off, 6001)))
    site.here.shape("lo", "8bit", 1000, "1mb")
    site.feed(9, bytes(950))
    site.sender(V6, 1).sendto(b"for nobody", (V6.host(1, 1), 5001))
    wait_for(lambda: "FAILED" in site.here.run("ip", "neighbour", "show", off).stdout, "ND to fail")
    sink = end_of(daemon, "sink")
    site.here.shape("lo", "1gbit", "1mb", "1mb")
    site.feed(9, b"wakes the queue")
    assert (sink["datagrams"], sink["pending"]) == (0, 1)
    sink = await_state(daemon, "sink", "no_answer", "does not answer")
    assert (sink["datagrams"], sink["dropped"]) == (0, 1)


@needs_program("tc")
@pytest.mark.parametrize("ip, limit", [(V4, "10mb"), (V6, "10mb"), (V4, "20kb"), (V6, "20kb")],
                         ids=["IPv4-long", "IPv6-long", "IPv4-short", "IPv6-short"])
def test_a_slow_interface_harms_only_its_own_sink_which_counts_what_left(site, ip, limit):
    slow, quick = (ip.host(2, 2), 6001), (ip.host(1, 2), 6001)
    daemon = site.start(flow("a", 5001, at(*slow)) + flow("b", 5002, at(*quick)))
    slow_player = site.player(slow, site.far[2])
    feed_in_step(site, [5001], slow_player, 1)
    site.here.shape("lan2", "100kbit", "2kb", limit)
    shrink_buffers(daemon)
    feed_in_step(site, [5001, 5002], site.player(quick, site.far[1]), 2000)
    await_state(daemon, "sink", "blocked", "slower")
    site.here.shape("lan2", "1gbit", "1mb", limit)
    sink = settled(daemon, 2001)
    assert sink["dropped"] > 0 and settled(daemon, 2000, "b")["dropped"] == 0
    take(slow_player, sink["datagrams"] - 1)


@needs_program("tc")
def test_a_burst_onto_a_slower_interface_is_not_lost(site):
    address = (V4.host(2, 2), 6001)
    daemon, player = site.start(flow("a", 5001, at(*address))), site.player(address, site.far[2])
    feed_in_step(site, [5001], player, 1)
    site.here.shape("lan2", "5mbit", "2kb", "10mb")
    shrink_buffers(daemon)
    site.feed(5001, *numbered(150))
    assert take(player, 150) == numbered(150)


@both_families
def test_a_sink_with_no_route_says_so_until_it_has_one(site, ip):
    address = (ip.host(2, 2), 6001)
    daemon = site.start(flow("a", 5001, at(*address)) + flow("b", 5002, 6002))
    site.here.run("ip", "route", "add", "unreachable", address[0])
    feed_in_step(site, [5001, 5002], site.player(("127.0.0.1", 6002)), 100)
    await_state(daemon, "sink", "unreachable", "add a route")
    assert settled(daemon, 100)["datagrams"] == 0
    site.here.run("ip", "route", "delete", "unreachable", address[0])
    feed_in_step(site, [5001], site.player(address, site.far[2]), 100)
    assert await_state(daemon, "sink", "ok")["dropped"] == 100
    daemon.reload()
    assert settled(daemon, 200)["datagrams"] == 100


@both_families
@pytest.mark.usefixtures("kernel_icmp")
def test_a_router_that_cannot_reach_the_host_is_quoted_and_the_datagrams_count_as_sent(site, ip):
    site.far[1].run("sysctl", "-w", "net.ipv4.ip_forward=1", "net.ipv6.conf.all.forwarding=1")
    site.far[1].run("ip", "route", "add", "unreachable", ip.host(9, 9))
    daemon = site.start(flow("a", 5001, at(ip.host(9, 9), 6001)))
    site.feed(5001, b"far")
    sink = await_state(daemon, "sink", "unreachable", "a router says")
    assert (sink["datagrams"], sink["dropped"]) == (1, 0)


@both_families
@pytest.mark.parametrize("number", [1, 2], ids=["this host", "another"])
def test_a_player_that_starts_late_gets_the_very_next_datagram(site, ip, number):
    address = (ip.host(2, number), 6001)
    daemon = site.start(flow("a", 5001, at(*address)))
    site.feed(5001, *(bytes(size) for size in range(50)), bytes(5000))
    sink = settled(daemon, 51)
    assert (sink["dropped"], sink["detail"]) == (0, None)
    site.feed(5001, b"its refusal is left unread")
    wait_for(lambda: (site.here if number == 1 else site.far[2]).udp_without_port() == 52, "it")
    player = site.player(address, site.here if number == 1 else site.far[2])
    site.feed(5001, b"first")
    assert take(player, 1) == [b"first"]


@both_families
def test_a_group_is_delivered_with_its_ttl_on_its_interface_and_heard_here_too(site, ip):
    group = (ip.group, 6001)
    daemon = site.start(flow("a", 5001, at(*group)))
    players = {lan: site.player(group, site.far[lan], f"lan{lan}") for lan in (1, 2)}
    site.feed(5001, b"by default")
    assert take_marked(players[1]) == (b"by default", 1, 0)
    local = site.player(group, join="lan2")
    daemon.set("sink a", interface="lan2", ttl=7)
    daemon.reload()
    site.feed(5001, *numbered(30))
    assert [take_marked(players[2]) for _ in range(30)] == [(each, 7, 0) for each in numbered(30)]
    assert take(local, 30) == numbered(30) and not take(players[1], 0)
    assert settled(daemon, 31)["dropped"] == 0


@both_families
def test_unicast_leaves_with_its_ttl_by_its_interface(site, ip):
    address = (ip.host(9, 9), 6001)
    for far in site.far.values():
        far.run("ip", "address", "add", address[0], "dev", "lo")
    players = {lan: site.player((ip.wildcard, 6001), far) for lan, far in site.far.items()}
    site.here.run("ip", "route", "add", "default", "via", ip.host(2, 2), "metric", 2000)
    site.start(flow("a", 5001, at(*address), sink="interface = lan2\nttl = 5"))
    site.feed(5001, b"steered")
    assert take_marked(players[2]) == (b"steered", 5, 0) and not take(players[1], 0)


@pytest.mark.parametrize("host, keys", [("10.0.2.255", ""),
                                        ("255.255.255.255", "interface = lan2")])
def test_a_broadcast_is_delivered_unless_its_own_source_would_hear_it(site, host, keys):
    daemon = site.start(flow("a", 5001, at(host, 6001), sink=keys))
    player = site.player(("0.0.0.0", 6001), site.far[2])
    site.feed(5001, b"to all")
    assert take(player, 1) == [b"to all"]
    site.start("[source a]\nlisten = 0.0.0.0:6001\n", "m", "[::]:7401")
    await_state(daemon, "sink", "loop", "for ever")


@both_families
def test_a_group_crosses_from_one_interface_to_another_once(site, ip):
    group = (ip.group, 5001)
    daemon = site.start(flow("a", at(*group), at(*group), "interface = lan1", "interface = lan2"))
    player = site.player(group, site.far[2], "lan2")
    local = site.player(group, join="lan2", share=socket.SO_REUSEADDR)
    local.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, b"lan2")
    site.sender(ip, 1).sendto(b"once", group)
    assert take(player, 1) == take(local, 1) == [b"once"]
    assert end_of(daemon, "source")["datagrams"] == 1


@both_families
def test_a_sink_is_held_back_just_when_another_daemons_source_would_hear_its_group(site, ip):
    group = at(ip.group, 5001)
    sink = site.start(f"[sink a]\ndeliver = {group}\n")
    source = site.start("", "m", "[::]:7401")
    for keys, state in (("", "loop"), ("interface = lan2", "ok"), ("interface = lan1", "loop"),
                        (f"sender = {ip.host(1, 2)}", "ok"), (f"sender = {ip.host(1, 1)}", "loop")):
        site.write(f"[source a]\nlisten = {group}\n{keys}\n", "m", "[::]:7401")
        source.reload()
        sink.reload()
        assert end_of(sink, "sink")["state"] == state, keys


@both_families
def test_a_group_does_not_loop_into_a_source_on_the_wildcard(site, ip):
    daemon = site.start(flow("a", "[::]:5001", at(ip.group, 5001)))
    site.player((ip.group, 5002), join="lan1")
    player = site.player((ip.group, 5001), site.far[1], "lan1")
    site.feed(5001, b"once")
    assert take(player, 1) == [b"once"] and end_of(daemon, "source")["datagrams"] == 1


@pytest.mark.parametrize("host, keys", [
    (V4.group, "interface = lan2"), (V6.group, "interface = lan2"), ("fe80::2%lan2", "")])
def test_a_sink_waits_for_its_interface_and_outlives_it(site, host, keys):
    def check():
        player = (site.player((host, 6001), site.far[2], "lan2") if keys
                  else site.player(("::", 6001), site.far[2]))
        with player:
            wait_for(lambda: site.feed(5001, b"again") or select.select([player], [], [], 0.05)[0],
                     "delivery")

    site.unplug(2)
    daemon = site.start(flow("a", 5001, at(host, 6001), sink=keys))
    site.feed(5001, b"nowhere")
    await_state(daemon, "sink", "no_interface", "no interface lan2")
    assert settled(daemon, 1)["dropped"] == 1
    site.plug(2)
    check()
    for same_index in (False, True):
        index = site.unplug(2)
        site.plug(2, index if same_index else None)
        check()
    site.far[2].run("ip", "link", "set", "lan2", "down")
    await_state(daemon, "sink", "no_interface", "no carrier")


@pytest.mark.parametrize("hard_limit", [8192, 2300])
def test_1024_sinks_get_sockets_or_share_what_the_limit_allows(site, hard_limit):
    address = (V4.host(2, 2), 6001)
    daemon = site.start(
        "".join(flow(f"f{number}", 10000 + number, at(*address)) for number in range(1024)),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (1024, hard_limit)))
    player = site.player(address, site.far[2])
    for number in range(1024):
        feed_in_step(site, [10000 + number], player, 1)
    daemon.reload()
    assert ("ulimit -n" in daemon.log()) == (hard_limit == 2300)
    assert {sink["datagrams"] for sink in daemon.status()["sinks"]} == {1}


@both_families
@pytest.mark.parametrize("link", ["", "interface = lan2"], ids=["shared port", "own socket"])
def test_dscp_marks_links_and_sinks_and_changes_on_reload(site, ip, link):
    def await_link_class(wanted):
        """Its neighbour is only a socket, so what comes is the link's calls."""
        deadline = time.monotonic() + 30
        while take_marked(neighbor)[2] != wanted:
            assert time.monotonic() < deadline

    neighbor = site.player((ip.host(2, 2), 7400), site.far[2])
    players = [site.player((ip.host(2, 2), 6001), site.far[2]),
               site.player((ip.group, 6002), site.far[1], "lan1"), site.player(("127.0.0.1", 6003)),
               site.player(("::1", 6004))]
    daemon = site.start(
        f"[network]\ndscp = ef\n[neighbor t]\naddress = {at(ip.host(2, 2), 7400)}\n{link}\n"
        + "".join(flow(f"f{number}", 5001 + number, at(*player.getsockname()[:2]))
                  for number, player in enumerate(players)))
    assert take_marked(neighbor)[2] == EF << 2 | ECT0
    for dscp, congestion, ecn in ((EF, "yes", ECT0), (AF41, "no", 0), (0, "yes", ECT0)):
        daemon.set("network", dscp=dscp, congestion=congestion)
        daemon.reload()
        await_link_class(dscp << 2 | ecn)
        for number, player in enumerate(players):
            site.feed(5001 + number, b"marked")
            assert take_marked(player)[2] == dscp << 2
        assert daemon.status()["settings"]["dscp"] == dscp
