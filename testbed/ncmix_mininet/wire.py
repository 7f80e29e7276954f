"""`ncmix wire`, which delays a link's packets, and loses them, where the kernel has no netem."""
import contextlib
import json
import os
import subprocess
from typing import Any

from .programs import TestbedError, end, find, run, spawn

DEVICES = ("tap0", "tap1")
WAYS = ("there", "back")


class Wire:
    """Two TAP devices, in a namespace of their own until they are moved.

    Each pair of settings is for what end 0 sends, and for what end 1 sends.
    """

    def __init__(self, name: str, delays_ms: tuple[float, float],
                 losses: tuple[float, float]) -> None:
        self._name = name
        self._process = spawn(
            None, "unshare", "--net", find("ncmix"), "wire", ":".join(DEVICES),
            "--delay", ":".join(f"{delay}ms" for delay in delays_ms),
            "--loss", ":".join(f"{100 * loss}%" for loss in losses), stdin=subprocess.PIPE)

    def wait_until_ready(self) -> None:
        self._read("the kernel has no netem, and `ncmix wire` did not start")

    def move(self, side: int, host: Any, interface: str, mac: str) -> None:
        run(None, "nsenter", "--net", "--target", self._process.pid, "ip", "link", "set",
            DEVICES[side], "netns", host.pid, "name", interface, "address", mac)

    def lost(self, side: int) -> int:
        """Of the packets that this end has sent."""
        assert self._process.stdin
        with contextlib.suppress(BrokenPipeError):
            os.write(self._process.stdin.fileno(), b"counters\n")
        return int(self._read("its `ncmix wire` has ended")[WAYS[side]]["lost"])

    def stop(self) -> None:
        end(self._process)

    def _read(self, failure: str) -> Any:
        assert self._process.stdout and self._process.stderr
        line = self._process.stdout.readline()
        if not line:
            cause = self._process.stderr.read().strip().removeprefix("ncmix: ")
            raise TestbedError(f"cannot delay {self._name}: {failure}: {cause or 'it was killed'}")
        return json.loads(line)
