"""Floods a daemon's port on loopback with calls, at a set rate and for a set time."""
import os
import socket
import time
from typing import Sequence

from harness import PATIENCE
from network import Address, Daemon, udp_socket

# The bytes of a call that are in the clear: its type, version and names.
PROLOGUE = 102
BATCH = 50


def record_calls(caller: Daemon, neighbor: str, count: int) -> list[bytes]:
    """Starts a daemon so many times, and keeps the call that it makes in each life."""
    section = f"neighbor {neighbor}"
    address = caller.get(section, "address")
    calls: set[bytes] = set()
    with udp_socket("127.0.0.1", caller.namespace) as recorder:
        recorder.bind(("127.0.0.1", 0))
        recorder.settimeout(PATIENCE)
        caller.set(section, address=f"127.0.0.1:{recorder.getsockname()[1]}")
        while len(calls) < count:
            caller.start()
            while (call := recorder.recv(2000)) in calls:
                pass
            calls.add(call)
            caller.kill()
    caller.set(section, address=address)
    return list(calls)


def forge(call: bytes, count: int) -> list[bytes]:
    """Calls with the right names, from one who has no key."""
    return [call[:PROLOGUE] + os.urandom(len(call) - PROLOGUE) for _ in range(count)]


def flood(sender: socket.socket, target: Address, calls: Sequence[bytes], per_second: float,
          seconds: float) -> float:
    """Each call is a system call of its own, so none are merged. Returns the rate reached."""
    sender.connect(target)
    sent, start = 0, time.monotonic()
    while sent < per_second * seconds and time.monotonic() < start + 2 * seconds:
        for number in range(sent, sent + BATCH):
            sender.send(calls[number % len(calls)])
        sent += BATCH
        if (early_s := start + sent / per_second - time.monotonic()) > 0:
            time.sleep(early_s)
    return sent / (time.monotonic() - start)
