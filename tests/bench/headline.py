"""What coding gains where the kernel limits every link: iperf on Mininet, beside routing."""
import argparse
import json
import sys
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT / "testbed"))

from ncmix_mininet import Testbed, TestbedError, measure  # noqa: E402

NETWORKS = ("butterfly", "three-terminals")
SCHEMES = ("mixing", "routing")
# A demand is served if this share of its rate arrives: 1.9 units at a terminal that wants two.
SERVED = 0.95


def experiment(network: str, scheme: str, rate: str, seconds: float) -> dict[str, Any]:
    with Testbed(ROOT / "conf" / f"{network}.ini", rate=rate, scheme=scheme) as testbed:
        testbed.wait()
        report = measure(testbed, seconds)
    flows = [flow for terminal in report["terminals"] for flow in terminal["flows"]]
    served = [flow for flow in flows if flow["rate_bps"] >= SERVED * report["rate_bps"]
              and flow["received"] >= SERVED * flow["sent"]]
    return {"network": network, "demands": len(flows), "served": len(served),
            "lost": sum(flow["sent"] - flow["received"] for flow in served), **report}


def print_row(*cells: object) -> None:
    print("{:<17}{:<9}{:<8}{:<6}{:<14}{}".format(*cells), flush=True)


def print_result(result: dict[str, Any]) -> None:
    busiest = max(link["rate_bps"] for link in result["links"]) / result["rate_bps"]
    print_row(result["network"], result["scheme"], f"{result['served']} of {result['demands']}",
              result["lost"], f"{busiest:.2f}",
              "  ".join(f"{each['name']} {each['units']:.2f}" for each in result["terminals"]))


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/headline", description=__doc__, epilog=(
        "Exits 1 unless mixing serves every demand and routing does not."))
    parser.add_argument("--rate", default="10mbit", help="payload rate of one unit (10mbit)")
    parser.add_argument("--seconds", type=float, default=10, help="of traffic in each run (10)")
    parser.add_argument("--json", action="store_true", help="print the four reports as JSON")
    arguments = parser.parse_args()
    if not arguments.seconds > 0:
        parser.error("--seconds must be above 0")
    results = []
    if not arguments.json:
        print_row("NETWORK", "SCHEME", "SERVED", "LOST", "BUSIEST LINK", "UNITS RECEIVED")
    for network in NETWORKS:
        for scheme in SCHEMES:
            results.append(experiment(network, scheme, arguments.rate, arguments.seconds))
            if not arguments.json:
                print_result(results[-1])
    if arguments.json:
        print(json.dumps(results, indent=2))
    return int(any((result["served"] == result["demands"]) != (result["scheme"] == "mixing")
                   for result in results))


if __name__ == "__main__":
    try:
        sys.exit(main())
    except TestbedError as error:
        sys.exit(f"headline: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
