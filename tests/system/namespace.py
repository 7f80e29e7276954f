"""Hosts for tests: a network and mount namespace that goes when its holder does. Needs root."""
import copy
import ctypes
import json
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, Optional

from harness import run

CLONE_NEWNET = 0x40000000


class Namespace:
    """Has only a loopback interface until it is connected to another."""

    def __init__(self) -> None:
        self._holder = subprocess.Popen(
            ["unshare", "--net", "--mount", "sh", "-c", "echo; exec cat"],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        assert self._holder.stdout and self._holder.stdout.readline(), "unshare failed"
        self.pid = self._holder.pid
        self.prefix = ["nsenter", f"--target={self.pid}", "--net", "--mount"]
        self._shaped: set[str] = set()
        self.run("ip", "link", "set", "lo", "up")

    def __enter__(self) -> "Namespace":
        return self

    def __exit__(self, *exception: object) -> None:
        # A packet in a queue keeps its socket, and so the namespace, for as long as it waits.
        for interface in self._shaped:
            self.run("tc", "qdisc", "delete", "dev", interface, "root", status=None)
        self._holder.communicate()

    def run(self, *command: object, **options: Any) -> "subprocess.CompletedProcess[str]":
        return run(*self.prefix, *command, **options)

    def unprivileged(self) -> "Namespace":
        """The same host, where what is run has no capability."""
        view = copy.copy(self)
        view.prefix = [*self.prefix, "setpriv", "--bounding-set=-all"]
        return view

    def socket(self, family: int = socket.AF_INET, kind: int = socket.SOCK_DGRAM) -> socket.socket:
        """A socket in here, made by a thread that enters and then ends."""
        def make() -> socket.socket:
            with open(f"/proc/{self.pid}/ns/net", "rb") as handle:
                assert ctypes.CDLL(None).setns(handle.fileno(), CLONE_NEWNET) == 0
            return socket.socket(family, kind)
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(make).result()

    def connect(self, other: "Namespace", interface: str, here: str, there: str,
                index: Optional[int] = None) -> None:
        """A veth pair with one name at both ends, and addresses such as 10.0.0.1/24.

        An end may have several, with spaces between. `index` is that of the end in here.
        """
        self.run("ip", "link", "add", interface, *(["index", index] if index else []),
                 "type", "veth", "peer", "name", interface, "netns", other.pid)
        for end, addresses in ((self, here), (other, there)):
            for address in addresses.split():
                end.run("ip", "address", "add", address, "dev", interface,
                        *["nodad"] * (":" in address))
            end.run("ip", "link", "set", interface, "up")

    def index(self, interface: str) -> int:
        return int(self.run("ip", "-o", "link", "show", interface).stdout.split(":")[0])

    def replace_file(self, path: str, stand_in: Path) -> None:
        """Shows `stand_in` as `path`, in here only."""
        self.run("mount", "--bind", stand_in, path)

    def split_batches(self, interface: str = "lo") -> None:
        """Has GSO batches cut up as they leave, so that the far end's rules see each packet."""
        self.run("ip", "link", "set", interface, "gso_max_segs", 1)

    def shape(self, interface: str, rate: str, burst: object, limit: object) -> None:
        """Sets or changes a token bucket. Let no ICMP answer queue behind it; see icmp.py."""
        self.run("tc", "qdisc", "change" if interface in self._shaped else "add", "dev", interface,
                 "root", "tbf", "rate", rate, "burst", burst, "limit", limit)
        self._shaped.add(interface)

    def set_rules(self, hook: str, *rules: str) -> None:
        """Replaces the nftables rules of the "input" or "output" hook."""
        body = "\n".join(rules)
        self.run("nft", "-f", "-", input=f"""
            add table inet {hook}_rules
            delete table inet {hook}_rules
            table inet {hook}_rules {{
                chain rules {{
                    type filter hook {hook} priority 0
                    {body}
                }}
            }}""")

    def counters(self, hook: str) -> list[dict[str, int]]:
        """The "packets" and IP "bytes" of each rule that has a counter."""
        listing = json.loads(self.run("nft", "-j", "list", "table", "inet", f"{hook}_rules").stdout)
        return [part["counter"] for item in listing["nftables"]
                for part in item.get("rule", {}).get("expr", []) if "counter" in part]

    def snmp(self, protocol: str, counter: str) -> int:
        """A counter of /proc/net/snmp, such as ("Ip", "FragCreates")."""
        lines = Path(f"/proc/{self.pid}/net/snmp").read_text().splitlines()
        names, values = (line.split() for line in lines if line.startswith(protocol + ":"))
        return int(values[names.index(counter)])

    def udp_without_port(self) -> int:
        """How many datagrams of either family have come to a port where nothing listens."""
        words = Path(f"/proc/{self.pid}/net/snmp6").read_text().split()
        return self.snmp("Udp", "NoPorts") + int(words[words.index("Udp6NoPorts") + 1])
