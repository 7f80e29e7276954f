"""A throwaway host with a real systemd as its PID 1, and the packages to install on it."""
import contextlib
import os
import signal
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pytest

from harness import ROOT, run, wait_for

PATH = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin"


def release_build() -> Path:
    """A complete build without sanitizers."""
    build = Path(os.environ.get("NCMIX_RELEASE_BUILD", ROOT / "build"))
    if not (build / "libncmix.so").exists():
        pytest.skip(f"needs a full build in {build}: run scripts/build")
    return build


class Machine:
    """It has a loopback interface only, and sees nothing of the checkout."""

    def __init__(self, pid: int) -> None:
        self.pid = pid
        self.prefix = ["nsenter", f"--target={pid}", "--mount", "--uts", "--ipc", "--net", "--pid",
                       "--cgroup", "env", "-i", f"PATH={PATH}", "HOME=/root"]

    def run(self, *command: object, **options: Any) -> "subprocess.CompletedProcess[str]":
        return run(*self.prefix, *command, **options)

    def sh(self, script: str, **options: Any) -> str:
        return self.run("bash", "-euo", "pipefail", "-c", script, **options).stdout.strip()

    def path(self, inside: str) -> Path:
        return Path(f"/proc/{self.pid}/root{inside}")

    def install(self, deb: Path) -> None:
        self.path("/root/ncmix.deb").write_bytes(deb.read_bytes())
        self.run("dpkg", "--install", "/root/ncmix.deb")


def _own_cgroup() -> Path:
    mounts = run("findmnt", "-nt", "cgroup2", "-o", "TARGET", status=None).stdout.split()
    if not mounts or not os.access(mounts[0], os.W_OK) or not Path("/bin").is_symlink():
        pytest.skip("needs a cgroup2 hierarchy that it may write to, and a merged /usr")
    return Path(mounts[0] + Path("/proc/self/cgroup").read_text().rpartition("0::")[2].strip())


def _remove_cgroup(cgroup: Path) -> None:
    wait_for(lambda: "populated 0" in (cgroup / "cgroup.events").read_text(), "the machine to end")
    for folder, _, _ in os.walk(cgroup, topdown=False):
        os.rmdir(folder)


@contextlib.contextmanager
def boot() -> Iterator[Machine]:
    with contextlib.ExitStack() as undo:
        root = undo.enter_context(tempfile.TemporaryDirectory(prefix="ncmix-machine-"))
        cgroup = Path(tempfile.mkdtemp(prefix="ncmix-machine-", dir=_own_cgroup()))
        cgroup.chmod(0o755)
        undo.callback(_remove_cgroup, cgroup)
        holder = undo.enter_context(subprocess.Popen(
            ["sh", "-c", 'echo $$ >"$0"; exec "$@"', cgroup / "cgroup.procs",
             "setpriv", "--pdeathsig=KILL", "unshare", "--kill-child", "--mount", "--uts", "--ipc",
             "--net", "--pid", "--cgroup", Path(__file__).with_name("boot-machine"), root],
            stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE,
            start_new_session=True))
        undo.callback(holder.send_signal, signal.SIGKILL)

        def running() -> "Machine | None":
            assert holder.poll() is None, holder.communicate()[1]
            scope = cgroup / "init.scope" / "cgroup.procs"
            for pid in map(int, scope.read_text().split() if scope.exists() else []):
                if pid != holder.pid:
                    state = Machine(pid).run("systemctl", "is-system-running", status=None).stdout
                    return Machine(pid) if state.strip() in ("running", "degraded") else None
            return None

        yield wait_for(running, "systemd to start")
