"""Finds and runs programs, here or on a Mininet host."""
import os
import re
import shutil
import subprocess
import time
from pathlib import Path
from typing import Any

FAILED = 1
BAD_INPUT = 2
UNSERVED = 3
PATIENCE_S = 10


class TestbedError(Exception):
    """A message for the user, and the exit status that goes with it."""

    def __init__(self, message: str, status: int = FAILED) -> None:
        super().__init__(message)
        self.status = status


def find(name: str) -> str:
    """The path of ncmix or ncmixd: in $NCMIX_BIN, or beside this package, or on the PATH."""
    folders = os.environ.get("NCMIX_BIN")
    if not folders:
        parent = Path(__file__).resolve().parents[1]
        folders = os.environ.get("PATH", os.defpath)
        if parent.name == "testbed":
            folders = f"{parent.parent}/build/bin:{folders}"
        elif parent.name.endswith("-packages"):
            folders = f"{parent.parents[2]}/bin:{folders}"
    path = shutil.which(name, path=folders)
    if not path:
        raise TestbedError(f"found no {name} in {folders}; build or install ncmix")
    return os.path.abspath(path)


def require(program: str, package: str) -> None:
    if not shutil.which(program):
        raise TestbedError(f"needs {program}; run: apt-get install {package}")


def spawn(host: Any, *command: object, **options: Any) -> "subprocess.Popen[str]":
    """Starts a program on a host, or here if that is None. It cannot outlive this process."""
    enter = ["mnexec", "-a", str(host.pid)] if host else []
    options = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE,
               **options}
    return subprocess.Popen([*enter, "setpriv", "--pdeathsig", "KILL", *map(str, command)],
                            text=True, errors="replace", start_new_session=True, **options)


def run(host: Any, *command: object, feed: str = "") -> str:
    """Runs a program to its end and returns its output. Unlike Mininet, it minds a failure."""
    with spawn(host, *command, stdin=subprocess.PIPE) as process:
        output, errors = process.communicate(feed)
    if process.returncode != 0:
        raise TestbedError(f"{command[0]} failed{f' on {host}' if host else ''}: {errors.strip()}")
    return output


def await_listener(host: Any, server: "subprocess.Popen[str]", name: str, table: str,
                   port: int) -> None:
    """Waits until a server has its port. `table` is that of /proc/net, such as "udp"."""
    sockets = Path(f"/proc/{host.pid}/net/{table}")
    deadline = time.monotonic() + PATIENCE_S
    while not re.search(f":{port:04X} 0+:0000", sockets.read_text()):
        if server.poll() is not None or time.monotonic() > deadline:
            server.kill()
            raise TestbedError(f"{name} did not start on {host}: {server.communicate()[1]}")
        time.sleep(0.005)


def end(process: "subprocess.Popen[str]") -> None:
    process.kill()
    with process:
        pass
