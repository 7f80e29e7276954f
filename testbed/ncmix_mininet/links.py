"""Makes links, and puts their limit, loss and delay in force."""
import json
import socket
from dataclasses import dataclass
from typing import Any, Optional

from .programs import TestbedError, require, run
from .wire import Wire

# In any one second a link passes at most its `bandwidth`, in whole Ethernet frames. One that has
# none passes this times the payload rate of its lanes.
HEADROOM = 1.15
# The token bucket's depth, which comes out of the headroom. A busy machine's timers need one.
BURST_S = 0.01
ETHERNET_HEADER = 14
MIN_QUEUE_FRAMES = 16
MAX_TBF_BYTES = 1 << 30
MAX_INTERFACE_NAME = 15
LOSS_STEPS = 1_000_000
MIN_RATE_BPS = 1000


# A node, its neighbour and, if their link has one, its name.
PortKey = tuple[str, ...]


def port_key(node: str, neighbor: str, link: str = "") -> PortKey:
    return (node, neighbor, link) if link else (node, neighbor)


@dataclass(frozen=True)
class Port:
    """One end of a link, and what happens to the packets that it sends."""

    node: str
    neighbor: str
    interface: str
    address: str
    prefix: int
    carries_payload: bool
    limit_bps: int
    loss: float
    delay_ms: float
    link: str = ""  # its name, if it has one

    @property
    def mac(self) -> str:
        return "02:00:" + socket.inet_aton(self.address).hex(":")

    @property
    def side(self) -> int:
        """Which end of its link it is: 0 or 1."""
        return int(self.node > self.neighbor)

    @property
    def payload_bps(self) -> float:
        return self.limit_bps / HEADROOM


def list_ports(layout: dict[str, Any]) -> dict[PortKey, Port]:
    """Opposite links of one name share a pair of ports, and each rules its own way."""
    ports: dict[PortKey, Port] = {}
    taken: set[tuple[str, str]] = set()
    for near, far in (("from", "to"), ("to", "from")):
        for number, link in enumerate(layout["links"]):
            node, neighbor, name = link[near], link[far], link.get("link", "")
            if port_key(node, neighbor, name) in ports:
                continue
            interface = f"to-{neighbor}-{name}" if name else f"to-{neighbor}"
            if len(interface) > MAX_INTERFACE_NAME or (node, interface) in taken:
                interface = f"link{number}"
            taken.add((node, interface))
            ports[port_key(node, neighbor, name)] = Port(
                node, neighbor, interface, link[f"{near}_address"], link["prefix"],
                near == "from" or link["duplex"],
                link["bandwidth_bps"] or round(link["capacity"] * layout["rate_bps"] * HEADROOM),
                link["loss"], link["delay_ms"], name)
    return ports


def choose_rate(layout: dict[str, Any], most_bps: int) -> int:
    """For a file that gives no rate: one at which each link's lanes fit its bandwidth."""
    return max(MIN_RATE_BPS, min([most_bps, *(
        int(link["bandwidth_bps"] / link["capacity"] / HEADROOM) // MIN_RATE_BPS * MIN_RATE_BPS
        for link in layout["links"] if link["bandwidth_bps"])]))


def has_netem() -> bool:
    try:
        run(None, "unshare", "--net", "tc", "qdisc", "add", "dev", "lo", "root", "netem")
    except TestbedError:
        return False
    return True


def start_wire(a: Port, b: Port) -> Wire:
    """`a` is side 0."""
    name = f"link {a.link}" if a.link else "link"
    return Wire(f"the {name} of {a.node} and {b.node}", (a.delay_ms, b.delay_ms), (a.loss, b.loss))


def connect(net: Any, a: Port, b: Port, wire: Optional[Wire]) -> None:
    """Adds a Mininet link: the wire's two devices if there is one, and else a veth pair."""
    class WiredLink(net.link):  # type: ignore[misc]
        def makeIntfPair(self, *_: object, **__: object) -> None:
            assert wire
            wire.wait_until_ready()
            for port in (a, b):
                wire.move(port.side, net[port.node], port.interface, port.mac)

    link = net.addLink(a.node, b.node, cls=WiredLink if wire else None, addr1=a.mac,
                       addr2=b.mac, intfName1=a.interface, intfName2=b.interface,
                       params1={"up": None}, params2={"up": None})
    for interface, port in ((link.intf1, a), (link.intf2, b)):
        interface.ip, interface.prefixLen = port.address, port.prefix


