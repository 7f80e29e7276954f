"""Keeps a test on the processors that can send ICMP.

All of a machine's namespaces send IPv4's ICMP through one socket for each processor. A hundred
messages that wait in a slow queue, anywhere on the machine, fill that socket. Until they leave,
that processor answers no ping and reports no error.
"""
import contextlib
import os
import select
import subprocess
from typing import Iterator

from namespace import Namespace
from network import start_process

CLOSED_PORT = 9


def _answers(host: Namespace, processor: int) -> bool:
    os.sched_setaffinity(0, {processor})
    with host.socket() as probe:
        probe.connect(("127.0.0.1", CLOSED_PORT))
        probe.send(b"")
        return bool(select.select([probe], [], [], 0.2)[0])


@contextlib.contextmanager
def on_answering_processors() -> Iterator[None]:
    """Holds for the processes that are started meanwhile. On most machines it changes nothing."""
    allowed = os.sched_getaffinity(0)
    with contextlib.ExitStack() as stack:
        stack.callback(os.sched_setaffinity, 0, allowed)
        with Namespace() as host:
            answering = {processor for processor in allowed if _answers(host, processor)}
        assert answering, "no processor can send ICMP; look for a slow queue in any namespace"
        os.sched_setaffinity(0, answering)
        # An idle processor leaves its timers, such as ARP's, to the others.
        for processor in answering if answering != allowed else ():
            busy = stack.enter_context(start_process(
                "taskset", "--cpu-list", processor, "chrt", "--idle", 0, "yes",
                stdout=subprocess.DEVNULL))
            stack.callback(busy.kill)
        yield
