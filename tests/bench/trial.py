"""Sends streams over a wire for a set time, and counts what entered it and what arrived."""
import contextlib
import time
from dataclasses import dataclass
from typing import Any, Optional

from cubic import Cubic
from network import Network
from streams import Delivery, listening
from tap_wire import Reading, TapWire, sent_from

# So that the streams meet a transfer that has left slow start, and has filled the queue.
TCP_HEAD_START_S = 2


@dataclass
class Load:
    rates_bps: dict[str, float]  # of payload, by flow
    size: int = 1200
    changes: tuple[dict[str, Any], ...] = ()  # to the wire; they cut the time into equal parts


@dataclass
class Trial:
    readings: list[Reading]  # at the start, at each change, and at the end of sending
    deliveries: list[list[Delivery]]  # of each network
    excessive: set[str]  # flows that offer more than the wire's rate
    tcp_bytes: int  # received

    @property
    def capacity_bytes(self) -> float:
        """What the wire could have carried, or 0 if it has no rate."""
        return sum(start.there["settings"]["rate_bps"] * (end.time_us - start.time_us) / 8e6
                   for start, end in zip(self.readings, self.readings[1:]))

    def sent(self, protocol: str) -> int:
        """The IP bytes of "udp" or "tcp" that were offered to the wire."""
        return int(self.readings[-1].there[protocol]["offered_bytes"]
                   - self.readings[0].there[protocol]["offered_bytes"])

    def sent_from(self, port: int) -> int:
        return sent_from(self.readings[-1].there, port) - sent_from(self.readings[0].there, port)


def _follow(wire: TapWire, load: Load, start: float, seconds: float) -> list[Reading]:
    readings = []
    for part, settings in enumerate([*load.changes, None], 1):
        time.sleep(max(start + seconds * part / (len(load.changes) + 1) - time.monotonic(), 0))
        readings.append(wire.change(**settings) if settings else wire.counters())
    return readings


def run_trial(networks: list[Network], wire: TapWire, load: Load, seconds: float,
              cubic: Optional[Cubic] = None) -> Trial:
    """Each network is offered the load.

    An excessive flow is counted only until the sending ends, or what drains from its queues
    afterwards would pass for speed. Other flows are awaited, to learn what they lose.
    """
    with contextlib.ExitStack() as stack:
        all_streams = [stack.enter_context(listening(network)) for network in networks]
        if cubic:
            stack.enter_context(cubic)
            time.sleep(TCP_HEAD_START_S)
        first, start = wire.counters(), time.monotonic()
        tcp_before = cubic.received_bytes if cubic else 0
        excessive = {flow for flow, rate in load.rates_bps.items()
                     if 0 < first.there["settings"]["rate_bps"] < rate}
        for streams in all_streams:
            streams.send("--size", load.size, "--duration", seconds, rates_bps=load.rates_bps)
        readings = [first, *_follow(wire, load, start, seconds)]
        tcp_bytes = cubic.received_bytes - tcp_before if cubic else 0
        for streams in all_streams:
            streams.stop_receiving(excessive)
        deliveries = [streams.finish() for streams in all_streams]
    assert not wire.missed(), "the wire fell behind, so its counts are short: the machine is busy"
    return Trial(readings, deliveries, excessive, tcp_bytes)
