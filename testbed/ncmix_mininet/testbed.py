"""The hosts, links and daemons of one network file."""
import contextlib
import json
import os
import resource
import signal
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any, Optional, Union

from . import links, programs
from .programs import UNSERVED, TestbedError
from .wire import Wire

DEFAULT_RATE_BPS = 10_000_000
STOP_SIGNALS = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP}
STOP_PATIENCE_S = 5
SETTLE_S = 10
STARTING_MS = 5000  # for so long, a link that has never been up is expected to come
POLL_S = 0.1
SPARE_DESCRIPTORS = 256
# Each host starts by closing every descriptor below the limit: minutes, where that is 2^30.
MAX_INHERITED_DESCRIPTORS = 8192


def _fit_descriptor_limit(layout: dict[str, Any]) -> None:
    # At most three each for a host's terminal, and for the pipes of a link's wire or of an iperf.
    users = sum(len(layout[kind]) for kind in ("nodes", "links", "sources", "sinks"))
    users += 3 * len(layout["tunnels"])  # iperf3 at each end, and ping
    needed = len(os.listdir("/proc/self/fd")) + SPARE_DESCRIPTORS + 3 * users
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    soft = max(needed, min(soft, MAX_INHERITED_DESCRIPTORS))
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(soft, hard), hard))


def _empty_mininet() -> Any:
    try:
        from mininet.net import Mininet
    except ImportError:
        raise TestbedError("needs Mininet, under /usr/bin/python3; "
                           "run: apt-get install mininet") from None

    # Unless it takes itself to be set up already, it raises sysctls of the whole machine.
    inited, Mininet.inited = Mininet.inited, True
    try:
        return Mininet(controller=None)
    finally:
        Mininet.inited = inited


