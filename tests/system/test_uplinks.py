"""Several links between two real daemons, each with its own way out."""
import contextlib
import json
import re
import subprocess
from pathlib import Path

import pytest

from harness import NCMIX, NCMIXD, PATIENCE, ncmix, run, wait_for
from lan import shrink_buffers
from namespace import Namespace
from network import start_process
from tap_wire import TapWire
from traffic import Stream, Traffic

UPLINKS = ["dsl", "cable", "lte", "sat"]
SERVER = "10.9.9.9"


def link(daemon, name):
    return next(item for item in daemon.status()["neighbors"] if item["link"] == name)


def await_up(network, *names):
    for name in names:
        wait_for(lambda: all(link(network[node], name)["state"] == "up" for node in "st"),
                 f"{name} to be up")


def await_fault(daemon, name, words):
    wait_for(lambda: (now := link(daemon, name))["fault"] == "no_egress" and words in now["detail"],
             f"{name} to say {words!r}")


def counted(host, interface):
    """The bytes that an interface has received and sent."""
    rows = map(str.split, Path(f"/proc/{host.pid}/net/dev").read_text().splitlines())
    return next((int(row[1]), int(row[9])) for row in rows if row[0] == f"{interface}:")


def bond(names, units):
    return (f"[flow a]\nsource = s\nunits = {units}\n[terminal t]\ndemands = a\n"
            + "".join(f"[link s t {name}]\n" for name in names))


class Site:
    """s is at home, with no privilege. t has one address, and knows only that of s on dsl."""

    def __init__(self, home, server, make_network, stack):
        self.home, self.server, self._make, self._stack = home, server, make_network, stack
        server.run("ip", "address", "add", SERVER, "dev", "lo")
        server.run("ip", "address", "add", "fd09::9", "dev", "lo")
        home.run("sysctl", "-w", "net.ipv4.conf.all.rp_filter=2")

    @staticmethod
    def address(name, host=1):
        return f"10.0.{UPLINKS.index(name)}.{host}"

    def plug(self, name, delay=None):
        ends = f"{self.address(name)}/24", f"{self.address(name, 2)}/24"
        if delay:
            self._stack.enter_context(
                TapWire(self.home, self.server, (name, name), delay=delay)).up(*ends)
        else:
            self.home.connect(self.server, name, *ends)
        self.route(name)

    def route(self, name):
        self.home.run("ip", "route", "add", "default", "via", self.address(name, 2), "dev", name,
                      "metric", UPLINKS.index(name))

    def network(self, text, ends=("10.0.0.1", SERVER), **settings):
        """Each link leaves by the interface of its name, unless the text says how."""
        text = re.sub(r"(\[link s t (\w+)\]\n)(?!from_)", r"\1from_interface = \2\n", text)
        network = self._make(
            text + f"[node s]\naddress = {ends[0]}:7400\n[node t]\naddress = {ends[1]}:7400\n",
            **settings)
        self._stack.callback(network.stop)
        for node in "st":
            network[node].set("node", control=f"{node}.sock")
        network["t"].namespace = self.server
        network["s"].namespace = self.home.unprivileged()
        return network

    def carry(self, network, names):
        """Sends a stream, checked for order, and returns the share of it on each interface."""
        before = [counted(self.home, name) for name in names]
        stream = Stream(network, "a", lambda rng: rng.randrange(900, 1300))
        with Traffic(stream) as traffic, traffic.flowing(400):
            traffic.progress(300)
        after = [counted(self.home, name) for name in names]
        return {name: (now[1] - then[1]) / stream.sent_bytes
                for name, then, now in zip(names, before, after)}


@pytest.fixture
def site(namespace, make_network):
    with Namespace() as server, contextlib.ExitStack() as stack:
        yield Site(namespace, server, make_network, stack)


def test_four_uplinks_to_one_address_each_carry_their_part_in_order(site):
    for name, delay in zip(UPLINKS, (None, "5ms", "25ms", "60ms")):
        site.plug(name, delay)
    network = site.network(bond(UPLINKS, 4), patience=1).start().wait()
    assert network["s"].proc_status("CapEff") == 0
    shares = site.carry(network, UPLINKS)
    assert min(shares.values()) > 0.1, shares
    for name in UPLINKS:
        assert link(network["t"], name)["endpoint"] == f"{site.address(name)}:7400"
    assert link(network["s"], "sat")["rtt_us"] >= 120_000


def test_a_call_that_comes_by_one_uplink_is_answered_by_the_links_own(site):
    for name in UPLINKS[:2]:
        site.plug(name)
    network = site.network(bond(["cable"], 1))
    network["s"].set("neighbor t cable", address=f"{SERVER}:9")
    network.start().wait()
    assert link(network["t"], "cable")["endpoint"] == "10.0.1.1:7400"
    shares = site.carry(network, UPLINKS[:2])
    assert shares["cable"] > 1 and shares["dsl"] < 0.05


def test_uplinks_work_over_ipv6(site):
    for number, name in enumerate(UPLINKS[:2], 1):
        site.plug(name)
        for host, last in ((site.home, 1), (site.server, 2)):
            host.run("ip", "address", "add", f"fd0{number}::{last}/64", "dev", name, "nodad")
        site.home.run("ip", "route", "add", "default", "via", f"fd0{number}::2", "metric", number)
    network = site.network(bond(UPLINKS[:2], 2), ("[fd01::1]", "[fd09::9]")).start().wait()
    shares = site.carry(network, UPLINKS[:2])
    assert min(shares.values()) > 0.2, shares
    assert link(network["t"], "cable")["endpoint"] == "[fd02::1]:7400"


