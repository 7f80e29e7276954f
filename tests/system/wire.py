"""A stand-in for the wire between two daemons, which delays packets and keeps copies."""
import collections
import select
import threading
import time

from harness import free_ports
from network import Daemon, udp_socket

KEPT = 2000


class Wire:
    """Points the files of two neighbours at itself, so make it before they start."""

    def __init__(self, first: Daemon, second: Daemon, delay: float = 0) -> None:
        self.delay = delay
        self.seen: dict[str, list[bytes]] = {first.name: [], second.name: []}  # by sender
        self._daemons = (first, second)
        self._addresses = (first.address, second.address)
        self._ends = [udp_socket("127.0.0.1", first.namespace) for _ in self._daemons]
        for end, daemon, other in zip(self._ends, self._daemons, self._daemons[::-1]):
            end.bind(("127.0.0.1", free_ports()))
            daemon.set(f"neighbor {other.name}", address=f"127.0.0.1:{end.getsockname()[1]}")
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._forward)

    def __enter__(self) -> "Wire":
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._stop.set()
        self._thread.join()
        for end in self._ends:
            end.close()

    def inject(self, to: Daemon, packet: bytes) -> None:
        """Sends a packet from where that daemon's neighbour seems to be."""
        side = self._daemons.index(to)
        self._ends[side].sendto(packet, self._addresses[side])

    def _forward(self) -> None:
        queue: collections.deque[tuple[float, int, bytes]] = collections.deque()
        while not self._stop.is_set():
            pause = max(queue[0][0] - time.monotonic(), 0) if queue else 0.05
            for end in select.select(self._ends, [], [], pause)[0]:
                side = self._ends.index(end)
                packet = end.recv(65536)
                queue.append((time.monotonic() + self.delay, 1 - side, packet))
                if len(seen := self.seen[self._daemons[side].name]) < KEPT:
                    seen.append(packet)
            while queue and queue[0][0] <= time.monotonic():
                _, side, packet = queue.popleft()
                self.inject(self._daemons[side], packet)
