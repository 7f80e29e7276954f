"""Traffic that is checked byte for byte, and notes what it loses and for how long."""
import contextlib
import time
from typing import Iterator

from network import Network
from traffic import Sizes, Stream, Traffic, mixed_sizes


class Probe(Stream):
    """A stream that sends regardless of what arrives."""

    def __init__(self, network: Network, flow: str, sizes: Sizes) -> None:
        super().__init__(network, flow, sizes, lossy=True)
        self.outage_s = 0.0  # the longest silence at a sink, or the time from first to last loss
        self._heard: dict[str, float] = {}
        self._first_loss: dict[str, float] = {}

    def receive(self, sink: str) -> None:
        skipped = self.next[sink] - self.arrived[sink]
        super().receive(sink)
        now = time.monotonic()
        since = self._heard.get(sink, now)
        if self.next[sink] - self.arrived[sink] > skipped:
            since = self._first_loss.setdefault(sink, since)
        self.outage_s = max(self.outage_s, now - since)
        self._heard[sink] = now

    @property
    def lost(self) -> int:
        """At all of its sinks together."""
        return sum(self.next.values()) - sum(self.arrived.values())


@contextlib.contextmanager
def probing(network: Network, per_second: float,
            sizes: Sizes = mixed_sizes) -> Iterator[dict[str, Probe]]:
    """A probe for each flow, from before the body of `with` until all sinks hear from after it."""
    probes = {flow: Probe(network, flow, sizes)
              for flow in sorted({sink["flow"] for sink in network.layout["sinks"]})}
    with Traffic(*probes.values()) as traffic, traffic.flowing(per_second):
        yield probes