class Testbed:
    """A context manager that builds the network, starts its daemons, and removes both.

    `rate`, `scheme` and `algorithm` override the file. `folder` keeps the node files and logs,
    which are otherwise temporary. Failures raise TestbedError.
    """

    net: Any  # the mininet.net.Mininet, whose hosts are named as the nodes
    folder: Path
    layout: dict[str, Any]  # as `ncmix generate --json` prints it
    ports: dict[links.PortKey, links.Port]
    daemons: dict[str, "subprocess.Popen[str]"]
    notes: list[str]  # what was chosen in the user's place

    def __init__(self, network: Union[str, Path], *, rate: Optional[str] = None,
                 scheme: Optional[str] = None, algorithm: Optional[str] = None,
                 folder: Union[str, Path, None] = None) -> None:
        settings = {"rate": rate, "scheme": scheme, "algorithm": algorithm}
        self._overrides = [f"--{key}={value}" for key, value in settings.items()
                           if value is not None]
        self._network, self._folder = network, folder
        self._undo = contextlib.ExitStack()
        self._wires: dict[links.Port, Wire] = {}

    def __enter__(self) -> "Testbed":
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def start(self) -> None:
        """Builds the network and starts the daemons. If it fails, it leaves nothing behind."""
        if os.geteuid() != 0:
            raise TestbedError("Mininet needs root; run this with sudo")
        self.daemons, self.notes, self._wires = {}, [], {}
        try:
            self._generate()
            self._build()
            self._undo.callback(self._stop_daemons)
            for node in self.layout["nodes"]:
                self.start_daemon(node["name"])
        except BaseException:
            self.stop()
            raise

    def stop(self) -> None:
        """Ends and removes all that the testbed made. A signal waits until that is done."""
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
        try:
            self._undo.close()
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def spawn(self, node: str, *command: object, **options: Any) -> "subprocess.Popen[str]":
        """Starts a program on a node's host, with Popen's options. stop() ends it."""
        process = programs.spawn(self.net[node], *command, **options)
        self._undo.callback(programs.end, process)
        return process

    def start_daemon(self, node: str) -> None:
        """Starts a node's daemon, for example after kill_daemon()."""
        if node in self.daemons:
            programs.end(self.daemons[node])
        with open(self.folder / f"{node}.log", "a") as log:
            self.daemons[node] = programs.spawn(
                self.net[node], programs.find("ncmixd"), "-c", self.folder / f"{node}.ini",
                stdout=log, stderr=log)

    def kill_daemon(self, node: str) -> None:
        """Ends a node's daemon with SIGKILL, so that its neighbours get no warning."""
        programs.end(self.daemons.pop(node))

    def serve_page(self, address: str) -> str:
        """Serves the live page until stop(), and returns its URL. `address` is on this machine."""
        server = programs.spawn(None, programs.find("ncmix"), "web", f"--listen={address}",
                                self.folder, stderr=None)
        self._undo.callback(programs.end, server)
        assert server.stdout
        line = server.stdout.readline()
        if not line:
            raise TestbedError("the live page did not start", server.wait())
        return line.split()[-1]

    def ncmix(self, command: str, *options: str) -> Any:
        """The JSON of `ncmix status`, `plan`, `wait` or `reload` on the whole network."""
        return _ncmix_json(command, self.folder, *options)

    def wait(self, timeout: float = 60) -> list[dict[str, Any]]:
        """Waits for the search to rest, and returns the demands that its plan does not serve.

        Over slow links that takes long, so after SETTLE_S a plan that serves every demand will do.
        """
        start = time.monotonic()
        while not self._is_resting():
            waited = time.monotonic() - start
            if waited >= min(SETTLE_S, timeout):
                outcome = self.ncmix("wait", "--timeout=0")
                if not outcome["unserved"]:
                    self.notes += ["every demand is served, but the network is not at rest",
                                   *outcome["hints"]]
                    self._note_unprotected(outcome)
                    return []
                if waited >= timeout:
                    failure = f"no plan serves every demand after {timeout:g} s"
                    raise TestbedError("\n".join([failure, *outcome["hints"]]), UNSERVED)
            time.sleep(POLL_S)
        outcome = self.ncmix("wait", "--timeout=0")
        self._note_unprotected(outcome)
        return list(outcome["unserved"])

    def check_daemons(self) -> None:
        """Raises TestbedError, with the end of its log, if a daemon has ended."""
        for node, daemon in self.daemons.items():
            if daemon.poll() is not None:
                log = (self.folder / f"{node}.log").read_text(errors="replace").splitlines()
                raise TestbedError("\n".join([f"the daemon of {node} has ended with status "
                                              f"{daemon.returncode}", *log[-5:]]))

    def counters(self, node: str, neighbor: str, link: str = "") -> dict[str, int]:
        """The counts of one way of a link: bytes, packets, over_limit and lost."""
        port = self._port(node, neighbor, link)
        return links.read_counters(self.net, port, self._wires.get(port))

    def cut(self, node: str, neighbor: str, link: str = "") -> None:
        """Takes a link's interfaces down. `link` is its name, if it has one."""
        self._set_up(self._port(node, neighbor, link), False)

    def mend(self, node: str, neighbor: str, link: str = "") -> None:
        """Undoes cut()."""
        self._set_up(self._port(node, neighbor, link), True)

    def _note_unprotected(self, outcome: dict[str, Any]) -> None:
        self.notes += [f"flow {demand['flow']} to {demand['terminal']} is served but unprotected"
                       + (f": it hangs on {demand['hangs_on']}" if demand["hangs_on"] else "")
                       for demand in outcome["unprotected"]]

    def _set_up(self, port: links.Port, up: bool) -> None:
        far = self._port(port.neighbor, port.node, port.link)
        for one, other in ((port, far), (far, port)):
            links.set_up(self.net[one.node], one, other, up)

    def _port(self, node: str, neighbor: str, link: str) -> links.Port:
        if port := self.ports.get(links.port_key(node, neighbor, link)):
            return port
        known = ", ".join(f"[{' '.join(key)}]" for key in self.ports if key[0] == node)
        raise TestbedError(f"there is no link [{' '.join(links.port_key(node, neighbor, link))}]; "
                           f"{node} has {known or 'none'}")

    def _generate(self) -> None:
        self.folder = Path(self._folder or self._undo.enter_context(
            tempfile.TemporaryDirectory(prefix="ncmix-mininet-"))).absolute()
        # A pipe can be read only once.
        piped = Path(self._network).read_bytes() if Path(self._network).is_fifo() else None
        arguments = ["--layout=subnets", f"--output={self.folder}", *self._overrides, "--",
                     self._network if piped is None else "/dev/stdin"]
        self.layout = _ncmix_json("generate", *arguments, feed=piped)
        if not self.layout["rate_bps"]:
            rate = f"{links.choose_rate(self.layout, DEFAULT_RATE_BPS) / 1e6:g}mbit"
            self.notes.append(f"the file gives no rate, so a unit is {rate}")
            self.layout = _ncmix_json("generate", f"--rate={rate}", *arguments, feed=piped)

    def _build(self) -> None:
        _fit_descriptor_limit(self.layout)
        self.net = _empty_mininet()
        self._undo.callback(self._stop_hosts)
        self.ports = links.list_ports(self.layout)
        for node in self.layout["nodes"]:
            self.net.addHost(node["name"], ip=None)
        delayed = any(port.delay_ms for port in self.ports.values())
        netem = delayed and links.has_netem()
        if delayed and not netem:
            self.notes.append("the kernel has no netem, so `ncmix wire` makes each delayed link")
        ends: dict[str, list[tuple[links.Port, links.Port]]] = {}
        for port in self.ports.values():
            far = self._port(port.neighbor, port.node, port.link)
            ends.setdefault(port.node, []).append((port, far))
            if port.side == 0:
                if (port.delay_ms or far.delay_ms) and not netem:
                    self._wires[port] = self._wires[far] = links.start_wire(port, far)
                    self._undo.callback(self._wires[port].stop)
                links.connect(self.net, port, far, self._wires.get(port))
        for host in self.net.hosts:
            links.configure(host, ends.get(host.name, []), self.layout, netem, self._wires)
        self.net.built = True

    def _is_resting(self) -> bool:
        """`ncmix wait --settled` cannot tell this while a demand is unserved."""
        self.check_daemons()
        nodes = self.ncmix("status")["nodes"]
        if not all("search" in node for node in nodes):
            return False
        searches = {node["name"]: node["search"] for node in nodes}
        for search in searches.values():
            if search["state"] == "refused":
                raise TestbedError(f"the daemons refuse this network: {search['refusal']}")
        if any(link["state"] == "down" and not link["downs"] and node["uptime_ms"] < STARTING_MS
               for node in nodes for link in node["neighbors"]):
            return False
        # A part of the network can come to rest before it has met the other parts.
        return all(search["state"] == "settled" for search in searches.values()) and all(
            searches[neighbor["name"]][key] == node["search"][key]
            for node in nodes for neighbor in node["neighbors"] for key in ("root", "epoch"))

    def _stop_daemons(self) -> None:
        # Two different signals, which cannot merge, stop a daemon at once.
        for daemon in self.daemons.values():
            daemon.send_signal(signal.SIGTERM)
            daemon.send_signal(signal.SIGINT)
        deadline = time.monotonic() + STOP_PATIENCE_S
        for daemon in self.daemons.values():
            with contextlib.suppress(subprocess.TimeoutExpired):
                daemon.wait(max(deadline - time.monotonic(), 0))
            programs.end(daemon)

    def _stop_hosts(self) -> None:
        # Links go with their namespaces. Mininet.stop() would delete them through the hosts'
        # shells, and fail on one that an interrupt has left in the middle of a command.
        for node in self.net.controllers + self.net.switches:
            node.stop()
        for node in self.net.values():
            node.terminate()


def _ncmix_json(command: str, *arguments: object, feed: Optional[bytes] = None) -> Any:
    done = subprocess.run([programs.find("ncmix"), command, "--json", *map(str, arguments)],
                          input=feed, capture_output=True)
    if not done.stdout:
        message = done.stderr.decode(errors="replace").strip().removeprefix("ncmix: ")
        raise TestbedError(message, done.returncode)
    return json.loads(done.stdout)
