"""What the speed benchmark sends its streams through: networks of daemons, and their peers."""
import contextlib
import math
import subprocess
import tempfile
from pathlib import Path
from typing import Any, Callable, Iterator, Sequence

from bed import running
from harness import BIN, free_ports, wait_for
from loss import SETTINGS
from network import Network

PROGRAMS = BIN.parent / "tests"
SIZE = 1200
MOST_LANES = 32

Process = subprocess.Popen[Any]
Forwarder = Callable[[int, int], Sequence[object]]  # the command, given its two ports


def line(nodes: int) -> str:
    names = ["s", *(f"r{number}" for number in range(1, nodes - 1)), "t"]
    return "[flow a]\nsource = s\n[terminal t]\ndemands = a\n" + "".join(
        f"[link {tail} {head}]\n" for tail, head in zip(names, names[1:]))


def star(pairs: int, flows: int) -> str:
    """Each of `pairs` sources sends `flows` flows through r1 to a terminal of its own.

    Flows that are more than one link has lanes for take several links side by side.
    """
    text, links = "", math.ceil(flows / MOST_LANES)
    for pair in range(pairs):
        names = [f"f{pair}-{flow}" for flow in range(flows)]
        text += "".join(f"[flow {name}]\nsource = s{pair}\n" for name in names)
        text += f"[terminal t{pair}]\ndemands = {', '.join(names)}\n"
        text += "".join(f"[link {ends}{f' l{link}' * (links > 1)}]\n"
                        f"capacity = {math.ceil(flows / links)}\n"
                        for ends in (f"s{pair} r1", f"r1 t{pair}") for link in range(links))
    return text


@contextlib.contextmanager
def generated(text: str, **settings: object) -> Iterator[Network]:
    """On loopback. A peer may use its ports in place of the daemons."""
    with tempfile.TemporaryDirectory() as scratch:
        with Network(text, Path(scratch, "network"), None, **SETTINGS, **settings) as network:
            yield network


def bare(role: str, library: str) -> Forwarder:
    return lambda here, there: [PROGRAMS / "bench_relay", role, here, there, library]


def socat(here: int, there: int) -> Sequence[object]:
    return ["socat", "-u", f"UDP4-RECV:{here},bind=127.0.0.1", f"UDP4-SENDTO:127.0.0.1:{there}"]


def _is_bound(port: int) -> bool:
    return f" 0100007F:{port:04X} 00000000:0000 " in Path("/proc/net/udp").read_text()


@contextlib.contextmanager
def chain(network: Network, forwarders: Sequence[Forwarder]) -> Iterator[list[Process]]:
    """Processes in a row, from the source's port of a line to its sink's."""
    ports = [network.source("a")[1], *(free_ports() for _ in forwarders[1:]),
             network.sinks("a")["t"][1]]
    with contextlib.ExitStack() as stack:
        processes = [stack.enter_context(running(*forwarder(here, there), stdout=subprocess.PIPE))
                     for forwarder, here, there in zip(forwarders, ports, ports[1:])]
        wait_for(lambda: all(map(_is_bound, ports[:-1])), "the forwarders to listen")
        yield processes
