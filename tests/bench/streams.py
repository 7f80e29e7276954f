"""Runs `ncmix send` at every source and `ncmix recv`, which checks each byte, at every sink."""
import contextlib
import json
import math
import os
import signal
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Collection, Iterator, Optional

from bed import running
from harness import NCMIX, PATIENCE
from network import Network

# A receiver gives up on the end of its stream sooner than this, unless nothing has come at all.
LAST_WORD_S = 5
# A process that is one step nicer than another gets this much less of a busy processor.
NICE_STEP = 1.25


@dataclass
class Delivery:
    """One flow at one terminal. Nothing in it was altered, repeated or out of order."""

    flow: str
    node: str
    sent: int
    sent_bytes: int
    received_bytes: int
    lost: int
    delay_ms: dict[str, float]
    longest_gap_ms: float


class Streams:
    """The receivers listen from the start, and send() starts the senders."""

    def __init__(self, network: Network, stack: contextlib.ExitStack) -> None:
        self._network, self._stack = network, stack
        self._senders: dict[str, "subprocess.Popen[str]"] = {}
        self._receivers = [(sink, self._start(sink["node"], "recv", sink["deliver"],
                                              stderr=subprocess.PIPE))
                           for sink in network.layout["sinks"]]
        for _, receiver in self._receivers:
            assert receiver.stderr
            line = receiver.stderr.readline()
            assert line.startswith("Listening"), line

    def _start(self, node: str, *arguments: object, **options: Any) -> "subprocess.Popen[str]":
        host = self._network[node].namespace
        return self._stack.enter_context(running(*host.prefix if host else [], NCMIX, *arguments,
                                                 "--json", stdout=subprocess.PIPE, text=True,
                                                 **options))

    def send(self, *arguments: object, burst_s: float = 0,
             rates_bps: Optional[dict[str, float]] = None) -> None:
        """With `burst_s`, senders oversleep by up to that long, and catch up in one batch.

        `rates_bps` gives each flow a rate of its own. Senders at their top rate never sleep, so
        together they get the share of one process, or a hundred would starve the daemons.
        """
        sources = self._network.layout["sources"]
        for seed, source in enumerate(sources):
            rate = ["--rate", rates_bps[source["flow"]]] if rates_bps else []
            sender = self._senders[source["flow"]] = self._start(
                source["node"], "send", source["listen"], "--seed", seed, *rate, *arguments)
            if "max" in arguments:
                os.setpriority(os.PRIO_PROCESS, sender.pid, os.getpriority(os.PRIO_PROCESS, 0)
                               + round(math.log(len(sources), NICE_STEP)))
            if burst_s:
                Path(f"/proc/{sender.pid}/timerslack_ns").write_text(f"{burst_s * 1e9:.0f}")

    def interrupt(self) -> None:
        for sender in self._senders.values():
            sender.send_signal(signal.SIGINT)

    def stop_receiving(self, flows: Collection[str]) -> None:
        """What is still on its way of these flows counts as lost."""
        for sink, receiver in self._receivers:
            if sink["flow"] in flows:
                receiver.send_signal(signal.SIGINT)

    def finish(self) -> list[Delivery]:
        """Waits for the streams to end."""
        totals = {flow: json.loads(sender.communicate()[0])
                  for flow, sender in self._senders.items()}
        deliveries, deadline = [], time.monotonic() + LAST_WORD_S
        for sink, receiver in self._receivers:
            with contextlib.suppress(subprocess.TimeoutExpired):
                receiver.wait(max(deadline - time.monotonic(), 0))
            receiver.send_signal(signal.SIGINT)
            got, sent = json.loads(receiver.communicate(timeout=PATIENCE)[0]), totals[sink["flow"]]
            assert got["datagrams"] and not (got["corrupt"] or got["duplicates"]
                                             or got["reordered"]), f"{sink}: {got}"
            deliveries.append(Delivery(
                sink["flow"], sink["node"], sent["datagrams"], sent["bytes"], got["bytes"],
                sent["datagrams"] - got["datagrams"],
                {point: delay / 1000 for point, delay in got["delay_us"].items()},
                got["longest_gap_us"] / 1000))
        return deliveries


@contextlib.contextmanager
def listening(network: Network) -> Iterator[Streams]:
    with contextlib.ExitStack() as stack:
        yield Streams(network, stack)


def carry(network: Network, *arguments: object, burst_s: float = 0) -> list[Delivery]:
    """Sends every flow with these arguments of `ncmix send`, which must bound it."""
    with listening(network) as streams:
        streams.send(*arguments, burst_s=burst_s)
        return streams.finish()
