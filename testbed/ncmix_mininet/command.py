"""The command ncmix-mininet."""
import argparse
import json
import os
import shlex
import signal
import subprocess
import sys
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from .programs import BAD_INPUT, UNSERVED, TestbedError, find
from .testbed import DEFAULT_RATE_BPS, STOP_SIGNALS, Testbed
from .traffic import DEFAULT_SIZE, measure
from .tunnel_traffic import addresses

# iperf's own header needs this much of a datagram.
MIN_SIZE, MAX_SIZE = 128, 65507


def _between(kind: type, low: float, high: float) -> Callable[[str], Any]:
    def number(text: str) -> Any:
        if not low <= kind(text) <= high:
            raise argparse.ArgumentTypeError(f"must be from {low:g} to {high:g}")
        return kind(text)
    return number


def _parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="ncmix-mininet", usage="%(prog)s NETWORK.ini [OPTIONS]",
        description="Runs a network in Mininet, with each link limited by the kernel, and opens "
                    "Mininet's prompt or measures traffic.",
        epilog="Exit status: 0 done, 1 failed, 2 bad usage or bad file, 3 a demand is not served.")
    add = parser.add_argument
    add("network", metavar="NETWORK.ini", help="the network file")
    add("--traffic", metavar="SECONDS", type=_between(float, 0.1, 86400),
        help="fill every flow with iperf, and every tunnel with iperf3 beside a ping, for this "
             "long; report, and exit")
    add("--size", metavar="BYTES", type=_between(int, MIN_SIZE, MAX_SIZE),
        help=f"size of the flows' datagrams ({DEFAULT_SIZE})")
    add("--kill", metavar="NODE", help="kill this node's daemon halfway through that traffic")
    add("--json", action="store_true", help="print the report as JSON")
    add("--rate", help="payload rate of one unit (the file's; or else "
                       f"{DEFAULT_RATE_BPS / 1e6:g}mbit, or what fits every bandwidth)")
    add("--scheme", metavar="S", help="mixing, expand, two-step or routing")
    add("--algorithm", metavar="A", help="guided, edge or path")
    add("--timeout", metavar="SECONDS", type=_between(float, 0, 86400), default=60,
        help="how long to wait for a plan (60)")
    add("--web", metavar="ADDRESS", help="serve the live page, on a port of 127.0.0.1 or HOST:PORT")
    add("-o", "--output", metavar="DIR", help="keep files and logs here")
    arguments = parser.parse_args()
    if not arguments.traffic and (arguments.json or arguments.size):
        parser.error("--json and --size need --traffic SECONDS")
    if not arguments.traffic and arguments.kill:
        parser.error("--kill needs --traffic SECONDS")
    return arguments


def _say(text: object) -> None:
    print(f"ncmix-mininet: {text}", file=sys.stderr)


def _print_table(*rows: Sequence[object]) -> None:
    """After an empty line. A heading alone is left out."""
    if len(rows) == 1:
        return
    print()
    widths = [max(len(str(cell)) for cell in column) for column in zip(*rows)]
    for row in rows:
        print("  ".join(str(cell).ljust(width) for cell, width in zip(row, widths)).rstrip())


def _mbit(bps: float) -> str:
    return f"{bps / 1e6:.2f}"


def _print_report(report: dict[str, Any]) -> None:
    print(f"{report['seconds']:g} s of iperf under {report['scheme']}; "
          f"a unit is {report['rate_bps'] / 1e6:g} Mbit/s.")
    _print_table(("TERMINAL", "UNITS", "FLOW", "MBIT/S", "SENT", "RECEIVED"), *(
        ("" if i else terminal["name"], "" if i else f"{terminal['units']:.2f}", flow["flow"],
         _mbit(flow["rate_bps"]), flow["sent"], flow["received"])
        for terminal in report["terminals"] for i, flow in enumerate(terminal["flows"])))
    _print_table(("TUNNEL", "MBIT/S THERE", "BACK", "RETRANSMITS", "PINGS", "ANSWERED", "RTT"), *(
        (" ".join(tunnel["ends"]), _mbit(tunnel["there_bps"]), _mbit(tunnel["back_bps"]),
         tunnel["retransmits"], tunnel["pings"], tunnel["answered"],
         f"{tunnel['rtt_ms']:.1f} ms" if tunnel["answered"] else "-")
        for tunnel in report["tunnels"]))
    _print_table(("FROM", "TO", "MBIT/S", "LIMIT", "OVER LIMIT", "LOST"), *(
        (link["from"], f"{link['to']} ({link['link']})" if "link" in link else link["to"],
         _mbit(link["rate_bps"]), _mbit(link["limit_bps"]),
         link["over_limit"], f"{link['lost'] / max(link['packets'], 1):.1%}")
        for link in report["links"]))