def _address_commands(port: Port, far: Port, mtu: int) -> str:
    # A GSO batch would be dropped, counted and shaped as one packet. Fixed neighbours keep ARP
    # off the link, and a large network out of the table that all namespaces share.
    return (f"link set {port.interface} mtu {mtu} gso_max_segs 1 up\n"
            f"address add {port.address}/{port.prefix} dev {port.interface}\n"
            f"neighbour add {far.address} lladdr {far.mac} dev {port.interface}\n")


def set_up(host: Any, port: Port, far: Port, up: bool) -> None:
    """A port that goes down forgets its neighbour."""
    run(host, "ip", "-batch", "-", feed=f"link set {port.interface} down\n" if not up else (
        f"link set {port.interface} up\n"
        f"neighbour replace {far.address} lladdr {far.mac} dev {port.interface}\n"))


def _queue_commands(port: Port, layout: dict[str, Any], netem: bool) -> str:
    frame = layout["mtu"] + ETHERNET_HEADER
    burst = min(max(round(port.payload_bps / 8 * BURST_S), frame + 1), MAX_TBF_BYTES)
    # Only on a link of a few frames a second is the bucket too deep to take out of the headroom.
    rate = max(port.limit_bps - 8 * burst, round(port.payload_bps * (1 + HEADROOM) / 2))
    queue = max(round(rate / 8 * layout["latency_ms"] / 1000), MIN_QUEUE_FRAMES * frame)
    add = f"qdisc add dev {port.interface}"
    limit = f"tbf rate {rate}bit burst {burst} limit {min(queue, MAX_TBF_BYTES)}\n"
    if netem and port.delay_ms:
        return (f"{add} root handle 1: netem delay {port.delay_ms * 1000:.0f}us limit 1000000\n"
                f"{add} parent 1:1 {limit}")
    return f"{add} root {limit}"


def _loss_rules(port: Port, far: Port) -> str:
    # At the receiver: at the sender a drop would be reported to the daemon, as EPERM.
    rule = f'add rule ip ncmix loss iifname "{port.interface}"'
    steps = max(round(far.loss * LOSS_STEPS), 1)
    return (f"add counter ip ncmix from_{far.address}\n"
            f"{rule} numgen random mod {LOSS_STEPS} <= {steps - 1} "
            f"counter name from_{far.address} drop\n")


def configure(host: Any, ends: list[tuple[Port, Port]], layout: dict[str, Any],
              netem: bool, wires: dict[Port, Wire]) -> None:
    """Sets up a host's ports, each of which is given with its far end."""
    run(host, "ip", "-batch", "-", feed="link set lo up\n" + "".join(
        _address_commands(port, far, layout["mtu"]) for port, far in ends))
    run(host, "tc", "-batch", "-",
        feed="".join(_queue_commands(port, layout, netem) for port, _ in ends))
    rules = "".join(_loss_rules(port, far) for port, far in ends if far.loss and far not in wires)
    if rules:
        require("nft", "nftables")
        run(host, "nft", "-f", "-", feed="add table ip ncmix\n"
            "add chain ip ncmix loss { type filter hook prerouting priority raw; }\n" + rules)


def read_counters(net: Any, port: Port, wire: Optional[Wire]) -> dict[str, int]:
    """What the kernel and the wire have counted of the packets that a port sent."""
    queue = json.loads(run(net[port.node], "tc", "-statistics", "-json", "qdisc", "show",
                           "dev", port.interface, "root"))[0]
    lost = 0
    if port.loss and wire:
        lost = wire.lost(port.side)
    elif port.loss:
        listing = json.loads(run(net[port.neighbor], "nft", "--json", "list", "counter", "ip",
                                 "ncmix", f"from_{port.address}"))
        lost = listing["nftables"][-1]["counter"]["packets"]
    return {"bytes": queue["bytes"], "packets": queue["packets"], "over_limit": queue["drops"],
            "lost": lost}
