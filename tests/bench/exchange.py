#!/usr/bin/python3
"""Two sites swap flows over one shared link: what does it carry for each byte of one flow?

Runs conf/exchange.ini on loopback with default settings. Forwarding both flows would take over 2.
"""
import tempfile
import time
from pathlib import Path

from figures import Targets, heading, make_parser, row
from harness import CONF
from network import Network
from traffic import Sizes, Stream, Traffic

MOST_BYTES = 1.25
IP_AND_UDP_HEADERS = 28
CASES: dict[str, Sizes] = {
    "1200": lambda rng: 1200,
    "1470": lambda rng: 1470,
    "40-1472": lambda rng: rng.randint(40, 1472),
}


def shared_link_bytes(network: Network) -> int:
    """In IP packets of every kind, since the start."""
    link = network["up"].neighbor("down")
    return link["tx_bytes"] + IP_AND_UDP_HEADERS * link["tx_packets"]


def measure(case: str, per_second: int, seconds: float, folder: Path, targets: Targets) -> None:
    with Network((CONF / "exchange.ini").read_text(), folder) as network:
        network.start().wait()
        streams = [Stream(network, flow, CASES[case]) for flow in "ab"]
        before = shared_link_bytes(network)
        with Traffic(*streams) as traffic, traffic.flowing(per_second):
            time.sleep(seconds)
        carried = shared_link_bytes(network) - before
        row(case, f"{per_second:,}", f"{sum(stream.sent for stream in streams):,}",
            targets.at_most(carried / max(stream.sent_bytes for stream in streams), MOST_BYTES,
                            "{:.3f}"))


def main() -> None:
    parser = make_parser(__doc__, CASES)
    parser.add_argument("--seconds", type=float, default=5, help="of traffic (default: 5)")
    options = parser.parse_args()
    targets = Targets()
    heading("Bytes", "Datagrams a second, each way", "Delivered", "`up` to `down`")
    with tempfile.TemporaryDirectory() as scratch:
        for case in options.cases:
            for per_second in (200, 2000):
                measure(case, per_second, options.seconds, Path(scratch, f"{case}-{per_second}"),
                        targets)
    targets.exit()


if __name__ == "__main__":
    main()
