"""Streams of datagrams that are checked byte for byte as they arrive."""
import contextlib
import random
import select
import socket
import threading
import time
from typing import Callable, Iterator, Optional

from harness import PATIENCE, wait_for
from network import Address, Network, udp_socket

Sizes = Callable[[random.Random], int]

MAX_DATAGRAM = 65507
NUMBER_SIZE = 4
SO_RCVBUFFORCE = 33
BURST = 200


def mixed_sizes(rng: random.Random) -> int:
    """Mostly what fits a packet, with some tiny ones and a few of any size."""
    kind = rng.random()
    return int(rng.random() * (16 if kind < 0.1 else 1473 if kind < 0.998 else MAX_DATAGRAM + 1))


def grow_buffer(end: socket.socket, size: int, option: int = socket.SO_RCVBUF) -> int:
    """Asks for a receive buffer, and returns the size that the socket then has."""
    with contextlib.suppress(PermissionError):
        end.setsockopt(socket.SOL_SOCKET, option, size)
    return end.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF)


class Stream:
    """One flow's datagrams, and how far each of its sinks has got.

    It never has more on its way than the sockets at both ends can hold, so no speed of machine
    causes loss, and any gap is a failure. If `lossy`, it sends regardless, and gaps are allowed.
    """

    def __init__(self, network: Network, flow: str, sizes: Sizes = mixed_sizes, *,
                 sinks: Optional[dict[str, Address]] = None, source: Optional[Address] = None,
                 lossy: bool = False, weight: float = 1, seed: int = 1) -> None:
        self.flow, self.lossy, self.weight = flow, lossy, weight
        self.seed = f"{flow}{seed}"
        self._rng = random.Random(self.seed)
        self._pool = self._rng.randbytes(2 * MAX_DATAGRAM)
        self._draw_size = sizes
        self._ends = [0]  # bytes sent before each datagram
        self.source = source or network.source(flow)
        self.sender = udp_socket(self.source[0],
                                 network.namespace if source else network.source_host(flow))
        self._source_buffer = self._sink_buffer = grow_buffer(self.sender, 4 << 20)
        self.receivers: dict[str, socket.socket] = {}
        for name, address in (network.sinks(flow) if sinks is None else sinks).items():
            host = network[name].namespace if sinks is None else network.namespace
            receiver = self.receivers[name] = udp_socket(address[0], host)
            grow_buffer(receiver, 4 << 20)
            self._sink_buffer = grow_buffer(receiver, 8 << 20, SO_RCVBUFFORCE)
            receiver.bind(address)
            receiver.setblocking(False)
        self.next = dict.fromkeys(self.receivers, 0)
        self.arrived = dict.fromkeys(self.receivers, 0)

    def close(self) -> None:
        for end in (self.sender, *self.receivers.values()):
            end.close()

    @property
    def sent(self) -> int:
        return len(self._ends) - 1

    @property
    def sent_bytes(self) -> int:
        return self._ends[-1]

    @property
    def slowest(self) -> int:
        """The number of the first datagram that some sink has yet to reach."""
        return min(self.next.values())

    def _datagram(self, number: int) -> bytes:
        size = self._ends[number + 1] - self._ends[number]
        start = number * 7919 % MAX_DATAGRAM
        return (number.to_bytes(NUMBER_SIZE, "little") + self._pool[start:start + size])[:size]

    def _fits(self, first: int, buffer: int) -> bool:
        """Allows for the kernel's overhead, twice over."""
        return 2048 * (self.sent - first) + 4 * (self._ends[-1] - self._ends[first]) < buffer

    def may_send(self) -> bool:
        return self.lossy or (self._fits(max(self.next.values()), self._source_buffer)
                              and self._fits(self.slowest, self._sink_buffer))

    def send(self) -> None:
        size = max(self._draw_size(self._rng), NUMBER_SIZE if self.lossy else 0)
        self._ends.append(self._ends[-1] + size)
        self.sender.sendto(self._datagram(self.sent - 1), self.source)

    def receive(self, sink: str) -> None:
        """Checks all that is waiting at a sink."""
        with contextlib.suppress(BlockingIOError):
            while True:
                datagram = self.receivers[sink].recv(MAX_DATAGRAM)
                told = int.from_bytes(datagram[:NUMBER_SIZE], "little")
                number = told if self.lossy else self.next[sink]
                if not (self.next[sink] <= number < self.sent
                        and datagram == self._datagram(number)):
                    raise AssertionError(
                        f"flow {self.flow} at {sink} (seed {self.seed}): expected datagram "
                        f"{self.next[sink]}, and got {len(datagram)} bytes numbered {told}")
                self.next[sink] = number + 1
                self.arrived[sink] += 1


