"""What takes IP from the node `west` of a Bed to the node `east`: ncmix, and its peers."""
import contextlib
import json
import pathlib
import secrets
import subprocess
import tempfile
from typing import Iterator, Sequence

from bed import Bed, running
from harness import run, wait_for
from ip_traffic import IPERF_PORT, Path, await_port, ping

ENDS = ("west", "east")
TUNNEL_IPS = {"west": "10.77.0.1", "east": "10.77.0.2"}
PLAIN_IPS = {"west": "10.78.0.1", "east": "10.78.0.2"}
WIREGUARD_PORT, KCP_PORT, KCP_LOCAL_PORT = 51820, 29900, 12948
NEBULA_PORT, NEBULA_MTU, BUFFER_BYTES = 4242, 1440, 4 << 20
# The nodes that plain IP passes, from each end to the other.
Routes = Sequence[Sequence[str]]


def tunnel_sections(*keys: str) -> str:
    """For a network file."""
    return "".join([*(f"[node {end}]\nip = {ip}/24\n" for end, ip in TUNNEL_IPS.items()),
                    "[tunnel west east]\n", *(f"{key}\n" for key in keys)])


def _path(bed: Bed, address: str) -> Path:
    """Once it answers a ping."""
    path = Path(bed.hosts["west"], bed.hosts["east"], address)
    wait_for(lambda: ping(path, 0.6, 0.2).rtts_ms, f"{address} to answer")
    return path


def _route(bed: Bed, routes: Routes) -> None:
    addresses = {(link[near], link[far]): link[f"{far}_address"] for link in bed.layout["links"]
                 for near, far in (("from", "to"), ("to", "from"))}
    for end, address in PLAIN_IPS.items():
        bed.hosts[end].run("ip", "address", "add", address, "dev", "lo")
    for nodes in routes:
        for node, following in zip(nodes, nodes[1:]):
            host = bed.hosts[node]
            host.run("sysctl", "net.ipv4.ip_forward=1", "net.ipv4.conf.all.rp_filter=2")
            host.run("ip", "route", "add", PLAIN_IPS[nodes[-1]], "via", addresses[node, following],
                     *["src", PLAIN_IPS[nodes[0]]] * (node == nodes[0]))


@contextlib.contextmanager
def ncmix_tunnel(bed: Bed, routes: Routes) -> Iterator[Path]:
    bed.start().wait(settled=False)  # Where there is a choice of plans, the caller waits for it.
    yield _path(bed, TUNNEL_IPS["east"])


@contextlib.contextmanager
def plain_ip(bed: Bed, routes: Routes) -> Iterator[Path]:
    _route(bed, routes)
    yield _path(bed, PLAIN_IPS["east"])


@contextlib.contextmanager
def wireguard(bed: Bed, routes: Routes) -> Iterator[Path]:
    """The program wireguard-go, even where the kernel has WireGuard."""
    _route(bed, routes)
    keys = {end: run("wg", "genkey").stdout for end in ENDS}
    with contextlib.ExitStack() as stack:
        for end, peer in (ENDS, ENDS[::-1]):
            host = bed.hosts[end]
            host.run("mount", "-t", "tmpfs", "tmpfs", "/run")  # for its control socket
            stack.enter_context(running(*host.prefix, "wireguard-go", "--foreground", "wg0",
                                        stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL))
            wait_for(lambda: host.run("wg", "show", "wg0", status=None).returncode == 0,
                     "wireguard-go to start")
            host.run("wg", "set", "wg0", "listen-port", WIREGUARD_PORT, "private-key", "/dev/stdin",
                     "peer", run("wg", "pubkey", input=keys[peer]).stdout.strip(),
                     "endpoint", f"{PLAIN_IPS[peer]}:{WIREGUARD_PORT}",
                     "allowed-ips", TUNNEL_IPS[peer], input=keys[end])
            host.run("ip", "address", "add", f"{TUNNEL_IPS[end]}/24", "dev", "wg0")
            host.run("ip", "link", "set", "wg0", "up")
        yield _path(bed, TUNNEL_IPS["east"])


def _nebula_file(folder: pathlib.Path, end: str, peer: str) -> pathlib.Path:
    """Its defaults, but for the socket buffers that ncmix has, and an MTU that fills the link."""
    run("nebula-cert", "sign", "-name", end, "-ip", f"{TUNNEL_IPS[end]}/24", cwd=folder)
    anything = [{"port": "any", "proto": "any", "host": "any"}]
    file = folder / f"{end}.yml"
    file.write_text(json.dumps({
        "pki": {"ca": f"{folder}/ca.crt", "cert": f"{folder}/{end}.crt",
                "key": f"{folder}/{end}.key"},
        "static_host_map": {TUNNEL_IPS[peer]: [f"{PLAIN_IPS[peer]}:{NEBULA_PORT}"]},
        "listen": {"host": PLAIN_IPS[end], "port": NEBULA_PORT, "read_buffer": BUFFER_BYTES,
                   "write_buffer": BUFFER_BYTES},
        "tun": {"dev": "nebula1", "mtu": NEBULA_MTU},
        "firewall": {"outbound": anything, "inbound": anything}}))
    return file


@contextlib.contextmanager
def nebula(bed: Bed, routes: Routes) -> Iterator[Path]:
    _route(bed, routes)
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
        run("nebula-cert", "ca", "-name", "bench", cwd=folder)
        for end, peer in (ENDS, ENDS[::-1]):
            stack.enter_context(running(*bed.hosts[end].prefix, "nebula", "-config",
                                        _nebula_file(pathlib.Path(folder), end, peer),
                                        stdout=subprocess.DEVNULL))
            wait_for(lambda: bed.hosts[end].run("ip", "route", "show", "dev", "nebula1",
                                                status=None).stdout, "Nebula to start")
        yield _path(bed, TUNNEL_IPS["east"])


@contextlib.contextmanager
def kcptun(bed: Bed, routes: Routes, settings: str) -> Iterator[Path]:
    """It ends TCP at each side, and carries nothing else. `settings` are flags for both ends."""
    _route(bed, routes)
    west, east = (bed.hosts[end] for end in ENDS)
    _path(bed, PLAIN_IPS["east"])
    # iperf3 repeats one block, which must not be compressed.
    both = ["--key", secrets.token_hex(), "--nocomp", "--log", "/dev/null", *settings.split()]
    with running(*east.prefix, "kcptun-server", "--listen", f"{PLAIN_IPS['east']}:{KCP_PORT}",
                 "--target", f"127.0.0.1:{IPERF_PORT}", *both), \
            running(*west.prefix, "kcptun-client", "--localaddr", f"127.0.0.1:{KCP_LOCAL_PORT}",
                    "--remoteaddr", f"{PLAIN_IPS['east']}:{KCP_PORT}", *both):
        await_port(east, "udp", KCP_PORT)
        await_port(west, "tcp", KCP_LOCAL_PORT)
        yield Path(west, east, "127.0.0.1", KCP_LOCAL_PORT)
