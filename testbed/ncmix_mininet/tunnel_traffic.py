"""TCP both ways through a tunnel with iperf3, and a ping beside it."""
import json
import math
import re
import statistics
import subprocess
from typing import Any

from .programs import PATIENCE_S, TestbedError, await_listener, require
from .testbed import Testbed

FIRST_PORT = 5201
PING_INTERVAL_S = 0.1
# iperf3 takes some ten round trips to begin and end, and TCP may be in a long timeout.
OVERTIME_S = 3 * PATIENCE_S


def addresses(tunnel: dict[str, Any]) -> tuple[str, str]:
    """One of each end, in a family that both have."""
    near, far = ([ip.partition("/")[0] for ip in end["ip"]] for end in tunnel["ends"])
    return next((a, b) for a in near for b in far if (":" in a) == (":" in b))


class TunnelTraffic:
    """For the tunnel of this number in the layout. One that lacks a plan either way gets none."""

    def __init__(self, testbed: Testbed, number: int) -> None:
        require("iperf3", "iperf3")
        require("ping", "iputils-ping")
        tunnel = testbed.layout["tunnels"][number]
        self._testbed, self._port = testbed, FIRST_PORT + number
        self._ends = [end["node"] for end in tunnel["ends"]]
        self._addresses = addresses(tunnel)
        unserved = {demand["flow"] for demand in testbed.ncmix("wait", "--timeout=0")["unserved"]}
        self._served = not any(end["flow"] in unserved for end in tunnel["ends"])
        if self._served:
            far, address = self._ends[1], self._addresses[1]
            self._server = testbed.spawn(far, "iperf3", "--server", "--one-off", "--interval", 0,
                                         "--bind", address, "--port", self._port)
            await_listener(testbed.net[far], self._server, "iperf3",
                           "tcp6" if ":" in address else "tcp", self._port)

    def start(self, seconds: float) -> None:
        if not self._served:
            return
        self._seconds = math.ceil(seconds)  # iperf3 takes no less
        self._pings = round(self._seconds / PING_INTERVAL_S)
        near, (source, target) = self._ends[0], self._addresses
        self._client = self._testbed.spawn(
            near, "iperf3", "--client", target, "--bind", source, "--port", self._port, "--bidir",
            "--time", self._seconds, "--interval", 0, "--json")
        self._replies = self._testbed.folder / f"ping-{self._port}.log"  # a pipe would fill
        with open(self._replies, "w") as replies:
            self._ping = self._testbed.spawn(
                near, "env", "LC_ALL=C", "ping", "-n", "-c", self._pings, "-i", PING_INTERVAL_S,
                "-w", self._seconds + PATIENCE_S, "-I", source, target, stdout=replies)

    def finish(self) -> dict[str, Any]:
        report = {"ends": self._ends, "there_bps": 0, "back_bps": 0, "retransmits": 0, "pings": 0,
                  "answered": 0, "rtt_ms": None}
        return {**report, **self._transfer_report(), **self._ping_report()} if self._served \
            else report

    def _transfer_report(self) -> dict[str, int]:
        try:
            output, errors = self._client.communicate(timeout=self._seconds + OVERTIME_S)
        except subprocess.TimeoutExpired:
            output, errors = "", "its two ends lost each other"
        result = json.loads(output) if output else {"error": errors.strip()}
        if "error" in result:
            raise TestbedError(f"iperf3 failed in [tunnel {' '.join(self._ends)}]: "
                               f"{result['error']}")
        self._server.communicate()
        end = result["end"]
        return {"there_bps": round(end["sum_received"]["bits_per_second"]),
                "back_bps": round(end["sum_received_bidir_reverse"]["bits_per_second"]),
                "retransmits": sum(end[way].get("retransmits", 0)
                                   for way in ("sum_sent", "sum_sent_bidir_reverse"))}

    def _ping_report(self) -> dict[str, Any]:
        """While it waits for the last answers, ping sends more. Those do not count."""
        self._ping.communicate()
        rtts_ms = {number: float(rtt) for number, rtt in re.findall(
            r"icmp_seq=(\d+) ttl=\d+ time=([\d.]+)", self._replies.read_text())
            if int(number) <= self._pings}
        self._replies.unlink()
        return {"pings": self._pings, "answered": len(rtts_ms),
                "rtt_ms": statistics.median(rtts_ms.values()) if rtts_ms else None}
