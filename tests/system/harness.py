"""What every system test and benchmark needs: the programs, ports, waiting and test data."""
import json
import os
import random
import shutil
import socket
import subprocess
import time
from pathlib import Path
from typing import Any, Callable, Optional, TypeVar

import pytest

T = TypeVar("T")

ROOT = Path(__file__).resolve().parents[2]
CONF = ROOT / "conf"
BIN = Path(os.environ.get("NCMIX_BIN", ROOT / "build" / "bin")).resolve()
NCMIX = BIN / "ncmix"
NCMIXD = BIN / "ncmixd"

# Limits on waiting only end a test that has hung, so they are generous.
PATIENCE = float(os.environ.get("NCMIX_PATIENCE", 60))

SANITIZER_MARKS = ("AddressSanitizer", "LeakSanitizer", "runtime error:")

needs_root = pytest.mark.skipif(os.geteuid() != 0, reason="needs root")


def needs_program(*names: str) -> Any:
    """A mark that skips a test unless all these programs are installed."""
    missing = [name for name in names if not shutil.which(name)]
    return pytest.mark.skipif(bool(missing), reason=f"needs {', '.join(missing)}")


def assert_no_sanitizer_report(text: str) -> None:
    assert not any(mark in text for mark in SANITIZER_MARKS), text


def run(*command: object, status: Optional[int] = 0, timeout: float = PATIENCE,
        **options: Any) -> "subprocess.CompletedProcess[str]":
    """Runs a command to its end, and checks its exit status unless `status` is None."""
    words = [str(word) for word in command]
    if "input" not in options:
        options.setdefault("stdin", subprocess.DEVNULL)
    done = subprocess.run(words, capture_output=True, text=True, errors="replace",
                          timeout=timeout, **options)
    assert_no_sanitizer_report(done.stderr)
    assert status in (None, done.returncode), (
        f"{' '.join(words)} exited {done.returncode}, not {status}:\n{done.stdout}{done.stderr}")
    return done


def ncmix(*arguments: object, **options: Any) -> "subprocess.CompletedProcess[str]":
    """Runs `ncmix`, with the options of run()."""
    return run(NCMIX, *arguments, **options)


def ncmix_json(*arguments: object, **options: Any) -> Any:
    """Runs `ncmix ... --json`, and returns what it printed."""
    return json.loads(ncmix(*arguments, "--json", **options).stdout)


def wait_for(condition: Callable[[], Optional[T]], what: str, timeout: float = PATIENCE) -> T:
    """Returns the first true value of `condition`."""
    deadline = time.monotonic() + timeout
    pause = 0.002
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {timeout:g} s for {what}"
        time.sleep(pause)
        pause = min(2 * pause, 0.05)
    return value


def _is_free(port: int) -> bool:
    try:
        for kind in (socket.SOCK_DGRAM, socket.SOCK_STREAM):
            with socket.socket(socket.AF_INET, kind) as probe:
                probe.bind(("0.0.0.0", port))
    except OSError:
        return False
    return True


_handed_out: set[int] = set()


def _own_ports() -> range:
    """This worker's share of the ports below those that the kernel hands out itself."""
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
    share = (32768 - 10000) // int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", 1))
    return range(10000 + worker * share, 10000 + (worker + 1) * share)


def free_ports(count: int = 1) -> int:
    """The first of `count` free ports in a row."""
    for _ in range(1000):
        first = random.SystemRandom().choice(_own_ports()[:-count])
        ports = range(first, first + count)
        if _handed_out.isdisjoint(ports) and all(map(_is_free, ports)):
            _handed_out.update(ports)
            return first
    raise OSError(f"found no {count} free ports in a row")


def data_path(relative: str) -> Path:
    """A path in the folder that NCMIX_TESTDATA names. Skips the test if it is not there."""
    folder = os.environ.get("NCMIX_TESTDATA")
    if not folder or not Path(folder, relative).exists():
        pytest.skip(f"NCMIX_TESTDATA does not hold {relative}")
    return Path(folder, relative).resolve()


def referee_check(network: Path, plan: Any, tool: str = "referee") -> float:
    """The cost of a plan that an independent referee accepts. Skips the test without one."""
    done = run(data_path(f"tools/{tool}"), "check", network, "/dev/stdin", input=json.dumps(plan))
    return float(done.stdout.split()[-1])