def test_an_interface_that_comes_late_or_goes_takes_only_its_link_along(site):
    site.plug("dsl")
    network = site.network(bond(["dsl", "lte"], 1) + "cost = 2\n", timeout="2s").start()
    s = network["s"]
    await_fault(s, "lte", "this host has no interface lte")
    network.wait()
    assert "s: the link to t (lte) is down: this host has no interface lte" in ncmix(
        "wait", network.folder).stderr
    with Traffic(Stream(network, "a")) as traffic, traffic.flowing(200):
        site.plug("lte")
        await_up(network, "lte")
        site.home.run("ip", "link", "delete", "lte")
        await_fault(s, "lte", "no interface lte")
        site.home.run("ip", "link", "add", "lte", "type", "veth", "peer", "name", "lte", "netns",
                      site.server.pid)
        await_fault(s, "lte", "interface lte is down")
        site.home.run("ip", "link", "set", "lte", "up")
        await_fault(s, "lte", "interface lte has no carrier")
        site.server.run("ip", "link", "set", "lte", "up")
        await_fault(s, "lte", "interface lte has no IPv4 address")
        for host, last in ((site.home, 1), (site.server, 2)):
            host.run("ip", "address", "add", f"{site.address('lte', last)}/24", "dev", "lte")
        site.route("lte")
        await_up(network, "lte")
    assert link(s, "dsl")["downs"] == 0
    assert "link to t (lte) has no way out: this host has no interface lte" in s.log()


def test_a_bound_link_waits_for_its_address_and_follows_the_rule_for_it(site):
    for name in UPLINKS[:2]:
        site.plug(name)
    site.home.run("ip", "route", "add", "default", "via", "10.0.1.2", "table", 7)
    site.home.run("ip", "rule", "add", "from", "10.0.1.7", "table", 7)
    network = site.network(bond(["second"], 1) + "from_bind = 10.0.1.7\n", timeout="2s").start()
    for _ in range(2):
        await_fault(network["s"], "second", "this host has no address 10.0.1.7")
        site.home.run("ip", "address", "add", "10.0.1.7/32", "dev", "cable")
        await_up(network, "second")
        assert link(network["t"], "second")["endpoint"] == "10.0.1.7:7400"
        assert site.carry(network.wait(), ["cable"])["cable"] > 1
        site.home.run("ip", "address", "delete", "10.0.1.7/32", "dev", "cable")


def test_reloads_move_add_and_remove_links_and_lose_nothing(site):
    for name in UPLINKS[:3]:
        site.plug(name)
    network = site.network(bond(["dsl"], 1)).start().wait()
    s, t = network["s"], network["t"]
    with Traffic(Stream(network, "a")) as traffic, traffic.flowing(300):
        s.set("neighbor t dsl", interface="cable")
        s.reload()
        wait_for(lambda: link(t, "dsl")["endpoint"] == "10.0.1.1:7400", "the link to move")
        s.set("node", listen="[::]:7400")
        s.reload()
        traffic.progress()
        assert link(s, "dsl")["downs"] == 0
        s.set("neighbor t lte", address=f"{SERVER}:7400", interface="lte", direction="out")
        t.set("neighbor s lte", address="10.0.0.1:7400", direction="in")
        s.remove("neighbor t dsl")
        t.remove("neighbor s dsl")
        ncmix("reload", network.folder)
        await_up(network, "lte")
        network.wait()
    shares = site.carry(network, UPLINKS[:3])
    assert shares["lte"] > 1 and shares["dsl"] + shares["cable"] < 0.1


def test_an_uplink_whose_send_buffer_is_full_holds_up_no_other(site):
    for name in UPLINKS[:2]:
        site.plug(name)
    network = site.network(bond(UPLINKS[:2], 1) + "[flow b]\nsource = s\n", congestion="no",
                           timeout="10min")
    network["t"].set("sink b", deliver="127.0.0.1:6000")
    network.start().wait()
    shrink_buffers(network["s"])
    stalled = next(edge["link"] for edge in network.plan()["edges"] if edge["x"] == ["b"])
    site.home.shape(stalled, "8kbit", 70000, 100_000_000)
    host, port = network.source("b")
    with start_process(*site.home.prefix, NCMIX, "send", f"{host}:{port}", "--rate", "100mbit",
                       "--duration", PATIENCE, stdout=subprocess.DEVNULL) as sender:
        try:
            wait_for(lambda: network["s"].status()["drops"]["send_blocked"], "a full buffer")
        finally:
            sender.terminate()
    site.carry(network, [])


def test_links_with_the_same_addresses_stand_beside_an_unnamed_one(make_network):
    network = make_network(bond(["dsl", "lte"], 3) + "[link s t]\n").start().wait()
    with Traffic.of(network) as traffic:
        traffic.run(1500)
        with traffic.flowing():  # A burst goes by whichever links have room at that moment.
            wait_for(lambda: all(item["rx_payload_packets"] > 200
                                 for item in network["t"].status()["neighbors"]),
                     "each link to carry its part")
    links = network["t"].status()["neighbors"]
    assert [item["link"] for item in links] == ["dsl", "lte", None]
    assert len({item["endpoint"] for item in links}) == 1
    assert all(item["rx_payload_packets"] > 200 for item in links)
    assert re.search(r"^s +t \(lte\) .* up ", ncmix("status", network.folder).stdout, re.M)

    network["s"].set("node", control="other.sock")
    assert "in use" in run(NCMIXD, "-c", network["s"].file, status=1).stderr
    network["s"].set("node", control="s.sock")


def test_a_parallel_link_that_points_the_wrong_way_is_named(make_network):
    network = make_network(bond(["dsl"], 2) + "[link t s lte]\n").start()
    wait_for(lambda: any("[link t s lte] points the wrong way" in hint for hint in json.loads(ncmix(
        "wait", network.folder, "--timeout=0", "--json", status=None).stdout)["hints"]), "the hint")
