"""What a packet costs a daemon in CPU time and memory, with every sender at its top rate."""
import time
from dataclasses import dataclass
from pathlib import Path

from network import Network
from speed_paths import SIZE, bare, chain, generated, line
from streams import carry, listening

SATURATE = ("--rate", "max", "--size", SIZE)


@dataclass
class Cost:
    cpu_us: float  # user and kernel time for each packet that came in
    peak_mb: float


class Meter:
    """Reads what r1 has spent since the last reading."""

    def __init__(self, network: Network) -> None:
        self._relay = network["r1"]
        self._last = self._totals()

    def _totals(self) -> tuple[float, int]:
        neighbors = self._relay.status()["neighbors"]
        assert not any(neighbor["downs"] for neighbor in neighbors), self._relay.log()
        return (self._relay.cpu_seconds(),
                sum(neighbor["rx_payload_packets"] for neighbor in neighbors))

    def read(self) -> Cost:
        before, self._last = self._last, self._totals()
        return Cost(1e6 * (self._last[0] - before[0]) / (self._last[1] - before[1]),
                    self._relay.proc_status("VmHWM") * 1024 / 1e6)


def bare_cpu_us(seconds: float, library: str) -> float:
    with generated(line(3)) as network:
        with chain(network, [bare(role, library) for role in ("seal", "relay", "open")]) \
                as (_, relay, _):
            schedstat = Path(f"/proc/{relay.pid}/schedstat")
            before_ns = int(schedstat.read_text().split()[0])
            with listening(network) as streams:
                streams.send(*SATURATE, "--duration", seconds)
                streams.finish()
            spent_ns = int(schedstat.read_text().split()[0]) - before_ns
            relay.terminate()
            return spent_ns / 1000 / int(relay.communicate()[0])


def relay_cost(text: str, seconds: float, **settings: object) -> tuple[Cost, float]:
    """Also the share of r1's input that left it mixed."""
    with generated(text, **settings) as network:
        meter = Meter(network.start().wait())
        carry(network, *SATURATE, "--duration", seconds)
        status = network["r1"].status()
        mixed = 2 * status["mixed_packets"]
        return meter.read(), mixed / (mixed + status["plain_packets"])


def end_costs(seconds: float) -> tuple[float, float]:
    """The CPU time of a source and of its terminal, in µs for each datagram delivered."""
    with generated(line(2)) as network:
        network.start().wait()
        before = {name: network[name].cpu_seconds() for name in "st"}
        [got] = carry(network, *SATURATE, "--duration", seconds)
        source, terminal = (1e6 * (network[name].cpu_seconds() - spent) / (got.sent - got.lost)
                            for name, spent in before.items())
        return source, terminal


def early_and_late(seconds: float) -> tuple[Cost, Cost]:
    """In the first and the last tenth of one run, each `seconds` long."""
    with generated(line(3)) as network, listening(network) as streams:
        meter = Meter(network.start().wait())
        streams.send(*SATURATE, "--duration", 11 * seconds)
        costs = []
        for _ in range(10):
            time.sleep(seconds)
            costs.append(meter.read())
        streams.interrupt()
        streams.finish()
        return costs[0], costs[-1]
