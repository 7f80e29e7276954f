"""The TUN device: how it is made, changed, repaired and removed."""
import ipaddress
import time

import pytest

from harness import NCMIXD, ncmix, wait_for
from tunnel_sites import MARKS

pytestmark = MARKS

ADDRESSES = {"10.77.0.1/24", "fd77::1/64"}
ROUTES = {"10.77.0.0/24", "10.77.0.2", "fd77::/64", "fd77::2"}


def is_whole(node):
    return node.host.addresses() == ADDRESSES and node.host.routes() == ROUTES


def refusal(node, *wrapper):
    """Why the daemon does not start. It must leave nothing behind."""
    before = node.host.routing(), node.host.devices()
    done = node.host.run(*wrapper, NCMIXD, "-c", node.file, status=1)
    assert (node.host.routing(), node.host.devices()) == before
    return done.stderr


def is_idle(node, seconds=0.3):
    before = node.cpu_seconds()
    time.sleep(seconds)
    return node.cpu_seconds() - before < 0.02


def test_the_device_is_ready_at_the_start_silent_and_gone_at_the_end(sites):
    home, _ = sites.pair()
    home.host.sysctl("ipv6.conf.all.forwarding=1")
    before = home.host.routing()
    sites.start()
    assert is_whole(home)
    assert home.status()["device"] == {"name": "ncmix0", "ip": "10.77.0.1/24, fd77::1/64",
                                       "mtu": home.host.devices()["ncmix0"]["mtu"], "detail": None}
    home.host.open("fd77::1").close()
    wait_for(lambda: home.status()["uptime_ms"] > 2000, "the time of solicitations and reports")
    assert home.host.ip("-s link show ncmix0")[0]["stats64"]["tx"]["packets"] == 0
    home.stop()
    assert not home.host.devices() and home.host.routing() == before


def test_a_reload_adds_and_removes_tunnels_and_leaves_the_others_alone(sites):
    home, vps = sites.pair()
    shop = sites.node("shop", ip="10.78.0.3/24")
    sites.link(home, shop)
    shop.set("tunnel home", routes="10.78.0.1/32")
    before = home.host.routing()
    sites.start()
    home.host.reaches("10.77.0.2")
    index = home.host.devices()["ncmix0"]["ifindex"]
    home.host.sh("ip address add 10.99.0.1/32 dev ncmix0; ip route add 10.98.0.0/24 dev ncmix0")

    home.set("node", ip="10.77.0.1/24, 10.78.0.1/24, fd77::1/48", device="sat0", device_mtu=1300)
    home.set("tunnel shop", routes="10.78.0.3/32, 192.168.5.0/24")
    with home.host.open("10.77.0.1") as sender, vps.host.open("10.77.0.2") as receiver:
        for number in range(200):
            sender.sendto(b"%d" % number, receiver.getsockname())
            if number == 100:
                home.reload()
        assert [int(receiver.recv(9)) for _ in range(200)] == list(range(200))
    device = home.host.devices()["sat0"]
    assert (device["ifindex"], device["mtu"]) == (index, 1300)
    assert home.host.addresses("sat0") == {"10.77.0.1/24", "10.78.0.1/24", "fd77::1/48",
                                           "10.99.0.1/32"}
    home.host.reaches("10.78.0.3")
    home.host.reaches("fd77::2")

    home.remove("tunnel vps")
    home.set("node", ip="10.78.0.1/24")
    home.reload()
    assert home.host.addresses("sat0") == {"10.78.0.1/24", "10.99.0.1/32"}
    assert home.host.routes("sat0") == {"10.78.0.0/24", "10.78.0.3", "192.168.5.0/24",
                                        "10.98.0.0/24"}
    home.host.reaches("10.78.0.3")

    home.remove("tunnel shop")
    home.reload()
    assert not home.host.devices() and home.host.routing() == before
    assert home.status()["device"]["name"] is None

    home.set("tunnel shop", routes="10.78.0.3/32")
    home.reload()
    home.host.reaches("10.78.0.3")


def test_an_address_is_replaced_by_another_of_its_subnet(sites):
    home, vps = sites.pair()
    sites.start()
    home.set("node", ip="10.77.0.5/24, fd77::5/64")
    vps.set("tunnel home", routes="10.77.0.5/32, fd77::5/128")
    home.reload()
    vps.reload()
    assert home.host.addresses() == {"10.77.0.5/24", "fd77::5/64"} and home.host.routes() == ROUTES
    home.host.reaches("10.77.0.2")


@pytest.mark.parametrize("section, keys, message", [
    ("tunnel vps", {"routes": "10.77.0.2/32, 192.0.1.0/24"},
     "cannot route 192.0.1.0/24 into a tunnel: this host already has a route to it, on wire1; "),
    ("tunnel vps", {"routes": "192.0.1.1/32"}, "this host already has that address, on wire1; "),
    ("node", {"ip": "192.0.1.9/24"}, "cannot route 192.0.1.0/24"),
    ("node", {"device": "wire1"}, "wire1: the name is in use; choose another"),
    ("node", {"metrics": "[fe80::1]:9740", "ip": "10.1.1.1/24"}, "metrics: ")])
