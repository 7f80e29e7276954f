"""What passes through tunnels between real daemons."""
import os
import signal

import pytest

from harness import NCMIXD, wait_for
from network import start_process
from tunnel_sites import MARKS, transfer

pytestmark = MARKS


@pytest.mark.parametrize("here, there", [("10.77.0.1", "10.77.0.2"), ("fd77::1", "fd77::2")])
def test_ping_tcp_and_fragments_pass_both_ways(sites, here, there):
    home, vps = sites.pair()
    sites.start()
    for near, source, far, target in ((home, here, vps, there), (vps, there, home, here)):
        near.host.reaches(target)
        near.host.reaches(target, "-s", 60000)
        transfer(near.host, source, far.host, target)
        with near.host.open(source) as sender, far.host.open(target) as receiver:
            for size in (0, 1500, 9000, 65507):
                datagram = os.urandom(size)
                sender.sendto(datagram, receiver.getsockname())
                assert receiver.recv(65536) == datagram
    assert home.tunnel("vps")["rx_bytes"] > 2_000_000
    assert home.drops("tunnel_write_failed") == home.drops("tunnel_wrong_source") == 0


def test_a_hub_joins_its_spokes_and_the_subnets_behind_them(sites):
    hub = sites.node("hub", ip="10.77.0.100/24, fd77::100/64")
    lans = {}
    for n in (1, 2, 3):
        spoke = sites.node(f"spoke{n}", ip=f"10.77.0.{n}/24, fd77::{n}/64")
        sites.link(spoke, hub)
        spoke.set("tunnel hub", routes="10.0.0.0/8, fd00::/8")
        hub.set(f"tunnel spoke{n}", routes=f"10.77.0.{n}, 10.{n}.0.0/24, fd77::{n}, fd0{n}::/64")
        lans[n] = sites.host()
        spoke.host.connect(lans[n], "lan", f"10.{n}.0.1/24", f"10.{n}.0.2/24")
        spoke.host.sh(f"ip address add fd0{n}::1/64 dev lan nodad")
        lans[n].sh(f"""ip address add fd0{n}::2/64 dev lan nodad
            ip route add default via 10.{n}.0.1; ip route add default via fd0{n}::1""")
    for node in sites.nodes:
        node.host.sysctl("ipv4.ip_forward=1", "ipv6.conf.all.forwarding=1",
                         "ipv4.conf.all.rp_filter=1")
    sites.start()
    for n in (2, 3):
        for address in (f"10.77.0.{n}", f"10.{n}.0.2", f"fd0{n}::2"):
            lans[1].reaches(address)
    # The LANs' MTU is larger than the devices', so these depend on the ICMP that says so.
    transfer(lans[1], "10.1.0.2", lans[2], "10.2.0.2")
    transfer(lans[3], "fd03::2", lans[1], "fd01::2")
    assert list(hub.host.devices()) == ["ncmix0"]


def test_a_relay_needs_no_right_and_no_device(sites):
    home, relay = sites.node("home", ip="10.77.0.1/24"), sites.node("relay")
    vps = sites.node("vps", ip="10.77.0.2/24")
    sites.link(home, relay)
    sites.link(relay, vps)
    home.set("tunnel vps", routes="10.77.0.2/32")
    vps.set("tunnel home", routes="10.77.0.1/32")
    relay.host.sh("mount -t tmpfs none /dev/net")
    before = relay.host.routing()
    relay.process = start_process(*relay.host.prefix, "setpriv", "--bounding-set=-net_admin",
                                  NCMIXD, "-c", relay.file)
    sites.start()
    home.host.reaches("10.77.0.2")
    transfer(home.host, "10.77.0.1", vps.host, "10.77.0.2")
    assert not relay.host.devices() and relay.host.routing() == before
    assert relay.drops("tunnel_write_failed") == 0


@pytest.mark.parametrize("right, wrong, target", [("10.77.0.1", "10.77.0.9", "10.77.0.2"),
                                                  ("fd77::1", "fd77::9", "fd77::2")])
def test_a_packet_from_an_address_that_is_not_the_peers_is_dropped_and_counted(sites, right, wrong,
                                                                               target):
    home, vps = sites.pair()
    home.host.sh(f"ip address add {wrong} dev lo {'nodad' * (':' in wrong)}")
    sites.start()
    home.host.reaches(target)
    with vps.host.open(target) as receiver:
        for source in (wrong, wrong, wrong, right):
            with home.host.open(source) as sender:
                sender.sendto(source.encode(), receiver.getsockname())
        assert receiver.recv(100) == right.encode()
    wait_for(lambda: vps.tunnel("home")["wrong_source"] == 3, "all three to be counted")
    assert vps.drops("tunnel_wrong_source") == 3


def test_what_overflows_the_devices_queue_is_counted(sites):
    home, _ = sites.pair()
    sites.start()
    held = home.host.devices()["ncmix0"]["txqlen"]
    home.signal(signal.SIGSTOP)
    try:
        with home.host.open("10.77.0.1") as sender:
            for _ in range(2 * held):
                sender.sendto(b"x", ("10.77.0.2", 9))
    finally:
        home.signal(signal.SIGCONT)
    dropped = home.drops("tunnel_buffer_full")
    assert 0 < dropped <= held
    home.host.sh("ip link delete ncmix0")
    wait_for(home.host.devices, "the device")
    assert home.drops("tunnel_buffer_full") == dropped


@pytest.mark.parametrize("here, there", [("10.77.0.1", "10.77.0.2"), ("fd77::1", "fd77::2")])
def test_tcp_crosses_a_device_in_bundles_unless_offload_is_off(sites, here, there):
    def packet_bytes():
        """On average, as the host gave them to home's device and took them from vps's."""
        def totals():
            return [node.host.ip("-s link show ncmix0")[0]["stats64"][way]
                    for node, way in ((home, "tx"), (vps, "rx"))]

        before = totals()
        transfer(home.host, here, vps.host, there, 8_000_000)
        return [(now["bytes"] - then["bytes"]) / (now["packets"] - then["packets"])
                for now, then in zip(totals(), before)]

    home, vps = sites.pair()
    sites.start()
    home.host.reaches(there)
    mtu = home.status()["device"]["mtu"]
    assert min(packet_bytes()) > mtu
    # The kernel checks every segment that it is given alone, so this proves the cutter's sums.
    vps.set("node", offload="no")
    vps.reload()
    given, taken = packet_bytes()
    assert given > mtu >= taken
    home.set("node", offload="no")
    vps.set("node", offload="yes")
    home.reload()
    vps.reload()
    given, taken = packet_bytes()
    assert given <= mtu
    for node in sites.nodes:
        assert node.drops("tunnel_malformed") == node.drops("tunnel_write_failed") == 0
