"""A host on two LANs, with daemons, senders and players, for tests of sources and sinks."""
import contextlib
import ctypes
import os
import select
import socket
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Iterator, Optional

import pytest

from harness import PATIENCE, ncmix, wait_for
from namespace import Namespace
from network import Address, Daemon, udp_socket
from traffic import SO_RCVBUFFORCE

STOCK_BUFFER = 212992
SYS_PIDFD_GETFD = 438
MCAST_JOIN_GROUP = 42
IP_RECVTTL = 12


def shrink_buffers(daemon, option=socket.SO_SNDBUF):
    """To what a stock kernel grants, since the limit is the whole machine's."""
    process = os.pidfd_open(daemon.pid)
    for path in Path(f"/proc/{daemon.pid}/fd").iterdir():
        copied = ctypes.CDLL(None).syscall(SYS_PIDFD_GETFD, process, int(path.name), 0)
        if copied < 0:
            continue
        if os.readlink(f"/proc/self/fd/{copied}").startswith("socket:"):
            with socket.socket(fileno=copied) as each:
                each.setsockopt(socket.SOL_SOCKET, option, STOCK_BUFFER)
        else:
            os.close(copied)
    os.close(process)


@dataclass
class Family:
    """The addresses of one IP version."""

    host_format: str
    prefix: int
    group: str
    other_group: str
    specific_group: str
    wildcard: str

    def host(self, lan: int, number: int) -> str:
        return self.host_format.format(lan, number)


V4 = Family("10.0.{}.{}", 24, "239.1.1.1", "239.1.1.2", "232.1.1.1", "0.0.0.0")
V6 = Family("fd00:{}::{}", 64, "ff15::1", "ff15::2", "ff35::8000:1", "::")
both_families = pytest.mark.parametrize("ip", [V4, V6], ids=["IPv4", "IPv6"])


def at(host: str, port: int) -> str:
    """As a file has it."""
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def flow(name: str, listen: object, deliver: object, source: str = "", sink: str = "") -> str:
    """Sections for a flow that a node delivers to itself."""
    return (f"[source {name}]\nlisten = {listen}\n{source}\n"
            f"[sink {name}]\ndeliver = {deliver}\n{sink}\n")


def end_of(daemon: Daemon, kind: str, name: str = "a") -> Any:
    """The status of a flow's "source" or "sink"."""
    return next(item for item in daemon.status()[kind + "s"] if item["flow"] == name)


def await_state(daemon: Daemon, kind: str, state: str, words: str = "", name: str = "a") -> Any:
    """Waits until status and log agree on it."""
    def reached() -> Any:
        end = end_of(daemon, kind, name)
        detail = end["detail"] or ""
        return end["state"] == state and words in detail and detail in daemon.log() and end
    return wait_for(reached, f"{kind} {name} to be {state}, with {words!r}")


def take(player: socket.socket, count: int) -> list[bytes]:
    """So many datagrams, after which no other may follow at once."""
    datagrams = [player.recv(65536) for _ in range(count)]
    assert not select.select([player], [], [], 0.05)[0], player.recv(65536)
    return datagrams


def take_marked(player: socket.socket) -> tuple[bytes, int, int]:
    """A datagram, with its TTL and its traffic class."""
    datagram, items, _, _ = player.recvmsg(65536, 256)
    values = {kind: int.from_bytes(data, "little") for _, kind, data in items}
    if player.family == socket.AF_INET:
        return datagram, values[socket.IP_TTL], values[socket.IP_TOS]
    return datagram, values[socket.IPV6_HOPLIMIT], values[socket.IPV6_TCLASS]


