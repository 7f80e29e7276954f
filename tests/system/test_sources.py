"""Sources that read multicast groups, and sockets that follow their interface."""
import select
import socket

import pytest

from harness import NCMIX, NCMIXD, PATIENCE, ncmix, wait_for
from lan import V4, V6, at, await_state, both_families, end_of, flow, take
from lan import site_fixture  # noqa: F401
from network import start_process

OUT = ("127.0.0.1", 6001)

# Of senders, since a kernel that picks among sockets does so by a hash of the ports.
PORTS = 20


def await_carried(sender, address, player, datagram):
    """Sends until one comes through."""
    def carried():
        sender.sendto(datagram, address)
        return select.select([player], [], [], 0.05)[0] and player.recv(100) == datagram
    wait_for(carried, f"{datagram} to be carried")


@both_families
def test_a_source_takes_its_group_only_from_the_interface_that_it_shows(site, ip):
    group = (ip.group, 5001)
    daemon = site.start(flow("a", at(*group), 6001, "interface = lan2")
                        + flow("b", at(*group), 6002))
    players = [site.player(("127.0.0.1", port)) for port in (6001, 6002)]
    for lan in (1, 2) * PORTS:
        site.sender(ip, lan).sendto(b"on lan%d" % lan, group)
    assert [set(take(player, PORTS)) for player in players] == [{b"on lan2"}, {b"on lan1"}]
    assert [end_of(daemon, "source", name)["interface"] for name in "ab"] == ["lan2", "lan1"]
    assert f"{at(*group)} on lan1" in ncmix("status", daemon.file).stdout


@both_families
@pytest.mark.parametrize("share", [socket.SO_REUSEADDR, socket.SO_REUSEPORT], ids=["addr", "port"])
def test_only_the_named_sender_is_carried_whatever_else_the_host_has_joined(site, ip, share):
    group = (ip.specific_group, 5001)
    everything = site.player(group, join="lan2", share=share)
    daemon = site.start("".join(
        flow(name, at(*group), 6000 + number, f"interface = lan2\nsender = {ip.host(2, number)}")
        for name, number in (("a", 2), ("b", 3))))
    players = [site.player(("127.0.0.1", port)) for port in (6002, 6003)]
    for beside_the_player in (True, False):
        for number in (2, 3) * PORTS:
            site.sender(ip, 2, number).sendto(b"from %d" % number, group)
        assert [set(take(player, PORTS)) for player in players] == [{b"from 2"}, {b"from 3"}]
        if beside_the_player:
            take(everything, 2 * PORTS)
            everything.close()
    assert end_of(daemon, "source")["sender"] == ip.host(2, 2)
    filters = site.here.run("cat", "/proc/net/mcfilter", "/proc/net/mcfilter6").stdout
    assert filters.count("lan2") == 2 and "source-specific" not in daemon.log()


@both_families
def test_a_source_specific_group_with_no_sender_gets_a_warning(site, ip):
    daemon = site.start(flow("a", at(ip.specific_group, 5001), 6001)
                        + flow("b", at(ip.group, 5001), 6002))
    await_state(daemon, "source", "ok", '"sender"')
    assert end_of(daemon, "source", "b")["detail"] is None


@both_families
@pytest.mark.parametrize("share", [socket.SO_REUSEADDR, socket.SO_REUSEPORT], ids=["addr", "port"])
def test_players_that_open_the_group_before_or_after_read_it_too(site, ip, share):
    group = (ip.group, 5001)
    players = [site.player(group, join="lan1", share=share), site.player(OUT)]
    site.start(flow("a", at(*group), 6001))
    players += [site.player(group, join="lan1", share=share),
                site.player((ip.wildcard, 5001), share=share)]
    site.sender(ip, 1).sendto(b"for all", group)
    assert [take(player, 1) for player in players] == [[b"for all"]] * 4


@both_families
def test_a_unicast_port_stays_exclusive_and_a_selfish_player_is_named(site, ip):
    address = (ip.host(1, 1), 5001)
    site.start(flow("a", at(*address), 6001))
    for share in (socket.SO_REUSEADDR, socket.SO_REUSEPORT):
        with pytest.raises(OSError, match="in use"):
            site.player(address, share=share)
    site.player((ip.group, 5002))
    file = site.write(flow("a", at(ip.group, 5002), 6001), "m", "[::]:7401")
    assert "SO_REUSEADDR" in site.here.run(NCMIXD, "-c", file, status=1).stderr


@both_families
def test_many_groups_share_one_port(site, ip):
    groups = [(f"{ip.group[:-1]}{number}", 5001) for number in range(1, 101)]
    site.start("".join(flow(f"f{number}", at(*group), 6000 + number, "interface = lan2")
                       for number, group in enumerate(groups)))
    sender = site.sender(ip, 2)
    players = [site.player(("127.0.0.1", 6000 + number)) for number in range(len(groups))]
    for group in groups:
        sender.sendto(group[0].encode(), group)
    assert [player.recv(100).decode() for player in players] == [group[0] for group in groups]
    assert not select.select(players, [], [], 0.05)[0]


