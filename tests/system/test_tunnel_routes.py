"""Tunnels whose routes cover a neighbour's address, as a default route does."""
import pytest

from harness import NCMIXD, ncmix, needs_program, wait_for
from tunnel_sites import MARKS, transfer

pytestmark = [*MARKS, needs_program("nft")]

PUBLIC = {4: "198.51.100.2", 6: "[2001:db8:2::2]"}


def add_ipv6(host, interface, address):
    host.sh(f"ip address add {address}/64 dev {interface} nodad")


def across_a_router(sites, family=4, rp_filter=1):
    """home - router - vps, each end with a default route. vps has 203.0.113.1 and fd99::1 too."""
    home = sites.node("home", ip="10.77.0.1/24, fd77::1/64", listen="[::]:7400")
    vps = sites.node("vps", ip="10.77.0.2/24, fd77::2/64", listen="[::]:7400")
    router = sites.host()
    for host in (home.host, vps.host, router):
        host.sysctl("ipv6.conf.default.accept_dad=0", f"ipv4.conf.all.rp_filter={rp_filter}")
    router.sysctl("ipv4.ip_forward=1", "ipv6.conf.all.forwarding=1")
    for node, v4, v6 in ((home, "192.168.1", "2001:db8:1"), (vps, "198.51.100", "2001:db8:2")):
        router.connect(node.host, node.name, f"{v4}.1/24", f"{v4}.2/24")
        add_ipv6(router, node.name, f"{v6}::1")
        add_ipv6(node.host, node.name, f"{v6}::2")
        node.host.sh(f"ip route add default via {v4}.1; ip route add default via {v6}::1")
    vps.host.sh("ip address add 203.0.113.1 dev lo; ip address add fd99::1 dev lo nodad")
    home.set("neighbor vps", address=f"{PUBLIC[family]}:7400")
    vps.set("neighbor home", address={4: "192.168.1.2:7400", 6: "[2001:db8:1::2]:7400"}[family])
    home.set("tunnel vps", routes="0.0.0.0/0, ::/0")
    vps.set("tunnel home", routes="10.77.0.1/32, fd77::1/128")
    return home, router, vps


def watch_for_leaks(node):
    """Returns a function that counts the link's packets that have been routed into the device."""
    node.host.set_rules("output", 'oifname "ncmix*" udp sport 7400 counter')
    return lambda: node.host.counters("output")[0]["packets"]


@pytest.mark.parametrize("family, rp_filter", [(4, 1), (4, 2), (6, 1)])
def test_a_default_route_takes_all_but_the_link_and_the_lan(sites, family, rp_filter):
    home, _, vps = across_a_router(sites, family, rp_filter)
    leaks = watch_for_leaks(home)
    before = home.host.routing()
    sites.start()
    home.host.reaches("203.0.113.1")
    transfer(home.host, "10.77.0.1", vps.host, "203.0.113.1")
    transfer(home.host, "fd77::1", vps.host, "fd99::1")
    assert home.host.ip("route get 198.51.100.2")[0]["dev"] == "ncmix0"
    for lan in ("192.168.1.1", "2001:db8:1::1"):
        assert home.host.ip(f"route get {lan}")[0]["dev"] == "home"
        home.host.reaches(lan)
    assert leaks() == 0 and not home.detail()
    home.stop()
    assert home.host.routing() == before


def test_a_server_is_an_exit_once_it_forwards_and_masquerades(sites):
    home, router, vps = across_a_router(sites)
    vps.host.sysctl("ipv4.ip_forward=1")
    vps.host.sh("""nft add table ip tunnel
        nft add chain ip tunnel out '{ type nat hook postrouting priority srcnat; }'
        nft add rule ip tunnel out ip saddr 10.77.0.0/24 oifname vps masquerade""")
    sites.start()
    transfer(home.host, "10.77.0.1", router, "198.51.100.1")
    assert vps.tunnel("home")["rx_bytes"] > 2_000_000


def test_a_neighbour_moves_into_an_ordinary_prefix_of_its_tunnel(sites):
    home, router, vps = across_a_router(sites)
    home.set("tunnel vps", routes="10.77.0.2/32, 203.0.113.0/24")
    leaks = watch_for_leaks(home)
    sites.start()
    home.host.reaches("10.77.0.2")
    router.sh("ip route add 203.0.113.1 via 198.51.100.2")
    vps.set("neighbor home", bind="203.0.113.1")
    vps.reload()
    wait_for(lambda: home.neighbor("vps")["endpoint"] == "203.0.113.1:7400", "the move")
    transfer(home.host, "10.77.0.1", vps.host, "203.0.113.1")
    assert "203.0.113.0/24" in home.host.routes() and leaks() == 0


