"""iperf3 and ping between two namespaces."""
import contextlib
import fcntl
import json
import math
import re
import subprocess
from dataclasses import dataclass
from typing import Any, Callable, Iterator

from bed import running
from harness import PATIENCE, wait_for
from namespace import Namespace

IPERF_PORT = 5201


@dataclass
class Path:
    """`near` reaches iperf3 at `far` through this address and port."""

    near: Namespace
    far: Namespace
    address: str
    port: int = IPERF_PORT


@dataclass
class Pings:
    sent: int
    rtts_ms: list[float]

    def __add__(self, other: "Pings") -> "Pings":
        return Pings(self.sent + other.sent, self.rtts_ms + other.rtts_ms)

    @property
    def lost(self) -> int:
        return self.sent - len(self.rtts_ms)

    def percentile_ms(self, percent: float) -> float:
        """Of those that were answered."""
        assert self.rtts_ms, "no ping was answered"
        return sorted(self.rtts_ms)[math.ceil(percent / 100 * len(self.rtts_ms)) - 1]


def await_port(host: Namespace, kind: str, port: int) -> None:
    wait_for(lambda: host.run("ss", "-Hln", f"--{kind}", f"sport = {port}").stdout,
             f"a listener on {kind} port {port}")


@contextlib.contextmanager
def pinging(path: Path, seconds: float, interval_s: float) -> Iterator[Callable[[], Pings]]:
    """Gives a function that waits for the end."""
    def finish() -> Pings:
        output = ping.communicate(timeout=2 * seconds + PATIENCE)[0]
        assert f"{count} packets transmitted" in output, output
        answers = dict(re.findall(r"icmp_seq=(\d+) ttl=\d+ time=([\d.]+) ms\n", output))
        return Pings(count, [float(rtt) for rtt in answers.values()])

    count = max(1, round(seconds / interval_s))
    with running(*path.near.prefix, "env", "LC_ALL=C", "ping", "-n", "-c", count, "-i", interval_s,
                 path.address, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as ping:
        # A pipe that nobody reads would stall it.
        fcntl.fcntl(ping.stdout, fcntl.F_SETPIPE_SZ, 1 << 20)
        yield finish


def ping(path: Path, seconds: float, interval_s: float) -> Pings:
    with pinging(path, seconds, interval_s) as finish:
        return finish()


@contextlib.contextmanager
def iperf(path: Path, seconds: int, *options: object) -> Iterator[Callable[[], Any]]:
    """Enters once the data flows. Gives a function that waits for the end, and returns its JSON."""
    def finish() -> Any:
        report = json.loads(client.communicate(timeout=seconds + PATIENCE)[0])
        assert "error" not in report, f"iperf3: {report['error']}"
        assert "--udp" in options or report["end"]["sender_tcp_congestion"] == "cubic", "not CUBIC"
        return report["end"]

    def is_flowing() -> bool:
        """Beside the control connection there is one for data."""
        sockets = path.far.run("ss", "-Htun", "state", "established", f"sport = {IPERF_PORT}")
        return len(sockets.stdout.splitlines()) > 1 or client.poll() is not None

    with running(*path.far.prefix, "iperf3", "--server", "--one-off", "--port", IPERF_PORT,
                 stdout=subprocess.DEVNULL):
        await_port(path.far, "tcp", IPERF_PORT)
        with running(*path.near.prefix, "iperf3", "--client", path.address, "--port", path.port,
                     "--time", seconds, "--json", *["-C", "cubic"] * ("--udp" not in options),
                     *options, stdout=subprocess.PIPE, text=True) as client:
            wait_for(is_flowing, "iperf3 to connect")
            yield finish
