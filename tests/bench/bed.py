"""A network with a namespace for each node, and links that drop, delay and count. Needs root."""
import contextlib
import json
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Iterator, Optional

from harness import ncmix_json
from namespace import Namespace
from network import HostedNetwork, Network, start_process
from tap_wire import TapWire

ETHERNET_HEADER = 14
TWIN_BASE_PORT = 7600

# A link's two nodes as the network file orders them, and then its name if it has one.
LinkKey = tuple[str, ...]
# The settings of TapWires.
WireSettings = dict[LinkKey, dict[str, object]]


def link_key(link: dict[str, Any]) -> LinkKey:
    return tuple(link[field] for field in ("from", "to", "link") if field in link)


@contextlib.contextmanager
def running(*command: object, **options: Any) -> Iterator["subprocess.Popen[Any]"]:
    """A process that ends with the body of `with`, if not before."""
    with start_process(*command, **options) as process:
        try:
            yield process
        finally:
            process.kill()


@dataclass
class Count:
    """What the kernel has counted. A GSO batch is many packets, but is dropped as one."""

    ip_bytes: int = 0
    packets: int = 0
    batches: int = 0
    dropped: int = 0

    def __add__(self, other: "Count") -> "Count":
        return Count(self.ip_bytes + other.ip_bytes, self.packets + other.packets,
                     self.batches + other.batches, self.dropped + other.dropped)


class Bed(HostedNetwork):
    """Links have their `delay` and their `wires` settings. Leaving `with` removes everything."""

    def __init__(self, text: str, folder: Path, wires: Optional[WireSettings] = None,
                 **settings: object) -> None:
        super().__init__(text, folder, None, **settings)
        self.layout = ncmix_json("generate", self.file, "-o", self.folder, "--layout", "subnets")
        self.ports = [(link[near], link[far]) for link in self.layout["links"] if "link" not in link
                      for near, far in (("from", "to"), ("to", "from"))]
        self.wires: dict[LinkKey, TapWire] = {}
        with contextlib.ExitStack() as stack:
            self.hosts = {name: stack.enter_context(Namespace()) for name in self.daemons}
            for name, daemon in self.daemons.items():
                daemon.namespace = self.hosts[name]
            for link in self.layout["links"]:
                self._connect(link, (wires or {}).get(link_key(link), {}), stack)
            self._made = stack.pop_all()

    def __enter__(self) -> "Bed":
        return self

    def twin(self) -> Network:
        """A second set of daemons, with ports and a key of their own, on these hosts and links."""
        twin = Network(self.file.read_text(), self.file.parent / "twin")
        twin.layout = ncmix_json("generate", twin.file, "-o", twin.folder, "--layout", "subnets",
                                 "--base-port", TWIN_BASE_PORT)
        for name, daemon in twin.daemons.items():
            daemon.namespace = self.hosts[name]
        return twin

    def _connect(self, link: dict[str, Any], settings: dict[str, object],
                 stack: contextlib.ExitStack) -> None:
        """Each end's interface is named after the link, or else after the other end."""
        tail, head = self.hosts[link["from"]], self.hosts[link["to"]]
        there, back = (link.get("link", f"to-{link[far]}") for far in ("to", "from"))
        if link["delay_ms"]:
            settings = {"delay": f"{link['delay_ms']}ms", **settings}
        if settings:
            self.wires[link_key(link)] = stack.enter_context(
                TapWire(tail, head, (there, back), **settings))
        else:
            tail.run("ip", "link", "add", there, "type", "veth", "peer", "name", back,
                     "netns", head.pid)
        for host, interface, end in ((tail, there, "from"), (head, back, "to")):
            host.run("ip", "-batch", "-", input=(
                f"address add {link[f'{end}_address']}/{link['prefix']} dev {interface}\n"
                f"link set {interface} up\n"))

    def impair(self, percent: int, whole_batches: bool = False) -> None:
        """Drops this share at random at both ends of every unnamed link, and counts from zero."""
        for name, host in self.hosts.items():
            interfaces = [f"to-{far}" for near, far in self.ports if near == name]
            for interface in interfaces:
                if not whole_batches:
                    host.split_batches(interface)
                # Unlike an interface or a rule, a queue counts the headers of a whole batch.
                host.run("tc", "qdisc", "delete", "dev", interface, "root", status=None)
                host.run("tc", "qdisc", "add", "dev", interface, "root", "pfifo", "limit", 10000)
            host.set_rules("input", *(
                f'iifname "{interface}" meta l4proto udp counter '
                f"numgen random mod 100 < {percent} counter drop" for interface in interfaces))

    def count(self, sender: str, receiver: str) -> Count:
        """One way on one link, since impair()."""
        queue = json.loads(self.hosts[sender].run("tc", "-statistics", "-json", "qdisc", "show",
                                                  "dev", f"to-{receiver}").stdout)[0]
        rule = [far for near, far in self.ports if near == receiver].index(sender)
        seen, dropped = self.hosts[receiver].counters("input")[2 * rule:2 * rule + 2]
        return Count(queue["bytes"] - ETHERNET_HEADER * queue["packets"], queue["packets"],
                     seen["packets"], dropped["packets"])

    def total(self) -> Count:
        """Both ways on every link."""
        return sum((self.count(*port) for port in self.ports), Count())
