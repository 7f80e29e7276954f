"""SRT between the two nodes of a Bed, to set beside ncmix."""
import contextlib
import secrets
import subprocess
from typing import Iterator

from bed import Bed, running
from harness import wait_for

FIRST_PORT = 6000


@contextlib.contextmanager
def _tunnel(bed: Bed, flow: str, port: int) -> Iterator[None]:
    address = f"srt://{bed.layout['links'][0]['to_address']}:{port}"
    address += f"?latency={bed.layout['latency_ms']:g}&passphrase={secrets.token_hex()}"
    ends = [("t", f"{address}&mode=listener", "udp://{}:{}".format(*bed.sinks(flow)["t"])),
            ("s", "udp://{}:{}?rcvbuf=4194304".format(*bed.source(flow)), address)]
    logs = {node: bed.folder / f"{node}.{flow}.srt-log" for node, _, _ in ends}
    with contextlib.ExitStack() as stack:
        for node, source, target in ends:
            stack.enter_context(running(*bed.hosts[node].prefix, "srt-live-transmit", source,
                                        target, stdout=stack.enter_context(logs[node].open("w")),
                                        stderr=subprocess.STDOUT))
        wait_for(lambda: "Accepted SRT source connection" in logs["t"].read_text()
                 and "SRT target connected" in logs["s"].read_text(), "SRT to connect")
        yield


@contextlib.contextmanager
def srt_tunnel(bed: Bed) -> Iterator[None]:
    """Stands where the daemons stood, with the same ports and budget, and encrypted as they are.

    Each flow has a connection of its own, from the node `s` to the node `t`.
    """
    with contextlib.ExitStack() as stack:
        for port, source in enumerate(bed.layout["sources"], FIRST_PORT):
            stack.enter_context(_tunnel(bed, source["flow"], port))
        yield
