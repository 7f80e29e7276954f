"""The networks of the tunnel benchmark, and how a run is made on one."""
import argparse
import functools
import pathlib
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from typing import Any, Callable, ContextManager

from bed import Bed, WireSettings
from figures import Targets, row
from ip_carriers import (ENDS, Routes, kcptun, ncmix_tunnel, nebula, plain_ip, tunnel_sections,
                         wireguard)
from ip_traffic import Path

FAILURES = (AssertionError, OSError, ValueError, subprocess.SubprocessError)
LONG_BPS = 40_000_000

NCMIX, PLAIN, WIREGUARD, NEBULA = "ncmix", "plain IP", "wireguard-go", "Nebula"
CARRIERS: dict[str, Callable[[Bed, Routes], ContextManager[Path]]] = {
    PLAIN: plain_ip, WIREGUARD: wireguard, NEBULA: nebula, NCMIX: ncmix_tunnel}
# Its window is all that holds kcptun back: 333 packets fill the long link, and 555 its queue too.
KCPTUNS = {f"kcptun `{settings}`": functools.partial(kcptun, settings=settings) for settings in (
    "--mode fast --sndwnd 512 --rcvwnd 512",
    "--mode fast --sndwnd 1024 --rcvwnd 1024",
    "--mode fast3 --sndwnd 1024 --rcvwnd 1024",
    "--mode fast --sndwnd 1024 --rcvwnd 1024 --parityshard 0")}


@dataclass
class Setup:
    network: str
    wires: WireSettings
    routes: Routes = (ENDS, ENDS[::-1])


def long_link(loss: str) -> Setup:
    return Setup(tunnel_sections() + "[link west east]\nduplex = yes\n",
                 {ENDS: {"rate": LONG_BPS, "delay": "45ms", "queue": "60ms", "loss": loss}})


def veth() -> Setup:
    return Setup(tunnel_sections() + "[link west east]\nduplex = yes\n", {})


def exchange(**shared: object) -> Setup:
    """The links of conf/exchange.ini, and the settings of the one that both ways share.

    wireguard-go cannot run here: links are one-way, and it answers on the one that it heard on.
    """
    return Setup(tunnel_sections() + "[link west up]\n[link east up]\n[link up down]\ncost = 10\n"
                 "[link down west]\n[link down east]\n", {("up", "down"): shared},
                 (("west", "up", "down", "east"), ("east", "up", "down", "west")))


def relays(delays_ms: tuple[int, ...]) -> Setup:
    """The last relay is dearer, and so is left for the plan that follows a failure."""
    names = [f"r{number + 1}" for number in range(len(delays_ms))]
    links = "".join(f"[link west {name}]\nduplex = yes\ncost = {1 + (name == names[-1])}\n"
                    f"[link {name} east]\nduplex = yes\n" for name in names)
    return Setup(tunnel_sections("protect = yes") + links,
                 {(name, "east"): {"rate": LONG_BPS, "delay": f"{delay}ms"}
                  for name, delay in zip(names, delays_ms)})


def run_once(setup: Setup, carrier: str, measure: Callable[[Bed, Path], Any]) -> Any:
    with tempfile.TemporaryDirectory() as scratch, \
            Bed(setup.network, pathlib.Path(scratch, "bed"), setup.wires) as bed, \
            (CARRIERS | KCPTUNS)[carrier](bed, setup.routes) as path:
        result = measure(bed, path)
        assert not any(wire.missed() for wire in bed.wires.values()), "the machine is too busy"
        return result


class Bench:
    def __init__(self, options: argparse.Namespace) -> None:
        self.seconds, self._runs, self._alone = options.seconds, options.runs, options.alone
        self.targets = Targets()

    def carriers(self, *peers: str) -> list[str]:
        """ncmix is last, to be set beside the others."""
        return [NCMIX] if self._alone else [*peers, NCMIX]

    def repeat(self, setup: Setup, carrier: str, measure: Callable[[Bed, Path], Any],
               *titles: str) -> list[Any]:
        """If a run fails, prints the row that has these titles, and gives nothing."""
        try:
            return [run_once(setup, carrier, measure) for _ in range(self._runs)]
        except FAILURES as failure:
            print(f"{', '.join(titles)}: {failure}", file=sys.stderr)
            row(*titles, self.targets.cell("failed", "runs", False))
            return []