def _open_prompt(testbed: Testbed) -> None:
    from mininet.cli import CLI
    from mininet.log import setLogLevel

    class Prompt(CLI):  # type: ignore[misc]
        identchars = CLI.identchars + ".-"

        def do_link(self, line: str) -> None:
            """Cuts or mends links: link NODE NODE [NAME] up|down. With no name, all of the two."""
            words = line.split()
            if len(words) != 4 or words[3] not in ("up", "down"):
                super().do_link(line)
                return
            try:
                (testbed.mend if words[3] == "up" else testbed.cut)(*words[:3])
            except TestbedError as error:
                _say(error)

    ncmix = find("ncmix")
    os.environ["PATH"] = f"{os.path.dirname(ncmix)}:{os.environ['PATH']}"
    os.environ["NCMIX_DIR"] = str(testbed.folder)
    for host in testbed.net.hosts:
        host.cmd("export", *(f"{name}={shlex.quote(os.environ[name])}"
                             for name in ("PATH", "NCMIX_DIR")))
    subprocess.run([ncmix, "plan", testbed.folder], stderr=subprocess.DEVNULL)
    _print_table(("FLOW", "HOST", "", "ADDRESS"),
                 *((source["flow"], source["node"], "takes it at", source["listen"])
                   for source in testbed.layout["sources"]),
                 *((sink["flow"], sink["node"], "delivers it to", sink["deliver"])
                   for sink in testbed.layout["sinks"]))
    _print_table(("TUNNEL", "HOST", "IP"), *(
        (" ".join(end["node"] for end in tunnel["ends"]), end["node"], ", ".join(end["ip"]))
        for tunnel in testbed.layout["tunnels"] for end in tunnel["ends"]))
    print(f"\nNode files and logs are in $NCMIX_DIR, which is {testbed.folder}.\n"
          "Try: sh ncmix status $NCMIX_DIR")
    for tunnel in testbed.layout["tunnels"][:1]:
        print(f"Or:  {tunnel['ends'][0]['node']} ping -c 3 {addresses(tunnel)[1]}")
    sys.stdout.flush()
    setLogLevel("output")
    Prompt(testbed.net)


def _kill(testbed: Testbed, node: str) -> None:
    testbed.kill_daemon(node)
    _say(f"killed the daemon of {node}")


def _run(arguments: argparse.Namespace) -> int:
    with Testbed(arguments.network, rate=arguments.rate, scheme=arguments.scheme,
                 algorithm=arguments.algorithm, folder=arguments.output) as testbed:
        if arguments.kill and arguments.kill not in testbed.daemons:
            raise TestbedError(f"--kill: the network has no node {arguments.kill}; give one of "
                               f"{', '.join(testbed.daemons)}", BAD_INPUT)
        if arguments.web:
            _say(f"the live page is at {testbed.serve_page(arguments.web)}")
        unserved = testbed.wait(arguments.timeout)
        for note in testbed.notes:
            _say(note)
        for demand in unserved:
            _say(f"{demand['terminal']} does not get flow {demand['flow']}: {demand['detail']}")
        if not arguments.traffic:
            _open_prompt(testbed)
            return 0
        report = measure(testbed, arguments.traffic, arguments.size or DEFAULT_SIZE,
                         arguments.kill and (lambda: _kill(testbed, arguments.kill)))
        testbed.check_daemons()
    if arguments.json:
        print(json.dumps({**report, "unserved": unserved}, indent=2))
    else:
        _print_report(report)
    return UNSERVED if unserved else 0


def _exit_on_signal(number: int, _frame: object) -> NoReturn:
    sys.exit(128 + number)


def main() -> int:
    arguments = _parse_arguments()
    for number in STOP_SIGNALS - {signal.SIGINT}:
        signal.signal(number, _exit_on_signal)
    try:
        return _run(arguments)
    except TestbedError as error:
        _say(error)
        return error.status
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
