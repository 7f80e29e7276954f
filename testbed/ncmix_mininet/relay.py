"""A link with delay, for kernels without netem: two TAP devices, and a queue each way.

    relay.py NAME SECONDS NAME SECONDS

It makes the devices in its own namespace, prints a line, and delays what each of them sends.
"""
import collections
import fcntl
import os
import select
import struct
import sys
import time

TUNSETIFF = 0x400454CA
IFF_TAP_NO_PI = 0x1002
MAX_FRAME = 65536


def open_tap(name: str) -> int:
    tap = os.open("/dev/net/tun", os.O_RDWR | os.O_NONBLOCK)
    fcntl.ioctl(tap, TUNSETIFF, struct.pack("16sH22x", name.encode(), IFF_TAP_NO_PI))
    return tap


class Line:
    """One direction. The link's rate limit comes before it, and so bounds its queue."""

    def __init__(self, source: int, target: int, delay_s: float) -> None:
        self.source, self.target, self.delay_s = source, target, delay_s
        self.queue: collections.deque[tuple[float, bytes]] = collections.deque()

    def take(self) -> None:
        self.queue.append((time.monotonic() + self.delay_s, os.read(self.source, MAX_FRAME)))

    def give(self) -> None:
        while self.queue and self.queue[0][0] <= time.monotonic():
            try:
                os.write(self.target, self.queue.popleft()[1])
            except OSError:
                pass  # The far end is down, and the frame is lost as on a cable.


def main() -> None:
    first, second = open_tap(sys.argv[1]), open_tap(sys.argv[3])
    lines = {first: Line(first, second, float(sys.argv[2])),
             second: Line(second, first, float(sys.argv[4]))}
    print("ready", flush=True)
    while True:
        due = [line.queue[0][0] for line in lines.values() if line.queue]
        timeout = max(min(due) - time.monotonic(), 0) if due else None
        for tap in select.select(lines, [], [], timeout)[0]:
            lines[tap].take()
        for line in lines.values():
            line.give()


if __name__ == "__main__":
    try:
        main()
    except OSError as error:
        sys.exit(str(error))