@both_families
def test_a_reload_changes_a_join_and_an_unchanged_source_loses_nothing(site, ip):
    group, steady = (ip.group, 5001), (ip.other_group, 5001)
    daemon = site.start(flow("a", at(*group), 6001) + flow("b", at(*steady), 6002))
    player, steady_player = site.player(OUT), site.player(("127.0.0.1", 6002))
    senders = {(lan, number): site.sender(ip, lan, number) for lan in (1, 2) for number in (2, 3)}
    sent = 0
    for keys, heard in (({"interface": "lan2"}, {b"2.2", b"2.3"}),
                        ({"sender": ip.host(2, 3)}, {b"2.3"}),
                        ({"interface": "lan1", "sender": ip.host(1, 2)}, {b"1.2"})):
        daemon.set("source a", **keys)
        with start_process(NCMIX, "reload", daemon.file) as reload:
            while reload.poll() is None:
                senders[1, 2].sendto(b"%d" % sent, steady)
                assert steady_player.recv(100) == b"%d" % sent
                sent += 1
        assert reload.returncode == 0
        for who, sender in senders.items():
            sender.sendto(b"%d.%d" % who, group)
        assert set(take(player, len(heard))) == heard


def test_a_source_moves_between_a_group_and_the_wildcard_of_its_port(site):
    daemon, player = site.start(flow("a", at(V4.group, 5001), 6001)), site.player(OUT)
    for listen, target in (("0.0.0.0", V4.host(1, 1)), (V4.group, V4.group)):
        daemon.set("source a", listen=at(listen, 5001))
        daemon.reload()
        site.sender(V4, 1).sendto(b"moved", (target, 5001))
        assert take(player, 1) == [b"moved"]
    site.player((V4.group, 5001), share=socket.SO_REUSEPORT)


@pytest.mark.parametrize("ip, host, keys", [
    (V4, V4.group, "interface = lan2"), (V6, V6.group, "interface = lan2"),
    (V4, V4.specific_group, f"interface = lan2\nsender = {V4.host(2, 2)}"),
    (V6, "ff12::1%lan2", ""), (V6, "fe80::1%lan2", "")],
    ids=["IPv4", "IPv6", "sender", "group with a zone", "host with a zone"])
def test_a_source_waits_for_its_interface_and_outlives_it(site, ip, host, keys):
    def check(datagram):
        await_carried(site.sender(ip, 2), (host.split("%")[0], 5001), player, datagram)

    site.unplug(2)
    daemon, player = site.start(flow("a", at(host, 5001), 6001, keys)), site.player(OUT)
    assert not await_state(daemon, "source", "waiting", "no interface lan2")["interface"]
    assert "no interface lan2" in ncmix("status", daemon.file).stdout
    site.plug(2)
    check(b"late")
    site.here.run("ip", "link", "set", "lan2", "down")
    await_state(daemon, "source", "waiting", "lan2 is down")
    site.here.run("ip", "link", "set", "lan2", "up")
    site.here.run("ip", "address", "add", "fe80::1/64", "dev", "lan2")
    check(b"up again")
    for same_index in (False, True):
        index = site.unplug(2)
        site.plug(2, index if same_index else None)
        check(b"made again %d" % same_index)
    assert await_state(daemon, "source", "ok")["interface"] == "lan2"


def test_a_source_with_no_interface_follows_the_route_to_its_group(site):
    daemon, player = site.start(flow("a", at(V4.group, 5001), 6001)), site.player(OUT)
    site.here.run(*"ip route add 239.0.0.0/8 dev lan2".split())
    await_carried(site.sender(V4, 2), (V4.group, 5001), player, b"moved")
    site.here.run(*"ip route delete default".split())
    site.unplug(2)
    await_state(daemon, "source", "waiting", "no route")
    daemon.reload()
    site.plug(2)
    site.here.run(*"ip route add 239.0.0.0/8 dev lan2".split())
    await_carried(site.sender(V4, 2), (V4.group, 5001), player, b"back")


@pytest.mark.parametrize("listen", ["[::]:7400", "[fe80::{}%lan2]:7400"], ids=["any", "zone"])
def test_link_local_neighbours_wait_for_their_interface_and_outlive_it(site, listen):
    def neighbor(name, number):
        return f"[network]\ntimeout = 1s\n[neighbor {name}]\naddress = [fe80::{number}%lan2]:7400\n"

    def await_missing():
        wait_for(lambda: "no interface lan2" in (source.neighbor("t")["detail"] or "")
                 and "no interface lan2" in source.log(), "the cause")

    site.unplug(2)
    source = site.start(neighbor("t", 2) + "[source a]\nlisten = 5001\n", "s", listen.format(1))
    site.start(neighbor("s", 1) + "[sink a]\ndeliver = 6001\n", "t", listen.format(2), site.far[2])
    sender, player = site.open("127.0.0.1"), site.player(OUT, site.far[2])
    await_missing()
    site.plug(2)
    await_carried(sender, ("127.0.0.1", 5001), player, b"late")
    site.unplug(2)
    await_missing()
    site.plug(2)
    await_carried(sender, ("127.0.0.1", 5001), player, b"made again")
    site.plug(2, site.unplug(2))
    await_carried(sender, ("127.0.0.1", 5001), player, b"with the same index")


@both_families
def test_send_and_recv_take_an_interface_and_a_sender(site, ip):
    group = at(ip.specific_group, 5001)
    with start_process(*site.far[2].prefix, NCMIX, "recv", group, "--interface", "lan2", "--sender",
                       ip.host(2, 1), "-n", 5, "-t", PATIENCE, stderr=-1, stdout=-1) as receiver:
        assert b"Listening" in receiver.stderr.readline()
        site.sender(ip, 2).sendto(b"of another sender", (ip.specific_group, 5001))
        site.here.run(NCMIX, "send", group, "--interface", "lan2", "--ttl", 3, "-n", 5)
        assert receiver.wait(PATIENCE) == 0
    assert "no interface lan9" in site.here.run(NCMIX, "send", group, "--interface", "lan9",
                                                status=2).stderr
    assert "multicast group" in site.here.run(NCMIX, "recv", 5001, "--sender", ip.host(2, 1),
                                              status=2).stderr
