"""Nodes with tunnels, each on a host of its own. Needs root."""
import contextlib
import json
import os
import signal
import socket
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, Iterator, Optional

import pytest

from harness import PATIENCE, ncmix, needs_program, needs_root, wait_for
from namespace import Namespace
from network import Daemon

MARKS = [needs_root, needs_program("ip", "ping"), pytest.mark.usefixtures("kernel_icmp"),
         pytest.mark.skipif(not os.path.exists("/dev/net/tun"), reason="needs /dev/net/tun")]


class Host(Namespace):
    def sh(self, script: str) -> str:
        return self.run("sh", "-ec", script).stdout

    def ip(self, words: str) -> Any:
        return json.loads(self.run("ip", "-j", "-N", *words.split()).stdout or "[]")

    def sysctl(self, *settings: str) -> None:
        """Settings under net., which are this namespace's own."""
        self.run("sysctl", "-w", *(f"net.{setting}" for setting in settings))

    def devices(self) -> dict[str, Any]:
        return {link["ifname"]: link for link in self.ip("link show type tun") if link}

    def addresses(self, device: str = "ncmix0") -> set[str]:
        return {f"{item['local']}/{item['prefixlen']}" for link in self.ip("address")
                if link["ifname"] == device for item in link["addr_info"]}

    def routes(self, device: str = "ncmix0") -> set[str]:
        return {route["dst"] for route in self.ip("-4 route") + self.ip("-6 route")
                if route.get("dev") == device}

    def routing(self) -> list[Any]:
        """Every rule and route, less those that the kernel adds in its own time."""
        items = self.ip("-4 rule") + self.ip("-6 rule") + self.ip("route show table all")
        return [item for item in items if item.get("protocol") != "2"]

    def answers(self, address: str, *options: object) -> bool:
        return self.run("ping", "-nc1", "-W1", *options, address, status=None).returncode == 0

    def reaches(self, address: str, *options: object) -> None:
        wait_for(lambda: self.answers(address, *options), f"an answer from {address}")

    def open(self, address: str, kind: int = socket.SOCK_DGRAM, port: int = 0) -> Any:
        """A socket that is bound to one of this host's addresses."""
        made = self.socket(socket.AF_INET6 if ":" in address else socket.AF_INET, kind)
        made.settimeout(PATIENCE)
        made.bind((address, port))
        return made


class Node(Daemon):
    def __init__(self, file: Path, host: Host) -> None:
        super().__init__(file, host)
        self.host = host

    def drops(self, reason: str) -> int:
        return self.status()["drops"][reason]

    def tunnel(self, peer: str) -> Any:
        return next(item for item in self.status()["tunnels"] if item["peer"] == peer)

    def detail(self) -> str:
        return self.status()["device"]["detail"] or ""


class Sites:
    def __init__(self, folder: Path, stack: contextlib.ExitStack) -> None:
        self.folder, self.stack = folder, stack
        self.nodes: list[Node] = []
        self.wires = 0
        ncmix("keygen", "-o", folder / "network.key")

    def host(self) -> Host:
        host = Host()
        self.stack.enter_context(host)
        return host

    def node(self, name: str, host: Optional[Host] = None, **keys: object) -> Node:
        node = Node(self.folder / f"{name}.ini", host or self.host())
        node.file.touch()
        node.set("node", name=name, key_file="network.key", control=f"{name}.sock", **keys)
        node.set("network", timeout="10s", latency="5s", patience=30)
        self.nodes.append(node)
        return node

    def link(self, a: Node, b: Node) -> None:
        """The nth link is `wireN`, 192.0.N.0/24, on which `a` is 1 and `b` is 2."""
        self.wires += 1
        net = f"192.0.{self.wires}"
        a.host.connect(b.host, f"wire{self.wires}", f"{net}.1/24", f"{net}.2/24")
        a.set(f"neighbor {b.name}", address=f"{net}.2:7400")
        b.set(f"neighbor {a.name}", address=f"{net}.1:7400")

    def pair(self) -> tuple[Node, Node]:
        """Not yet started. `home` is 10.77.0.1 and fd77::1, and `vps` is 2."""
        home = self.node("home", ip="10.77.0.1/24, fd77::1/64")
        vps = self.node("vps", ip="10.77.0.2/24, fd77::2/64")
        self.link(home, vps)
        home.set("tunnel vps", routes="10.77.0.2/32, fd77::2/128")
        vps.set("tunnel home", routes="10.77.0.1/32, fd77::1/128")
        return home, vps

    def start(self) -> None:
        for node in self.nodes:
            if not node.process:
                node.start()
        for node in self.nodes:
            node.status()

    def stop(self) -> None:
        running = [node for node in self.nodes if node.process]
        with contextlib.ExitStack() as stack:
            for node in running:
                print(node.log())
                stack.callback(node.join, 0)
                node.signal(signal.SIGTERM, signal.SIGINT)


@contextlib.contextmanager
def open_sites(folder: Path) -> Iterator[Sites]:
    """Afterwards the test fails unless every daemon exits cleanly."""
    with contextlib.ExitStack() as stack:
        sites = Sites(folder, stack)
        try:
            yield sites
        finally:
            sites.stop()


def transfer(client: Host, source: str, server: Host, target: str, size: int = 2_000_000) -> None:
    """Checks that so many bytes arrive whole by TCP."""
    data = os.urandom(size)

    def send(address: Any) -> None:
        with client.open(source, socket.SOCK_STREAM) as sender:
            sender.connect(address)
            sender.sendall(data)

    with server.open(target, socket.SOCK_STREAM) as listener, ThreadPoolExecutor(1) as thread:
        listener.listen()
        sent = thread.submit(send, listener.getsockname())
        receiver, _ = listener.accept()
        receiver.settimeout(PATIENCE)
        with receiver, receiver.makefile("rb") as stream:
            assert stream.read() == data
        sent.result()