def test_a_clash_is_named_and_changes_nothing(sites, section, keys, message):
    home, _ = sites.pair()
    sites.start()
    before = home.host.routing(), home.host.devices()
    home.set("node", device_mtu=1300)
    home.set(section, **keys)
    assert message in ncmix("reload", home.file, status=1).stderr
    assert is_whole(home) and (home.host.routing(), home.host.devices()) == before
    home.host.reaches("10.77.0.2")
    home.stop()
    assert message in refusal(home)


def test_a_lan_that_turns_up_with_a_peers_prefix_wins_and_is_named(sites):
    home, _ = sites.pair()
    home.set("tunnel vps", routes="10.77.0.2/32, 192.168.5.0/24")
    sites.start()
    home.host.connect(sites.host(), "lan", "192.168.5.1/24", "192.168.5.2/24")
    wait_for(lambda: "192.168.5.0/24" in home.detail() and "on lan" in home.detail(), "the clash")
    home.reload()
    home.host.reaches("192.168.5.2")
    home.host.sh("ip link set lan down")
    wait_for(lambda: not home.detail(), "the clash to end")
    assert home.host.ip("route get 192.168.5.2")[0]["dev"] == "ncmix0"


@pytest.mark.parametrize("damage", [
    "ip link delete ncmix0", "ip link set ncmix0 down", "ip address flush dev ncmix0",
    "ip route flush dev ncmix0; ip -6 route flush dev ncmix0", "ip link set ncmix0 mtu 600",
    "ip link set ncmix0 down name other group 5", "ip rule flush protocol 74",
    "ip rule delete pref 32765", "ip link set ncmix0 netns {other}"])
def test_what_others_take_away_comes_back(sites, damage):
    home, _ = sites.pair()
    sites.start()
    rules = len(home.host.ip("rule"))
    home.host.sh(damage.format(other=sites.host().pid))
    wait_for(lambda: is_whole(home) and len(home.host.ip("rule")) == rules, "the repair")
    home.host.reaches("10.77.0.2")
    home.host.reaches("fd77::2")
    assert not home.detail()
    wait_for(lambda: is_idle(home), "the daemon to rest")


def test_a_device_that_cannot_be_made_again_is_explained_and_retried(sites):
    home, vps = sites.pair()
    sites.start()
    vps.host.reaches("10.77.0.1")
    home.host.sh("mount -t tmpfs none /dev/net; ip link delete ncmix0")
    wait_for(lambda: "cannot open /dev/net/tun" in home.detail(), "the reason")
    assert not vps.host.answers("10.77.0.1")
    wait_for(lambda: home.drops("tunnel_write_failed") > 0, "the ping to be counted")
    wait_for(lambda: is_idle(home), "the daemon to rest")
    home.host.sh("umount /dev/net")
    vps.host.reaches("10.77.0.1")
    assert not home.detail()


def test_without_ipv6_the_device_carries_ipv4_and_says_so(sites):
    home, _ = sites.pair()
    home.host.sysctl("ipv6.conf.all.disable_ipv6=1")
    sites.start()
    home.host.reaches("10.77.0.2")
    assert "only IPv4, as IPv6 is disabled" in home.detail()
    assert home.status()["device"]["ip"] == "10.77.0.1/24"
    wait_for(lambda: home.detail() in home.log(), "the warning")
    home.host.sysctl("ipv6.conf.all.disable_ipv6=0")
    home.host.reaches("fd77::2")
    assert is_whole(home) and not home.detail()


def test_the_most_routes_are_added_repaired_and_then_left_alone(sites):
    home, _ = sites.pair()
    many = [f"{ipaddress.IPv4Address('172.16.0.0') + 256 * n}/24" for n in range(2047)]
    many += [f"fd01:{n + 1:x}::/32" for n in range(2047)]
    home.set("tunnel vps", routes=", ".join(["10.77.0.2/32", "fd77::2/128", *many]))
    sites.start()
    assert home.host.routes() == ROUTES | set(many)
    home.host.sh("ip link set ncmix0 down")
    wait_for(lambda: home.host.routes() == ROUTES | set(many), "the routes")
    home.host.reaches("10.77.0.2")
    wait_for(lambda: is_idle(home, 1.2), "the daemon to rest")


def test_without_the_right_the_message_says_what_to_do(sites):
    home, _ = sites.pair()
    message = refusal(home, "setpriv", "--bounding-set=-net_admin")
    assert "tunnel device: " in message and "as root, or with CAP_NET_ADMIN" in message
    home.host.sh("mount -t tmpfs none /run; touch /run/.containerenv")
    assert "--cap-add NET_ADMIN" in refusal(home, "setpriv", "--bounding-set=-net_admin")


def test_without_dev_net_tun_the_message_says_what_to_do(sites):
    home, _ = sites.pair()
    home.host.sh("mount -t tmpfs none /dev/net")
    message = refusal(home)
    assert "modprobe tun" in message and "--device /dev/net/tun" in message
