"""A link between two namespaces that `ncmix wire` makes narrow, long or lossy. Needs root."""
import contextlib
import json
import os
import select
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from harness import NCMIX, PATIENCE, assert_no_sanitizer_report, run, wait_for
from namespace import Namespace
from network import start_process

# A wire that is kept waiting takes its packets in a bunch, which a short queue then drops.
NICENESS = -15


def _text(value: object) -> str:
    """A pair is (there, back), in which None leaves that way as it is."""
    if isinstance(value, tuple):
        return ":".join("" if each is None else str(each) for each in value)
    return str(value)


@dataclass(frozen=True)
class Reading:
    """The wire's answer. `there` is from the first namespace to the second."""

    time_us: int
    there: dict[str, Any]
    back: dict[str, Any]


def sent_from(way: dict[str, Any], port: int, counter: str = "offered_bytes") -> int:
    """A counter of one way of a Reading, for one UDP or TCP source port."""
    return sum(sender[counter] for sender in way["senders"] if sender["port"] == port)


class TapWire:
    """Settings are the command's flags, as in `rate="12mbit", delay=("40ms", "150ms")`.

    Leaving `with` ends the wire, and checks that it exits cleanly. Leave it before its namespaces.
    """

    def __init__(self, first: Namespace, second: Namespace,
                 interfaces: tuple[str, str] = ("wire", "wire"), **settings: object) -> None:
        self._ends = list(zip((first, second), interfaces))
        self.process = start_process(
            "unshare", "--net", NCMIX, "wire", "tap0:tap1",
            *(f"--{key}={_text(value)}" for key, value in settings.items()),
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        self._read()
        with contextlib.suppress(PermissionError):
            os.setpriority(os.PRIO_PROCESS, self.process.pid, NICENESS)
        for number, (host, interface) in enumerate(self._ends):
            run("nsenter", "--net", f"--target={self.process.pid}", "ip", "link", "set",
                f"tap{number}", "netns", host.pid, "name", interface)

    def __enter__(self) -> "TapWire":
        return self

    def __exit__(self, *exception: object) -> None:
        self.process.terminate()
        errors = self.process.communicate(timeout=PATIENCE)[1]
        assert_no_sanitizer_report(errors)
        assert self.process.returncode == 0, errors

    def up(self, first: str, second: str) -> "TapWire":
        """Gives the ends addresses such as 10.0.0.1/24, and no other that would send packets."""
        for (host, interface), address in zip(self._ends, (first, second)):
            host.run("ip", "-batch", "-", input=(
                f"link set {interface} addrgenmode none\n"
                f"address add {address} dev {interface}{' nodad' * (':' in address)}\n"
                f"link set {interface} up\n"))
        return self

    def change(self, **settings: object) -> Reading:
        """Returns once they are in force, with the counters of that moment."""
        return self._ask("set", *(f"{key}={_text(value)}" for key, value in settings.items()))

    def counters(self) -> Reading:
        return self._ask("counters")

    def drain(self) -> Reading:
        """The counters, once the wire holds no packet."""
        def empty() -> Any:
            now = self.counters()
            return not (now.there["held"] or now.back["held"]) and now
        return wait_for(empty, "the wire to drain")

    def missed(self) -> int:
        """Frames that the kernel dropped, uncounted by the wire, since that fell far behind."""
        def dropped(host: Namespace, interface: str) -> int:
            rows = map(str.split, Path(f"/proc/{host.pid}/net/dev").read_text().splitlines())
            return next(int(row[12]) for row in rows if row[0] == f"{interface}:")
        return sum(dropped(*end) for end in self._ends)

    def _ask(self, *words: str) -> Reading:
        print(*words, file=self.process.stdin, flush=True)
        return Reading(**self._read())

    def _read(self) -> Any:
        assert select.select([self.process.stdout], [], [], PATIENCE)[0], "the wire does not answer"
        line = self.process.stdout.readline()
        assert line, f"the wire has ended: {self.process.stderr.read()}"
        answer = json.loads(line)
        assert "error" not in answer, answer["error"]
        return answer
