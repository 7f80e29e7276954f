"""The `hosts` layout on a small internet: a host for each node, some behind NAT. Needs root."""
import contextlib
import shutil
from pathlib import Path
from typing import Collection, Iterator

from harness import ncmix_json
from network import Daemon, HostedNetwork
from tunnel_sites import Host

MAPPING_S = 30


class Internet(HostedNetwork):
    """Leaving `with` removes everything.

    The nth of the `public` nodes has 192.0.N.2 and 2001:db8:N::2, from 1. The others are 10.0.0.2,
    behind a router of their own whose NAT picks ports at random. `names` is every /etc/hosts.
    """

    def __init__(self, text: str, folder: Path, public: Collection[str], names: str = "",
                 node_keys: bool = False, **settings: object) -> None:
        super().__init__(text, folder, None, 7400, **settings)
        self.layout = ncmix_json("generate", self.file, "-o", self.folder,
                                 *["--node-keys"] * node_keys)
        self.names = folder / "hosts"
        self.names.write_text(names)
        (folder / "host.conf").write_text("multi on\n")  # or a name has only its first address
        self.hosts: dict[str, Host] = {}
        self.routers: dict[str, Host] = {}
        self._numbers: dict[str, int] = {}
        self._made = contextlib.ExitStack()
        with contextlib.ExitStack() as undo:
            undo.push(self._made)
            self.core = self._router()
            for name in [*public, *(name for name in self.daemons if name not in public)]:
                self[name].set("node", control=f"{name}.sock")
                self[name].namespace = self._place(name, name in public)
            undo.pop_all()

    def __enter__(self) -> "Internet":
        return self

    def _host(self) -> Host:
        host = Host()
        self._made.enter_context(host)
        host.replace_file("/etc/hosts", self.names)
        host.replace_file("/etc/host.conf", self.names.with_name("host.conf"))
        host.sysctl("ipv6.conf.default.accept_dad=0")
        return host

    def _router(self) -> Host:
        router = self._host()
        router.sysctl("ipv4.ip_forward=1", "ipv6.conf.all.forwarding=1")
        return router

    def plug(self, name: str) -> None:
        """Joins a public host, or a NAT router, to the core. Its interface is `wanN`."""
        number, host = self._numbers[name], self.routers.get(name) or self.hosts[name]
        host.connect(self.core, f"wan{number}", f"192.0.{number}.2/24 2001:db8:{number}::2/64",
                     f"192.0.{number}.1/24 2001:db8:{number}::1/64")
        host.sh(f"ip route add default via 192.0.{number}.1\n"
                f"ip route add default via 2001:db8:{number}::1")

    def unplug(self, name: str) -> None:
        self.core.run("ip", "link", "delete", f"wan{self._numbers[name]}")

    def _place(self, name: str, public: bool) -> Host:
        host = self.hosts[name] = self._host()
        self._numbers[name] = len(self.hosts)
        if not public:
            router = self.routers[name] = self._router()
            host.connect(router, "lan", "10.0.0.2/24", "10.0.0.1/24")
            host.run("ip", "route", "add", "default", "via", "10.0.0.1")
            router.run("nft", "-f", "-", input="""table ip nat {
                chain out { type nat hook postrouting priority srcnat
                            oifname != "lan" masquerade random; }
                chain wall { type filter hook input priority 0; iifname != "lan" drop; }
            }""")
            self.set_mapping_life(name, MAPPING_S)
        self.plug(name)
        return host

    def set_mapping_life(self, name: str, seconds: int) -> None:
        self.routers[name].sysctl(f"netfilter.nf_conntrack_udp_timeout={seconds}",
                                  f"netfilter.nf_conntrack_udp_timeout_stream={seconds}")

    def renumber(self, name: str, last: int) -> str:
        """Gives a NAT router another public address, which ends its mappings. Returns it."""
        number = self._numbers[name]
        self.routers[name].run("ip", "-batch", "-", input=(
            f"address flush dev wan{number} to 192.0.{number}.0/24\n"
            f"address add 192.0.{number}.{last}/24 dev wan{number}\n"
            f"route replace default via 192.0.{number}.1\n"))
        return f"192.0.{number}.{last}"

    @contextlib.contextmanager
    def cloned(self, name: str) -> Iterator[Daemon]:
        """Runs a copy of a node's files on a host of its own, behind another NAT."""
        folder = self.file.parent / f"clone{len(self.hosts)}"
        shutil.copytree(self.folder, folder, ignore=shutil.ignore_patterns("*.sock", "*.log"))
        clone = Daemon(folder / f"{name}.ini", self._place(folder.name, public=False))
        clone.start()
        try:
            clone.status()
            yield clone
        finally:
            clone.stop()