@pytest.mark.parametrize("way", [
    "via 192.168.2.1", "via 192.168.2.1 src 192.168.2.2 metric 600 mtu 1400",
    "nexthop via 192.168.2.1 nexthop via 192.168.2.3", "nhid 1"])
def test_the_link_follows_the_hosts_default_route(sites, way):
    home, router, vps = across_a_router(sites, rp_filter=2)
    leaks = watch_for_leaks(home)
    sites.start()
    home.host.reaches("203.0.113.1")
    home.host.sh("ip route delete default")
    wait_for(lambda: home.host.run("ip", "route", "get", PUBLIC[4], "ipproto", "udp", "sport", 7400,
                                   status=None).returncode, "the link to have no route")
    router.connect(home.host, "lte", "192.168.2.1/24", "192.168.2.2/24")
    router.sh("ip address add 192.168.2.3/24 dev lte")
    home.host.sh(f"ip nexthop add id 1 via 192.168.2.1 dev lte; ip route add default {way}")
    transfer(home.host, "10.77.0.1", vps.host, "203.0.113.1")
    assert home.host.ip("-s link show lte")[0]["stats64"]["tx"]["bytes"] > 2_000_000
    assert leaks() == 0 and not home.detail()


def test_the_hosts_own_rules_still_route_the_link(sites):
    home, router, vps = across_a_router(sites, rp_filter=2)
    router.connect(home.host, "lte", "192.168.2.1/24", "192.168.2.2/24")
    home.host.sh("""ip rule add from 192.168.2.2 table 8
        ip route add default via 192.168.2.1 table 8""")
    home.set("neighbor vps", bind="192.168.2.2")
    sites.start()
    # The router's strict filter drops what has that address and comes the other way.
    router.sysctl("ipv4.conf.all.rp_filter=1")
    transfer(home.host, "10.77.0.1", vps.host, "203.0.113.1")


def test_what_a_killed_daemon_leaves_is_harmless_and_cleared_at_the_next_start(sites):
    home, _, vps = across_a_router(sites)
    before = home.host.routing()
    sites.start()
    home.kill()
    assert not home.host.devices()
    with home.host.open("192.168.1.2", port=7400) as sender, vps.host.open(PUBLIC[4]) as receiver:
        sender.sendto(b"plain", receiver.getsockname())
        assert receiver.recv(9) == b"plain"
    home.set("node", listen="[::]:7401")
    sites.start()
    assert {rule.get("sport") for rule in home.host.ip("rule")} == {None, 7401}
    home.host.reaches("203.0.113.1")
    home.stop()
    assert home.host.routing() == before


def test_two_daemons_share_a_host_and_a_port(sites):
    shared = sites.host()
    near = []
    for n in (1, 2):
        near.append(sites.node(f"near{n}", shared, ip=f"10.{n}.0.1/24", listen=f"192.0.{n}.1:7400"))
        far = sites.node(f"far{n}", ip=f"10.{n}.0.2/24")
        sites.link(near[-1], far)
        near[-1].set(f"tunnel far{n}", routes=f"10.{n}.0.2/32, 192.0.{n}.2/32")
        far.set(f"tunnel near{n}", routes=f"10.{n}.0.1/32")
    sites.start()
    assert set(shared.devices()) == {"ncmix0", "ncmix1"}
    shared.reaches("10.1.0.2")
    shared.reaches("10.2.0.2")
    near[0].stop()
    shared.reaches("10.2.0.2")
    near[0].set("tunnel far1", routes="10.2.0.2/32")
    assert "for another ncmixd" in shared.run(NCMIXD, "-c", near[0].file, status=1).stderr


def test_a_neighbours_name_under_a_default_route_draws_a_warning(sites):
    home, _ = sites.pair()
    sites.start()
    home.set("tunnel vps", routes="0.0.0.0/0")
    home.set("neighbor vps", address="localhost:7401")
    ncmix("reload", home.file)
    wait_for(lambda: "so localhost resolves only while it is up" in home.log(), "the warning")