class Site:
    """`here` is host 1 on lan1 and lan2. `far[N]` is hosts 2 and 3 on lanN.

    Every route that is not a LAN's own leads to lan1, so a test of lan2 must name it.
    """

    def __init__(self, here: Namespace, folder: Path, stack: contextlib.ExitStack) -> None:
        self.here, self._folder, self._stack = here, folder, stack
        self.far = {number: stack.enter_context(Namespace()) for number in (1, 2)}
        for host in (here, *self.far.values()):
            host.run("sysctl", "-w", "net.ipv6.conf.default.accept_dad=0")
        self.plug(1)
        self.plug(2)
        here.run("ip", "route", "add", "default", "via", V4.host(1, 2))
        here.run("ip", "route", "add", "default", "via", V6.host(1, 2))
        here.run(*"ip -6 route add multicast ff00::/8 dev lan1 table local metric 1".split())
        ncmix("keygen", "-o", folder / "network.key")

    def plug(self, lan: int, index: Optional[int] = None) -> None:
        def addresses(*numbers: int) -> str:
            return " ".join(f"{ip.host(lan, number)}/{ip.prefix}" for ip in (V4, V6)
                            for number in numbers) + f" fe80::{numbers[0]}/64"
        self.here.connect(self.far[lan], f"lan{lan}", addresses(1), addresses(2, 3), index)
        for host in (self.here, self.far[lan]):
            wait_for(lambda: f"ff00::/8 dev lan{lan}" in host.run(
                *"ip -6 route show table local".split()).stdout, "IPv6 to start")

    def unplug(self, lan: int) -> int:
        """Deletes the interface, and returns the index that it had."""
        index = self.here.index(f"lan{lan}")
        self.here.run("ip", "link", "delete", f"lan{lan}")
        return index

    def write(self, text: str, name: str = "n", listen: str = "[::]:7400") -> Path:
        file = self._folder / f"{name}.ini"
        file.write_text(f"[node]\nname = {name}\nlisten = {listen}\nkey_file = network.key\n"
                        f"control = {name}.sock\n{text}")
        return file

    def start(self, text: str, name: str = "n", listen: str = "[::]:7400",
              host: Optional[Namespace] = None, **options: Any) -> Daemon:
        """A daemon with no privilege. `text` follows the keys of its [node]."""
        daemon = Daemon(self.write(text, name, listen), (host or self.here).unprivileged())
        daemon.start(**options)
        self._stack.callback(daemon.stop)
        daemon.status()
        return daemon

    def open(self, ip: str, host: Optional[Namespace] = None) -> socket.socket:
        made = self._stack.enter_context(udp_socket(ip, host or self.here))
        made.settimeout(PATIENCE)
        return made

    def player(self, address: Address, host: Optional[Namespace] = None, join: str = "",
               share: Optional[int] = None) -> socket.socket:
        """Listens, and joins the group on the interface `join`. `share` is a socket option."""
        player, v6 = self.open(address[0], host), ":" in address[0]
        level = socket.IPPROTO_IPV6 if v6 else socket.IPPROTO_IP
        player.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 16 << 20)
        for option in ((socket.IPV6_RECVHOPLIMIT, socket.IPV6_RECVTCLASS) if v6
                       else (IP_RECVTTL, socket.IP_RECVTOS)):
            player.setsockopt(level, option, 1)
        if share:
            player.setsockopt(socket.SOL_SOCKET, share, 1)
        player.bind(address)
        if join:
            group = bytes(6 if v6 else 2) + socket.inet_pton(player.family, address[0])
            player.setsockopt(level, MCAST_JOIN_GROUP, struct.pack(
                "I0LH126s", (host or self.here).index(join), player.family, group))
        return player

    def sender(self, ip: Family, lan: int, number: int = 2) -> socket.socket:
        """On a far host, and sending groups to its LAN."""
        sender = self.open(ip.wildcard, self.far[lan])
        sender.bind((ip.host(lan, number), 0))
        sender.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, f"lan{lan}".encode())
        return sender

    def feed(self, port: int, *datagrams: bytes) -> None:
        """Sends to a source on loopback."""
        with udp_socket("127.0.0.1", self.here) as sender:
            for datagram in datagrams:
                sender.sendto(datagram, ("127.0.0.1", port))


@pytest.fixture(name="site")
def site_fixture(namespace: Namespace, tmp_path: Path) -> Iterator[Site]:
    with contextlib.ExitStack() as stack:
        yield Site(namespace, tmp_path, stack)