class Traffic:
    """Runs streams together, in step by their weights. Leaving `with` closes them."""

    def __init__(self, *streams: Stream) -> None:
        self.streams = streams
        self._failure: Optional[BaseException] = None
        self._poll = select.poll()
        self._sinks = {receiver.fileno(): (stream, sink) for stream in streams
                       for sink, receiver in stream.receivers.items()}
        for descriptor in self._sinks:
            self._poll.register(descriptor, select.POLLIN)

    @classmethod
    def of(cls, network: Network, sizes: Sizes = mixed_sizes, lossy: bool = False) -> "Traffic":
        """A stream for every flow that has a sink."""
        flows = sorted({sink["flow"] for sink in network.layout["sinks"]})
        return cls(*(Stream(network, flow, sizes, lossy=lossy) for flow in flows))

    def __enter__(self) -> "Traffic":
        return self

    def __exit__(self, *exception: object) -> None:
        for stream in self.streams:
            stream.close()

    def _receive(self, timeout_ms: int) -> bool:
        ready = self._poll.poll(timeout_ms)
        for descriptor, _ in ready:
            stream, sink = self._sinks[descriptor]
            stream.receive(sink)
        return bool(ready)

    def _send(self, limit: float) -> None:
        for _ in range(BURST):
            behind = [stream for stream in self.streams if stream.sent < limit * stream.weight]
            stream = min(behind, key=lambda item: item.sent / item.weight, default=None)
            if not stream or not stream.may_send():
                break
            stream.send()

    def _pump(self, limit: Callable[[], float], done: Callable[[], bool]) -> None:
        deadline = time.monotonic() + PATIENCE
        while not done():
            self._send(limit())
            if self._receive(1):
                deadline = time.monotonic() + PATIENCE
            assert time.monotonic() < deadline, "traffic stalled: " + "; ".join(
                f"{stream.flow} (seed {stream.seed}) sent {stream.sent}, reached {stream.next}"
                for stream in self.streams)

    def _drained(self) -> bool:
        return all(stream.lossy or stream.slowest == stream.sent for stream in self.streams)

    def run(self, count: int) -> None:
        """Sends until each stream has sent `count` times its weight in all, and all has arrived."""
        self._pump(lambda: count, lambda: all(stream.slowest >= count * stream.weight
                                              for stream in self.streams))
        self._receive(20)  # A repeat of the last datagram would fail here.

    @contextlib.contextmanager
    def flowing(self, per_second: float = 1000) -> Iterator["Traffic"]:
        """Keeps sending through the body of `with`. At its end, what may not be lost has come."""
        stop = threading.Event()
        first, start = max(stream.sent for stream in self.streams), time.monotonic()

        def pump() -> None:
            try:
                self._pump(lambda: first + (time.monotonic() - start) * per_second, stop.is_set)
            except BaseException as failure:
                self._failure = failure

        thread = threading.Thread(target=pump)
        thread.start()
        try:
            self.progress()
            yield self
            self.progress()
        finally:
            stop.set()
            thread.join()
        if self._failure:
            raise self._failure
        self._pump(lambda: 0, self._drained)

    def progress(self, count: int = 50) -> None:
        """While flowing, waits until every sink has reached datagrams that are yet to be sent."""
        marks = [stream.sent + count for stream in self.streams]

        def reached() -> bool:
            if self._failure:
                raise self._failure
            return all(stream.slowest >= mark for stream, mark in zip(self.streams, marks))
        wait_for(reached, "traffic to flow")


def carry(network: Network, count: int = 200) -> None:
    """Sends so many datagrams on every flow, and checks that each sink gets them all."""
    with Traffic.of(network) as traffic:
        traffic.run(count)
