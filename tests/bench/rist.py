"""RIST between the two nodes of a Bed, to set beside ncmix."""
import contextlib
import secrets
import subprocess
from typing import Collection, Iterator

from bed import Bed, running
from harness import wait_for

FIRST_PORT = 6000


@contextlib.contextmanager
def rist_tunnel(bed: Bed, flow: str, links: Collection[str]) -> Iterator[None]:
    """Sends all of a flow from the node `s` to the node `t` on each of these named links.

    It stands where the daemons stood, with the same ports and budget, and encrypted as they are.
    """
    options = f"?buffer={bed.layout['latency_ms']:g}&weight=0"  # 0 duplicates; more would share
    paths = [f"{link['to_address']}:{FIRST_PORT + 2 * number}{options}"
             for number, link in enumerate(bed.layout["links"]) if link["link"] in links]
    ends = {"t": ("ristreceiver", ",".join(f"rist://@{path}" for path in paths),
                  "udp://{}:{}".format(*bed.sinks(flow)["t"])),
            "s": ("ristsender", "udp://@{}:{}".format(*bed.source(flow)),
                  ",".join(f"rist://{path}" for path in paths))}
    logs = {node: bed.folder / f"{node}.{flow}.rist-log" for node in ends}
    secret = secrets.token_hex()
    with contextlib.ExitStack() as stack:
        for node, (program, source, target) in ends.items():
            stack.enter_context(running(
                *bed.hosts[node].prefix, program, "--inputurl", source, "--outputurl", target,
                "--secret", secret, "--encryption-type", 128,
                stdout=stack.enter_context(logs[node].open("w")), stderr=subprocess.STDOUT))
        wait_for(lambda: all(log.read_text().count("uthenticated") >= len(paths)
                             for log in logs.values()), "RIST to connect")
        yield
