"""Fills every flow and tunnel, and reports what arrived and what links carried."""
import signal
import subprocess
import time
from collections.abc import Callable
from typing import Any, Optional

from .links import Port
from .programs import TestbedError, await_listener, require
from .testbed import Testbed
from .tunnel_traffic import TunnelTraffic

DEFAULT_SIZE = 1200
# Columns of iperf's CSV.
BYTES, BPS, OUT_OF_ORDER = 7, 8, 13


def _port(address: str) -> int:
    return int(address.rpartition(":")[2])


def _start_server(testbed: Testbed, sink: dict[str, Any], size: int) -> "subprocess.Popen[str]":
    port = _port(sink["deliver"])
    server = testbed.spawn(sink["node"], "iperf", "--server", "--udp", "--bind", "127.0.0.1",
                           "--port", port, "--len", size, "--window", "4M", "--parallel", 1,
                           "--reportstyle", "C")
    await_listener(testbed.net[sink["node"]], server, "iperf", "udp", port)
    return server


def _start_client(testbed: Testbed, source: dict[str, Any], seconds: float,
                  size: int) -> "subprocess.Popen[str]":
    return testbed.spawn(source["node"], "iperf", "--client", "127.0.0.1", "--udp", "--no-udp-fin",
                         "--port", _port(source["listen"]), "--len", size, "--time", seconds,
                         "--bandwidth", source["units"] * testbed.layout["rate_bps"],
                         "--reportstyle", "C")


def _datagrams_sent(client: "subprocess.Popen[str]", size: int) -> int:
    output, errors = client.communicate()
    if client.returncode != 0 or not output:
        raise TestbedError(f"iperf could not send: {errors.strip()}")
    return int(output.split(",")[BYTES]) // size


def _received(server: "subprocess.Popen[str]", deadline: float, size: int) -> dict[str, int]:
    """A server ends with its stream. One that misses the stream's end reports when interrupted."""
    try:
        output = server.communicate(timeout=max(deadline - time.monotonic(), 0.01))[0]
    except subprocess.TimeoutExpired:
        server.send_signal(signal.SIGINT)
        output = server.communicate()[0]
    if not output:
        return {"rate_bps": 0, "received": 0, "out_of_order": 0}
    columns = output.splitlines()[0].split(",")
    return {"rate_bps": int(columns[BPS]), "received": int(columns[BYTES]) // size,
            "out_of_order": int(columns[OUT_OF_ORDER])}


def _link_report(port: Port, before: dict[str, int], after: dict[str, int],
                 seconds: float) -> dict[str, Any]:
    counts = {name: after[name] - before[name] for name in after}
    return {"from": port.node, "to": port.neighbor, **({"link": port.link} if port.link else {}),
            "limit_bps": port.limit_bps,
            "rate_bps": round(8 * counts["bytes"] / seconds), "loss": port.loss,
            "delay_ms": port.delay_ms, **counts}


def _terminal_reports(sinks: list[dict[str, Any]], unit_bps: int) -> list[dict[str, Any]]:
    terminals: dict[str, list[dict[str, Any]]] = {}
    for sink in sinks:
        terminals.setdefault(sink.pop("node"), []).append(sink)
    return [{"name": name, "units": sum(flow["rate_bps"] for flow in flows) / unit_bps,
             "flows": flows} for name, flows in terminals.items()]


def measure(testbed: Testbed, seconds: float, size: int = DEFAULT_SIZE,
            midway: Optional[Callable[[], object]] = None) -> dict[str, Any]:
    """Runs the traffic, in datagrams of `size` bytes, and returns the report.

    `midway` is called when half has been sent, to break something.
    """
    layout = testbed.layout
    if layout["sources"]:
        require("iperf", "iperf")
    ports = [port for port in testbed.ports.values() if port.carries_payload]
    servers = [_start_server(testbed, sink, size) for sink in layout["sinks"]]
    tunnels = [TunnelTraffic(testbed, number) for number in range(len(layout["tunnels"]))]
    before = [testbed.counters(port.node, port.neighbor, port.link) for port in ports]
    clients = {source["flow"]: _start_client(testbed, source, seconds, size)
               for source in layout["sources"]}
    for tunnel in tunnels:
        tunnel.start(seconds)
    if midway:
        time.sleep(seconds / 2)
        midway()
    sent = {flow: _datagrams_sent(client, size) for flow, client in clients.items()}
    # Sources queue for a few latencies, and every link may add its delay.
    deadline = time.monotonic() + 1 + (5 * layout["latency_ms"] +
                                       sum(port.delay_ms for port in ports)) / 1000
    sinks = [{"node": sink["node"], "flow": sink["flow"], "sent": sent[sink["flow"]],
              **_received(server, deadline, size)}
             for sink, server in zip(layout["sinks"], servers)]
    tunnel_reports = [tunnel.finish() for tunnel in tunnels]
    after = [testbed.counters(port.node, port.neighbor, port.link) for port in ports]
    return {"scheme": layout["scheme"], "algorithm": layout["algorithm"],
            "rate_bps": layout["rate_bps"], "seconds": seconds, "size": size,
            "terminals": _terminal_reports(sinks, layout["rate_bps"]), "tunnels": tunnel_reports,
            "links": [_link_report(*each, seconds) for each in zip(ports, before, after)]}
