"""The top rate of a link and of a tunnel, and the delay of a hop, for ncmix and for its peers."""
import contextlib
import math
import tempfile
from pathlib import Path
from typing import Callable

from bed import Bed
from ip_traffic import Path as IpPath, iperf
from loss import SETTINGS
from speed_paths import SIZE, chain, generated, line, socat
from srt import srt_tunnel
from streams import carry
from tunnel_setups import run_once, veth

MOST_LOST = 0.001
FIRST_RATE = 40_000
LEAST_RATE = 1000
HALVINGS = 3  # of a factor of two, which leaves 9%
HOPS = 4
LIGHT_RATE = 1000


def _holds(bed: Bed, per_second: int, seconds: float) -> bool:
    """Whether the sender kept up, little was lost, and no queue made up for a lack of speed."""
    [got] = carry(bed, "--pps", per_second, "--size", SIZE, "--duration", seconds)
    queued_s = (got.delay_ms["p50"] - got.delay_ms["min"]) / 1000
    return (got.sent > 0.98 * per_second * seconds and got.lost < MOST_LOST * got.sent
            and queued_s < 0.02 * seconds)


def _search(holds: Callable[[int], bool]) -> int:
    low = high = FIRST_RATE
    while holds(high):
        low, high = high, 2 * high
    while low == high or (low < FIRST_RATE and not holds(low)):
        low, high = low // 2, low
        assert low >= LEAST_RATE, "the link carries nothing"
    for _ in range(HALVINGS):
        middle = math.isqrt(low * high)
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low


def top_rates(seconds: float) -> tuple[int, int]:
    """Datagrams a second between two namespaces: ncmix's, and SRT's."""
    def srt_holds(per_second: int) -> bool:
        with srt_tunnel(bed):  # afresh, since it is slow to get over an overload
            return _holds(bed, per_second, seconds)

    with tempfile.TemporaryDirectory() as scratch:
        with Bed(line(2), Path(scratch, "bed"), **SETTINGS) as bed:
            bed.start().wait()
            ours = _search(lambda per_second: _holds(bed, per_second, seconds))
            bed.stop()
            return ours, _search(srt_holds)


def tcp_bps(carrier: str, seconds: int) -> float:
    """The goodput of one transfer through a tunnel over a veth link."""
    def measure(bed: Bed, path: IpPath) -> float:
        with iperf(path, seconds) as finish:
            return float(finish()["sum_received"]["bits_per_second"])

    return float(run_once(veth(), carrier, measure))


def _median_us(nodes: int, peer: bool, seconds: float) -> float:
    with generated(line(nodes)) as network, contextlib.ExitStack() as stack:
        if peer:
            stack.enter_context(chain(network, [socat] * nodes))
        else:
            network.start().wait()
        [got] = carry(network, "--pps", LIGHT_RATE, "--size", SIZE, "--duration", seconds)
        return 1000 * got.delay_ms["p50"]


def hop_us(peer: bool, seconds: float) -> float:
    """What each of a few more relays in a line adds to the median delay."""
    return (_median_us(2 + HOPS, peer, seconds) - _median_us(2, peer, seconds)) / HOPS
